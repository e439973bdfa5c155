//! The laws that every event obeys, on random draws of many ways to write one.

use super::{intervals, is_inside, run, simulate};
use crate::model::Program;
use crate::prelude::*;

/// Declares a model, and `reference`, in which every body is hidden from the macro's analysis.
macro_rules! events {
    ($module:ident { $($sections:tt)* } $($name:ident { $($body:tt)* })*) => {
        mod $module {
            use super::*;

            model! {
                pub Analysed { $($sections)* $(target $name { $($body)* })* }
                pub Reference { $($sections)* $(target $name { call(|| { $($body)* }) })* }
            }
        }
    };
}

pub(super) use events;

pub(super) fn call<T>(body: impl FnOnce() -> T) -> T {
    body()
}

const WEIGHTS: [f64; 3] = [0.5, -1.0, 2.0];
const SINGLE: f32 = 0.3;

fn limit(value: f64) -> f64 {
    0.5 * value.tanh()
}

// Events whose intervals hold all of a draw's numbers only if the event happens.
events! {
    tight {
        given {
            t ~ Uniform(0.1, 1);
            w[i in 0..3] ~ Uniform(-1, 0);
            n: usize ~ DiscreteUniform(0..=3);
            u[i in 0..n] ~ Uniform(-1, 0);
        }
        prior {
            a ~ Normal(0, 1);
            b ~ Normal(0, 1);
            s ~ LogNormal(0, 1);
            x[i in 0..3] ~ Normal(0, 1);
            m[i in 0..2, j in 0..2] ~ Normal(0, 1);
            v[i in 0..n] ~ Normal(0, 1);
            k: u64 ~ Poisson(3);
            c: usize ~ Categorical([1, 1, 1]);
            flag: bool ~ Bernoulli(0.5);
            z ~ Normal(0, 1);
            let total = a + b;
            let failed = total > t;
        }
    }
    above { a > t }
    below { t < -a }
    each_index { (0..3).all(|i| x[i] > w[i]) }
    each_item { x.iter().all(|&v| v > -t) }
    each_pair { x.iter().zip(w).all(|(x, w)| *x > w) }
    each_pair_from_input { w.iter().zip(&x).all(|(w, x)| x > w) }
    each_numbered { x.iter().enumerate().skip(1).all(|(i, v)| i == 0 || *v > w[i - 1]) }
    each_row { m.iter().all(|row| row.iter().any(|&v| v > 0.0)) }
    each_varying { a > -1.0 && (0..v.len()).all(|i| v[i] > u[i]) }
    each_in_slice { x[1..].iter().copied().all(|v| v < t) }
    ordered { x.windows(2).all(|pair| pair[0] < pair[1]) }
    some { x.iter().any(|v| *v > t) }
    none { !x.iter().any(|v| *v > t) }
    sum { a + b > t }
    product { a * b > t }
    scaled { b > s * 0.3 }
    ratio { 1.0 / s > t }
    both_sides { 2.0 * a - 1.0 > a / 3.0 - t }
    total_of_items { x.iter().sum::<f64>() > t }
    mean { x.iter().sum::<f64>() / x.len() as f64 > 0.1 }
    weighted { (0..3).map(|i| WEIGHTS[i] * x[i]).sum::<f64>() > t }
    product_of_items { let all: f64 = x.iter().product(); all > 0.1 }
    sum_of_exponentials { x.iter().map(|v| v.exp()).sum::<f64>() > 4.0 }
    ball { x.iter().map(|v| v * v).sum::<f64>() < 2.0 }
    band { (a - t).abs() < 0.5 }
    greatest { a.max(b) > t }
    least { a.min(b) > -t }
    capped { a.abs().max(b.abs()) < t }
    folded { x.iter().copied().fold(f64::NEG_INFINITY, f64::max) > t }
    folded_by_closure { x.iter().fold(f64::INFINITY, |low, &v| low.min(v)) > -t }
    exponential { a.exp() > t }
    logarithm { s.ln() < t }
    root { s.sqrt() * 2.0 > t + 1.0 }
    cube { a.powi(3) > t }
    earlier_function { b > limit(a) + a.sin() }
    input_function { let edge = limit(t); a > edge }
    model_let { total > t }
    model_event { failed && z < 0.0 }
    destructured { let [first, .., _last] = x; let (p, q) = (a, b); first + p * q > t }
    shadowed { let a = a + 1.0; let t = { let a = b; a + t }; a > t }
    either { a > t || b > t }
    neither { !(a > t || b > t) }
    within { (-t..t).contains(&a) }
    branch { if a > 0.0 { b > t } else { b < -t } }
    early_return { if a < 0.0 { return false; } b > 0.0 }
    chosen_number { b > if a > 0.0 { t } else { -t } }
    count { k > 3 }
    count_as_real { k as f64 > 3.0 }
    count_scaled { k as f64 * 0.1 >= 0.3 }
    count_exactly { k == 3 }
    count_not_zero { k != 0 }
    counts { k as usize + c < 4 }
    is_set { flag }
    is_not_set { !flag && a > 0.0 }
    chosen_element { z > x[c] }
    indicator { if a > t { b } else { 0.0 } }
    payoff { (a + b - t).max(0.0) * 0.9 }
    cast { f64::from(a > t) }
}

/// Its operators and methods do the opposite of what their names say.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Contrary(f64);

impl Contrary {
    fn max(self, other: f64) -> f64 {
        self.0.min(other)
    }

