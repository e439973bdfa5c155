//! Awkward posteriors, units and supports.

use amci_runtime::prelude::*;

use super::{POSTERIOR_SD, reading, uniform, wide_gamma};
use crate::exact::{Rule, Truth, log_normal, tail};
use crate::measure::Case;

model! {
    Modes {
        prior { x ~ Normal(0.5, 2); }
        likelihood { y ~ Normal(x * x, 0.1); }
        target mean { x }
    }

    Funnel {
        prior {
            log_variance ~ Normal(0, 3);
            x[i in 0..4] ~ Normal(0, (log_variance / 2.0).exp());
        }
        likelihood { y[i in 0..4] ~ Normal(x[i], 1); }
        target mean { log_variance }
    }

    Correlated {
        prior {
            a ~ Normal(0, 1);
            b ~ Normal(0, 1);
        }
        likelihood { y ~ Normal(a + b, 0.01); }
        target exceeds(theta ~ Uniform(0, 4)) { b > theta }
    }

    /// The posterior is a thousand times narrower than the prior, and tilted.
    Narrow {
        prior {
            a ~ Normal(0, 1);
            b ~ Normal(0, 1);
        }
        likelihood {
            y ~ Normal(a + b, 0.001);
            z ~ Normal(a, 0.01);
        }
        target exceeds(excess ~ Uniform(0, 0.05)) { b > y - z + excess }
    }

    Heavy {
        prior { x ~ Cauchy(0, 1); }
        likelihood { y ~ StudentT(3, x, 1); }
        target exceeds(theta ~ Uniform(0, 50)) { x > theta }
    }

    Counts {
        prior { rate ~ LogNormal(6, 4); }
        likelihood { k: u64 ~ Poisson(rate); }
        target mean { rate }
    }

    Units {
        given { gain ~ Normal(1e18, 1e-30); }
        prior {
            large ~ Normal(5e9, 1e9);
            small ~ Normal(0, 1e-9);
        }
        likelihood {
            y ~ Normal(large, 1e9);
            z ~ Normal(small, 1e-9);
        }
        target exceeds(theta ~ Uniform(5e9, 1e10)) { large + gain * small > theta }
    }

    Edge {
        prior { x[i in 0..10] ~ Uniform(0, 1); }
        likelihood { y[i in 0..10] ~ Normal(x[i], 0.05); }
        target total { x.iter().sum::<f64>() }
    }

    Nested {
        prior {
            a ~ Uniform(0, 1);
            b ~ Uniform(0, a);
        }
        target mean { b }
    }

    /// The data set the posterior's lower end.
    Maximum {
        prior { limit ~ Gamma(shape = 3, rate = 1); }
        likelihood { y[i in 0..3] ~ Uniform(0, limit); }
        target mean { limit }
    }

    /// The likelihood is NaN for a sixth of the prior.
    Root {
        prior { x ~ Normal(1, 1); }
        likelihood { y ~ Normal(x.sqrt(), 0.1); }
        target mean { x }
    }
}

/// Keeps counts below 2^50, where an `f64` still holds each exactly.
const LARGEST_RATE: f64 = (1_u64 << 49) as f64;

/// The posterior has a peak at the reading, and another at the prior's centre. Each takes its side of
/// their midpoint, over the asinh of the distance from it, which is smooth both near and far.
fn heavy_tail(y: f64, theta: f64) -> Truth {
    let rule = Rule::new(16);
    let (middle, reach) = (y.abs() / 2.0, 1e5 * (1.0 + y.abs() + theta));
    let mut terms: Vec<(f64, f64)> = Vec::new();
    for (peak, from, to) in [(y.min(0.0), -reach, middle), (y.max(0.0), -middle, reach)] {
        let [from, edge, to] = [from, (theta - peak).clamp(from, to), to].map(f64::asinh);
        terms.extend(rule.panels(from, edge, 60).chain(rule.panels(edge, to, 60)).map(
            |(u, weight)| {
                let (x, miss) = (peak + u.sinh(), peak - y + u.sinh());
                let log_density = -(x * x).ln_1p() - 2.0 * (miss * miss / 3.0).ln_1p();
                ((weight * u.cosh()).ln() + log_density, f64::from(u > edge))
            },
        ));
    }
    Truth::weighted(terms)
}

