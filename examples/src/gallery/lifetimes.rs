//! Censored observations, through a distribution that the user adds.

use amci_runtime::prelude::*;

use super::{uniform, wide_gamma};
use crate::exact::Truth;
use crate::measure::Case;

// ANCHOR: censored
/// A draw from `inner`, or `limit` if it would be greater.
struct Censored<D> {
    inner: D,
    limit: f64,
}

impl<D> Censored<D> {
    fn new(inner: D, limit: f64) -> Self {
        Self { inner, limit }
    }
}

impl<D: Distribution<Value = f64>> Distribution for Censored<D> {
    type Value = f64;

    fn log_density(&self, value: &f64) -> f64 {
        if *value < self.limit {
            self.inner.log_density(value)
        } else {
            self.inner.log_mass(self.limit, f64::INFINITY)
        }
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        self.inner.draw(rng).min(self.limit)
    }

    fn support(&self, earlier: &[f64]) -> Support {
        self.inner.support(earlier)
    }

    fn check(&self) -> Result<(), ParameterError> {
        self.inner.check()
    }
}
// ANCHOR_END: censored

// ANCHOR: model
model! {
    /// Eight pumps were run until they failed, or the test ended.
    Pumps {
        given { ended ~ Uniform(1, 5); }
        prior { rate ~ Gamma(shape = 3, rate = 6); }
        likelihood {
            let life = Exponential::with_rate(rate);
            years[i in 0..8] ~ Censored(life, ended);
        }
        /// The chance that a new pump outlasts this age.
        target outlasts(age ~ Uniform(1, 20)) {
            life.log_mass(age, f64::INFINITY).exp()
        }
    }
}
// ANCHOR_END: model

pub fn cases() -> Vec<Case> {
    vec![Case::new("censored", |rng| {
        let (ended, age) = (uniform(rng, 1.0, 5.0), uniform(rng, 1.0, 20.0));
        let rate = wide_gamma(rng, 3.0, 6.0);
        let years = [(); 8].map(|()| (-rng.uniform().ln() / rate).min(ended));
        let shape = 3.0 + years.iter().filter(|&&life| life < ended).count() as f64;
        let exposure = 6.0 + years.iter().sum::<f64>();
        let log_density = |log_rate: f64| shape * log_rate - exposure * log_rate.exp();
        let survival = |log_rate: f64| (-age * log_rate.exp()).exp();
        let truth = Truth::integrate(&[-16.0, 3.0], log_density, survival);
        (Pumps { ended, years }.outlasts(age), truth)
    })]
}
