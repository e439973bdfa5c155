//! A poor estimator costs time, and never correctness.

use amci_runtime::AnsweredBy;
use amci_runtime::prelude::*;
use examples::exact::{Truth, log_normal, tail};
use examples::gallery;
use examples::measure::{Budget, Queries, Solver};
use examples::tail_1d::Tail;
use tests::models::{Level, OneSided, TwoSided, is_within};
use tests::{POSTERIOR_SD, assert_agrees, reused, trained};

#[track_caller]
fn assert_adapted(answer: &Answer, truth: f64) {
    let is_adapted = answer.answered_by == Some(AnsweredBy::Adaptive);
    assert!(Truth::event(truth).confirms(answer) && is_adapted, "{answer:?}, not {truth}");
}

/// An estimator from this many steps, and `count` queries from priors `width` times as wide.
fn barely_trained(name: &str, steps: u64, count: usize, width: f64) -> (Solver, Queries) {
    let case = gallery::case(name);
    (
        case.train(Budget { steps: Some(steps), is_long: false, seed: 0, queries: 0 }),
        case.queries(0, count, width),
    )
}

#[test]
fn barely_trained_estimators_give_right_answers_to_wide_queries() {
    for name in ["union", "modes", "heavy", "orders", "classes"] {
        for steps in [0, 10, 300] {
            let (solver, queries) = barely_trained(name, steps, 8, 3.0);
            let doubtful = solver.doubtful(&queries, &Sampling::new().rel_error(0.01));
            assert!(doubtful.is_empty(), "{name}, {steps}: {doubtful:#?}");
        }
    }
}

#[test]
fn an_adapted_event_that_is_all_but_certain_keeps_an_honest_error_bar() {
    let (solver, queries) = barely_trained("girder", 0, 50, 3.0);
    let score = solver.score(&queries, &Sampling::new().rel_error(0.01), 1);
    assert!(score.worst < 6.0, "{score:?}");
}

#[test]
fn a_loose_answer_waits_for_many_replicates() {
    let (solver, queries) = barely_trained("census", 0, 400, 1.0);
    assert_eq!(solver.score(&queries, &Sampling::new().rel_error(0.01), 1).wrong, 0);
}

/// Within the one narrow mode that the draws find, the answer seems very precise.
#[test]
fn a_narrow_mode_is_climbed_to_from_the_foot_of_its_hill() {
    let (solver, queries) = barely_trained("modes", 300, 400, 3.0);
    assert_eq!(solver.score(&queries, &Sampling::new().samples(2048), 1).wrong, 0);
}

model! {
Sharp {
    prior { x ~ Normal(0, 1); }
    likelihood { y ~ Normal(x, 0.1); }
    target mean { x }
}

}

#[test]
fn poor_weights_get_a_larger_check() {
    let sampling = Sampling::new().samples(1024);
    let good = trained::<Level>(300).estimate(&Level { y: 1.0 }.mean(), &sampling);
    let poor = reused::<Level, Sharp>(300).estimate(&Sharp { y: 1.0 }.mean(), &sampling);
    assert!(poor.evaluations - 1024 > 2 * (good.evaluations - 1024), "{good:?} {poor:?}");
}

#[test]
fn networks_that_would_be_slow_give_way() {
    let sampling = Sampling::new().rel_error(3e-4).sampler(Sampler::Iid);
    let slow = reused::<Level, Sharp>(300).estimate(&Sharp { y: 1.0 }.mean(), &sampling);
    assert_adapted(&slow, 1.0 / 1.01);
}

#[test]
fn networks_that_never_hit_an_event_soon_give_way() {
    fn opaque(margin: f64) -> f64 {
        margin
    }
    model! {
        Upper {
            prior { x ~ Normal(0, 1); }
            target fails { opaque(x - 3.0) > 0.0 }
        }

        Window {
            prior { x ~ Normal(0, 1); }
            target fails { opaque(1e-4 - (x + 1.0).abs()) > 0.0 }
        }
    }
    let (query, sampling) = (Window {}.fails(), Sampling::new().rel_error(0.01));
    let answer = reused::<Upper, Window>(300).estimate(&query, &sampling);
    assert_adapted(&answer, 2e-4 * log_normal(1.0, 0.0, 1.0).exp());
    let wasted = answer.evaluations - Adaptive::new().estimate(&query, &sampling).evaluations;
    assert!(wasted < 6000, "{wasted}");
}

