//! When an answer cannot be right, it says so.

use std::f64::consts::PI;

use amci_runtime::Method;
use amci_runtime::prelude::*;
use examples::exact::{Truth, log_normal, tail};
use examples::gallery::changes;
use examples::measure::{Budget, Case, Source};
use examples::tail_1d::Tail;
use tests::{POSTERIOR_SD, assert_agrees, covers, is_near, trained};

#[track_caller]
fn assert_says(answer: &Answer, status: Status, words: &str) {
    assert!(answer.status == status && answer.note.contains(words), "{answer}");
}

#[test]
fn a_query_far_outside_training_names_its_input() {
    let estimator = trained::<Tail>(200);
    let (fixed, free) = (Sampling::new().samples(1024), Sampling::new());
    // With no fixed number of draws, only a query that adapting fails on too is left flagged.
    let queries =
        [(40.0, 1.0, "`y`", &fixed), (0.0, 30.0, "`theta`", &free), (1e300, 1.0, "`y`", &free)];
    for (y, theta, input, sampling) in queries {
        let answer = estimator.estimate(&Tail { y }.exceeds(theta), sampling);
        assert!(answer.status != Status::Ok && answer.note.contains(input), "{answer}");
    }
    let answer = estimator.estimate(&Tail { y: 0.0 }.exceeds(f64::NAN), &Sampling::new());
    assert_says(&answer, Status::Invalid, "`theta`");
}

#[test]
fn too_few_draws_give_a_number_but_no_error_bar() {
    let (estimator, query) = (trained::<Tail>(300), Tail { y: 1.0 }.exceeds(3.0));
    for samples in [1, 2, 63] {
        let answer = estimator.estimate(&query, &Sampling::new().samples(samples));
        assert_says(&answer, Status::Unreliable, "64");
        let ratio = answer.estimate.unwrap() / tail(0.5, POSTERIOR_SD, 3.0);
        assert!((0.5..2.0).contains(&ratio) && answer.std_error.is_none(), "{answer}");
    }
}

#[test]
fn intervals_survive_the_stopping_rule_and_the_cap_is_noted() {
    let (estimator, query) = (trained::<Tail>(200), Tail { y: 1.0 }.exceeds(3.0));
    let truth = tail(0.5, POSTERIOR_SD, 3.0);
    let is_covered = |seed: &u64| {
        let answer = estimator.estimate(&query, &Sampling::new().rel_error(1e-4).seed(*seed));
        assert!(answer.std_error.unwrap() <= 1e-4 * answer.estimate.unwrap(), "{answer}");
        covers(&answer, truth)
    };
    assert!((0..400).filter(is_covered).count() >= 368);
    assert_says(&estimator.estimate(&query, &Sampling::new().rel_error(1e-13)), Status::Ok, "cap");
}

#[test]
fn an_answer_of_zero_stops_at_a_share_of_the_target_s_size() {
    model! {
        Centred {
            prior { x ~ Normal(0, 1); }
            target mean { x }
        }
    }
    let sampling = Sampling::new().rel_error(0.01);
    let answer = trained::<Centred>(300).estimate(&Centred {}.mean(), &sampling);
    let size = (2.0 / PI).sqrt();
    assert!(answer.status == Status::Ok && answer.note.is_empty(), "{answer}");
    assert!(is_near(&answer, 0.0) && answer.std_error <= Some(0.01 * 0.01 * size), "{answer}");
}

#[test]
fn each_method_is_right_on_a_smooth_target_and_right_or_flagged_on_events() {
    model! {
        Level {
            prior { x ~ Normal(0, 1); }
            likelihood { y ~ Normal(x, 1); }
            target growth { (0.3 * x).exp() }
            target exceeds(theta ~ Uniform(0, 5)) { x > theta }
        }
    }
    let (estimator, data) = (trained::<Level>(600), Level { y: 1.0 });
    for &method in Method::ALL {
        let sampling = Sampling::new().samples(4096).method(method);
        // The diagnostics are noisy, so any one run may be flagged though it is right.
        let (truth, mut trusted) = (0.1725_f64.exp(), 0);
        for seed in 0..20 {
            let smooth = estimator.estimate(&data.growth(), &sampling.clone().seed(seed));
            assert!(is_near(&smooth, truth), "{method}: {smooth}");
            trusted += usize::from(smooth.status == Status::Ok);
        }
        assert!(trusted > 10, "{method}: {trusted} of 20 are ok");
        for theta in [1.0, 5.0] {
            let event = estimator.estimate(&data.exceeds(theta), &sampling);
            let is_right = || is_near(&event, tail(0.5, POSTERIOR_SD, theta));
            assert!(event.status != Status::Ok || is_right(), "{method}: {event}");
            if method == Method::SnisTarget {
                assert_says(&event, Status::Unreliable, "biased");
            }
        }
    }
}

