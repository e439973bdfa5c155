use std::cell::Cell;
use std::f64::consts::{LN_2, PI};

use super::{id, record, run, simulate, target};
use crate::dist::{Distribution, Rng, Support};
use crate::model::{Cause, Place};
use crate::prelude::*;

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
}

fn counted<T>(value: T) -> T {
    CALLS.set(CALLS.get() + 1);
    value
}

fn normal(value: f64, mean: f64, sd: f64) -> f64 {
    -0.5 * ((value - mean) / sd).powi(2) - (sd * (2.0 * PI).sqrt()).ln()
}

/// A user's distribution: a count from `first`, uniform over `width` values.
struct Run {
    first: u64,
    width: f64,
}

impl Run {
    fn new(first: u64, width: f64) -> Self {
        Self { first, width }
    }

    fn with_width_first(width: f64, first: u64) -> Self {
        Self { first, width }
    }
}

impl Distribution for Run {
    type Value = u64;

    fn log_density(&self, _: &u64) -> f64 {
        -self.width.ln()
    }

    fn draw(&self, rng: &mut Rng) -> u64 {
        self.first + (rng.uniform() * self.width) as u64
    }

    fn support(&self, _: &[f64]) -> Support {
        Support::counts(self.first, Some(self.first + self.width as u64 - 1), 1.0, 1.0)
    }
}

fn standard() -> Normal {
    Normal::new(0.0, 1.0)
}

model! {
    Series {
        given {
            n: usize ~ DiscreteUniform(0..=4);
            t[i in 0..n] ~ Uniform(0, 1);
        }
        prior {
            x[i in 0..=2] ~ Normal(if i == 0 { 0.0 } else { x[i - 1] }, 1);
            let [first, _, last] = x;
            factor -first.abs();
        }
        likelihood {
            #[missing(0.25)]
            y[i in 0..n] ~ Normal(sd = 2, mean = last * t[i]);
            w[i in 0..n] ~ Normal(w[..i].iter().sum(), 1);
        }
        target scaled(by ~ Uniform(1, 2)) { by * last }
        target moved(by ~ Uniform(-2, -1)): [f64; 3] { x.map(|value| value + by) }
    }

    Spellings {
        prior {
            a ~ Normal(-1, 2) in -1..;
            b ~ Mixture(1 => Uniform(0, 1), 3 => Uniform(0, 4) in ..2);
            c: usize ~ Categorical([1, 3]);
            k: u64 ~ Binomial(c + 1, 0.5) in c..;
            own: u64 ~ Run(2, 4);
            named: usize ~ Run(width = 8, first = 0);
            p ~ standard();
            q ~ Normal::new(0.0, 1.0);
            v[_ in 0..2]: [f64; 2] ~ MvNormal([a, 0], [[4, 0], [0, 1]]);
        }
        target mean { a }
    }

    Costs {
        prior {
            constant ~ Normal(counted(0.0), 1);
            shared[_ in 0..5] ~ Normal(counted(constant), 1);
            let for_target = counted(constant) * 2.0;
        }
        target with { for_target }
        target without { counted(constant) }
    }

    Faulty {
        prior {
            x[i in 0..2] ~ Normal(x[1 - i], 1);
        }
        target mean { x[0] }
    }
}

#[test]
fn the_log_density_is_the_sum_of_the_statements() {
    let program = Series::program();
    let values = [
        ("n", &[2.0][..]),
        ("t", &[0.25, 0.5]),
        ("x", &[-1.0, 0.5, 2.0]),
        ("y", &[f64::NAN, 3.0]),
        ("w", &[1.0, 4.0]),
        ("by", &[3.0]),
    ];
    let values = record(&program, &values);
    let lane = run(&program, &values, target(&program, "moved"));
    let prior = normal(-1.0, 0.0, 1.0) + normal(0.5, -1.0, 1.0) + normal(2.0, 0.5, 1.0);
    let likelihood = -1.0 + normal(3.0, 1.0, 2.0) + normal(1.0, 0.0, 1.0) + normal(4.0, 1.0, 1.0);
    assert!((lane.log_prior.get() - prior).abs() < 1e-12);
    assert!((lane.log_likelihood.get() - likelihood).abs() < 1e-12);
    assert_eq!(lane.outputs.borrow()[..], [2.0, 3.5, 5.0]);
    assert_eq!(run(&program, &values, target(&program, "scaled")).output(0), 6.0);
    assert!(run(&program, &values, None).outputs.borrow().is_empty());
}

