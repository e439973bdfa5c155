//! Whether some importance weights can back an error bar.

use super::{Tail, Tally};
use crate::math::brief;

/// An error bar needs at least this many draws, and this many effective ones.
pub(crate) const MIN_SAMPLES: usize = 64;
pub(crate) const MIN_ESS: f64 = 20.0;
/// Weights with less than this share of effective draws are poor. Fitted proposals seldom give them.
pub(crate) const POOR_EFFICIENCY: f64 = 0.25;
/// A heavy tail withdraws trust if it could hold this share of an integral, and this many draws' worth.
/// A lighter one is added to the error bar.
const MATERIAL_TAIL: (f64, f64) = (5e-3, 3.0);

/// Why these weights give no error bar to trust, if they do not.
pub(crate) fn weak_weights(tally: &Tally, tail: Option<Tail>) -> Option<String> {
    too_few(tally).or_else(|| heavy_tail(tally, tail?))
}

pub(super) fn too_few(tally: &Tally) -> Option<String> {
    let ess = tally.ess();
    (ess < MIN_ESS).then(|| format!("the draws are worth only {ess:.1} equal ones"))
}

pub(super) fn heavy_tail(tally: &Tally, Tail { k, limit, unseen }: Tail) -> Option<String> {
    let material = MATERIAL_TAIL.0.max(MATERIAL_TAIL.1 / tally.hits as f64);
    (k > limit && unseen > material)
        .then(|| format!("a few large weights dominate (Pareto k is {})", brief(k)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_with_no_variance_are_refused_once_there_are_many() {
        let weakness = |count: usize, k: f64| {
            let quantile = |rank| -k * ((rank as f64 + 0.5) / count as f64).ln();
            let mut tally = Tally::new(1);
            tally.add(0, &(0..count).map(quantile).collect::<Vec<_>>(), &vec![1.0; count]);
            weak_weights(&tally, tally.tail())
        };
        assert_eq!((weakness(4096, 0.6), weakness(1 << 17, 0.4)), (None, None));
        assert!(weakness(1 << 17, 0.6).unwrap().contains("Pareto k"));
        // Few draws bear less.
        assert!(weakness(128, 0.66).is_some() && weakness(4096, 0.66).is_none());
    }

    #[test]
    fn a_heavy_tail_on_nearly_constant_weights_is_refused_if_it_could_matter() {
        let refusals = |height: f64| {
            let is_refused = |&seed: &u64| {
                let (mut tally, mut rng) = (Tally::new(1), crate::math::Rng::new(seed));
                let log_weight = |_| (height * rng.uniform().powf(-0.9)).ln_1p();
                tally.add(0, &(0..4096).map(log_weight).collect::<Vec<_>>(), &[1.0; 4096]);
                weak_weights(&tally, tally.tail()).is_some()
            };
            (0..200).filter(is_refused).count()
        };
        // The index's own noise is 0.14 here, so about one fit in ten comes out under the limit.
        assert!(refusals(0.01) >= 165, "{}", refusals(0.01));
        assert_eq!(refusals(1e-8), 0);
    }
}
