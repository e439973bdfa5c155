//! Decides which proposals are worth training, and shares the budget among them.

use super::running_fit::CLOSE_FIT;
use super::survey::TargetSurvey;
use super::{Queries, TrainError};
use crate::estimate::{Part, WeightedDraws};
use crate::math::{Rng, mix_seed, parallel, quantile, sorted};
use crate::model::Spec;
use crate::proposal::{Amortized, Network};

/// The share of the budget that the posterior proposal gets before anything else is decided.
pub(super) const FIRST_SHARE: f64 = 0.25;
const PILOT_QUERIES: usize = 48;
const PILOT_DRAWS: usize = 256;
/// A target that fails this often stays with the posterior proposal. One aimed at it would learn
/// to avoid the failures, and so hide them.
const MAX_FAULT_SHARE: f64 = 1e-3;

/// A stretch of the schedule, spent on one proposal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Job {
    /// A target and one of its parts. `None` is the posterior.
    pub aim: Option<(usize, Part)>,
    pub start: f64,
    pub end: f64,
}

impl Job {
    pub fn name(self, spec: &Spec) -> String {
        let Some((target, part)) = self.aim else { return "posterior".to_owned() };
        let target = spec.targets[target].name;
        match part {
            Part::Whole => target.to_owned(),
            Part::Positive => format!("{target}, positive part"),
            Part::Negative => format!("{target}, negative part"),
        }
    }

    /// How much of it is over when this fraction of the whole schedule is.
    pub fn share_done(self, fraction: f64) -> f64 {
        if fraction >= 1.0 {
            1.0
        } else {
            ((fraction - self.start) / (self.end - self.start)).max(0.0)
        }
    }
}

/// Stretches consecutive jobs to fill the schedule from `start` on.
pub(super) fn spread_from(mut start: f64, jobs: &mut [Job]) {
    let stretch = (1.0 - start) / jobs.iter().map(|job| job.end - job.start).sum::<f64>();
    for job in jobs {
        (job.start, job.end) = (start, start + stretch * (job.end - job.start));
        start = job.end;
    }
}

/// The jobs that follow the first, which left the posterior's weights with the variance `weight_variance`.
pub(super) fn later_jobs(
    queries: &Queries<'_>,
    posterior: &Network,
    weight_variance: f64,
    surveys: &[TargetSurvey],
    rng: &mut Rng,
) -> Result<Vec<Job>, TrainError> {
    let spec = &queries.program.spec;
    let (mut shares, mut is_used_alone) = (Vec::new(), false);
    for (target, survey) in surveys.iter().enumerate() {
        let pilot = Pilot::new(queries, posterior, target, rng)?;
        let parts = if survey.fault_share > MAX_FAULT_SHARE {
            Vec::new()
        } else {
            pilot.parts(spec.targets[target].width())
        };
        is_used_alone |= parts.is_empty() || !pilot.is_event;
        shares.extend(
            parts.iter().map(|&part| (Some((target, part)), 1.0 / (parts.len() as f64).sqrt())),
        );
    }
    let is_needed = spec.is_conditioned() || is_used_alone;
    if is_needed && (shares.is_empty() || weight_variance > CLOSE_FIT) {
        shares.insert(0, (None, (0.3 + 10.0 * weight_variance).min(1.5)));
    }
    let total: f64 = shares.iter().map(|(_, share)| share).sum();
    let mut end = FIRST_SHARE;
    let job = |(aim, share): (_, f64)| {
        let start = end;
        end += (1.0 - FIRST_SHARE) * share / total;
        Job { aim, start, end }
    };
    Ok(shares.into_iter().map(job).collect())
}

/// What the posterior proposal's draws show of one target.
struct Pilot {
    /// The median variance of the normalised weights.
    weight_variance: f64,
    is_event: bool,
    /// For each query and answer: the posterior variance of `f` over `(E|f − shift|)²`. That is the
    /// error of the posterior proposal alone, in the units where a pair of proposals has `weight_variance`.
    mismatches: Vec<f64>,
    /// The share of queries and answers where both signs matter.
    mixed_share: f64,
}

impl Pilot {
    fn new(
        queries: &Queries<'_>,
        posterior: &Network,
        target: usize,
        rng: &mut Rng,
    ) -> Result<Self, TrainError> {
        let (program, seed) = (queries.program, rng.below(usize::MAX) as u64);
        let examples = queries.draw(PILOT_QUERIES, Some(target), rng)?;
        let draw = |(index, example): (usize, &super::queries::Example)| {
            let proposal = Amortized::new(program, posterior, &example.run, 0);
            let seed = mix_seed(seed, index as u64);
            WeightedDraws::new(&proposal, Some(target), PILOT_DRAWS, 1.0, seed)
        };
        let all = parallel::map(examples.iter().enumerate(), draw);
        let (shift, width) =
            (program.spec.targets[target].shift, program.spec.targets[target].width());
        let (mut mismatches, mut mixed) = (Vec::new(), 0);
        for (draws, element) in
            all.iter().flat_map(|draws| (0..width).map(move |element| (draws, element)))
        {
            let [above, below] = [Part::Positive, Part::Negative]
                .map(|part| draws.mean(element, |value| part.of(value - shift).abs()));
            let (mean, size) = (draws.mean(element, |value| value), above + below);
            mismatches.push(if size > 0.0 {
                draws.mean(element, |value| ((value - mean) / size).powi(2))
            } else {
                f64::MAX
            });
            mixed += usize::from(above.min(below) > 1e-3 * size);
        }
        Ok(Self {
            weight_variance: quantile(
                &sorted(all.iter().map(|draws| PILOT_DRAWS as f64 / draws.ess().max(1.0) - 1.0)),
                0.5,
            ),
            is_event: all.iter().any(|draws| draws.is_event),
            mixed_share: mixed as f64 / mismatches.len() as f64,
            mismatches: sorted(mismatches),
        })
    }

    fn parts(&self, width: usize) -> Vec<Part> {
        // Sobol points on the posterior alone already do well on a target that varies smoothly and
        // mildly. Aiming must promise more than that, the more so when the answers are many.
        let least = if width > 1 && !self.is_event { 4.0 } else { 0.02 };
        let pays =
            quantile(&self.mismatches, 0.9) > (10.0 * self.weight_variance).clamp(least, 20.0);
        match (pays, self.mixed_share > 0.03) {
            (false, _) => Vec::new(),
            (true, false) => vec![Part::Whole],
            (true, true) => vec![Part::Positive, Part::Negative],
        }
    }
}
