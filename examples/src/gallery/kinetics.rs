//! Differential equations with doses, and with rates of very different speeds.

use amci_runtime::ode::{Dose, Solver};
use amci_runtime::prelude::*;

use super::uniform;
use crate::exact::{Truth, log_normal};
use crate::measure::Case;

const HOURS: [f64; 2] = [3.0, 14.0];
/// How much quicker the exchange between two pools is than the loss from the second.
const EXCHANGE: f64 = 1e6;

model! {
    /// A bolus, and then an infusion.
    Infusion {
        prior { decay ~ LogNormal(median = 0.2, sigma = 0.3); }
        likelihood {
            let doses = [Dose::bolus(0.0, 0, 10.0), Dose::infusion(8.0, 0, 20.0, 4.0)];
            let amounts = ode::solve_dosed(|_, [drug]| [-decay * drug], [0.0], 0.0, doses, &HOURS);
            level[i in 0..2] ~ LogNormal(amounts[i][0].ln(), 0.2);
        }
        target slow(limit ~ Uniform(0.05, 0.2)) { decay < limit }
    }

    /// An explicit solver would need a million steps.
    Binding {
        prior { decay ~ LogNormal(median = 1, sigma = 0.3); }
        likelihood {
            let rates = |_, [free, bound]: [f64; 2]| {
                [EXCHANGE * (bound - free), EXCHANGE * (free - bound) - decay * bound]
            };
            let [left, _] = Solver::new().stiff().solve(rates, [1.0, 1.0], 0.0..2.0);
            level ~ LogNormal(left.ln(), 0.2);
        }
        target mean { decay }
    }
}

pub fn cases() -> Vec<Case> {
    vec![
        Case::new("infusion", |rng| {
            let amount = |decay: f64, hours: f64| {
                let infused = if hours > 12.0 {
                    5.0 / decay * ((12.0 * decay).exp() - (8.0 * decay).exp())
                } else {
                    0.0
                };
                (10.0 + infused).ln() - decay * hours
            };
            let (decay, limit) = (0.2 * (0.3 * rng.wide_normal()).exp(), uniform(rng, 0.05, 0.2));
            let level = HOURS.map(|hours| (amount(decay, hours) + 0.2 * rng.normal()).exp());
            let log_density = |log: f64| {
                let data = HOURS
                    .iter()
                    .zip(level)
                    .map(|(&hours, it)| log_normal(it.ln(), amount(log.exp(), hours), 0.2));
                log_normal(log, 0.2_f64.ln(), 0.3) + data.sum::<f64>()
            };
            (
                Infusion { level }.slow(limit),
                Truth::rare_event(-7.0..3.0, -7.0..limit.ln(), log_density, |_| 0.0),
            )
        }),
        Case::new("binding", |rng| {
            // The slower eigenvalue. The start has all but a part in a million on its eigenvector.
            let log_left = |decay: f64| {
                let root = (4.0 * EXCHANGE * EXCHANGE + decay * decay).sqrt();
                let slow = -2.0 * EXCHANGE * decay / (2.0 * EXCHANGE + decay + root);
                2.0 * slow + (1.0 - slow / root).ln()
            };
            let level = (log_left((0.3 * rng.wide_normal()).exp()) + 0.2 * rng.normal()).exp();
            let log_density = |log: f64| {
                log_normal(log, 0.0, 0.3) + log_normal(level.ln(), log_left(log.exp()), 0.2)
            };
            (Binding { level }.mean(), Truth::integrate(&[-4.0, 4.0], log_density, f64::exp))
        }),
    ]
}
