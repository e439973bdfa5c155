//! Sums up how answers compare with exact ones.

use amci_runtime::{Answer, AnsweredBy, Status};

use crate::exact::Truth;

/// An answer is wrong if it is off by over this many standard errors, and by over this share.
const WRONG: (f64, f64) = (6.0, 1e-3);

impl Truth {
    /// Whether an answer is `ok` and wrong.
    pub fn refutes(&self, answer: &Answer) -> bool {
        let allowed = |error: f64| (WRONG.0 * error).max(WRONG.1 * self.mean.abs());
        let is_far = |(estimate, error): (f64, f64)| (estimate - self.mean).abs() > allowed(error);
        answer.status == Status::Ok && answer.estimate.zip(answer.std_error).is_none_or(is_far)
    }

    /// Whether an answer is `ok` and not wrong.
    pub fn confirms(&self, answer: &Answer) -> bool {
        answer.status == Status::Ok && !self.refutes(answer)
    }
}

/// How one way of sampling did.
#[derive(Clone, Debug)]
pub struct Score {
    /// Each query's relative mean squared error, in rising order.
    remse: Vec<f64>,
    /// The median of the SNIS bound over the mean squared error.
    pub gain: f64,
    /// The share of answers that are `ok`.
    pub ok: f64,
    /// The share of those whose interval holds the truth.
    pub coverage: f64,
    /// How many answers are `ok` and wrong.
    pub wrong: usize,
    /// The largest error of an `ok` answer, in its own standard errors.
    pub worst: f64,
    /// That answer, with its truth.
    pub worst_answer: Option<(Answer, f64)>,
    /// The median number of draws.
    pub samples: f64,
    /// The median number of evaluations.
    pub evaluations: f64,
    /// The share of answers that were adapted.
    pub adapted: f64,
}

impl Score {
    /// From the repeated answers to each query. There must be at least one.
    pub fn new(runs: &[Vec<Answer>], truths: &[Truth]) -> Self {
        let (mut remse, mut gains, mut samples) = (Vec::new(), Vec::new(), Vec::new());
        let (mut ok, mut covered, mut worst, mut worst_answer) = (0, 0, 0.0_f64, None);
        let (mut wrong, mut adapted) = (0, 0);
        for (answers, truth) in runs.iter().zip(truths) {
            let repeats = answers.len();
            // An event that is certain to within rounding has no deviation to divide by.
            let deviation = truth.deviation.max(f64::EPSILON * truth.mean.abs());
            let (mut square, mut draws) = (0.0, 0.0);
            for answer in answers {
                let error = answer.estimate.map_or(f64::INFINITY, |estimate| estimate - truth.mean);
                square += (error / deviation).powi(2) / repeats as f64;
                draws += answer.samples as f64 / repeats as f64;
                wrong += usize::from(truth.refutes(answer));
                adapted += usize::from(answer.answered_by == Some(AnsweredBy::Adaptive));
                if let (Status::Ok, Some(lower), Some(upper), Some(std_error)) =
                    (answer.status, answer.lower, answer.upper, answer.std_error)
                {
                    ok += 1;
                    covered += usize::from((lower..=upper).contains(&truth.mean));
                    if error.abs() / std_error > worst {
                        worst = error.abs() / std_error;
                        worst_answer = Some((answer.clone(), truth.mean));
                    }
                }
            }
            remse.push(square * (deviation / truth.mean).powi(2));
            gains.push((square * draws).recip());
            samples.push(draws);
        }
        remse.sort_by(f64::total_cmp);
        let answers = runs.iter().map(Vec::len).sum::<usize>() as f64;
        Self {
            remse,
            gain: median(gains),
            ok: ok as f64 / answers,
            coverage: covered as f64 / ok as f64,
            wrong,
            worst,
            worst_answer,
            samples: median(samples),
            evaluations: median(runs.iter().flatten().map(|it| it.evaluations as f64).collect()),
            adapted: adapted as f64 / answers,
        }
    }

    /// The relative mean squared error that this share of the queries stay under.
    pub fn remse(&self, share: f64) -> f64 {
        self.remse[(share * self.remse.len() as f64) as usize]
    }
}

/// The middle value, or the upper of the two.
pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