#[test]
fn a_loose_numerator_enlarges_only_its_own_search_from_afar() {
    model! {
        /// Its margin turns round far from the event, so its edge has to be learned.
        Curved {
            prior { x[i in 0..3] ~ Normal(0, 1); }
            likelihood { y ~ Normal(x[0], 1); }
            target exceeds { x.iter().map(|x| x.max(-8.0 - x).sinh()).sum::<f64>() > 12.0 }
        }
    }
    let checking = |seed| {
        let estimator = Estimator::training().steps(400).seed(seed).run().unwrap();
        assert!(!tests::solves_an_edge(&estimator));
        let answer = estimator
            .estimate(&Curved { y: 0.5 }.exceeds(), &Sampling::new().rel_error(0.02).seed(seed));
        answer.evaluations - 2 * answer.samples
    };
    // A poor estimator gets a larger check, and weighing what that finds costs more again.
    let least = (0..5).map(checking).min().unwrap();
    // The largest search from afar takes over 2,048 evaluations, and a whole check of that size 8,192.
    assert!((3072..8192).contains(&least), "{least}");
}

/// The chance that a standard normal point in three dimensions is within a small radius.
fn chance_within(radius: f64) -> f64 {
    4.0 / 3.0 * std::f64::consts::PI * radius.powi(3) * (3.0 * log_normal(0.0, 0.0, 1.0)).exp()
}

/// Only the first edition has a margin, so adapting cannot find the ball of the others.
#[test]
fn networks_that_know_more_than_a_fit_are_heard() {
    model! {
        Ball {
            prior { x[i in 0..3] ~ Normal(0, 1); }
            target fails { x.iter().map(|x| x * x).sum::<f64>().sqrt() < 0.01 }
        }

        SmallBall {
            prior { x[i in 0..3] ~ Normal(0, 1); }
            target fails { is_within(&x, 0.003) }
        }

        BallOrTail {
            prior { x[i in 0..3] ~ Normal(0, 1); }
            target fails { is_within(&x, 0.01) || x[0] > 5.3 }
        }
    }
    let (bytes, sampling) = (trained::<Ball>(1500).to_bytes(), Sampling::new().rel_error(0.005));
    let slow = Estimator::from_bytes(&bytes).unwrap().estimate(&SmallBall {}.fails(), &sampling);
    assert_agrees(&slow, chance_within(0.003));

    let truth = Truth::event(chance_within(0.01) + tail(0.0, 1.0, 5.3));
    let partial = Estimator::from_bytes(&bytes).unwrap();
    for seed in 0..4 {
        let answer = partial.estimate(&BallOrTail {}.fails(), &sampling.clone().seed(seed));
        assert!(truth.confirms(&answer), "{answer}");
    }
}

#[test]
fn a_row_too_large_to_adapt_gets_a_flagged_number() {
    model! {
        Parts {
            given { n: usize ~ DiscreteUniform(1..=4); }
            prior { x[i in 0..n] ~ Normal(0, 1); }
            target first { x[0] }
        }
    }
    let answer = trained::<Parts>(20).estimate(&Parts { n: 5000 }.first(), &Sampling::new());
    assert!(answer.status == Status::Unreliable && answer.estimate.is_some(), "{answer}");
}

/// These networks fit one branch of three, so on most queries only the check would save them.
#[test]
fn an_estimator_that_leans_on_the_check_is_never_left_to_answer() {
    let (solver, queries) = barely_trained("union", 10, 30, 1.0);
    for answer in solver.answers(&queries, &Sampling::new().samples(1024), 1).concat() {
        assert!(answer.status != Status::Ok && answer.note.contains("misses part"), "{answer}");
    }
}

#[test]
fn a_query_far_outside_training_is_adapted_and_a_usual_one_is_not() {
    let estimator = trained::<Tail>(300);
    for (y, theta) in [(40.0, 21.0), (0.0, 20.0)] {
        let answer = estimator.estimate(&Tail { y }.exceeds(theta), &Sampling::new());
        assert_adapted(&answer, tail(y / 2.0, POSTERIOR_SD, theta));
    }
    let usual = estimator.estimate(&Tail { y: 1.0 }.exceeds(3.0), &Sampling::new());
    assert_eq!((usual.status, usual.answered_by), (Status::Ok, Some(AnsweredBy::Amortized)));
    assert!(usual.evaluations < 3 * usual.samples, "{usual:?}");
}

#[test]
fn a_small_check_nearly_always_finds_a_missed_branch_of_a_rare_event() {
    model! {
        OneWay {
            prior { x[i in 0..3] ~ Normal(0, 1); }
            likelihood { y[i in 0..3] ~ Normal(x[i], 1); }
            target fails { x[0] > 50.0 || x[1] > 4.5 }
        }

        TwoWays {
            prior { x[i in 0..3] ~ Normal(0, 1); }
            likelihood { y[i in 0..3] ~ Normal(x[i], 1); }
            target fails { x[0] > 4.5 || x[1] > 4.5 }
        }
    }
    let (estimator, query) = (reused::<OneWay, TwoWays>(300), TwoWays { y: [0.0; 3] }.fails());
    let truth = Truth::event(2.0 * tail(0.0, POSTERIOR_SD, 4.5));
    let answer = |seed| estimator.estimate(&query, &Sampling::new().samples(1024).seed(seed));
    let wrong = (0..1000).map(answer).filter(|answer| truth.refutes(answer)).count();
    assert!(wrong <= 15, "{wrong}");
}

