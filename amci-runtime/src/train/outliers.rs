//! How much each query of a batch may count, so that a few wild ones cannot steer a step.
//!
//! Each function takes a number for each draw, in runs of `draws` for each query.

use crate::math::{quantile, sorted};

/// How many times as sensitive as usual a query may be, and still count in full.
const MAX_INFLUENCE: f64 = 4.0;
/// How far one log weight may lead the rest of its query's, and still count in full. A simulated latent in a mode
/// that only the defensive component reaches leads by about this much.
const MAX_LEAD: f64 = 15.0;

/// A heavy-tailed prior simulates some queries so far out that the network's answer is wild. Their
/// gradients can be 10¹² times the usual, and would drown all the rest.
pub(super) fn influence_shares(sensitivities: &[f64], draws: usize) -> Vec<f32> {
    let sizes =
        Vec::from_iter(sensitivities.chunks(draws).map(|own| own.iter().sum::<f64>().sqrt()));
    let allowed = MAX_INFLUENCE * quantile(&sorted(sizes.iter().copied()), 0.75);
    sizes.iter().map(|&size| if size > allowed { (allowed / size) as f32 } else { 1.0 }).collect()
}

/// In some queries one draw fits so much better than the others that no step could even them out. It would
/// pull on the weights for good, at the cost of all the rest.
pub(super) fn lead_shares(log_weights: &[f64], draws: usize) -> Vec<f32> {
    let lead = |own: &[f64]| {
        let (mut best, mut second) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        for &log_weight in own {
            (best, second) = (best.max(log_weight), second.max(best.min(log_weight)));
        }
        if second.is_finite() { best - second } else { 0.0 }
    };
    let leads = Vec::from_iter(log_weights.chunks(draws).map(lead));
    let allowed = MAX_LEAD.max(2.0 * quantile(&sorted(leads.iter().copied()), 0.5));
    leads.iter().map(|lead| (allowed / lead.max(allowed)).powi(2).max(1e-6) as f32).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wild_query_pulls_no_harder_than_a_few_usual_ones() {
        let shares = influence_shares(&[1.0, 4.0, 1.0, 1e24, 4.0, 1.0, 1.0, 4.0, 1.0], 1);
        assert!(
            shares[3] * 1e12 < 10.0 && shares.iter().filter(|&&it| it == 1.0).count() == 8,
            "{shares:?}"
        );
    }

    #[test]
    fn a_hopeless_query_is_quietened_unless_all_are_alike() {
        let shares = lead_shares(&[0.0, 1.0, 0.0, -12.0, 900.0, 0.0], 2);
        assert!(shares[..2] == [1.0; 2] && shares[2] < 1e-3, "{shares:?}");
        assert_eq!(lead_shares(&[0.0, 800.0, 900.0, 0.0], 2), [1.0; 2]);
    }
}
