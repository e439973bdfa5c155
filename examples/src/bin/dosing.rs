//! A patient's half-life, from a record of doses and samples in NONMEM's format.

use amci_runtime::ode::Dose;
use amci_runtime::prelude::*;

// ANCHOR: model
model! {
    /// One compartment, with any number of infusions that each take an hour.
    pub Dosing {
        given {
            doses: usize ~ DiscreteUniform(1..=4);
            /// When each dose began, in hours.
            start[j in 0..doses] ~ Uniform(0, 36);
            /// In mg.
            amt[j in 0..doses] ~ Uniform(200, 600);
            samples: usize ~ DiscreteUniform(1..=4);
            /// When each sample was taken, in hours.
            time[i in 0..samples] ~ Uniform(start[0] + 0.5, 60);
        }
        prior {
            clearance ~ LogNormal(median = 4, sigma = 0.35);
            volume ~ LogNormal(median = 40, sigma = 0.25);
        }
        likelihood {
            let given = (0..doses).map(|j| Dose::infusion(start[j], 0, amt[j], 1.0));
            let rates = |_, [drug]: [f64; 1]| [-clearance / volume * drug];
            let drug = ode::solve_dosed(rates, [0.0], 0.0, given, time);
            /// The level in each sample, in mg/l.
            #[censored(0.2)]
            dv[i in 0..samples] ~ LogNormal((drug[i][0] / volume).ln(), 0.15);
        }
        /// The half-life, in hours.
        target half_life { std::f64::consts::LN_2 * volume / clearance }
    }
}
// ANCHOR_END: model

fn main() -> std::process::ExitCode {
    amci_runtime::cli::run::<Dosing>()
}
