use super::{record, run, run_in_units, target};
use crate::model::{Cause, Lane};
use crate::ode::note_failed_solve;
use crate::prelude::*;

fn is_positive(value: f64) -> bool {
    value > 0.0
}

fn solve(value: f64) -> f64 {
    if value < 0.0 {
        note_failed_solve();
    }
    value
}

model! {
    Events {
        given { t: f64; }
        prior {
            x[i in 0..3] ~ Normal(0, 1);
            k: u64 ~ Poisson(3);
            let is_high = x[0] > t;
        }
        likelihood { y ~ Normal(if is_high { 1.0 } else { 0.0 }, 1); }
        target both { x[0] > t && x[1] > t }
        target either { x[0] > t || !(x[2] <= t) }
        target all { x.iter().all(|&v| v > t) }
        target any { (0..3).any(|i| x[i] < -4.0 * t) }
        target within { (t..=2.0 * t).contains(&x[2]) }
        target named { let is_low = x[1] > t; is_high && is_low }
        target chosen { if x[0] > t { x[1] > t } else { false } }
        target count { k >= 6 }
        target with_opaque { is_positive(x[0]) && x[1] > t && t < 9.0 }
        target opaque { is_positive(x[0]) || t > 0.0 }
        target undefined { x[1].ln() > t }
        target skips_undefined { x[0] > t && x[1].ln() > t }
        target skips_failure { x[0] > t && solve(x[1]) > t }
        target skips_panic { x[0] > t && x[k as usize] > t }
    }
}

fn lane(name: &str, units: &[f64]) -> Lane {
    let program = Events::program();
    let values = [("t", &[1.0][..]), ("x", &[0.5, -2.0, 0.75]), ("k", &[3.0]), ("y", &[0.0])];
    run_in_units(&program, &record(&program, &values), target(&program, name), units)
}

fn margin(name: &str) -> Option<f64> {
    let lane = lane(name, &[]);
    assert_eq!(*lane.fault.borrow(), None, "{name}");
    lane.margin.get()
}

#[test]
fn a_margin_is_the_distance_to_the_event() {
    let expected = [
        ("both", -3.0),
        ("either", -0.25),
        ("all", -3.0),
        ("any", -2.0),
        ("within", -0.25),
        ("named", -3.0),
        ("chosen", -3.0),
        ("count", -2.5),
        ("with_opaque", -3.0),
    ];
    for (name, expected) in expected {
        assert_eq!(margin(name), Some(expected), "{name}");
    }
    assert_eq!(margin("opaque"), None);
}

#[test]
fn gaps_are_kept_until_they_have_units() {
    assert_eq!(*lane("both", &[]).gaps.borrow(), [(0, -0.5), (1, -3.0)]);
    let scaled = lane("both", &[0.125, 2.0]);
    assert_eq!(scaled.margin.get(), Some(-4.0));
    assert!(scaled.gaps.borrow().is_empty());
}

#[test]
fn only_comparisons_that_rust_makes_can_spoil_a_run() {
    let fault = lane("undefined", &[]).fault.into_inner();
    assert_eq!(fault.map(|fault| fault.cause), Some(Cause::NotANumber));
    for name in ["skips_undefined", "skips_failure", "skips_panic"] {
        assert_eq!(margin(name), Some(-0.5), "{name}");
    }
    let program = Events::program();
    let values = [("t", &[1.0][..]), ("x", &[2.0, -2.0, 0.0]), ("k", &[3.0]), ("y", &[0.0])];
    let lane = run(&program, &record(&program, &values), target(&program, "skips_failure"));
    assert_eq!(lane.fault.into_inner().map(|fault| fault.cause), Some(Cause::FailedSolve));
}
