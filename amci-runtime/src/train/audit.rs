//! Finds mass that the posterior proposal all but never draws from.
//!
//! A proposal's own weights can look tame while it misses much. A simulated latent is an exact draw
//! from its posterior, so the weight that it would get shows what the others cannot.

use super::objective::SHARD_LANES;
use super::{Example, Queries, TrainError};
use crate::diagnostics::{MIN_ESS, ess};
use crate::math::{PointSet, Rng, normalise_logs, parallel, sorted};
use crate::proposal::{Amortized, Drawn, Network, Overdispersion, Segment};

/// The share of the posterior that may be out of reach, and the fewest simulated latents that can show more.
const TOLERATED_SHARE: f64 = 0.02;
const FEWEST_REFERENCES: usize = 4;
/// How many draws must be expected to land there.
const DRAWS_TO_SEE: f64 = 8.0;

/// The fewest draws that reach all but a small share of the posterior, judged on `count` queries.
pub(super) fn least_samples(
    queries: &Queries<'_>,
    posterior: &Network,
    count: usize,
    rng: &mut Rng,
) -> Result<usize, TrainError> {
    let examples = queries.draw_known(count, None, rng)?;
    let relative_weight = |(seed, Example { run, has_latent }): (usize, &Example)| {
        let points = PointSet::Sobol { seed: seed as u64 };
        let segment = Segment::new(points, SHARD_LANES, Overdispersion::LEAST);
        let proposal = has_latent.then(|| Amortized::new(queries.program, posterior, run, 0))?;
        let mut weights =
            proposal.block(&[segment], &[Some(run)], None, |draws| draws.log_weights());
        let log_weight = weights.swap_remove(0);
        let log_mean = normalise_logs(&mut weights) - (weights.len() as f64).ln();
        // A query that the usual diagnostics flag needs no help from here.
        (ess(&weights) >= MIN_ESS).then(|| (log_weight - log_mean).exp().min(f64::MAX))
    };
    let weights: Vec<f64> =
        parallel::map(examples.iter().enumerate(), relative_weight).into_iter().flatten().collect();
    let references = FEWEST_REFERENCES.max((TOLERATED_SHARE * weights.len() as f64) as usize);
    let weight = sorted(weights).into_iter().nth_back(references - 1).unwrap_or(0.0);
    // Mass whose weights are this many times the mean gets that many times too few draws.
    Ok((DRAWS_TO_SEE * weight).min(1e15) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prelude::*;
    use crate::train::{Settings, train};

    // One model in two editions: the second has a mirror image of each posterior.
    model! {
        OneSided {
            prior { x ~ Normal(0, 1); }
            likelihood { y ~ Normal(x, 0.1); }
            target mean { x }
        }

        TwoSided {
            prior { x ~ Normal(0, 1); }
            likelihood { y ~ Normal(x.abs(), 0.1); }
            target mean { x }
        }
    }

    #[test]
    fn a_mode_that_only_the_defensive_component_reaches_takes_many_draws() {
        let settings = Settings { steps: Some(400), ..Settings::default() };
        let trained =
            train(&OneSided::program(), &settings, None, &mut |_| Ok(())).unwrap().0.trained;
        let [own, other] = [OneSided::program(), TwoSided::program()].map(|program| {
            least_samples(&Queries::simulated(&program), &trained.posterior, 64, &mut Rng::new(1))
                .unwrap()
        });
        assert!(own < Sampling::MIN_SAMPLES && other > 100_000, "{own}, {other}");
    }
}
