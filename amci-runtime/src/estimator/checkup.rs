//! How good an estimator is, judged on simulated queries with no truth at hand.

use super::Engine;
use crate::estimate::WeightedDraws;
use crate::math::{Rng, mix_seed, parallel, quantile, sorted};
use crate::model::{Record, Role};
use crate::train::{Agreement, Comparison, CurvePoint, Example, Queries};
use crate::{Answer, Sampling, Status, TrainError};

/// Keeps these queries apart from the ones that training draws from the same seed.
const STREAM: u64 = u64::from_be_bytes(*b"checkups");
const SAMPLES: [usize; 4] = [64, 256, 1024, 4096];
const PRECISION_QUERIES: usize = 100;
const CALIBRATION_QUERIES: usize = 400;
const CALIBRATION_DRAWS: usize = 256;
/// The most answers of one array-valued target that are checked.
const MAX_ELEMENTS: usize = 8;
/// The most queries that are also adapted, and the evaluations for that, shared among a target's answers.
const COMPARED_QUERIES: usize = 24;
const COMPARING_EVALUATIONS: usize = 1 << 22;

pub(crate) struct Checkup {
    pub precision: Vec<Precision>,
    /// One for each unknown, or the reason why the simulated ones say nothing.
    pub calibration: Result<Vec<Calibration>, &'static str>,
    pub curve: Vec<CurvePoint>,
}

/// What to expect of one answer with one number of draws.
pub(crate) struct Precision {
    pub answer: String,
    pub samples: usize,
    pub queries: usize,
    /// The median and the 90th percentile of the standard error, as a share of the estimate.
    pub errors: [f64; 2],
    /// The share of answers that are not `ok`.
    pub flagged: f64,
    /// The median of the SNIS bound over the squared error.
    pub gain: f64,
    /// How its answers compare with adaptive ones, on the first few queries.
    pub agreement: Agreement,
}

/// Where the simulated values of one unknown fall in their estimated posteriors.
pub(crate) struct Calibration {
    pub unknown: &'static str,
    /// The posterior mass below each. They are uniform if the posteriors are right.
    pub ranks: Vec<f64>,
}

impl Checkup {
    /// What training would say of the same comparison with adaptive answers.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let judged = self.precision.iter().filter(|it| it.samples == Comparison::SAMPLES);
        judged.filter_map(|precision| precision.agreement.warning(&precision.answer))
    }
}

impl Calibration {
    /// The share of the values inside the central interval with this much posterior mass.
    pub fn coverage(&self, mass: f64) -> f64 {
        let inside = self.ranks.iter().filter(|rank| (*rank - 0.5).abs() < 0.5 * mass);
        inside.count() as f64 / self.ranks.len() as f64
    }
}

impl Engine {
    /// Whether it was trained for the user's rows, which simulated queries may not resemble.
    pub fn is_trained_on_rows(&self) -> bool {
        self.snapshot.history.rows > 0
    }

    /// Queries are built on `rows`, or wholly simulated if there are none.
    pub fn check(&self, rows: &[Record], seed: u64) -> Result<Checkup, TrainError> {
        let (queries, _) = Queries::new(&self.program, rows)?;
        let mut rng = Rng::new(mix_seed(seed, STREAM));
        let mut precision = Vec::new();
        for (index, target) in self.program.spec.targets.iter().enumerate() {
            let examples = queries.draw(PRECISION_QUERIES, Some(index), &mut rng)?;
            for element in 0..target.width().min(MAX_ELEMENTS) {
                precision.extend(self.precision(&examples, index, element, seed));
            }
        }
        let calibration = if !self.program.spec.factors.is_empty() {
            Err("simulated unknowns ignore the model's `factor` statements")
        } else if !rows.is_empty() {
            Err("the unknowns behind real rows are not known")
        } else {
            Ok(self.calibration(&queries.draw(CALIBRATION_QUERIES, None, &mut rng)?, seed))
        };
        Ok(Checkup { precision, calibration, curve: self.snapshot.history.curve.clone() })
    }

