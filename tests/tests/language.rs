//! Each part of the language, trained briefly and compared with a closed form.

#![deny(warnings)]

use amci_runtime::prelude::*;
use examples::exact::{Truth, log_normal, tail};
use tests::{assert_agrees, trained};

#[test]
fn several_targets_share_one_posterior_and_its_evidence() {
    model! {
        Pair {
            prior { x: [f64; 2] ~ MvNormal([0.0, 1.0], [[1.0, 0.5], [0.5, 1.0]]); }
            likelihood { y[i in 0..1, j in 0..2] ~ Normal(x[i], 1); }
            target mean: [f64; 2] { x }
            target above(theta ~ Uniform(0, 3)): [bool; 2] { x.map(|x| x > theta) }
            target below(theta ~ Uniform(0, 3)) { x[0] < -theta }
        }
    }
    let (estimator, data) = (trained::<Pair>(800), Pair { y: [[1.0, 2.0]] });
    let (means, sds) = ([1.0, 1.5], [1.0_f64 / 3.0, 5.0 / 6.0].map(f64::sqrt));
    let sampling = Sampling::new();
    for at in 0..2 {
        assert_agrees(&estimator.estimate(&data.mean(), &sampling)[at], means[at]);
        let above = &estimator.estimate(&data.above(2.5), &sampling)[at];
        assert_agrees(above, tail(means[at], sds[at], 2.5));
    }
    let below = estimator.estimate(&data.below(2.0), &sampling);
    assert_agrees(&below, tail(-1.0, sds[0], 2.0));
    let evidence = log_normal(1.0, 0.0, 2_f64.sqrt()) + log_normal(2.0, 0.5, 1.5_f64.sqrt());
    // The default stops at 256 draws here, where the evidence is only good to about 1%.
    let precise = estimator.estimate(&data.below(2.0), &Sampling::new().samples(4096));
    assert!((precise.log_evidence.unwrap() - evidence).abs() < 0.002);
}

#[test]
fn truncations_mixtures_and_factors_change_the_density_as_written() {
    model! {
        Shaped {
            prior {
                floor ~ Uniform(0, 1);
                x ~ Normal(0, 1) in floor..;
                z ~ Mixture(0.3 => Normal(-2, 0.5), 0.7 => Normal(1, 1));
                factor -0.5 * z * z;
            }
            target moments: [f64; 3] { [floor, x, z] }
        }
    }
    let answers = trained::<Shaped>(400).estimate(&Shaped {}.moments(), &Sampling::new());
    let hazard = |floor: f64| log_normal(floor, 0.0, 1.0).exp() / tail(0.0, 1.0, floor);
    let mixture =
        |z: f64| 0.3 * log_normal(z, -2.0, 0.5).exp() + 0.7 * log_normal(z, 1.0, 1.0).exp();
    let z = Truth::integrate(&[-9.0, 9.0], |z| mixture(z).ln() - 0.5 * z * z, |z| z);
    let truths = [0.5, Truth::integrate(&[0.0, 1.0], |_| 0.0, hazard).mean, z.mean];
    answers.iter().zip(truths).for_each(|(answer, truth)| assert_agrees(answer, truth));
}

#[test]
fn discrete_and_continuous_unknowns_mix() {
    model! {
        Switch {
            prior {
                on: bool ~ Bernoulli(0.2);
                shares: [f64; 3] ~ Dirichlet([1.0, 2.0, 3.0]);
                spare: u64 ~ Geometric(0.25);
            }
            likelihood {
                y ~ Normal(if on { 2.0 } else { 0.0 }, 1);
                counts: [u64; 3] ~ Multinomial(6, shares);
            }
            target is_on { on }
            target share { shares[2] + spare as f64 }
        }
    }
    let (estimator, data) = (trained::<Switch>(600), Switch { y: 1.5, counts: [3, 2, 1] });
    let odds = 0.25 * 1.0_f64.exp();
    assert_agrees(&estimator.estimate(&data.is_on(), &Sampling::new()), odds / (1.0 + odds));
    assert_agrees(&estimator.estimate(&data.share(), &Sampling::new()), 1.0 / 3.0 + 3.0);
}

