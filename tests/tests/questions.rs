//! Quantiles, limits, decisions and draws, against exact ones. `accuracy --questions` measures the same at length.

use amci_runtime::Search;
use amci_runtime::prelude::*;
use examples::exact::{log_normal, tail};
use examples::questions::{self, Level, Modes, Stock, Strongest, Trial, Way};
use tests::{POSTERIOR_SD, assert_agrees, trained};

/// Asks each question whose name starts with `kind`, both ways, `count` times.
fn check(kind: &str, count: u64, rel_error: f64) {
    let mut trials = Vec::new();
    for question in questions::all().into_iter().filter(|it| it.name.starts_with(kind)) {
        for way in [Way::Trained(Some(200)), Way::Adaptive] {
            let (ask, _) = (question.prepare)(way);
            for _ in 0..count {
                let seed = trials.len() as u64;
                let trial = ask(
                    &mut Rng::new(seed),
                    None,
                    &Sampling::new().rel_error(rel_error).seed(seed),
                );
                assert!(
                    !trial.is_wrong(),
                    "{} {way:?}: {}, not {}",
                    question.name,
                    trial.answer,
                    trial.truth
                );
                trials.push(trial);
            }
        }
    }
    let share =
        |test: fn(&&Trial) -> bool| trials.iter().filter(test).count() as f64 / trials.len() as f64;
    let (ok, covered) = (share(|it| it.answer.status == Status::Ok), share(|it| it.is_covered()));
    // Of 24 or more honest intervals, fewer than 80% hold the truth in under one trial in 100.
    assert!(ok >= 0.9 && covered >= 0.8, "{ok} ok, {covered} covered");
}

#[test]
fn quantiles_hold_their_truths() {
    check("quantile", 6, 0.005);
}

#[test]
#[ignore = "slow; `.ci/run` runs it"]
fn limits_hold_their_truths() {
    check("equals", 2, 0.003);
}

#[test]
#[ignore = "slow; `.ci/run` runs it"]
fn optima_hold_their_truths() {
    check("optimum", 3, 0.01);
}

/// Without measuring the share on the way, the tail that is found is a thousand times too wide.
#[test]
fn the_farthest_quantiles_are_reached() {
    for (seed, level, score) in [(0, 1e-12, -7.034_483_825), (1, 1.0 - 1e-12, 7.034_486_910)] {
        let answers =
            Adaptive::new().quantile_of(&Level { y: 1.0 }, "x", level, &Sampling::new().seed(seed));
        assert_agrees(&answers[0], 0.5 + POSTERIOR_SD * score);
        assert!(answers[0].std_error.unwrap() < 1e-3 * 0.75, "{}", answers[0]);
    }
}

model! {
    Odd {
        prior {
            x ~ Normal(0, 1);
            heads: u64 ~ Binomial(5, 0.5);
        }
        target excess { (x - 5.0).max(0.0) }
        target wave(at ~ Uniform(0, 10)) { at.sin() + 0.1 * x }
        target ramp(at ~ Uniform(0, 10)) { at + 0.1 * x }
        target level(at ~ Uniform(0, 10)) { 1.0 + 0.0 * at + x * x }
        target beyond(steps: u64 ~ DiscreteUniform(0..=20)) { x > 0.25 * steps as f64 }
        target miss(steps: u64 ~ DiscreteUniform(0..=20)) { (x + 7.2 - steps as f64).powi(2) }
        target signs: [bool; 2] { [x < 0.0, x > 3.0] }
    }
}

#[test]
fn a_count_is_whole_and_certain_only_when_it_is() {
    let quantile = |level| {
        Adaptive::new()
            .quantile_of(&Odd {}, "heads", level, &Sampling::new().samples(8192))
            .remove(0)
    };
    for (level, heads) in [(1e-12, 0.0), (0.3, 2.0), (1.0 - 1e-9, 5.0)] {
        let answer = quantile(level);
        assert_eq!(
            (answer.estimate, answer.std_error, answer.status),
            (Some(heads), Some(0.0), Status::Ok),
            "{answer}"
        );
    }
    // Exactly half of the mass is at 2 or below.
    assert_eq!((quantile(0.5).lower, quantile(0.5).upper), (Some(2.0), Some(3.0)));
}