#[test]
fn an_event_that_no_draw_hits_is_not_zero_for_certain() {
    fn is_in_window(x: f64) -> bool {
        (x - 1.0).abs() < 1e-13
    }
    model! {
        Needle {
            prior { x ~ Normal(0, 1); }
            likelihood { y ~ Exponential(rate = x.exp()); }
            target found { is_in_window(x) }
        }
    }
    let estimator = trained::<Needle>(100);
    let answer = estimator.estimate(&Needle { y: 1.0 }.found(), &Sampling::new());
    assert_says(&answer, Status::Unreliable, "no draw hit the event");
    assert_eq!(answer.std_error, None);
    let answer = estimator.estimate(&Needle { y: -1.0 }.found(), &Sampling::new());
    assert_says(&answer, Status::Impossible, "`y` = -1");
}

#[test]
fn failed_solves_are_counted_and_withdraw_trust() {
    model! {
        /// The solution blows up before time 1 if it starts above 1.
        Blowup {
            given { centre ~ Uniform(0, 1); }
            prior { start ~ Normal(centre, 0.05); }
            target end { ode::solve(|_, [x]| [x * x], [start], 0.0..1.0)[0].recip() * start }
        }
    }
    let estimator = trained::<Blowup>(60);
    let ask = |centre| estimator.estimate(&Blowup { centre }.end(), &Sampling::new().samples(512));
    assert!(ask(0.3).status == Status::Ok && is_near(&ask(0.3), 0.7), "{}", ask(0.3));
    assert_says(&ask(0.95), Status::Unreliable, "ODE solve failed");
}

#[test]
fn the_error_bar_includes_the_error_of_the_solver() {
    fn decayed(rate: f64, tolerance: f64) -> f64 {
        let solver = ode::Solver::new().relative_tolerance(tolerance);
        solver.solve(|_, [x]| [-rate * x], [1.0], 0.0..10.0)[0]
    }
    model! {
        Decay {
            prior { rate ~ Normal(1, 0.1); }
            target loose { decayed(rate, 1e-2) }
            target tight { decayed(rate, 1e-10) }
        }
    }
    let (estimator, truth) = (trained::<Decay>(200), (-9.5_f64).exp());
    let errors = |it: &Answer| (it.estimate.unwrap() - truth).abs() / it.std_error.unwrap();
    for sampling in [Sampling::new(), Sampling::new().samples(16_384)] {
        let loose = estimator.estimate(&Decay {}.loose(), &sampling);
        assert_says(&loose, Status::Ok, "the ODE solver limits");
        assert!((0.5..2.0).contains(&errors(&loose)), "{loose}");
        assert!((loose.lower.unwrap()..loose.upper.unwrap()).contains(&truth), "{loose}");
        let tight = estimator.estimate(&Decay {}.tight(), &sampling);
        assert!(is_near(&tight, truth) && tight.note.is_empty(), "{tight}");
    }
    for &method in Method::ALL {
        let loose =
            estimator.estimate(&Decay {}.loose(), &Sampling::new().samples(1 << 16).method(method));
        assert!(loose.note.contains("the ODE solver limits"), "{method}: {loose}");
        assert!((0.5..2.0).contains(&errors(&loose)), "{method}: {loose}");
    }
}

#[test]
fn draws_with_a_nan_density_are_counted_and_leave_the_answer_exact() {
    model! {
        Root {
            prior { x ~ Normal(1, 1); }
            likelihood { y ~ Normal(x.sqrt(), 0.1); }
            target mean { x }
        }
    }
    let truth = Truth::integrate(
        &[0.0, 2.0],
        |root| root.ln() + log_normal(root * root, 1.0, 1.0) + log_normal(0.1, root, 0.1),
        |root| root * root,
    );
    let sampling = Sampling::new().samples(4096);
    let answer = trained::<Root>(400).estimate(&Root { y: 0.1 }.mean(), &sampling);
    assert_says(&answer, Status::Ok, "draws got no weight");
    assert!(is_near(&answer, truth.mean), "{answer}, not {}", truth.mean);
}

#[test]
fn a_target_that_blows_up_beyond_floating_point_is_not_trusted() {
    model! {
        Odds {
            prior { p ~ Beta(1.1, 1); }
            likelihood { y: u64 ~ Binomial(10, p); }
            target odds { p / (1.0 - p) }
            target against { (1.0 - p) / p }
        }
    }
    let estimator = trained::<Odds>(3000);
    let answer = |query| estimator.estimate(&query, &Sampling::new().samples(1024));
    assert_says(&answer(Odds { y: 10 }.odds()), Status::Unreliable, "values of `p` too extreme");
    // The mean odds under `Beta(a, b)` are `a / (b − 1)`.
    for (query, truth) in [(Odds { y: 9 }.odds(), 10.1), (Odds { y: 0 }.against(), 110.0)] {
        assert_agrees(&answer(query), truth);
    }
}

