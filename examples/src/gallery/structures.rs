//! Discrete unknowns, data of varying length, gaps, series and hierarchies.

use amci_runtime::prelude::*;

use super::uniform;
use crate::exact::{Truth, log_normal, tail};
use crate::measure::Case;

const CENTRES: [f64; 4] = [-2.0, 0.0, 1.0, 4.0];
const SHARES: [f64; 4] = [0.5, 0.3, 0.199_999, 1e-6];

model! {
    Classes {
        prior {
            class: usize ~ Categorical(SHARES);
            x ~ Normal(CENTRES[class], 1);
        }
        likelihood { y ~ Normal(x, 1); }
        target exceeds(theta ~ Uniform(0, 6)) { x > theta }
    }

    /// How many there were, when each was seen with a chance of 0.3.
    Census {
        given { rate ~ LogNormal(2, 1.5); }
        prior { total: u64 ~ Poisson(rate); }
        likelihood { seen: u64 ~ Binomial(total, 0.3); }
        target mean { total as f64 }
    }

    Regression {
        given {
            n: usize ~ DiscreteUniform(0..=40);
            t[i in 0..n] ~ Normal(0, 1);
        }
        prior { slope ~ Normal(0, 1); }
        likelihood {
            #[missing(0.2)]
            y[i in 0..n] ~ Normal(slope * t[i], 1);
        }
        target steep(theta ~ Uniform(0, 2)) { slope > theta }
    }

    Walk {
        prior { x[i in 0..12] ~ Normal(if i == 0 { 0.0 } else { x[i - 1] }, 1); }
        likelihood { y[i in 0..12] ~ Normal(x[i], 1); }
        target ends_high(rise ~ Uniform(0, 4)) { x[11] > y[11] + rise }
    }

    /// A funnel whose spread has a heavy-tailed prior.
    Schools {
        prior {
            mean ~ Normal(0, 5);
            spread ~ Cauchy(0, 5) in 0.0..;
            effect[i in 0..8] ~ Normal(mean, spread);
        }
        likelihood { y[i in 0..8] ~ Normal(effect[i], 12); }
        target log_spread { spread.ln() }
    }

    Hierarchy {
        prior {
            mean ~ Normal(0, 1);
            effect[i in 0..100] ~ Normal(mean, 1);
        }
        likelihood { y[i in 0..100] ~ Normal(effect[i], 1); }
        target overall { mean }
    }
}

pub fn cases() -> Vec<Case> {
    vec![
        Case::new("classes", |rng| {
            let y = CENTRES[Categorical::new(SHARES).draw(rng)] + super::reading(rng);
            let theta = uniform(rng, 0.0, 6.0);
            let term = |class: usize| {
                let chance = tail((y + CENTRES[class]) / 2.0, super::POSTERIOR_SD, theta);
                (SHARES[class].ln() + log_normal(y, CENTRES[class], 2.0_f64.sqrt()), chance)
            };
            (Classes { y }.exceeds(theta), Truth::event(Truth::weighted((0..4).map(term)).mean))
        }),
        Case::new("census", |rng| {
            let rate = (2.0 + 1.5 * rng.normal()).exp();
            // A gamma-distributed rate keeps the total's mean, and makes its sd `width` times as large.
            let extra_sd = ((rng.width().powi(2) - 1.0) * rate).sqrt();
            let wide_rate =
                if extra_sd > 0.0 { Gamma::with_mean_sd(rate, extra_sd).draw(rng) } else { rate };
            let seen = Poisson::new(0.3 * wide_rate).draw(rng);
            let term = |unseen: f64| {
                (unseen * (0.7 * rate).ln() - libm::lgamma(unseen + 1.0), seen as f64 + unseen)
            };
            let truth = Truth::weighted((0..100 + 2 * rate as u32).map(f64::from).map(term));
            (Census { rate, seen }.mean(), truth)
        }),
        Case::new("regression", |rng| {
            let (slope, theta) = (rng.wide_normal(), uniform(rng, 0.0, 2.0));
            let t: Vec<f64> = (0..(41.0 * rng.uniform()) as usize).map(|_| rng.normal()).collect();
            let y: Vec<Option<f64>> = t
                .iter()
                .map(|t| Some(slope * t + rng.normal()).filter(|_| rng.uniform() > 0.2))
                .collect();
            let pairs = || t.iter().zip(&y).filter_map(|(t, y)| Some((t, (*y)?)));
            let precision = 1.0 + pairs().map(|(t, _)| t * t).sum::<f64>();
            let (mean, sd) =
                (pairs().map(|(t, y)| t * y).sum::<f64>() / precision, precision.sqrt().recip());
            let truth = Truth {
                deviation: 2.0 * tail(mean, sd, theta) * tail(theta, sd, mean),
                mean: tail(mean, sd, theta),
            };
            (Regression { t, y }.steep(theta), truth)
        }),
        Case::new("walk", |rng| {
            let mut x = 0.0;
            let y = [(); 12].map(|()| {
                x += rng.wide_normal();
                x + rng.normal()
            });
            let filter = |(mean, variance): (f64, f64), y: f64| {
                let gain = (variance + 1.0) / (variance + 2.0);
                (mean + gain * (y - mean), gain)
            };
            let ((mean, variance), rise) =
                (y.into_iter().fold((0.0, 0.0), filter), uniform(rng, 0.0, 4.0));
            (Walk { y }.ends_high(rise), Truth::event(tail(mean, variance.sqrt(), y[11] + rise)))
        }),
        Case::new("schools", |rng| {
            // Training meets the prior's whole tail, but these queries stop at its 92nd percentile.
            let (mean, spread) =
                (5.0 * rng.wide_normal(), 5.0 * uniform(rng, 0.0, 8_f64.atan()).tan());
            let effect_sd = rng.width() * rng.widen_positive(spread, 5.0_f64.ln());
            let y = [(); 8].map(|()| mean + effect_sd.hypot(12.0) * rng.normal());
            let average = y.iter().sum::<f64>() / 8.0;
            let squares: f64 = y.iter().map(|y| (y - average).powi(2)).sum();
            let log_density = |log_spread: f64| {
                let variance = (2.0 * log_spread).exp() + 144.0;
                let log_prior = log_spread - (log_spread.exp() / 5.0).powi(2).ln_1p();
                log_prior - 3.5 * variance.ln() - 0.5 * squares / variance
                    + log_normal(average, 0.0, (25.0 + variance / 8.0).sqrt())
            };
            (Schools { y }.log_spread(), Truth::integrate(&[-30.0, 16.0], log_density, |at| at))
        }),
        Case::new("hierarchy", |rng| {
            let mean = rng.wide_normal();
            let y = [(); 100].map(|()| mean + super::reading(rng));
            let truth = Truth::normal(y.iter().sum::<f64>() / 102.0, 51.0_f64.sqrt().recip());
            (Hierarchy { y }.overall(), truth)
        }),
    ]
}
