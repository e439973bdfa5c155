//! The map from a score, which may be any real number, into the range of one site's coordinate.

use crate::proposal::site::Site;

/// How sharply the map bends at an end. With this, a uniform's score has a standard deviation near 1.
const BEND: f64 = 1.8;

/// `centre + spread × score`, bent by a softplus at each finite end of the range.
#[derive(Clone, Copy)]
pub(super) struct ScoreMap {
    centre: f64,
    spread: f64,
    range: [f64; 2],
    /// The log of the slope, but for the bends.
    log_slope: f64,
}

impl ScoreMap {
    pub const IDENTITY: Self = Self {
        centre: 0.0,
        spread: 1.0,
        range: [f64::NEG_INFINITY, f64::INFINITY],
        log_slope: 0.0,
    };

    /// A number mostly has one spread in every lane, so this one's logarithm is kept where it can be.
    #[inline]
    pub fn moved_to(self, site: &Site) -> Self {
        let (range, spread) = (site.range, site.support.spread);
        let centre = site.support.centre.max(range[0]).min(range[1]);
        if (spread, range) == (self.spread, self.range) {
            return Self { centre, ..self };
        }
        let width = BEND * (range[1] - range[0]) / spread;
        let squeeze = if width.is_finite() { -(-width).exp_m1() } else { 1.0 };
        Self { centre, spread, range, log_slope: (spread * squeeze).ln() }
    }

    #[inline]
    fn is_linear(&self) -> bool {
        self.range == Self::IDENTITY.range
    }

    /// The coordinate, and the log of its derivative by the score.
    #[inline]
    pub fn coordinate(&self, score: f64) -> (f64, f64) {
        let straight = self.centre + self.spread * score;
        if self.is_linear() {
            return (straight, self.log_slope);
        }
        let (unit, [lower, upper]) = (self.spread / BEND, self.range);
        let depths = [(straight - lower) / unit, (upper - straight) / unit];
        let [below, above] = depths
            .map(|depth| if depth.abs() < 700.0 { (-depth.abs()).exp().ln_1p() } else { 0.0 });
        // Measuring from an end keeps the digits of a tiny gap to it.
        let coordinate = match depths {
            [depth, _] if depth < 0.0 => lower + unit * (below - above),
            [_, depth] if depth < 0.0 => upper - unit * (above - below),
            _ => straight + unit * (below - above),
        };
        (coordinate, self.log_slope + depths[0].min(0.0) + depths[1].min(0.0) - below - above)
    }

    /// The inverse. It is not finite unless the coordinate is strictly inside the range.
    #[inline]
    pub fn score(&self, coordinate: f64) -> f64 {
        let straight = (coordinate - self.centre) / self.spread;
        if self.is_linear() {
            return straight;
        }
        let bend = |gap: f64| -(-BEND * gap / self.spread).exp_m1();
        let [below, above] = [coordinate - self.range[0], self.range[1] - coordinate].map(bend);
        straight + (below.ln() - above.ln()) / BEND
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dist::Support;
    use crate::math::Interval;

    #[test]
    fn it_inverts_and_has_the_slope_that_it_claims() {
        let real = Support::real(2.0, 3.0);
        let supports = [
            real,
            Support::between(0.0, 5.0),
            real.within(1.0, f64::INFINITY),
            real.within(f64::NEG_INFINITY, 1.0),
            real.within(-1e9, 2.5),
        ];
        for support in supports {
            let map = ScoreMap::IDENTITY.moved_to(&Site::new(support, Interval::ALL));
            for score in [-5.0, -1.0, 0.0, 0.3, 4.0] {
                let (coordinate, log_slope) = map.coordinate(score);
                let rise = map.coordinate(score + 1e-4).0 - map.coordinate(score - 1e-4).0;
                assert!(((rise / 2e-4).ln() - log_slope).abs() < 1e-6, "{support:?} at {score}");
                assert!((map.score(coordinate) - score).abs() < 1e-9, "{support:?} at {score}");
            }
        }
    }

    #[test]
    fn a_tiny_gap_to_an_end_keeps_its_digits() {
        let site = Site::new(Support::between(0.0, 1.0), Interval::ALL);
        let map = ScoreMap::IDENTITY.moved_to(&site);
        let (gap, _) = map.coordinate(-100.0);
        assert!(gap > 0.0 && gap < 1e-70 && (map.score(gap) + 100.0).abs() < 1e-9, "{gap}");
    }
}