    fn exp(self) -> f64 {
        -self.0
    }

    fn all(self, test: impl Fn(f64) -> bool) -> bool {
        !test(self.0)
    }
}

impl std::ops::Mul<Contrary> for f64 {
    type Output = f64;

    fn mul(self, other: Contrary) -> f64 {
        other.0 / (1.0 + self.abs())
    }
}

macro_rules! give_up_if {
    ($test:expr) => {
        if $test {
            return true;
        }
    };
}

// Events that a careless analysis would get wrong, or fail to compile.
events! {
    tricky {
        given { t ~ Uniform(0.1, 1); }
        prior {
            a ~ Normal(0, 1);
            x[i in 0..3] ~ Normal(0, 1);
            k: u64 ~ Poisson(3);
            b ~ Normal(0, 1);
            let mut running = a;
            let () = for value in x { running += value };
        }
    }
    user_max { Contrary(a).max(b) < t }
    user_method { Contrary(a).exp() > b }
    user_operator { b * Contrary(a) > 0.1 }
    user_all { Contrary(a).all(|v| v > t) }
    user_order { Contrary(a) > Contrary(b) }
    user_product { (if b > t { 1.0 } else { 0.0 }) * Contrary(a) }
    tuples { (k, a) > (3, b) }
    words { (if a > 0.0 { "up" } else { "down" }) > "m" }
    integer_division { (k / 2) as f64 * 2.0 < 3.0 && b > (k / 2) as f64 - 1.0 }
    truncating_cast { b as i64 >= 0 }
    saturating_cast { (k as i64 - 3) as u64 == 0 }
    large_literal { k < 3_000_000_000 && k < 1 << 40 && k * 1_000_000_000 > 2 * 1_500_000_000 }
    single_precision { a as f32 > SINGLE && b > SINGLE as f64 }
    inferred { t < x.iter().sum() && b > SINGLE.into() }
    rounding { 1e16 + a > 1e16 - 1.0 && (b + 1e16) - 1e16 <= 0.0 }
    cancelled { a - a + b * 0.0 >= 0.0 && a > 0.0 }
    not_a_number { if !(b.ln() < t) { 1.0 } else { 0.0 } }
    passed_over { b.sqrt().min(2.0) > 1.0 }
    outside_band { a.abs() > t && (-0.5 / b) < 1.0 }
    mutated { let mut level = a; level -= b; level > t }
    mutated_in_model { running > t && a < 1.0 }
    counted { let mut hits = 0; x.iter().all(|&v| { hits += 1; v > 0.0 }) || hits == 2 }
    guarded_index { (0..3).any(|i| i > 0 && x[i - 1] > t) }
    guarded_count { k < 3 && x[k as usize] > 0.0 }
    guarded_loop { a > 0.0 && { let mut steps = 0.0; while steps * a < 1.0 { steps += 1.0 } steps } > 2.0 }
    nested_return { (if a > 0.5 { return true } else { a > 0.0 }) && b > t }
    hidden_return { give_up_if!(a > 0.5); b > t }
    local_item { const WEIGHTS: [f64; 1] = [-1.0]; a > WEIGHTS[0] }
    local_closure { let over = |v| v > t; over(a) && b > 0.0 }
    rebound { x.iter().any(|&a| a > t) && a < 0.0 }
    matched { match k { 0..=2 => a > t, other => b > other as f64 - 4.0 } }
    unwrapped { if let Some(&a) = x.get(k as usize) { a > t } else { b > t } }
    filtered { x.iter().filter(|v| **v > 0.0).all(|v| *v > t) }
    moved { let values = x.to_vec(); values.into_iter().all(|v| v > -t) && b > 0.0 }
    differs { a > 0.0 && (b > 0.0) != (k > 2) }
}

const DRAWS: usize = 400;

/// Checks each target's value, the sign of its margin, and its bounds.
pub(super) fn check(analysed: &Program, reference: &Program, is_tight: bool) {
    let records = simulate(analysed, DRAWS);
    for (index, target) in analysed.spec.targets.iter().enumerate() {
        let mut hits = 0;
        for record in &records {
            let name = format!("`{}` on {record:?}", target.name);
            let lane = run(analysed, record, Some(index));
            assert_eq!(*lane.fault.borrow(), None, "{name}");
            assert_eq!(lane.output(0), run(reference, record, Some(index)).output(0), "{name}");
            let is_hit = lane.output(0) != 0.0;
            hits += usize::from(is_hit);
            assert_eq!(lane.margin.get().is_some(), target.comparisons > 0, "{name}");
            assert!(lane.margin.get().is_none_or(|margin| (margin > 0.0) == is_hit), "{name}");
            assert!(lane.gaps.borrow().iter().all(|&(id, _)| id < target.comparisons), "{name}");
            let intervals = intervals(analysed, record, Some(index));
            if is_hit || is_tight {
                assert_eq!(intervals.iter().all(is_inside), is_hit, "{name}: {intervals:?}");
            }
        }
        assert!(hits >= 10, "`{}` is hit too seldom to be tested", target.name);
    }
}

#[test]
fn common_events_are_bounded_exactly() {
    check(&tight::Analysed::program(), &tight::Reference::program(), true);
}

#[test]
fn tricky_events_keep_their_value_and_lose_no_draw() {
    check(&tricky::Analysed::program(), &tricky::Reference::program(), false);
}