#[test]
fn every_spelling_reaches_the_right_constructor() {
    let program = Spellings::program();
    let scalars = [("a", 1.0), ("b", 0.5), ("c", 1.0), ("k", 2.0), ("own", 3.0), ("named", 3.0)];
    let mut values = record(&program, &[("p", &[0.5]), ("q", &[1.5])]);
    for (name, value) in scalars {
        values.set(id(&program, name), &[], &[value]);
    }
    values.set(id(&program, "v"), &[2, 2], &[0.0, 1.0, 2.0, 3.0]);
    let expected = normal(1.0, -1.0, 2.0)
        + LN_2
        + (0.625_f64 * 0.75 / 3.0 / 4.0 / 8.0).ln()
        + normal(0.5, 0.0, 1.0)
        + normal(1.5, 0.0, 1.0)
        + 2.0 * normal(0.0, 1.0, 2.0)
        + normal(1.0, 0.0, 1.0)
        + normal(3.0, 0.0, 1.0);
    let found = run(&program, &values, None).log_joint();
    assert!((found - expected).abs() < 1e-12, "{found} against {expected}");
}

#[test]
fn simulations_follow_the_model() {
    let program = Series::program();
    let runs = simulate(&program, 4000);
    let column = |name, index| {
        let id = id(&program, name);
        runs.iter().filter_map(move |run| run.numbers(id).get(index).copied())
    };
    // A random walk's variance grows by 1 at each step. The standard error here is 0.07.
    let variance = column("x", 2).map(|value| value * value).sum::<f64>() / 4000.0;
    assert!((variance - 3.0).abs() < 0.3, "{variance}");
    for (run, n) in runs.iter().zip(column("n", 0)) {
        assert_eq!(run.shape(id(&program, "y")), [n as usize]);
    }
    assert_eq!(column("n", 0).fold(0.0, f64::max), 4.0);
    assert!(column("by", 0).all(|by| by > 0.0));
    let for_second = program.simulate_runs(&[None], Some(1), &mut Rng::new(1));
    assert!(for_second[0].as_ref().unwrap().numbers(id(&program, "by"))[0] < 0.0);
}

#[test]
fn nothing_is_computed_more_often_than_it_changes() {
    let program = Costs::program();
    let calls = |work: &dyn Fn()| {
        CALLS.set(0);
        work();
        CALLS.get()
    };
    assert_eq!(calls(&|| drop(simulate(&program, 10))), 1 + 10);
    let values = simulate(&program, 1).remove(0);
    assert_eq!(calls(&|| drop(run(&program, &values, None))), 2);
    assert_eq!(calls(&|| drop(run(&program, &values, Some(0)))), 3);
    assert_eq!(calls(&|| drop(run(&program, &values, Some(1)))), 3);
}

#[test]
fn reading_a_later_element_is_a_fault() {
    let program = Faulty::program();
    let lane = run(&program, &record(&program, &[("x", &[0.0, 0.0])]), None);
    let simulated = program.simulate_runs(&[None], None, &mut Rng::new(1)).remove(0);
    for fault in [lane.fault.into_inner().unwrap(), simulated.unwrap_err()] {
        assert_eq!(fault.place, Place::Variable(0, 0));
        assert!(matches!(fault.cause, Cause::BadParameter(_)));
    }
}
