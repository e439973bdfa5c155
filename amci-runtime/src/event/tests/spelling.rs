//! A user's own type, method or function may be spelt like a standard one, and mean anything.

use super::events::{call, check, events};
use super::{intervals, is_inside, record, run, simulate};
use crate::dist::{self, DiscreteUniform, Normal, Poisson};
use crate::math::Interval;
use crate::model;
use crate::model::Model;

mod own_families {
    use std::ops::RangeBounds;

    use super::*;
    use crate::dist::{Distribution, Rng, Support};

    /// Its arguments are the two ends and then the mode.
    struct Triangular<T>(dist::Triangular, T);

    impl<T: Copy + Into<f64>> Triangular<T> {
        fn new(lower: f64, upper: f64, mode: T) -> Self {
            Self(dist::Triangular::new(lower, mode.into(), upper), mode)
        }
    }

    impl<T> Distribution for Triangular<T> {
        type Value = f64;

        fn log_density(&self, value: &f64) -> f64 {
            self.0.log_density(value)
        }

        fn draw(&self, rng: &mut Rng) -> f64 {
            self.0.draw(rng)
        }

        fn support(&self, earlier: &[f64]) -> Support {
            self.0.support(earlier)
        }
    }

    /// Builds the real type, from a start and a width.
    #[expect(non_snake_case, reason = "it stands where a type would")]
    mod Uniform {
        pub fn new(start: f64, width: f64) -> crate::dist::Uniform {
            crate::dist::Uniform::new(start, start + width)
        }
    }

    macro_rules! builder {
        ($name:ident::$constructor:ident($($arguments:tt)*) -> $built:ty $body:block) => {
            struct $name;

            #[allow(clippy::new_ret_no_self)]
            impl $name {
                fn $constructor($($arguments)*) -> $built $body
            }
        };
    }

    builder!(Pareto::with_shape_scale(shape: f64, scale: f64) -> dist::Weibull {
        dist::Weibull::with_shape_scale(shape, scale)
    });
    builder!(Binomial::new(pairs: u64, p: f64) -> dist::Binomial {
        dist::Binomial::new(2 * pairs, p)
    });
    builder!(BetaBinomial::new(pairs: u64, alpha: f64, beta: f64) -> dist::BetaBinomial {
        dist::BetaBinomial::new(2 * pairs, alpha, beta)
    });
    builder!(DiscreteUniform::new(range: impl RangeBounds<u64>) -> Poisson {
        Poisson::new(if range.contains(&3) { 4.0 } else { 2.0 })
    });
    builder!(MvNormal::new(mean: [f64; 2], precision: [[f64; 2]; 2]) -> dist::MvNormal<2> {
        dist::MvNormal::new(mean, [[1.0 / precision[0][0], 0.0], [0.0, 1.0 / precision[1][1]]])
    });

    model! {
        pub Supports {
            prior {
                mode ~ dist::Uniform(0, 10);
                width ~ dist::Uniform(1, 2);
                scale ~ dist::Uniform(1, 2);
                size: u64 ~ Poisson(3);
                cut ~ Normal(0, 1);
            }
            likelihood {
                peaked ~ Triangular(0, 10, mode);
                flat ~ Uniform(5, width) in cut..;
                small ~ Pareto(shape = 2, scale = scale);
                hits: u64 ~ Binomial(size, 0.5);
                spread: u64 ~ BetaBinomial(size, 1, 1);
                pick: u64 ~ DiscreteUniform(0..=size);
            }
            target mean { mode }
        }

        pub Precise {
            prior { a ~ Normal(0, 1); }
            likelihood { y: [f64; 2] ~ MvNormal([a, 0.0], [[4, 0], [0, 16]]); }
            target mean { a }
        }
    }
}

mod real_families {
    use super::*;
    use crate::dist::{BetaBinomial, Binomial, Pareto, Triangular};

    type Uniform = dist::Uniform;

