//! Failure regions that are hidden, curved, scattered or in many dimensions.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use amci_runtime::Query;
use amci_runtime::prelude::*;

use crate::exact::{Rule, Truth, log_integral, log_normal, log_tail, tail};
use crate::gallery::uniform;
use crate::measure::{Case, Source};

const SNAG_CENTRE: [f64; 2] = [1.3, -0.9];
/// The snag holds 1e-4 of the prior, the least that adapting claims to find. The wide region holds 8e-7.
const SNAG_RADIUS: f64 = 0.0265;
const MOST_PLAY: f64 = 4.8;

fn jams(offset: f64, play: f64) -> bool {
    play > MOST_PLAY || (offset - SNAG_CENTRE[0]).hypot(play - SNAG_CENTRE[1]) < SNAG_RADIUS
}

/// From 0.5 to 2.4, and 29 in all.
fn task_shape(task: usize) -> f64 {
    0.5 + 0.1 * task as f64
}

model! {
    /// A latch jams if it has far too much play, or if it sits just on a snag.
    Latch {
        prior {
            offset ~ Normal(0, 1);
            play ~ Normal(0, 1);
        }
        likelihood { y ~ Normal(offset, 3); }
        target fails { jams(offset, play) }
    }

    /// A shell buckles when its 100 dents lean one way, and sooner if they are uneven.
    Shell {
        prior { dent[i in 0..100] ~ Normal(0, 1); }
        likelihood { y ~ Normal(dent.iter().sum::<f64>() / 10.0, 2); }
        target buckles(reserve ~ Uniform(7, 11)) {
            let lean = dent.iter().sum::<f64>() / 10.0;
            let unevenness = dent.iter().map(|dent| dent * dent).sum::<f64>() - lean * lean;
            lean + 0.04 * unevenness > reserve
        }
    }

    /// Whether 20 tasks, done in turn, miss a deadline.
    Backlog {
        prior { days[i in 0..20] ~ Gamma(shape = task_shape(i), scale = 2); }
        target late(deadline ~ Uniform(90, 180)) { days.iter().sum::<f64>() > deadline }
    }

    /// A mooring parts in four ways: a surge to either side, a twist on a crest, or a trough.
    Mooring {
        prior {
            bow ~ Normal(0, 1);
            stern ~ Normal(0, 1);
            heave ~ Normal(0, 1);
        }
        likelihood { y ~ Normal(heave, 3); }
        target parts(limit ~ Uniform(3, 6)) {
            let (surge, twist) = ((bow + stern) * FRAC_1_SQRT_2, (bow - stern) * FRAC_1_SQRT_2);
            surge.abs() > limit
                || twist.min(heave) > 0.62 * limit
                || heave < -limit - 0.2 * twist * twist
        }
    }
}

pub fn cases() -> Vec<Case> {
    vec![
        Case::new("latch", latch),
        Case::new("shell", shell),
        Case::new("backlog", backlog),
        Case::new("mooring", mooring),
    ]
}

/// A noisy reading of a standard normal unknown, and the posterior's mean and sd.
fn gauge(rng: &mut Source, noise: f64) -> [f64; 3] {
    let y = rng.wide_normal() + noise * rng.normal();
    [y, y / (1.0 + noise * noise), noise / noise.hypot(1.0)]
}

fn latch(rng: &mut Source) -> (Query<Latch>, Truth) {
    let [y, mean, sd] = gauge(rng, 3.0);
    let rule = Rule::new(16);
    let ring = |(radius, width): (f64, f64)| {
        let arc = |(angle, weight): (f64, f64)| {
            let offset = SNAG_CENTRE[0] + radius * angle.cos();
            let play = SNAG_CENTRE[1] + radius * angle.sin();
            weight * (log_normal(offset, mean, sd) + log_normal(play, 0.0, 1.0)).exp()
        };
        radius * width * rule.panels(0.0, TAU, 1).map(arc).sum::<f64>()
    };
    let snagged: f64 = rule.panels(0.0, SNAG_RADIUS, 1).map(ring).sum();
    (Latch { y }.fails(), Truth::event(snagged + tail(0.0, 1.0, MOST_PLAY)))
}

/// The unevenness is chi-squared with 99 degrees of freedom, whatever the lean.
fn shell(rng: &mut Source) -> (Query<Shell>, Truth) {
    let ([y, mean, sd], reserve) = (gauge(rng, 2.0), uniform(rng, 7.0, 11.0));
    let log_density = |unevenness: f64| 48.5 * unevenness.ln() - 0.5 * unevenness;
    let log_chance = |unevenness: f64| log_tail(mean, sd, reserve - 0.04 * unevenness);
    (Shell { y }.buckles(reserve), Truth::rare_event(1.0..1e3, 1.0..1e3, log_density, log_chance))
}

/// The total is a gamma variable of shape 29, which outlasts a time that has under 29 arrivals.
fn backlog(rng: &mut Source) -> (Query<Backlog>, Truth) {
    let deadline = uniform(rng, 90.0, 180.0);
    let mean = deadline / 2.0;
    let exactly = |count: f64| (count * mean.ln() - mean - libm::lgamma(count + 1.0)).exp();
    (Backlog {}.late(deadline), Truth::event((0..29).map(f64::from).map(exactly).sum()))
}

/// The surge is independent of the other two ways, which exclude each other.
fn mooring(rng: &mut Source) -> (Query<Mooring>, Truth) {
    let ([y, mean, sd], limit) = (gauge(rng, 3.0), uniform(rng, 3.0, 6.0));
    let surge = 2.0 * tail(0.0, 1.0, limit);
    let crest = tail(0.0, 1.0, 0.62 * limit) * tail(mean, sd, 0.62 * limit);
    let log_trough = log_integral(-12.0..12.0, |twist| {
        log_normal(twist, 0.0, 1.0) + log_tail(-mean, sd, limit + 0.2 * twist * twist)
    });
    (Mooring { y }.parts(limit), Truth::event(surge + (1.0 - surge) * (crest + log_trough.exp())))
}
