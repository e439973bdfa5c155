//! Small models behind the command line, for its tests. The variable `MODEL` picks one, since each
//! further program would take seconds to link.

use std::process::ExitCode;

use amci_runtime::cli::{run, run_embedded};
use amci_runtime::prelude::*;

/// Stands for a number in a helper function that the user edits after training.
fn noise() -> f64 {
    if std::env::var_os("NOISIER").is_some() { 1.5 } else { 1.0 }
}

model! {
    /// The chance that a level exceeds a threshold.
    pub Tail {
        prior { x ~ Normal(0, 1); }
        likelihood {
            /// The noisy reading.
            y ~ Normal(x, *NOISE);
        }
        /// Whether the level is too high.
        target exceeds(theta ~ Uniform(0, 3)) { x > theta }
    }
}

static NOISE: std::sync::LazyLock<f64> = std::sync::LazyLock::new(noise);

model! {
    /// A line through any number of points.
    pub Line {
        given {
            n: usize ~ DiscreteUniform(0..=4);
            t[i in 0..n] ~ Uniform(0, 2);
            treated: bool ~ Bernoulli(0.5);
        }
        prior { slope ~ Normal(0, 1); }
        likelihood {
            #[missing(0.2)]
            y[i in 0..n] ~ Normal(slope * t[i] + f64::from(treated), 1);
        }
        target moments: [f64; 2] { [slope, slope * slope] }
        target steep(limit ~ Uniform(0, 1)) { slope > limit }
    }
}

fn checked(dose: f64) -> f64 {
    assert!(dose < 100.0, "the dose is off the scale");
    // Stands for a row that takes very long.
    if dose == -99.0 {
        std::thread::sleep(std::time::Duration::MAX);
    }
    // Stands for code that takes its whole process down.
    if dose == -77.0 {
        std::process::abort();
    }
    dose
}

model! {
    /// Has no distribution for its input, and code that can panic.
    pub Dose {
        given { dose: f64; }
        prior { effect ~ Normal(checked(dose), 1); }
        likelihood { y ~ Uniform(effect.tanh() - 1.0, effect.tanh() + 1.0); }
        target mean { effect }
    }
}

model! {
    /// Has no inputs at all.
    pub Bare {
        prior { x ~ Normal(0, 1); }
        target square { x * x }
    }
}

model! {
    /// Has unknowns of varying length, and censored observations.
    pub Groups {
        given { n: usize ~ DiscreteUniform(1..=3); }
        prior { effect[i in 0..n] ~ Normal(0, 1); }
        likelihood {
            #[censored(0.3)]
            y[i in 0..n] ~ Normal(effect[i], 1);
        }
        target first { effect[0] }
        target loss(guess ~ Uniform(-3, 3)) { (effect[0] - guess).powi(2) }
    }
}

fn main() -> ExitCode {
    match std::env::var("MODEL").unwrap_or_default().as_str() {
        "line" => run::<Line>(),
        "dose" => run::<Dose>(),
        "groups" => run::<Groups>(),
        "bare" => run::<Bare>(),
        "embedded" => run_embedded::<Tail>(std::fs::read("tail.amci").unwrap_or_default().leak()),
        _ => run::<Tail>(),
    }
}