    model! {
        pub Supports {
            prior {
                top ~ Uniform(5, 10);
                end ~ Uniform(6, 9);
                scale ~ Uniform(1, 2);
                trials: u64 ~ Poisson(3);
                rounds: u64 ~ Poisson(3);
                last: u64 ~ Poisson(3);
            }
            likelihood {
                peaked ~ Triangular(upper = top, lower = 0, mode = 1);
                flat ~ Uniform(5, end);
                large ~ Pareto(scale = scale, shape = 2);
                hits: u64 ~ Binomial(n = trials, logit = 0);
                spread: u64 ~ BetaBinomial(rounds, 1, 1);
                pick: u64 ~ DiscreteUniform(0..=last);
            }
            target mean { top }
        }
    }
}

fn at_least(lower: f64) -> Interval {
    Interval { lower, ..Interval::ALL }
}

fn at_most(upper: f64) -> Interval {
    Interval { upper, ..Interval::ALL }
}

fn first_bounds<M: Model>(values: &[(&str, &[f64])]) -> Vec<Interval> {
    let program = M::program();
    intervals(&program, &record(&program, values), None).into_iter().map(|it| it.1).collect()
}

#[test]
fn an_own_family_does_not_get_the_support_of_its_namesake() {
    let program = own_families::Supports::program();
    for simulated in simulate(&program, 200) {
        let found = intervals(&program, &simulated, None);
        assert!(found.iter().all(is_inside), "{simulated:?}: {found:?}");
        assert!(found[..4].iter().all(|it| it.1 == Interval::ALL), "{found:?}");
        // A truncation holds whatever it cuts.
        assert_eq!(found[4].1, at_most(simulated.numbers(super::id(&program, "flat"))[0]));
    }
}

#[test]
fn each_real_family_keeps_its_support() {
    let found = first_bounds::<real_families::Supports>(&[
        ("top", &[9.0]),
        ("end", &[8.0]),
        ("scale", &[1.0]),
        ("trials", &[9.0]),
        ("rounds", &[9.0]),
        ("last", &[9.0]),
        ("peaked", &[6.0]),
        ("flat", &[7.0]),
        ("large", &[1.5]),
        ("hits", &[2.0]),
        ("spread", &[3.0]),
        ("pick", &[4.0]),
    ]);
    assert_eq!(found[..3], [at_least(6.0), at_least(7.0), at_most(1.5)]);
    assert_eq!(found[3..], [2.0, 3.0, 4.0].map(at_least));
}

#[test]
fn an_own_mv_normal_is_not_replaced_by_the_built_in() {
    let program = own_families::Precise::program();
    let found = run(&program, &record(&program, &[("a", &[1.0]), ("y", &[2.0, 0.5])]), None);
    let log_normal = |z: f64, sd: f64| -0.5 * z * z - (sd * std::f64::consts::TAU.sqrt()).ln();
    let truth = log_normal(1.0, 1.0) + log_normal(2.0, 0.5) + log_normal(2.0, 0.25);
    assert!((found.log_joint() - truth).abs() < 1e-12, "{}", found.log_joint());
}

/// Every method here takes over a standard name, and means something else.
mod own_methods {
    use std::ops::{Range, RangeInclusive};

    use super::*;

    trait OnCount: Copy + Into<u64> {
        fn sqrt(self) -> u64 {
            9_u64.saturating_sub(self.into())
        }

        fn abs(self) -> u64 {
            self.sqrt()
        }
    }

    impl OnCount for u64 {}

    trait OnReal {
        fn pow(self, power: i32) -> f64;
        fn exp(&self) -> f64;
        fn max(&self, other: f64) -> f64;
    }

    impl OnReal for f64 {
        fn pow(self, power: i32) -> f64 {
            f64::from(power).powf(self)
        }

        fn exp(&self) -> f64 {
            -self
        }

        fn max(&self, other: f64) -> f64 {
            f64::min(*self, other)
        }
    }

    trait OnArray {
        fn iter(&self) -> std::slice::Iter<'_, f64>;
        fn len(&self) -> usize;
        fn windows(&self, width: usize) -> std::slice::Chunks<'_, f64>;
    }

    impl OnArray for [f64; 4] {
        fn iter(&self) -> std::slice::Iter<'_, f64> {
            self[..2].iter()
        }

