//! A drug's exposure, and the chance that it builds up too far, from the levels after one tablet.

use amci_runtime::prelude::*;

/// In mg, and in mg/l.
const DOSE: f64 = 300.0;
const TOXIC_TROUGH: f64 = 7.0;
/// When the samples are taken, in hours after the tablet.
const HOURS: [f64; 6] = [0.5, 1.0, 2.0, 4.0, 8.0, 24.0];

model! {
    /// One compartment with first-order absorption.
    pub Oral {
        prior {
            absorption ~ LogNormal(median = 1.2, sigma = 0.4);
            clearance ~ LogNormal(median = 4.0, sigma = 0.35);
            volume ~ LogNormal(median = 40.0, sigma = 0.25);
        }
        likelihood {
            let decay = clearance / volume;
            let scale = DOSE / volume * absorption / (absorption - decay);
            let curve = move |hours: f64| scale * ((-decay * hours).exp() - (-absorption * hours).exp());
            /// The drug's level in each sample, in mg/l.
            level[i in 0..6] ~ LogNormal(curve(HOURS[i]).ln(), 0.2);
        }
        /// The area under the curve of one dose, in mg h/l.
        target exposure { DOSE / clearance }
        /// Whether the trough is toxic, with a dose every 12 hours.
        target toxic {
            scale * (1.0 / (12.0 * decay).exp_m1() - 1.0 / (12.0 * absorption).exp_m1()) > TOXIC_TROUGH
        }
    }
}

fn main() -> std::process::ExitCode {
    amci_runtime::cli::run::<Oral>()
}