    fn precision(
        &self,
        examples: &[Example],
        target: usize,
        element: usize,
        seed: u64,
    ) -> [Precision; SAMPLES.len()] {
        let try_query = |(index, Example { run, .. }): (usize, &Example)| {
            let seed = mix_seed(seed, index as u64);
            let answers = SAMPLES.map(|samples| {
                let sampling = Sampling::new().samples(samples).seed(seed);
                self.answer(run, (target, element), &sampling)
            });
            (answers, self.snis_bound(run, target, element, seed))
        };
        let trials = parallel::map(examples.iter().enumerate(), try_query);
        let allowed =
            COMPARING_EVALUATIONS / self.program.spec.targets[target].width().min(MAX_ELEMENTS);
        let compared = (target, &examples[..COMPARED_QUERIES]);
        let limits = (COMPARING_EVALUATIONS, |spent| spent < allowed);
        let comparison = Comparison::new(&self.program, compared, |_| element, limits);
        std::array::from_fn(|stage| {
            let answers = || trials.iter().map(|(answers, bound)| (&answers[stage], *bound));
            let errors = sorted(answers().filter_map(|(answer, _)| relative_error(answer)));
            let gains = answers().filter_map(|(answer, bound)| {
                Some(bound? / (SAMPLES[stage] as f64 * relative_error(answer)?.powi(2)))
            });
            let flagged = answers().filter(|(answer, _)| answer.status != Status::Ok).count();
            Precision {
                answer: self.program.spec.targets[target].label(element),
                samples: SAMPLES[stage],
                queries: trials.len(),
                errors: [0.5, 0.9].map(|share| quantile(&errors, share)),
                flagged: flagged as f64 / trials.len() as f64,
                gain: quantile(&sorted(gains), 0.5),
                agreement: comparison.agreement_at(self.trained(), SAMPLES[stage]),
            }
        })
    }

    /// An array gives one element from each query, so that the ranks stay independent.
    fn calibration(&self, examples: &[Example], seed: u64) -> Vec<Calibration> {
        let unknowns: Vec<_> = self.program.spec.with_role(Role::Unknown).collect();
        let rank_query = |(index, Example { run, .. }): (usize, &Example)| {
            let seed = mix_seed(seed, index as u64);
            let draws = self.draws(run, CALIBRATION_DRAWS, seed).ok()?;
            let mut rng = Rng::new(!seed);
            Some(unknowns.iter().map(|&(id, _)| rank(&draws, run, id, &mut rng)).collect())
        };
        let ranks: Vec<Vec<_>> =
            parallel::map(examples.iter().enumerate(), rank_query).into_iter().flatten().collect();
        let calibration = unknowns.iter().enumerate().map(|(column, (_, variable))| Calibration {
            unknown: variable.name,
            ranks: ranks.iter().filter_map(|ranks| ranks[column]).collect(),
        });
        calibration.collect()
    }
}

fn relative_error(answer: &Answer) -> Option<f64> {
    Some(answer.std_error? / answer.estimate?.abs())
}

/// Ties are broken at random, which makes the ranks of a discrete unknown uniform too.
fn rank(draws: &WeightedDraws, run: &Record, id: usize, rng: &mut Rng) -> Option<f64> {
    let truths = Some(run.numbers(id)).filter(|truths| !truths.is_empty() && draws.ess() > 0.0)?;
    let (index, tie) = (rng.below(truths.len()), rng.uniform());
    let below = |(value, weight): (f64, f64)| match value.total_cmp(&truths[index]) {
        std::cmp::Ordering::Less => weight,
        std::cmp::Ordering::Equal => weight * tie,
        std::cmp::Ordering::Greater => 0.0,
    };
    Some(draws.marginal(id, index).map(below).sum())
}