        fn len(&self) -> usize {
            2
        }

        fn windows(&self, width: usize) -> std::slice::Chunks<'_, f64> {
            self.chunks(width)
        }
    }

    trait OnRange {
        fn contains(self, value: &f64) -> bool;
    }

    impl OnRange for Range<f64> {
        fn contains(self, value: &f64) -> bool {
            *value < self.start || *value > self.end
        }
    }

    trait OnPositions {
        fn all(self, test: impl FnMut(usize) -> bool) -> bool;
    }

    impl OnPositions for RangeInclusive<usize> {
        fn all(mut self, test: impl FnMut(usize) -> bool) -> bool {
            self.any(test)
        }
    }

    /// Yields 1 and then 0.
    struct Countdown(u8);

    impl Iterator for Countdown {
        type Item = f64;

        fn next(&mut self) -> Option<f64> {
            self.0 = self.0.checked_sub(1)?;
            Some(self.0.into())
        }
    }

    impl Countdown {
        fn iter(&self) -> Self {
            Self(self.0)
        }

        fn all(&mut self, test: impl FnMut(f64) -> bool) -> bool {
            self.any(test)
        }

        fn sum(self) -> f64 {
            -1.0
        }
    }

    const LEVELS: Countdown = Countdown(2);

    /// Not an iterator at all.
    struct Level(f64);

    impl Level {
        fn iter(&self) -> &Self {
            self
        }

        fn any(&self, test: impl Fn(f64) -> bool) -> bool {
            !test(self.0)
        }

        fn min(&mut self, other: f64) -> f64 {
            self.0 = self.0.min(other);
            self.0
        }
    }

    const LEVEL: Level = Level(0.5);

    /// The sum of the squares.
    #[derive(Clone, Copy)]
    struct Squares(f64);

    impl<'a> std::iter::Sum<&'a f64> for Squares {
        fn sum<I: Iterator<Item = &'a f64>>(items: I) -> Self {
            Self(items.map(|item| item * item).sum())
        }
    }

    impl std::ops::Sub<f64> for Squares {
        type Output = f64;

        fn sub(self, other: f64) -> f64 {
            self.0 - other
        }
    }

    events! {
        claimed {
            prior {
                a ~ Normal(0, 1);
                k: u64 ~ Poisson(3);
                x[i in 0..2] ~ Normal(0, 1);
                z[i in 0..4] ~ Normal(0, 1);
                b ~ Normal(0, 1);
            }
        }
        root_of_count { k.sqrt() > 5 }
        size_of_count { k.abs() < 5 }
        power_of_real { a.pow(2) < 1.0 }
        through_reference { x.iter().all(|v| v.exp() > 0.1) }
        payoff { let near = &a; near.max(0.0) }
        items { z.iter().all(|v| *v > 0.0) }
        positions { (0..z.len()).all(|i| z[i] > 0.0) }
        length { a > z.len() as f64 - 2.0 }
        pairs { z.windows(2).all(|pair| pair[0] < pair[1]) }
        outside { (-0.5..0.5).contains(&a) }
        by_value { (0..=1_usize).all(|i| x[i] > 0.0) }
        own_all { LEVELS.iter().all(|level| a > level) }
        own_sum { a > LEVELS.iter().sum() }
        not_an_iterator { LEVEL.iter().any(|level| a > level) }
        summed_into { let all = x.iter().sum(); let _: Squares = all; all - 1.0 > 0.0 }
        flipped_bits { (!k) as f64 * b.max(0.0) }
        writes { let mut low = LEVEL; (a > 0.0 && low.min(b) > 9.0) || low.0 < 0.0 }
    }

    // The same traits are in scope, but these calls do not reach them.
    events! {
        unclaimed {
            given { n: usize ~ DiscreteUniform(1..=2); }
            prior {
                a ~ Normal(0, 1);
                k: u64 ~ Poisson(3);
                x[i in 0..2] ~ Normal(0, 1);
                counts[i in 0..2]: u64 ~ Poisson(3);
                rows[i in 0..2, j in 0..n] ~ Normal(0, 1);
                let size = a.abs();
            }
            likelihood { y ~ Normal(size, 1); }
        }
        by_value { a.exp().max(0.5) > 1.0 }
        through_reference { x.iter().all(|v| v.abs() < 1.0) }
        count { k.pow(2) > 9 && counts.iter().all(|count| count.pow(2) < 20) }
        least_count { k.min(5) > 3 }
        within { (-0.5..=0.5).contains(&a) }
        below { (..0.5).contains(&a) }
        shared_let { size < 1.0 }
        varying_rows { rows.iter().all(|row| row.iter().any(|v| *v > 0.0)) }
        varying_length { (0..rows[0].len()).all(|j| rows[0][j] > 0.0) }
        by_path { f64::exp(a) > 1.0 }
        beside_own { k.sqrt() < 99 && a > 0.0 }
    }

    // The code that asks for types repeats the model's, and has to compile wherever that does.
    model! {
        Repeated {
            prior {
                a ~ Normal(0, 1);
                x[i in 0..2] ~ Normal(0, 1);
                let kept = x.to_vec();
                let is_over = |v| v > a;
                let is_high: fn(f64) -> bool = |v| v > 1.0;
                let first = 0;
                let is_near = (-1.0..1.0).contains(&a);
            }
            target as_index { is_near && x[first].abs() > 1.0 }
            target as_count { is_near && 3_u64.pow(first) > 0 }
            target open_type { x.iter().sum() > a }
            target moved { kept.into_iter().all(|v| is_over(v) || is_high(v)) }
            target with_impl {
                #[allow(non_local_definitions)]
                impl Level {
                    const LOW: f64 = -1.0;
                }
                a > Level::LOW
            }
        }
    }

    #[test]
    fn a_sum_whose_type_is_left_open_is_bounded() {
        let program = Repeated::program();
        let values = record(&program, &[("a", &[3.0]), ("x", &[1.0, 5.0])]);
        let found = intervals(&program, &values, super::super::target(&program, "open_type"))[2].1;
        assert!((found.lower - 2.0).abs() < 1e-12, "{found:?}");
    }

    #[test]
    fn own_methods_keep_their_meaning_and_lose_no_draw() {
        check(&claimed::Analysed::program(), &claimed::Reference::program(), false);
    }

    #[test]
    fn standard_methods_are_bounded_exactly_beside_own_ones() {
        check(&unclaimed::Analysed::program(), &unclaimed::Reference::program(), true);
    }
}