/// The target is 0 on all but 3e-7 of the posterior, which is far more than the level leaves.
#[test]
fn a_plateau_is_not_taken_for_an_end() {
    let answer = Adaptive::new().quantile(&Odd {}.excess(), 1.0 - 1e-12, &Sampling::new());
    assert!(answer.status != Status::Ok || tests::is_near(&answer, 2.034_487), "{answer}");
}

#[test]
fn odd_curves_get_notes() {
    let solve = |query, search: Search| {
        Adaptive::new().solve(&query, &search, &Sampling::new().samples(1024)).answer
    };
    let several = solve(Odd {}.wave(0.0), Search::equals("at", 0.5));
    assert_agrees(&several, 0.5_f64.asin());
    assert!(several.note.contains("several crossings"), "{several}");
    let none = solve(Odd {}.ramp(0.0), Search::equals("at", 20.0).between(1.0, 9.0));
    assert!(
        none.status == Status::Failed
            && none.note.contains("at 1, and")
            && none.note.ends_with("at 9"),
        "{none}"
    );
    let edge = solve(Odd {}.ramp(0.0), Search::maximise("at"));
    assert!(edge.estimate == Some(10.0) && edge.note.contains("edge"), "{edge}");
    let flat = solve(Odd {}.level(0.0), Search::minimise("at"));
    assert!(
        (flat.lower, flat.upper) == (Some(0.0), Some(10.0)) && flat.note.contains("flat"),
        "{flat}"
    );
    let tied = solve(Odd {}.wave(0.0), Search::maximise("at"));
    assert!(
        tied.lower < Some(1.571) && tied.upper > Some(7.854) && tied.note.contains("as good"),
        "{tied}"
    );
    let misnamed = solve(Odd {}.wave(0.0), Search::minimise("x"));
    assert!(
        misnamed.status == Status::Invalid && misnamed.note.contains("it has `at`"),
        "{misnamed}"
    );
}

#[test]
fn a_whole_parameter_gets_a_whole_solution() {
    let solve = |query, search: Search| Adaptive::new().solve(&query, &search, &Sampling::new());
    let limit = solve(Odd {}.beyond(0), Search::equals("steps", 0.05));
    assert_eq!(
        (limit.answer.estimate, limit.answer.status),
        (Some(7.0), Status::Ok),
        "{}",
        limit.answer
    );
    assert!((limit.expectation.unwrap() / tail(0.0, 1.0, 1.75) - 1.0).abs() < 0.05);
    let best = solve(Odd {}.miss(0), Search::minimise("steps")).answer;
    assert_eq!((best.estimate, best.std_error), (Some(7.0), Some(0.0)), "{best}");
}

/// Steps about as wide as the first three points are apart put those in a straight line.
#[test]
fn a_staircase_is_crossed_at_a_step() {
    let estimator = trained::<Stock>(100);
    for seed in 0..12 {
        let (data, level) = (Stock { seen: 10 }, 0.2 / (1.0 + seed as f64));
        let search = Search::equals("limit", level);
        let answer =
            estimator.solve(&data.exceeds(0.0), &search, &Sampling::new().seed(seed)).answer;
        assert_agrees(
            &answer,
            examples::exact::bisect([0.0, 80.0], |it| data.tails(it)[1] <= level),
        );
    }
}

#[test]
fn searches_keep_to_a_limit_on_evaluations() {
    for limit in [1, 300, 20_000, 200_000] {
        let (sampling, adaptive, data) =
            (Sampling::new().max_evaluations(limit), Adaptive::new(), Level { y: 0.0 });
        let answers = [
            adaptive.solve(&data.exceeds(0.0), &Search::equals("limit", 0.02275), &sampling).answer,
            adaptive.quantile_of(&data, "x", 1.0 - 0.02275, &sampling).remove(0),
        ];
        for answer in answers {
            assert!(answer.evaluations <= limit, "{limit}: {answer:?}");
            assert!(
                answer.status != Status::Ok || tests::is_near(&answer, 2.0 * POSTERIOR_SD),
                "{limit}: {answer}"
            );
        }
    }
}