#[test]
fn half_of_a_posterior_may_lie_beyond_floating_point_if_the_target_is_level_there() {
    model! {
        Vague {
            prior { rate ~ Gamma(shape = 0.002, rate = 0.002); }
            likelihood { y: u64 ~ Poisson(rate); }
            target quiet { (-rate).exp() }
            target log { rate.ln() }
            target ripple { rate * (3.0 * (PI * rate.log2()).cos()).exp() }
        }
    }
    let (estimator, data) = (trained::<Vague>(1500), Vague { y: 0 });
    let sampling = Sampling::new().samples(4096);
    let quiet = estimator.estimate(&data.quiet(), &sampling);
    let truth = (1.002_f64 / 2.002).powf(0.002);
    assert!(quiet.status == Status::Ok && is_near(&quiet, truth), "{quiet}");
    assert_says(&estimator.estimate(&data.log(), &sampling), Status::Unreliable, "`rate`");
    // It changes fast out there, but is far too small to matter.
    let ripple =
        estimator.estimate(&data.ripple(), &sampling.samples(1 << 16).method(Method::Snis));
    let wave = |log: f64| (3.0 * (PI * log / 2_f64.ln()).cos()).exp();
    let breaks: Vec<f64> = (-30..=4).map(f64::from).collect();
    let tilted = Truth::integrate(&breaks, |log| 1.002 * (log - log.exp()), wave);
    assert!(
        !ripple.note.contains("extreme") && is_near(&ripple, tilted.mean * 0.002 / 1.002),
        "{ripple}"
    );
}

#[test]
#[ignore = "takes a minute; `.ci/run` runs it"]
fn a_very_rare_change_in_one_series_is_found_or_flagged() {
    model! {
        /// Its rate could only have jumped near an end of the series, where the posterior has no mass.
        Accidents {
            prior {
                early ~ Gamma(shape = 2, rate = 0.5);
                late ~ Gamma(shape = 2, rate = 0.5);
                at: usize ~ DiscreteUniform(1..=110);
            }
            likelihood { y[i in 0..111]: u64 ~ Poisson(if i < at { early } else { late }); }
            target jumped { late > 5.0 * early }
        }
    }
    let mut rng = Source::new(1, 1.0);
    let series = std::iter::repeat_with(|| changes::change(&mut rng));
    let mut trusted = 0;
    for (y, truth) in series.filter(|(_, truth)| truth.mean < 1e-12).take(3) {
        let data = Accidents { y };
        let estimator = Estimator::training().on([&data]).steps(2000).run().unwrap();
        let answer = estimator.estimate(&data.jumped(), &Sampling::new().samples(1024));
        assert!(answer.status != Status::Ok || is_near(&answer, truth.mean), "{answer}, {truth:?}");
        trusted += usize::from(answer.status == Status::Ok);
    }
    assert!(trusted >= 2, "{trusted} of 3 are ok");
}

#[test]
#[ignore = "takes half a minute; `.ci/run` runs it"]
fn a_cliff_in_the_tail_of_a_well_trained_proposal_is_found() {
    model! {
        /// Its margin turns round far from the event, so its edge has to be learned.
        Learned {
            prior { x[i in 0..3] ~ Normal(0, 1); }
            likelihood { y[i in 0..3] ~ Normal(x[i], 1); }
            target fails(limit ~ Uniform(4, 12)) { utilisation(x, limit) > 1.0 }
        }
    }
    fn utilisation([a, b, c]: [f64; 3], limit: f64) -> f64 {
        (a + b + c.max(-8.0 - c) - limit).exp()
    }
    assert!(!tests::solves_an_edge(&trained::<Learned>(100)));
    let case = Case::new("learned", |rng| {
        let (y, limit) =
            ([(); 3].map(|()| rng.wide_normal() + rng.normal()), 4.0 + 8.0 * rng.uniform());
        let truth = tail(y.iter().sum::<f64>() / 2.0, 1.5_f64.sqrt(), limit);
        (Learned { y }.fails(limit), Truth::event(truth))
    });
    let solver = case.train(Budget { steps: Some(10_000), is_long: false, seed: 0, queries: 0 });
    let doubtful = solver.doubtful(&case.queries(0, 3000, 1.0), &Sampling::new());
    assert!(doubtful.is_empty(), "{doubtful:#?}");
}
