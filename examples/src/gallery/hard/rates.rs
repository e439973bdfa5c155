//! Rates whose data are unlike any that the model simulates.

use amci_runtime::Query;
use amci_runtime::prelude::*;

use crate::exact::{Truth, gamma_exceeds, log_share};
use crate::gallery::{uniform, wide_gamma};
use crate::measure::{Case, Source};

model! {
    /// The share of a line's outages that storms cause. Half of those from wear are traced to it.
    Outages {
        given { years: f64; traced: f64; untraced: f64; }
        prior {
            wear ~ Gamma(shape = 0.7, rate = 0.5);
            storms ~ Gamma(shape = 0.35, rate = 0.8);
            factor traced * wear.ln() + untraced * (0.5 * wear + storms).ln()
                - years * (wear + storms);
        }
        target storm_share { storms / (wear + storms) }
    }

    /// Whether a new loom leaves more flaws in each metre than the old one.
    Looms {
        given { metres[i in 0..2] ~ Uniform(20, 500); }
        prior {
            old ~ Gamma(shape = 2, rate = 10);
            new ~ Gamma(shape = 2, rate = 10);
        }
        likelihood {
            old_flaws: u64 ~ Poisson(old * metres[0]);
            new_flaws: u64 ~ Poisson(new * metres[1]);
        }
        target worse { new > old }
    }
}

pub fn cases() -> Vec<Case> {
    vec![Case::on_data("outages", outages), Case::new("looms", looms)]
}

/// Given the share, the total rate is a gamma variable. That leaves the share's log odds.
fn outages(rng: &mut Source) -> (Outages, Query<Outages>, Truth) {
    let years = uniform(rng, 0.5, 25.0);
    let (wear, storms) = (wide_gamma(rng, 0.7, 0.5), wide_gamma(rng, 0.35, 0.8));
    let [traced, untraced] =
        [0.5 * wear, 0.5 * wear + storms].map(|rate| Poisson::new(years * rate).draw(rng) as f64);
    let log_density = |log_odds: f64| {
        let share = log_share(log_odds).exp();
        0.35 * log_share(log_odds)
            + (0.7 + traced) * log_share(-log_odds)
            + untraced * share.ln_1p()
            - (1.05 + traced + untraced) * (0.3 * share / (0.5 + years)).ln_1p()
    };
    let truth = Truth::positive(-140.0..90.0, -140.0..90.0, log_density, log_share);
    let data = Outages { years, traced, untraced };
    let query = data.storm_share();
    (data, query, truth)
}

/// The lengths give counts from 0 to millions, whatever the model was trained for.
fn looms(rng: &mut Source) -> (Query<Looms>, Truth) {
    let old = wide_gamma(rng, 2.0, 10.0);
    let usual_count = 10_f64.powf(uniform(rng, -1.0, 6.3));
    let expected = [(); 2].map(|()| usual_count * uniform(rng, 0.3, 2.0));
    // Rates that were drawn apart would leave no doubt after so many flaws.
    let new = old * (3.0 * rng.wide_normal() / (16.0 + usual_count).sqrt()).exp();
    let metres = [expected[0] / old, expected[1] / old];
    let [old_flaws, new_flaws] =
        [old * metres[0], new * metres[1]].map(|mean| Poisson::new(mean).draw(rng));
    let chance =
        gamma_exceeds((2 + new_flaws, 10.0 + metres[1]), 1.0, (2 + old_flaws, 10.0 + metres[0]));
    (Looms { metres, old_flaws, new_flaws }.worse(), Truth::event(chance))
}