pub fn cases() -> Vec<Case> {
    vec![
        Case::new("modes", |rng| {
            let y = (0.5 + 2.0 * rng.wide_normal()).powi(2) + 0.1 * rng.normal();
            let log_density = |x: f64| log_normal(x, 0.5, 2.0) + log_normal(y, x * x, 0.1);
            let [near, far] = [y - 2.0, y + 2.0].map(|square| square.max(0.0).sqrt());
            (Modes { y }.mean(), Truth::integrate(&[-far, -near, near, far], log_density, |x| x))
        }),
        Case::new("funnel", |rng| {
            let sd = (1.5 * rng.wide_normal()).exp();
            let y = [(); 4].map(|()| sd * rng.wide_normal() + rng.normal());
            let log_density = |v: f64| {
                log_normal(v, 0.0, 3.0)
                    + y.iter().map(|&y| log_normal(y, 0.0, (1.0 + v.exp()).sqrt())).sum::<f64>()
            };
            let highest = 25.0 + y.iter().map(|y| y * y).sum::<f64>().ln_1p();
            (Funnel { y }.mean(), Truth::integrate(&[-25.0, highest], log_density, |v| v))
        }),
        Case::new("correlated", |rng| {
            let sum = rng.wide_normal() + rng.wide_normal();
            let (y, theta) = (sum + 0.01 * rng.normal(), uniform(rng, 0.0, 4.0));
            let variance: f64 = 2.0001;
            let truth = Truth::event(tail(y / variance, (1.0 - 1.0 / variance).sqrt(), theta));
            (Correlated { y }.exceeds(theta), truth)
        }),
        Case::new("narrow", |rng| {
            let (a, b, excess) = (rng.wide_normal(), rng.wide_normal(), uniform(rng, 0.0, 0.05));
            let (y, z) = (a + b + 0.001 * rng.normal(), a + 0.01 * rng.normal());
            // With `a` integrated out, `y` is a second noisy reading of `b`.
            let (mean_of_a, noise) = (z / 1.0001, 1.0 / 10_001.0 + 1e-6);
            let (mean, variance): (f64, f64) =
                ((y - mean_of_a) / (1.0 + noise), noise / (1.0 + noise));
            let truth = Truth::event(tail(mean, variance.sqrt(), y - z + excess));
            (Narrow { y, z }.exceeds(excess), truth)
        }),
        Case::new("heavy", |rng| {
            let x = Cauchy::new(0.0, rng.width()).draw(rng);
            let (y, theta) = (StudentT::new(3.0, x, 1.0).draw(rng), uniform(rng, 0.0, 50.0));
            (Heavy { y }.exceeds(theta), heavy_tail(y, theta))
        }),
        Case::new("counts", |rng| {
            let rate = loop {
                let rate = (6.0 + 4.0 * rng.wide_normal()).exp();
                if rate < LARGEST_RATE {
                    break rate;
                }
            };
            let k = Poisson::new(rate).draw(rng);
            let (count, centre) = (k as f64, (k as f64 + 1.0).ln());
            let log_density =
                |u: f64| log_normal(centre + u, 6.0, 4.0) + count * u - (count + 1.0) * u.exp_m1();
            let reach = 30.0 / (count + 1.0).sqrt();
            let truth = Truth::integrate(&[-reach, reach], log_density, |u| (centre + u).exp());
            (Counts { k }.mean(), truth)
        }),
        Case::new("units", |rng| {
            let (y, z, theta) = (reading(rng), reading(rng), uniform(rng, 0.0, 5.0));
            let query =
                Units { gain: 1e18, y: 5e9 + 1e9 * y, z: 1e-9 * z }.exceeds(5e9 + 1e9 * theta);
            (query, Truth::event(tail((y + z) / 2.0, 2.0_f64.sqrt() * POSTERIOR_SD, theta)))
        }),
        Case::new("edge", |_| {
            // Ten half-normals. Their sum is near enough to normal for the SNIS bound.
            let share = 2.0 / std::f64::consts::PI;
            let truth = Truth::normal(0.5 * share.sqrt(), 0.05 * (10.0 * (1.0 - share)).sqrt());
            (Edge { y: [0.0; 10] }.total(), truth)
        }),
        Case::new("nested", |_| {
            let rule = Rule::new(16);
            let density =
                rule.panels(0.0, 1.0, 400).map(|(b, weight)| ((-weight * b.ln()).ln(), b));
            (Nested {}.mean(), Truth { mean: 0.25, ..Truth::weighted(density) })
        }),
        Case::new("maximum", |rng| {
            let limit = wide_gamma(rng, 3.0, 1.0);
            let y = [(); 3].map(|()| limit * rng.uniform());
            let least = y.into_iter().fold(0.0, f64::max);
            let ends = [least, least + 50.0].map(f64::ln);
            (Maximum { y }.mean(), Truth::integrate(&ends, |u| -u.exp(), f64::exp))
        }),
        Case::new("root", |rng| {
            let x = std::iter::repeat_with(|| 1.0 + rng.wide_normal())
                .find(|&x| x > 0.0)
                .unwrap_or(1.0);
            let y = x.sqrt() + 0.1 * rng.normal();
            let log_density = |root: f64| {
                root.ln() + log_normal(root * root, 1.0, 1.0) + log_normal(y, root, 0.1)
            };
            (Root { y }.mean(), Truth::integrate(&[0.0, 4.0 + y], log_density, |root| root * root))
        }),
    ]
}