#[test]
fn reordered_missing_and_absent_observations_follow_the_closed_form() {
    model! {
        Slope {
            given {
                n: usize ~ DiscreteUniform(0..=6);
                t[i in 0..n] ~ Normal(0, 1);
            }
            prior { slope ~ Normal(1, 1); }
            likelihood {
                #[missing(0.2)]
                y[i in 0..n] ~ Normal(slope * t[i], 1);
            }
            target mean { slope }
        }
    }
    let estimator = trained::<Slope>(400);
    let ask = |t: &[f64], y: &[Option<f64>]| {
        estimator.estimate(&Slope { t: t.to_vec(), y: y.to_vec() }.mean(), &Sampling::new())
    };
    assert_agrees(&ask(&[], &[]), 1.0);
    assert_agrees(&ask(&[1.0, -2.0], &[Some(2.0), Some(-1.0)]), 5.0 / 6.0);
    assert_agrees(&ask(&[-2.0, 0.7, 1.0], &[Some(-1.0), None, Some(2.0)]), 5.0 / 6.0);
    assert_eq!(ask(&[1.0], &[]).status, Status::Invalid);
}

#[test]
fn a_missing_observation_that_is_read_later_is_named() {
    model! {
        Series {
            prior { drift ~ Normal(0, 1); }
            likelihood {
                #[missing(0.1)]
                y[i in 0..3] ~ Normal(if i == 0 { drift } else { y[i - 1] + drift }, 1);
            }
            target mean { drift }
        }
    }
    let estimator = trained::<Series>(200);
    let ask = |y| estimator.estimate(&Series { y }.mean(), &Sampling::new());
    assert_agrees(&ask([1.0, 1.5, 3.0].map(Some)), 0.75);
    let answer = ask([Some(1.0), None, Some(3.0)]);
    assert!(answer.status == Status::Invalid && answer.note.contains("`y[1]`"), "{answer}");
}

#[test]
fn training_on_one_data_set_gets_from_a_vague_prior_to_a_narrow_posterior() {
    model! {
        Vague {
            prior {
                mean ~ Normal(0, 1e6);
                precision ~ Gamma(shape = 0.001, rate = 0.001);
            }
            likelihood { y[i in 0..50] ~ Normal(mean, precision.sqrt().recip()); }
            target offset { mean - 5000.0 }
        }
    }
    let mut rng = Rng::new(1);
    let data = Vague { y: [(); 50].map(|()| 5000.5 + 0.3 * rng.normal()) };
    let estimator = Estimator::<Vague>::training().on([&data]).steps(800).run().unwrap();
    let average = data.y.iter().sum::<f64>() / 50.0;
    assert_agrees(&estimator.estimate(&data.offset(), &Sampling::new()), average - 5000.0);

    let posterior = estimator.posterior(&data, &Sampling::new());
    let draws = posterior.values("precision").unwrap().iter().zip(posterior.weights());
    let squares: f64 = data.y.iter().map(|y| (y - average).powi(2)).sum();
    let found: f64 = draws.map(|(precision, weight)| precision * weight).sum();
    assert!((found / (24.501 / (0.001 + 0.5 * squares)) - 1.0).abs() < 0.01, "{found}");
}