#[test]
fn a_mode_that_the_posterior_proposal_lacks_is_found() {
    let (estimator, data) = (reused::<OneSided, TwoSided>(600), TwoSided { y: 1.0 });
    let mut caught_by_check = 0;
    for seed in 0..10 {
        let sampling = Sampling::new().seed(seed);
        let fixed = estimator.estimate(&data.mean(), &sampling.clone().samples(512));
        assert_eq!(
            (fixed.status, fixed.answered_by),
            (Status::Unreliable, Some(AnsweredBy::Amortized))
        );
        caught_by_check += usize::from(fixed.note.contains("independent search"));
        assert_adapted(&estimator.estimate(&data.mean(), &sampling), 3.0);
    }
    // Now and then a defensive draw lands in the mode, and the weights show it first.
    assert!(caught_by_check >= 5, "{caught_by_check}");
    let posterior = estimator.posterior(&data, &Sampling::new());
    let draws = posterior.values("x").unwrap().iter().zip(posterior.weights());
    let below: f64 = draws.filter(|(x, _)| **x < 0.0).map(|(_, weight)| weight).sum();
    assert!(posterior.status() == Status::Ok && (below - 0.5).abs() < 0.03, "{below}");
}

#[test]
fn a_branch_that_the_target_s_proposal_lacks_is_found() {
    fn excess(x: f64) -> f64 {
        x - 4.0
    }
    model! {
        Upper {
            prior { x ~ Normal(0, 1); }
            target fails { excess(x) > 0.0 }
        }

        Either {
            prior { x ~ Normal(0, 1); }
            target fails { excess(x.abs()) > 0.0 }
        }
    }
    let estimator = reused::<Upper, Either>(1000);
    for seed in 0..10 {
        let answer = estimator.estimate(&Either {}.fails(), &Sampling::new().seed(seed));
        assert_adapted(&answer, 2.0 * tail(0.0, 1.0, 4.0));
    }
}

#[test]
fn a_sliver_beside_a_step_is_found_though_a_shift_makes_the_answer_look_precise() {
    let (solver, queries) = barely_trained("step", 300, 400, 3.0);
    let doubtful = solver.doubtful(&queries, &Sampling::new().rel_error(0.01));
    assert!(doubtful.is_empty(), "{doubtful:#?}");
}

#[test]
fn training_finds_a_needle_that_its_networks_miss_and_says_so() {
    fn trips(phase: f64, load: f64) -> bool {
        load > 4.5 || (phase - 0.7).abs() + (load + 0.4).abs() < 0.02
    }
    model! {
        Relay {
            prior {
                phase ~ Normal(0, 1);
                load ~ Normal(0, 1);
            }
            target fails { trips(phase, load) }
        }
    }
    let estimator = trained::<Relay>(1000);
    assert!(estimator.warnings().iter().any(|it| it.contains("training failed for `fails`")));
    // The density is all but level across the diamond.
    let needle = 2.0 * 0.02 * 0.02 * (log_normal(0.7, 0.0, 1.0) + log_normal(0.4, 0.0, 1.0)).exp();
    let saved = Estimator::<Relay>::from_bytes(&estimator.to_bytes()).unwrap();
    let answer = saved.estimate(&Relay {}.fails(), &Sampling::new().rel_error(0.01));
    assert_adapted(&answer, needle + tail(0.0, 1.0, 4.5));
    let fixed = saved.estimate(&Relay {}.fails(), &Sampling::new().samples(1024));
    assert!(fixed.status == Status::Unreliable && fixed.note.contains("misses part"), "{fixed}");
}

#[test]
fn the_error_bar_of_the_log_evidence_holds() {
    let (estimator, mut rng) = (trained::<Tail>(400), Rng::new(2));
    for sampling in
        [Sampling::new(), Sampling::new().samples(256), Sampling::new().sampler(Sampler::Iid)]
    {
        let (mut squared_errors, mut squared_gaps) = (0.0, 0.0);
        let is_covered = |_: &usize| {
            let y = rng.normal() + rng.normal();
            let answer = estimator.estimate(&Tail { y }.exceeds(3.0), &sampling);
            let error = answer.log_evidence_error.unwrap();
            let gap = answer.log_evidence.unwrap() - log_normal(y, 0.0, 2_f64.sqrt());
            squared_errors += error * error;
            squared_gaps += gap * gap;
            gap.abs() <= 2.0 * error
        };
        let covered = (0..400).filter(is_covered).count();
        // A bar that is merely wide would cover too.
        let width: f64 = f64::sqrt(squared_errors / squared_gaps);
        assert!(covered >= 368 && width < 3.0, "{covered}, {width}: {sampling:?}");
    }
}
