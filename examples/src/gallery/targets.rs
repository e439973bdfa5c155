//! Real-valued targets.

use amci_runtime::prelude::*;

use super::{POSTERIOR_SD, reading, uniform};
use crate::exact::{Truth, log_normal};
use crate::measure::Case;

model! {
    Signed {
        prior { x ~ Normal(0, 1); }
        likelihood { y ~ Normal(x, 1); }
        target cubic(theta ~ Uniform(0, 4)) { x.powi(3) - theta * x }
    }

    NearZero {
        prior { x[i in 0..3] ~ Normal(0, 1); }
        likelihood { y ~ Normal(x[0], 1); }
        target contrast { x[0] - y / 2.0 + x[1] - x[2] + 1e-6 }
    }

    Orders {
        prior { x ~ Normal(0, 1); }
        likelihood { y ~ Normal(x, 1); }
        target growth(rate ~ Uniform(0, 12)) { (rate * x).exp() }
    }

    Shortfall {
        prior { x ~ Normal(0, 1); }
        likelihood { y ~ Normal(x, 1); }
        target excess(theta ~ Uniform(0, 5)) { (x - theta).max(0.0) }
    }

    /// Evenly spread points can all agree on a wrong answer for a step.
    Step {
        prior { x ~ Normal(0, 1); }
        likelihood { y ~ Normal(x, 1); }
        #[shift(10.0)]
        target tariff { if x > 0.5 { 11.0 } else { 10.0 } }
    }
}

/// Of `f(x)` given one reading, where `f` is smooth on either side of `corner`.
fn truth(y: f64, corner: f64, f: impl Fn(f64) -> f64) -> Truth {
    let reach = 20.0 + y.abs();
    Truth::integrate(&[-reach, corner, reach], |x| log_normal(x, y / 2.0, POSTERIOR_SD), f)
}

pub fn cases() -> Vec<Case> {
    vec![
        Case::new("signed", |rng| {
            let (y, theta) = (reading(rng), uniform(rng, 0.0, 4.0));
            (Signed { y }.cubic(theta), truth(y, 0.0, |x| x.powi(3) - theta * x))
        }),
        Case::new("near_zero", |rng| {
            (NearZero { y: reading(rng) }.contrast(), Truth::normal(1e-6, 2.5_f64.sqrt()))
        }),
        Case::new("orders", |rng| {
            let (y, rate) = (reading(rng), uniform(rng, 0.0, 12.0));
            (Orders { y }.growth(rate), truth(y, 0.0, |x| (rate * x).exp()))
        }),
        Case::new("shortfall", |rng| {
            let (y, theta) = (reading(rng), uniform(rng, 0.0, 5.0));
            (Shortfall { y }.excess(theta), truth(y, theta, |x| (x - theta).max(0.0)))
        }),
        Case::new("step", |rng| {
            let y = reading(rng);
            (Step { y }.tariff(), truth(y, 0.5, |x| 10.0 + f64::from(x > 0.5)))
        }),
    ]
}
