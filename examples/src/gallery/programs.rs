//! The three realistic example programs, against quadrature.

use std::cell::OnceCell;

use amci_runtime::Query;
use amci_runtime::prelude::*;

use super::uniform;
use crate::ab_test::AbTest;
use crate::exact::{Rule, Truth, log_normal, log_share, log_tail};
use crate::girder::Girder;
use crate::measure::{Case, Source};
use crate::overdose::{Overdose, TOXIC_LEVEL};

pub fn cases() -> Vec<Case> {
    vec![
        Case::new("overdose", overdose),
        Case::new("girder", girder),
        Case::new("ab_test", ab_test),
    ]
}

/// Given the decay rate, the log of the volume is normal. That leaves one dimension to integrate.
fn overdose(rng: &mut Source) -> (Query<Overdose>, Truth) {
    let (dose, planned) = (uniform(rng, 100.0, 500.0), uniform(rng, 300.0, 900.0));
    let volume = 40.0 * (0.25 * rng.wide_normal()).exp();
    let decay = 4.0 * (0.35 * rng.wide_normal()).exp() / volume;
    let hours: Vec<f64> =
        (0..uniform(rng, 0.0, 9.0) as usize).map(|_| uniform(rng, 0.5, 24.0)).collect();
    let level: Vec<f64> =
        hours.iter().map(|t| dose / volume * (0.15 * rng.normal() - decay * t).exp()).collect();

    let given_decay = |log_decay: f64| {
        let decay = log_decay.exp();
        // The prior on the clearance, and each sample, is a noisy reading of the log volume.
        let samples = hours.iter().zip(&level).map(|(t, y)| ((dose / y).ln() - decay * t, 0.15));
        let readings = samples.chain([(4.0_f64.ln() - log_decay, 0.35)]);
        let (mut mean, mut sd, mut log_weight) = (40.0_f64.ln(), 0.25_f64, 0.0);
        for (reading, noise) in readings {
            let spread = sd.hypot(noise);
            log_weight += log_normal(reading, mean, spread);
            mean += (sd / spread).powi(2) * (reading - mean);
            sd *= noise / spread;
        }
        let least_safe = (planned / TOXIC_LEVEL / (1.0 - (-12.0 * decay).exp())).ln();
        (log_weight, log_tail(least_safe, sd, mean))
    };
    let truth =
        Truth::rare_event(-20.0..10.0, -20.0..10.0, |at| given_decay(at).0, |at| given_decay(at).1);
    (Overdose { dose, hours, level }.toxic(planned), truth)
}

fn girder(rng: &mut Source) -> (Query<Girder>, Truth) {
    const AGES: [f64; 3] = [10.0, 20.0, 30.0];
    let (rate, age) = (0.06 * (0.4 * rng.wide_normal()).exp(), uniform(rng, 30.0, 60.0));
    let thickness =
        AGES.map(|at| Some(20.0 - rate * at + 0.4 * rng.normal()).filter(|_| rng.uniform() > 0.2));

    let rate = |score: f64| 0.06 * (0.4 * score).exp();
    let log_density = |score: f64| {
        let readings = AGES.iter().zip(thickness).filter_map(|(at, gauged)| Some((at, gauged?)));
        let log_reading =
            |(at, gauged): (&f64, f64)| log_normal(gauged, 20.0 - rate(score) * at, 0.4);
        log_normal(score, 0.0, 1.0) + readings.map(log_reading).sum::<f64>()
    };
    let strength = |(score, weight): (f64, f64)| {
        (355.0 * (0.07 * score).exp(), weight * log_normal(score, 0.0, 1.0).exp())
    };
    let strengths: Vec<(f64, f64)> = Rule::new(16).panels(-12.0, 9.0, 7).map(strength).collect();
    let log_chance = |score: f64| {
        let flange = 20.0 - rate(score) * age;
        let overload = |(strength, mass): &(f64, f64)| {
            -mass * (-((500.0 - 0.25 * strength * flange) / 50.0).exp()).exp_m1()
        };
        strengths.iter().map(overload).sum::<f64>().ln()
    };
    let truth = Truth::rare_event(-15.0..30.0, -15.0..30.0, log_density, log_chance);
    (Girder { thickness }.fails(age), truth)
}

/// Given the overall lift the sites are independent, and each needs only a double integral.
fn ab_test(rng: &mut Source) -> (Query<AbTest>, Truth) {
    let rate = |log_odds: f64| 1.0 / (1.0 + (-log_odds).exp());
    let lift = 0.2 * rng.wide_normal();
    let visitors = [(); 4].map(|()| uniform(rng, 500.0, 5001.0) as u64);
    let sales = visitors.map(|visitors| {
        let base = -3.0 + 0.5 * rng.wide_normal();
        [base, base + lift + 0.1 * rng.wide_normal()]
            .map(|at| Binomial::new(visitors, rate(at)).draw(rng))
    });

    let sites = [0, 1, 2, 3].map(|site| site_log_likelihood(visitors[site], sales[site]));
    let log_density =
        |lift: f64| log_normal(lift, 0.0, 0.2) + sites.iter().map(|site| site(lift)).sum::<f64>();
    let log_loss = |lift: f64| (1000.0 * (rate(-3.0) - rate(-3.0 + lift))).ln();
    let truth = Truth::positive(-6.0..6.0, -6.0..0.0, log_density, log_loss);
    let [sales_a, sales_b] = [0, 1].map(|version| sales.map(|sold| sold[version]));
    (AbTest { visitors, sales_a, sales_b }.loss_of_b(), truth)
}

/// As a function of the overall lift, up to a constant. The trapezium rule is spectrally accurate for
/// smooth integrands that vanish at both ends.
fn site_log_likelihood(visitors: u64, sales: [u64; 2]) -> impl Fn(f64) -> f64 {
    const STEP: f64 = 0.02;
    const BASES: usize = 1200;
    const LIFTS: usize = 800;
    let base = |node: usize| -14.0 + STEP * node as f64;
    let site_lift = |node: usize| -8.0 + STEP * node as f64;
    let log_chance =
        |sold: u64, log_odds: f64| sold as f64 * log_odds + visitors as f64 * log_share(-log_odds);
    let a: Vec<f64> = (0..BASES)
        .map(|at| log_normal(base(at), -3.0, 0.5) + log_chance(sales[0], base(at)))
        .collect();
    let b: Vec<f64> =
        (0..BASES + LIFTS).map(|at| log_chance(sales[1], base(at) + site_lift(0))).collect();
    let by_site_lift: Vec<OnceCell<f64>> = vec![OnceCell::new(); LIFTS];
    move |lift| {
        log_sum_concave(LIFTS, |node| {
            let log_sales = by_site_lift[node]
                .get_or_init(|| log_sum_concave(BASES, |at| a[at] + b[at + node]));
            log_sales + log_normal(site_lift(node), lift, 0.1)
        })
    }
}

/// The log of a sum whose terms have concave logs, so that only those near the largest are visited.
fn log_sum_concave(count: usize, log_term: impl Fn(usize) -> f64) -> f64 {
    let (mut top, mut end) = (0, count - 1);
    while top < end {
        let middle = top.midpoint(end);
        if log_term(middle) < log_term(middle + 1) { top = middle + 1 } else { end = middle }
    }
    let peak = log_term(top);
    let term = |at: usize| Some((log_term(at) - peak).exp()).filter(|&term| term > 1e-13);
    peak + (0..top).rev().map_while(term).chain((top..count).map_while(term)).sum::<f64>().ln()
}
