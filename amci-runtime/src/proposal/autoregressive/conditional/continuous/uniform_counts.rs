//! Spreads a share of a count's draws evenly over its range, if its prior is uniform.
//!
//! An integer with a uniform prior is usually an index, so its posterior need not be smooth. A
//! mixture alone would drop some of its values, and then never draw the ones that would show it.

use crate::dist::{Domain, Support};
use crate::proposal::Overdispersion;
use crate::proposal::site::Site;

/// In a longer range, no count would get a draw often enough to matter.
const MAX_COUNTS: f64 = 1024.0;

/// Whether these are counts whose prior is as wide as their range.
pub fn is_uniform(support: &Support) -> bool {
    support.domain == Domain::Counts && support.spread >= support.upper - support.lower + 1.0
}

pub(super) struct UniformCounts<'a> {
    site: &'a Site,
    counts: f64,
    share: f64,
}

impl<'a> UniformCounts<'a> {
    pub fn new(site: &'a Site, overdispersion: Overdispersion) -> Option<Self> {
        let counts = site.support.upper - site.support.lower + 1.0;
        (is_uniform(&site.support) && (2.0..=MAX_COUNTS).contains(&counts)).then(|| Self {
            site,
            counts,
            share: overdispersion.uniform_share(),
        })
    }

    /// The coordinate that `uniform` picks, or NaN if it is left to the mixture. It is then stretched
    /// back over the unit interval.
    pub fn pick(&self, uniform: &mut f64) -> f64 {
        if *uniform > self.share {
            *uniform = (*uniform - self.share) / (1.0 - self.share);
            return f64::NAN;
        }
        let place = *uniform / self.share * self.counts;
        let count = self.site.support.lower + place.floor().min(self.counts - 1.0);
        let [from, to] = [0.0, 1.0].map(|fraction| self.site.coordinate(count, fraction));
        from + place.fract() * (to - from)
    }

    /// The log of the density drawn from, over the mixture's `log_density`, at a point in this `cell`.
    /// `widened` is the same ratio for the mixture's own draws.
    pub fn log_ratio(&self, widened: f64, log_density: f64, [from, to]: [f64; 2]) -> f64 {
        let own = widened + (-self.share).ln_1p();
        let uniform = (self.share / (self.counts * (to - from))).ln() - log_density;
        own.max(uniform) + (-(own - uniform).abs()).exp().ln_1p()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dist::{DiscreteUniform, Distribution};
    use crate::math::Interval;

    #[test]
    fn every_count_gets_its_share_of_the_draws() {
        let site = Site::new(DiscreteUniform::new(100..=299).support(&[]), Interval::ALL);
        // This shift makes the share a half.
        let counts = UniformCounts::new(&site, Overdispersion { factor: 1.0, shift: 1.0 }).unwrap();
        let pick = |step: u32| counts.pick(&mut ((f64::from(step) + 0.5) / 400.0));
        let picked = (0..400).map(pick).filter(|coordinate| !coordinate.is_nan());
        assert!(picked.map(|coordinate| site.count(coordinate).0).eq((100..300).map(f64::from)));
    }
}
