//! Posteriors with many separate modes.

use std::f64::consts::TAU;

use amci_runtime::Query;
use amci_runtime::prelude::*;

use crate::exact::{Rule, Truth, tail};
use crate::gallery::uniform;
use crate::measure::{Case, Source};

const WAVELENGTHS: [f64; 3] = [1.0, 1.13, 1.47];
const VALVES: usize = 12;
const MICROPHONES: usize = 5;

fn fringe(depth: f64, tone: usize) -> f64 {
    (TAU * depth / WAVELENGTHS[tone]).cos()
}

/// What a microphone hears for each unit of flow. It hears the nearest valves best.
fn loudness(leaking: &[bool; VALVES], microphone: usize) -> f64 {
    let heard = |valve: usize| 1.0 / (1.0 + (0.5 * valve as f64 - 1.3 * microphone as f64).powi(2));
    (0..VALVES).filter(|&valve| leaking[valve]).map(heard).sum()
}

fn leak_count(leaking: &[bool; VALVES]) -> f64 {
    leaking.iter().filter(|&&leaks| leaks).count() as f64
}

model! {
    /// A depth, from the interference of three tones with their echoes. Dozens of depths fit.
    Echo {
        prior {
            depth ~ Uniform(0, 40);
            gain ~ Normal(1, 0.2);
        }
        likelihood { y[i in 0..3] ~ Normal(gain * fringe(depth, i), 0.2); }
        target mean { depth }
    }

    /// Whether a pipe loses too much, when any of its valves may leak at one unknown flow.
    Leaks {
        prior {
            leaking[j in 0..12]: bool ~ Bernoulli(0.15);
            flow ~ Normal(2, 0.4);
        }
        likelihood { y[i in 0..5] ~ Normal(flow * loudness(&leaking, i), 0.3); }
        target loses(limit ~ Uniform(4, 14)) { flow * leak_count(&leaking) > limit }
    }
}

pub fn cases() -> Vec<Case> {
    vec![Case::new("echo", echo), Case::new("leaks", leaks)]
}

/// For readings of a normal unknown times `pattern`: their log evidence up to a constant, and the
/// unknown's posterior mean and sd.
fn fit_scale(y: &[f64], pattern: &[f64], noise: f64, [mean, sd]: [f64; 2]) -> [f64; 3] {
    let dot =
        |other: &[f64]| pattern.iter().zip(other).map(|(a, b)| a * b).sum::<f64>() / noise.powi(2);
    let (precision, pull) = (sd.powi(-2) + dot(pattern), mean / sd.powi(2) + dot(y));
    [0.5 * (pull * pull / precision - precision.ln()), pull / precision, precision.sqrt().recip()]
}

fn echo(rng: &mut Source) -> (Query<Echo>, Truth) {
    let fringes = |depth: f64| [0, 1, 2].map(|tone| fringe(depth, tone));
    let (depth, gain) = (uniform(rng, 0.0, 40.0), 1.0 + 0.2 * rng.wide_normal());
    let y = fringes(depth).map(|fringe| gain * fringe + 0.2 * rng.normal());
    let term = |(depth, weight): (f64, f64)| {
        (weight.ln() + fit_scale(&y, &fringes(depth), 0.2, [1.0, 0.2])[0], depth)
    };
    (Echo { y }.mean(), Truth::weighted(Rule::new(16).panels(0.0, 40.0, 1200).map(term)))
}

fn leaks(rng: &mut Source) -> (Query<Leaks>, Truth) {
    let pattern = |leaking: &[bool; VALVES]| -> [f64; MICROPHONES] {
        std::array::from_fn(|microphone| loudness(leaking, microphone))
    };
    let leaking = [(); VALVES].map(|()| rng.uniform() < 0.15);
    let (flow, limit) = (2.0 + 0.4 * rng.wide_normal(), uniform(rng, 4.0, 14.0));
    let y = pattern(&leaking).map(|loudness| flow * loudness + 0.3 * rng.normal());
    let term = |bits: usize| {
        let leaking = std::array::from_fn(|valve| bits >> valve & 1 == 1);
        let [log_evidence, mean, sd] = fit_scale(&y, &pattern(&leaking), 0.3, [2.0, 0.4]);
        let count = leak_count(&leaking);
        (log_evidence + count * (0.15_f64 / 0.85).ln(), tail(mean, sd, limit / count))
    };
    (Leaks { y }.loses(limit), Truth::event(Truth::weighted((0..1 << VALVES).map(term)).mean))
}