/// Nothing in the generated code may capture, or be captured by, a user's names.
#[test]
fn generated_code_is_hygienic() {
    #[allow(dead_code, non_upper_case_globals)]
    mod crowded {
        use amci_runtime::dist::{Normal, Uniform};

        const record: f64 = 2.0;
        const index: f64 = 1.0;
        pub struct Option;
        pub struct Some;
        pub struct Vec;
        pub struct Answer;

        amci_runtime::model! {
            pub Names {
                prior { lane ~ Normal(record, index); }
                likelihood { r#type ~ Normal(lane, 1); }
                target program(run ~ Uniform(0, 1)) { lane + run }
            }
        }
    }
    let query = crowded::Names { r#type: 0.0 }.program(0.5);
    assert_agrees(&trained::<crowded::Names>(100).estimate(&query, &Sampling::new()), 1.5);
}

#[test]
fn a_change_point_is_drawn_first_unless_that_would_change_the_model() {
    model! {
        Last {
            prior {
                level ~ Normal(0, 1);
                centre ~ Normal(1, 1);
                let spread = 0.5_f64.sqrt();
                at ~ Normal(centre, spread);
            }
            likelihood { y[i in 0..2] ~ Normal(if (i as f64) < at { level } else { 0.0 }, 1); }
            target mean { level }
        }

        Shadowed {
            prior {
                let centre = 0.0;
                level ~ Normal(centre, 1);
                let centre = 1.0;
                at ~ Normal(centre, 1.5_f64.sqrt());
            }
            likelihood { y[i in 0..2] ~ Normal(if (i as f64) < at { level } else { 0.0 }, 1); }
            target mean { level }
        }
    }
    let (y, sampling) = ([2.0, 1.0], Sampling::new());
    let past = |mark: f64| tail(1.0, 1.5_f64.sqrt(), mark);
    let chances = [1.0 - past(0.0), past(0.0) - past(1.0), past(1.0)];
    let truth = Truth::weighted((0..3).map(|rows| {
        let (sum, precision) = (y[..rows].iter().sum::<f64>(), 1.0 + rows as f64);
        (chances[rows].ln() + 0.5 * (sum * sum / precision - precision.ln()), sum / precision)
    }));
    let (last, shadowed) = (trained::<Last>(300), trained::<Shadowed>(300));
    assert_eq!(last.posterior(&Last { y }, &sampling).names(), ["centre", "at", "level"]);
    assert_agrees(&last.estimate(&Last { y }.mean(), &sampling), truth.mean);
    assert_eq!(shadowed.posterior(&Shadowed { y }, &sampling).names(), ["level", "at"]);
    assert_agrees(&shadowed.estimate(&Shadowed { y }.mean(), &sampling), truth.mean);
}

/// A program from before these families were built in, with its own arguments for them.
mod own_families {
    use amci_runtime::prelude::*;

    pub struct HalfNormal;
    struct Ordered;

    #[allow(clippy::new_ret_no_self)]
    impl HalfNormal {
        pub fn new(centre: f64, steps: u64) -> Normal {
            Normal::new(centre, steps as f64)
        }

        fn with_sd(sd: f64) -> Normal {
            Normal::new(10.0, sd)
        }
    }

    #[allow(clippy::new_ret_no_self)]
    impl Ordered {
        fn new(ends: (f64, f64)) -> Uniform {
            Uniform::new(ends.0, ends.1)
        }
    }

    model! {
        Own {
            prior {
                a ~ HalfNormal(-3, 2);
                b ~ HalfNormal(sd = 1);
                c ~ Ordered((0.0, 4.0));
                d ~ GeneralizedPareto(shape = 0, scale = 5, location = 1);
            }
            target sum { a + b + c + d }
        }
    }

    #[test]
    fn a_programs_own_type_keeps_its_meaning() {
        tests::assert_agrees(&Adaptive::new().estimate(&Own {}.sum(), &Sampling::new()), 15.0);
    }
}

/// The same types, as they arrive by a second glob import.
mod imported_families {
    use amci_runtime::prelude::*;

    use super::own_families::*;

    model! {
        Imported {
            prior {
                a ~ HalfNormal(-3, 2);
                b ~ GeneralizedPareto(shape = 0, scale = 5, location = 1);
            }
            target sum { a + b + HalfCauchy::new(2.0).quantile(0.5) }
        }
    }

    #[test]
    fn a_glob_import_does_not_clash_with_a_later_family() {
        let outside = HalfNormal::new(4.0, 1).quantile(0.5);
        let answer = Adaptive::new().estimate(&Imported {}.sum(), &Sampling::new());
        tests::assert_agrees(&answer, -3.0 + 6.0 + 2.0);
        assert!((outside - 4.0).abs() < 1e-9);
    }
}
