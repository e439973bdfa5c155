//! Rare events of every shape.

use std::f64::consts::FRAC_PI_2;

use amci_runtime::prelude::*;

use super::{POSTERIOR_SD, reading, uniform};
use crate::exact::{Rule, Truth, log_normal, tail};
use crate::measure::Case;

fn overloads(load: [f64; 3], limit: f64) -> bool {
    load[0] + 2.0 * load[1] - load[2] > limit
}

fn is_far_out(a: f64, b: f64) -> bool {
    a > 4.5 && b < -1.0
}

fn utilisation(load: [f64; 3], limit: f64) -> f64 {
    (load.iter().sum::<f64>() - limit).exp()
}

model! {
    Sum {
        prior { x[i in 0..4] ~ Normal(0, 1); }
        likelihood { y[i in 0..4] ~ Normal(x[i], 1); }
        target exceeds(theta ~ Uniform(0, 12)) { x.iter().sum::<f64>() > theta }
    }

    Product {
        prior {
            a ~ LogNormal(0, 1);
            b ~ LogNormal(0, 1);
            c ~ LogNormal(0, 1);
        }
        likelihood { y ~ Normal(a.ln(), 1); }
        target exceeds(theta ~ LogNormal(5, 2)) { a * b * c > theta }
    }

    Union {
        prior { x[i in 0..3] ~ Normal(0, 1); }
        likelihood { y[i in 0..3] ~ Normal(x[i], 1); }
        target exceeds(theta ~ Uniform(1, 5)) { x[0] > theta || x[1] > theta || x[2] < -theta }
    }

    /// The macro sees neither a margin nor a bound.
    Hidden {
        prior { x[i in 0..3] ~ Normal(0, 1); }
        likelihood { y[i in 0..3] ~ Normal(x[i], 1); }
        target fails(limit ~ Uniform(0, 12)) { overloads(x, limit) }
    }

    /// The same, with no easy queries to learn from.
    HiddenRare {
        prior {
            a ~ Normal(0, 1);
            b ~ Normal(0, 1);
        }
        likelihood { y ~ Normal(a, 1); }
        target fails { is_far_out(a, b) }
    }

    /// A margin, but no generated bound.
    Margin {
        prior { x[i in 0..3] ~ Normal(0, 1); }
        likelihood { y[i in 0..3] ~ Normal(x[i], 1); }
        target fails(limit ~ Uniform(4, 12)) { utilisation(x, limit) > 1.0 }
    }

    /// An event on every side of the posterior at once.
    Ring {
        prior {
            a ~ Normal(0, 1);
            b ~ Normal(0, 1);
        }
        likelihood { y ~ Normal(a, 1); }
        target escapes(radius ~ Uniform(1, 6)) { a.hypot(b) > radius }
    }

    /// Half of the values of `a` leave no `b` inside the event.
    Ratio {
        prior {
            a ~ Normal(0, 1);
            b ~ LogNormal(0, 0.5);
        }
        likelihood { y ~ Normal(a, 1); }
        target exceeds(theta ~ Uniform(1, 30)) { a / b > theta }
    }

    /// From near certainty to 1e-300.
    Deep {
        prior { x ~ Normal(0, 1); }
        likelihood { y ~ Normal(x, 1); }
        target exceeds(theta ~ Uniform(-4, 24)) { x > theta }
    }
}

pub fn cases() -> Vec<Case> {
    vec![
        Case::new("sum", |rng| {
            let (y, theta) = ([(); 4].map(|()| reading(rng)), uniform(rng, 0.0, 12.0));
            let truth = Truth::event(tail(y.iter().sum::<f64>() / 2.0, 2.0 * POSTERIOR_SD, theta));
            (Sum { y }.exceeds(theta), truth)
        }),
        Case::new("product", |rng| {
            let (y, log_theta) = (reading(rng), 5.0 + 2.0 * rng.normal());
            let truth = Truth::event(tail(y / 2.0, 2.5_f64.sqrt(), log_theta));
            (Product { y }.exceeds(log_theta.exp()), truth)
        }),
        Case::new("union", |rng| {
            let (y, theta) = ([(); 3].map(|()| reading(rng)), uniform(rng, 1.0, 5.0));
            let log_misses =
                [y[0], y[1], -y[2]].map(|y| (-tail(y / 2.0, POSTERIOR_SD, theta)).ln_1p());
            (Union { y }.exceeds(theta), Truth::event(-log_misses.iter().sum::<f64>().exp_m1()))
        }),
        Case::new("hidden", |rng| {
            let (y, limit) = ([(); 3].map(|()| reading(rng)), uniform(rng, 0.0, 12.0));
            let truth = Truth::event(tail((y[0] + 2.0 * y[1] - y[2]) / 2.0, 3.0_f64.sqrt(), limit));
            (Hidden { y }.fails(limit), truth)
        }),
        Case::new("hidden_rare", |rng| {
            let y = reading(rng);
            let truth = Truth::event(tail(y / 2.0, POSTERIOR_SD, 4.5) * tail(0.0, 1.0, 1.0));
            (HiddenRare { y }.fails(), truth)
        }),
        Case::new("margin", |rng| {
            let (y, limit) = ([(); 3].map(|()| reading(rng)), uniform(rng, 4.0, 12.0));
            let truth = Truth::event(tail(y.iter().sum::<f64>() / 2.0, 1.5_f64.sqrt(), limit));
            (Margin { y }.fails(limit), truth)
        }),
        Case::new("ring", |rng| {
            let (y, radius) = (reading(rng), uniform(rng, 1.0, 6.0));
            let outside: f64 = [y, -y].map(|y| tail(y / 2.0, POSTERIOR_SD, radius)).iter().sum();
            // Over the angle, in which the circle's height has no infinite slope.
            let beyond = |(angle, weight): (f64, f64)| {
                let (a, height) = (radius * angle.sin(), radius * angle.cos());
                let density = log_normal(a, y / 2.0, POSTERIOR_SD).exp();
                weight * height * density * 2.0 * tail(0.0, 1.0, height)
            };
            let inside: f64 = Rule::new(16).panels(-FRAC_PI_2, FRAC_PI_2, 40).map(beyond).sum();
            (Ring { y }.escapes(radius), Truth::event(outside + inside))
        }),
        Case::new("ratio", |rng| {
            let (y, theta) = (reading(rng), uniform(rng, 1.0, 30.0));
            let chance = Truth::integrate(
                &[-10.0, 6.0],
                |log_b| log_normal(log_b, 0.0, 0.5),
                |log_b| tail(y / 2.0, POSTERIOR_SD, theta * log_b.exp()),
            );
            (Ratio { y }.exceeds(theta), Truth::event(chance.mean))
        }),
        Case::new("deep", |rng| {
            let (y, theta) = (reading(rng), uniform(rng, -3.0, 24.0));
            (Deep { y }.exceeds(theta), Truth::event(tail(y / 2.0, POSTERIOR_SD, theta)))
        }),
    ]
}
