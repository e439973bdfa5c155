//! Censored observations: by the attribute, and through a distribution that the user adds.

use amci_runtime::Query;
use amci_runtime::prelude::*;

use super::{uniform, wide_gamma};
use crate::exact::{Truth, log_normal};
use crate::measure::{Case, Source};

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

// ANCHOR: model
model! {
    /// The lives of eight bearings, some of which are known only by their limits.
    Bearings {
        prior { scale ~ LogNormal(median = 3, sigma = 0.5); }
        likelihood {
            let life = Weibull::with_shape_scale(2.0, scale);
            #[censored(0.4)]
            #[missing(0.05)]
            years[i in 0..8] ~ life;
        }
        /// The chance that a new bearing outlasts this age.
        target outlasts(age ~ Uniform(1, 15)) {
            life.log_mass(age, f64::INFINITY).exp()
        }
    }
}
// ANCHOR_END: model

/// Bearings that are inspected each year from a first time on, or watched, until their test ends.
fn bearings(rng: &mut Source) -> (Query<Bearings>, Truth) {
    use amci_runtime::Censored::{Above, Below, Between, Exact};
    let (scale, ended, age) =
        (3.0 * (0.5 * rng.wide_normal()).exp(), uniform(rng, 2.0, 7.0), uniform(rng, 1.0, 15.0));
    let years = [(); 8].map(|()| {
        let (life, first, fate) =
            (scale * (-rng.uniform().ln()).sqrt(), uniform(rng, 0.5, 2.0), rng.uniform());
        let last = first + (life - first).floor();
        Some(match life {
            _ if fate < 0.05 => return None,
            life if fate < 0.3 && life < first => Below(first),
            _ if fate < 0.3 => Between(last, last + 1.0),
            life if life > ended => Above(ended),
            life => Exact(life),
        })
    });
    let hazard = |age: f64, log_scale: f64| (age / log_scale.exp()).powi(2);
    let term = |log_scale: f64, year| {
        let between = |from, to| {
            -hazard(from, log_scale)
                + (-(hazard(from, log_scale) - hazard(to, log_scale)).exp_m1()).ln()
        };
        match year {
            Exact(life) => -2.0 * log_scale - hazard(life, log_scale),
            Below(limit) => between(0.0, limit),
            Above(limit) => -hazard(limit, log_scale),
            Between(from, to) => between(from, to),
        }
    };
    let log_density = |log: f64| {
        log_normal(log, 3_f64.ln(), 0.5)
            + years.iter().flatten().map(|&it| term(log, it)).sum::<f64>()
    };
    (
        Bearings { years }.outlasts(age),
        Truth::integrate(&[-6.0, 8.0], log_density, |log| (-hazard(age, log)).exp()),
    )
}

pub fn cases() -> Vec<Case> {
    vec![
        Case::new("bearings", bearings),
        Case::new("censored", |rng| {
            let (ended, age) = (uniform(rng, 1.0, 5.0), uniform(rng, 1.0, 20.0));
            let rate = wide_gamma(rng, 3.0, 6.0);
            let years = [(); 8].map(|()| (-rng.uniform().ln() / rate).min(ended));
            let shape = 3.0 + years.iter().filter(|&&life| life < ended).count() as f64;
            let exposure = 6.0 + years.iter().sum::<f64>();
            let log_density = |log_rate: f64| shape * log_rate - exposure * log_rate.exp();
            let survival = |log_rate: f64| (-age * log_rate.exp()).exp();
            let truth = Truth::integrate(&[-16.0, 3.0], log_density, survival);
            (Pumps { ended, years }.outlasts(age), truth)
        }),
    ]
}
