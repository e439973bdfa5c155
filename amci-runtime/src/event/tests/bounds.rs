use std::cell::Cell;

use super::{id, intervals, is_inside, record, run, simulate, target};
use crate::math::Interval;
use crate::model::Record;
use crate::ode::note_failed_solve;
use crate::prelude::*;

thread_local! {
    static SOLVES: Cell<usize> = const { Cell::new(0) };
}

fn failing_solve(value: f64) -> f64 {
    SOLVES.set(SOLVES.get() + 1);
    note_failed_solve();
    value
}

model! {
    Pair {
        prior {
            a ~ Normal(0, 1);
            b ~ Normal(0, 1);
            k: u64 ~ Poisson(3);
        }
        target above(t ~ Uniform(0, 1)) { a > t }
        target sum(t ~ Uniform(0, 1)) { a + b > t }
        target either(t ~ Uniform(0, 1)) { a > t || b > t }
        target both(t ~ Uniform(0, 1)) { a > t && b < t && k > 5 }
        target hidden { (a + b).sin() > 0.5 }
        target mean { a }
        #[shift(0.5)]
        target shifted { if a > 0.0 { 1.0 } else { 0.0 } }
        target costly { let edge = failing_solve(a); b > edge }
        target direct { b > failing_solve(a) }
    }

    Supports {
        given { n: usize ~ DiscreteUniform(1..=3); }
        prior {
            low ~ Normal(-1, 1);
            high ~ Normal(2, 1);
            cut ~ Normal(-1, 1);
            size: u64 ~ Poisson(6);
            factor if cut < high { 0.0 } else { f64::NEG_INFINITY };
        }
        likelihood {
            #[missing(0.2)]
            y[i in 0..n] ~ Uniform(low.min(0.0), high.max(1.0));
            z ~ Normal(0, 1) in cut..;
            seen: u64 ~ Binomial(size, 0.5);
        }
        target mean { high }
    }
}

fn ends(intervals: Vec<(f64, Interval)>) -> Vec<(f64, f64)> {
    intervals.into_iter().map(|(_, interval)| (interval.lower, interval.upper)).collect()
}

const INFINITY: f64 = f64::INFINITY;
const ALL: (f64, f64) = (-INFINITY, INFINITY);

#[test]
fn only_unknowns_that_can_be_bounded_are_listed() {
    let spec = Pair::program().spec;
    let listed: Vec<&[usize]> = spec.targets.iter().map(|target| &target.bounded[..]).collect();
    assert_eq!(listed, [&[0][..], &[1], &[1], &[0, 1, 2], &[], &[], &[], &[], &[1]]);
    assert!(spec.bounded.is_empty());
}

#[test]
fn one_branch_of_a_union_is_bounded_once_the_other_has_missed() {
    let program = Pair::program();
    let bounds = |name, a| {
        let values = record(&program, &[("a", &[a]), ("b", &[0.0]), ("k", &[7.0]), ("t", &[0.5])]);
        ends(intervals(&program, &values, target(&program, name)))
    };
    assert_eq!(bounds("either", 0.0), [ALL, (0.5, INFINITY), ALL]);
    assert_eq!(bounds("either", 1.0), [ALL; 3]);
    assert_eq!(bounds("both", 1.0), [(0.5, INFINITY), (-INFINITY, 0.5), (6.0, INFINITY)]);
    assert_eq!(bounds("both", 0.0)[1], (INFINITY, -INFINITY));
}

#[test]
fn a_solve_that_fails_in_the_bounds_spoils_no_later_run() {
    let program = Pair::program();
    let values = record(&program, &[("a", &[1.0]), ("b", &[2.0]), ("k", &[0.0])]);
    assert_eq!(ends(intervals(&program, &values, target(&program, "direct")))[1], (1.0, INFINITY));
    assert_eq!(SOLVES.get(), 1);
    assert!(!crate::ode::take_failed_solve());
}

#[test]
fn observations_bound_the_ends_of_their_supports() {
    let program = Supports::program();
    let values = [
        ("n", &[3.0][..]),
        ("low", &[-3.0]),
        ("high", &[4.0]),
        ("cut", &[0.0]),
        ("size", &[9.0]),
        ("y", &[-2.0, f64::NAN, 3.0]),
        ("z", &[5.0]),
        ("seen", &[4.0]),
    ];
    let found = ends(intervals(&program, &record(&program, &values), None));
    // A bound that passes through a function is rounded outwards.
    assert!(found[0].0 == -INFINITY && (-2.0..-2.0 + 1e-14).contains(&found[0].1), "{found:?}");
    assert_eq!(found[1..], [(3.0, INFINITY), (-INFINITY, 4.0), (4.0, INFINITY)]);
}

#[test]
fn the_likelihood_is_zero_exactly_where_its_bounds_are_broken() {
    let program = Supports::program();
    let runs = simulate(&program, 600);
    let mut possible = 0;
    for pair in runs.windows(2) {
        // One run's unknowns with another's data.
        let mut mixed: Record = pair[0].clone();
        for name in ["low", "high", "cut", "size"] {
            mixed.set(id(&program, name), &[], pair[1].numbers(id(&program, name)));
        }
        let is_possible = run(&program, &mixed, None).log_joint().is_finite();
        assert_eq!(intervals(&program, &mixed, None).iter().all(is_inside), is_possible);
        possible += usize::from(is_possible);
    }
    assert!((100..500).contains(&possible), "{possible}");
}