#[test]
fn an_unknown_needs_no_target() {
    let (estimator, data) = (trained::<Strongest>(100), Strongest { y: 3.0 });
    let sampling = Sampling::new().samples(2048);
    let means = estimator.mean_of(&data, "x", &sampling);
    means.iter().zip([1.5, 0.0, 0.0, 0.0]).for_each(|(answer, truth)| assert_agrees(answer, truth));
    assert_eq!(estimator.mean_of(&data, "x[2]", &sampling), means[2..3]);
    assert!(estimator.mean_of(&data, "x[4]", &sampling)[0].note.contains("`x[0]` to `x[3]`"));
}

/// If the draws are from the posterior, the rank of the simulated value among them is uniform.
#[test]
fn draws_pass_a_rank_calibration() {
    const DRAWS: usize = 9;
    let (estimator, adaptive, mut rng) = (trained::<Modes>(200), Adaptive::new(), Rng::new(0));
    for (is_trained, queries) in [(true, 1000), (false, 200)] {
        let mut counts = [0.0; DRAWS + 1];
        for _ in 0..queries {
            let x = if rng.uniform() < 0.3 { -4.0 } else { 4.0 } + rng.normal();
            let (data, sampling) = (Modes { y: x + 5.0 * rng.normal() }, Sampling::new());
            let draws = if is_trained {
                estimator.draw(&data, DRAWS, &sampling)
            } else {
                adaptive.draw(&data, DRAWS, &sampling)
            };
            assert_eq!(draws.status(), Status::Ok, "{}", draws.note());
            counts[draws.values("x").unwrap().iter().filter(|&&draw| draw < x).count()] += 1.0;
        }
        let expected = f64::from(queries) / counts.len() as f64;
        let chi_squared: f64 =
            counts.iter().map(|count: &f64| (count - expected).powi(2) / expected).sum();
        // The 99.9% point, with nine degrees of freedom.
        assert!(chi_squared < 27.9, "{counts:?}");
    }
}

#[test]
fn draws_given_a_rare_event_have_its_moments() {
    const DRAWS: usize = 4000;
    let (query, score) = (Level { y: 0.0 }.exceeds(4.0), 4.0 / POSTERIOR_SD);
    let hazard = log_normal(score, 0.0, 1.0).exp() / tail(0.0, 1.0, score);
    let (mean, variance) = (POSTERIOR_SD * hazard, 0.5 * (1.0 + score * hazard - hazard * hazard));
    for draws in [
        trained::<Level>(300).draw_given(&query, DRAWS, &Sampling::new()),
        Adaptive::new().draw_given(&query, DRAWS, &Sampling::new()),
    ] {
        let mut values = draws.values("x").unwrap().to_vec();
        let average =
            |of: &dyn Fn(f64) -> f64| values.iter().map(|&it| of(it)).sum::<f64>() / DRAWS as f64;
        assert_eq!((draws.status(), values.len()), (Status::Ok, DRAWS));
        // The tail is nearly exponential, so its squares have a relative spread of under √8.
        assert!((average(&|it| it) - mean).abs() < 4.0 * (variance / DRAWS as f64).sqrt());
        assert!(
            (average(&|it| (it - mean).powi(2)) / variance - 1.0).abs()
                < 4.0 * (8.0 / DRAWS as f64).sqrt()
        );
        values.sort_by(f64::total_cmp);
        values.dedup();
        assert!(values[0] > 4.0 && values.len() > DRAWS * 9 / 10, "{} differ", values.len());
    }
}

#[test]
fn draws_given_an_event_share_its_branches_or_say_that_they_cannot() {
    let draws =
        Adaptive::new().draw_given(&Strongest { y: 0.0 }.exceeds(4.0), 3000, &Sampling::new());
    for name in ["x[1]", "x[2]", "x[3]"] {
        let count = draws.values(name).unwrap().iter().filter(|&&it| it > 4.0).count();
        assert!(count.abs_diff(1000) < 110, "{name}: {count}");
    }
    let second = Odd {}.signs().element(1).unwrap();
    let few = Adaptive::new().draw_given(&second, 3000, &Sampling::new().samples(256));
    assert!(
        few.status() == Status::Unreliable && few.note().contains("too uneven"),
        "{}",
        few.note()
    );
    assert!(few.values("x").unwrap().iter().all(|&x| x > 3.0));
    assert_eq!(
        Adaptive::new().draw_given(&Odd {}.excess(), 10, &Sampling::new()).status(),
        Status::Invalid
    );
}
