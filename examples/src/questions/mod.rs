//! Quantiles, limits and decisions with exact answers.

mod models;

use amci_runtime::prelude::*;
pub use models::*;

use crate::exact::bisect;

/// One question about one data set, whichever handle answers it.
pub struct Trial {
    /// What was found.
    pub answer: Answer,
    /// What should have been.
    pub truth: f64,
    /// The level that was asked for, or NaN.
    pub level: f64,
}

/// Asks a fresh question. With a level, it is asked at that one.
pub type Asker = Box<dyn Fn(&mut Rng, Option<f64>, &Sampling) -> Trial + Sync>;
/// Asks for a plain expectation of the same model, to compare costs with.
pub type Plain = Box<dyn Fn(&mut Rng, &Sampling) -> Answer + Sync>;

/// A kind of question.
pub struct Question {
    /// A short name, which starts with `quantile`, `equals` or `optimum`.
    pub name: &'static str,
    /// Prepares to ask it.
    pub prepare: fn(Way) -> (Asker, Plain),
}

/// Where the proposals come from.
#[derive(Clone, Copy, Debug)]
pub enum Way {
    /// They are fitted to each query.
    Adaptive,
    /// From so many steps of training, or from the default training.
    Trained(Option<u64>),
}

impl Trial {
    /// Whether its interval holds the truth.
    pub fn is_covered(&self) -> bool {
        self.answer
            .lower
            .zip(self.answer.upper)
            .is_some_and(|it| (it.0..=it.1).contains(&self.truth))
    }

    /// Whether it is `ok`, and over six standard errors out.
    pub fn is_wrong(&self) -> bool {
        let is_far = |(estimate, error): (f64, f64)| (estimate - self.truth).abs() > 6.0 * error;
        self.answer.status == Status::Ok
            && self.answer.estimate.zip(self.answer.std_error).is_none_or(is_far)
    }
}

/// A level in the bulk or far out, on either side.
fn any_level(rng: &mut Rng) -> f64 {
    let share = if rng.uniform() < 0.5 {
        0.01 + 0.49 * rng.uniform()
    } else {
        10_f64.powf(-2.0 - 10.0 * rng.uniform())
    };
    if rng.uniform() < 0.5 { share } else { 1.0 - share }
}

/// The quantile of a distribution whose tails, up to a value and above it, are given.
fn quantile(level: f64, range: [f64; 2], tails: impl Fn(f64) -> [f64; 2]) -> f64 {
    bisect(range, |value| {
        if level < 0.5 { tails(value)[0] >= level } else { tails(value)[1] <= 1.0 - level }
    })
}

/// Defines a question. `$ask` sees `$handle` as an `Estimator` or an `Adaptive`, and `$data` as a fresh data set.
macro_rules! question {
    ($name:literal, $model:ident, |$handle:ident, $data:ident, $rng:ident, $level:ident, $sampling:ident| $ask:expr) => {
        Question {
            name: $name,
            prepare: |way| match way {
                Way::Adaptive => question!(@with Adaptive::<$model>::new(), $model, $handle, $data, $rng, $level, $sampling, $ask),
                Way::Trained(steps) => {
                    let training = Estimator::<$model>::training();
                    let estimator = if let Some(steps) = steps { training.steps(steps) } else { training }.run().expect($name);
                    question!(@with estimator, $model, $handle, $data, $rng, $level, $sampling, $ask)
                }
            },
        }
    };
    (@with $made:expr, $model:ident, $handle:ident, $data:ident, $rng:ident, $level:ident, $sampling:ident, $ask:expr) => {{
        let $handle = $made;
        let other = $handle.clone();
        let ask = move |$rng: &mut Rng, $level: Option<f64>, $sampling: &Sampling| {
            let $data = $model::simulate($rng);
            let (answer, truth, level) = $ask;
            Trial { answer, truth, level }
        };
        let plain = move |rng: &mut Rng, sampling: &Sampling| other.estimate(&$model::simulate(rng).plain(rng), sampling);
        (Box::new(ask) as Asker, Box::new(plain) as Plain)
    }};
}