mod own_paths {
    use super::*;

    mod f64 {
        pub const NEG_INFINITY: f64 = -1.0;

        pub fn exp<T: std::ops::Neg>(value: T) -> T::Output {
            -value
        }

        pub fn max(one: f64, other: f64) -> f64 {
            one.min(other)
        }

        pub fn from(flag: bool) -> f64 {
            if flag { 0.0 } else { 1.0 }
        }
    }

    #[expect(non_camel_case_types, reason = "it hides the primitive type")]
    type isize = u8;

    events! {
        claimed {
            prior {
                a ~ Normal(0, 1);
                k: u64 ~ Poisson(256);
                x[i in 0..2] ~ Normal(0, 1);
            }
        }
        function { f64::exp(a) > 0.5 }
        payoff { f64::max(a, 0.0) }
        folded { x.iter().copied().fold(9.0, f64::max) < 0.0 }
        converted { f64::from(a > 0.0) }
        cast { (k as isize) < 100 }
    }

    model! {
        Penalised {
            prior {
                a ~ Normal(0, 1);
                factor if a > 0.0 { 0.0 } else { f64::NEG_INFINITY };
            }
            target mean { a }
        }
    }

    #[test]
    fn own_paths_keep_their_meaning_and_lose_no_draw() {
        check(&claimed::Analysed::program(), &claimed::Reference::program(), false);
    }

    #[test]
    fn a_finite_constant_rules_nothing_out() {
        assert_eq!(first_bounds::<Penalised>(&[("a", &[-1.0])]), [Interval::ALL]);
    }
}