/// A quantile of an unknown, or of a target that has no parameters.
macro_rules! quantile_of {
    ($name:literal, $model:ident, $range:expr, |$handle:ident, $data:ident, $level:ident, $sampling:ident| $ask:expr) => {
        question!($name, $model, |$handle, $data, rng, wanted, $sampling| {
            let $level = wanted.unwrap_or_else(|| any_level(rng));
            ($ask, quantile($level, $range, |value| $data.tails(value)), $level)
        })
    };
}

/// The limit that is exceeded with a given chance.
macro_rules! limit_of {
    ($name:literal, $model:ident, $range:expr, $search:expr) => {
        question!($name, $model, |handle, data, rng, wanted, sampling| {
            let level = wanted.unwrap_or_else(|| 0.5 * 10_f64.powf(-6.0 * rng.uniform()));
            let search =
                amci_runtime::Search::equals("limit", level).between($search[0], $search[1]);
            let truth = bisect($range, |value| data.tails(value)[1] <= level);
            (
                handle.solve(&data.exceeds(Default::default()), &search, sampling).answer,
                truth,
                level,
            )
        })
    };
}

/// The best value of a target's parameter.
macro_rules! optimum_of {
    ($name:literal, $model:ident, $target:ident, $search:expr, $truth:ident) => {
        question!($name, $model, |handle, data, _rng, _level, sampling| {
            (
                handle.solve(&data.$target(Default::default()), &$search, sampling).answer,
                data.$truth(),
                f64::NAN,
            )
        })
    };
}

/// Every kind of question.
pub fn all() -> Vec<Question> {
    use amci_runtime::Search;
    vec![
        quantile_of!("quantile_normal", Level, [-20.0, 20.0], |it, data, level, sampling| it
            .quantile_of(&data, "x", level, sampling)
            .remove(0)),
        quantile_of!("quantile_skewed", Lifetime, [1e-9, 1e9], |it, data, level, sampling| it
            .quantile(&data.mean_life(), level, sampling)),
        quantile_of!("quantile_modes", Modes, [-30.0, 30.0], |it, data, level, sampling| it
            .quantile_of(&data, "x", level, sampling)
            .remove(0)),
        quantile_of!("quantile_bounded", Share, [0.0, 1.0], |it, data, level, sampling| it
            .quantile_of(&data, "p", level, sampling)
            .remove(0)),
        quantile_of!("quantile_count", Stock, [-1.0, 1000.0], |it, data, level, sampling| it
            .quantile_of(&data, "total", level, sampling)
            .remove(0)),
        quantile_of!("quantile_branches", Strongest, [-20.0, 20.0], |it, data, level, sampling| it
            .quantile(&data.largest(), level, sampling)),
        limit_of!("equals_normal", Level, [-20.0, 20.0], [-4.0, 7.0]),
        limit_of!("equals_skewed", Lifetime, [1e-9, 1e9], [0.1, 400.0]),
        limit_of!("equals_modes", Modes, [-30.0, 30.0], [-8.0, 11.0]),
        limit_of!("equals_bounded", Share, [0.0, 1.0], [0.01, 0.9999]),
        limit_of!("equals_count", Stock, [-1.0, 1000.0], [0.0, 80.0]),
        limit_of!("equals_branches", Strongest, [-20.0, 20.0], [-3.0, 8.0]),
        optimum_of!("optimum_order", Order, cost, Search::minimise("order"), best_order),
        optimum_of!("optimum_kinks", Stock, cost, Search::minimise("order"), best_order),
        optimum_of!("optimum_wall", Wall, cost, Search::minimise("height"), best_height),
        optimum_of!("optimum_modes", Modes, nearness, Search::maximise("aim"), best_aim),
    ]
}
