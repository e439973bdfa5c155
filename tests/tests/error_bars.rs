//! The terms of the error bar, and the draws that it rests on.

use amci_runtime::prelude::*;
use amci_runtime::{AnsweredBy, Method};
use examples::exact::{log_normal, tail};
use examples::gallery;
use examples::measure::Budget;
use tests::models::{Level, OneSided, TwoSided};
use tests::{answers, assert_agrees, covers, reused, trained};

model! {
    Load {
        prior { x ~ Normal(0, 1); }
        target exceeds(theta ~ Uniform(0, 5)) { x > theta }
    }
}

#[test]
fn the_error_bar_allows_for_categories_that_were_not_drawn() {
    let case = gallery::case("classes");
    let solver = case.train(Budget { steps: Some(600), is_long: false, seed: 0, queries: 50 });
    let score = solver.score(&case.queries(0, 50, 1.0), &Sampling::new().samples(256), 200);
    assert!(score.worst < 8.0, "{score:?}");
}

#[test]
fn replicates_that_agree_by_chance_are_held_to_the_error_of_half_their_draws() {
    let estimator = trained::<Level>(100);
    for sampling in [Sampling::new().samples(256), Sampling::new().rel_error(1e-4)] {
        let is_far = |&seed: &u64| {
            let y = 1.0 + seed as f64 / 1500.0;
            let answer = estimator.estimate(&Level { y }.mean(), &sampling.clone().seed(seed));
            (answer.estimate.unwrap() - y / 2.0).abs() > 2.0 * answer.std_error.unwrap()
        };
        // Eight replicates alone would be this far out 260 times.
        let far = (0..3000).filter(is_far).count();
        assert!(far < 200, "{far}: {sampling:?}");
    }
}

#[test]
fn few_draws_rest_on_more_replicates() {
    let (estimator, sampling) = (trained::<Level>(100), Sampling::new().samples(64));
    let is_far = |&row: &u32| {
        let y = 1.0 + f64::from(row) / 15_000.0;
        let answer = estimator.estimate(&Level { y }.mean(), &sampling);
        (answer.estimate.unwrap() - y / 2.0).abs() > 5.0 * answer.std_error.unwrap()
    };
    // By Student's t, eight replicates would be this far out 47 times, and sixteen 5 times.
    let far = (0..30_000).filter(is_far).count();
    assert!(far < 20, "{far}");
}

#[test]
fn few_draws_do_not_hide_another_branch_of_a_very_rare_event() {
    /// The second branch is a thin wedge, whose tip is a little nearer than the first.
    fn reach(x: [f64; 3], has_wedge: bool) -> f64 {
        let wedge = -x[0] - 0.3 * (x[1] * x[1] + x[2] * x[2]);
        if has_wedge { x[0].max(wedge + 0.2) } else { x[0] }
    }
    model! {
        Plane {
            prior { x[i in 0..3] ~ Normal(0, 1); }
            target fails { reach(x, false) > 16.0 }
        }

        Wedged {
            prior { x[i in 0..3] ~ Normal(0, 1); }
            target fails { reach(x, true) > 16.0 }
        }
    }
    let sampling = Sampling::new().samples(128);
    let trusted = |all: Vec<Answer>| all.iter().filter(|it| it.status == Status::Ok).count();
    let right = trusted(answers(&trained::<Plane>(1000), &Plane {}.fails(), &sampling));
    let wrong = trusted(answers(&reused::<Plane, Wedged>(1000), &Wedged {}.fails(), &sampling));
    assert!(right > 90 && wrong < 5, "{right}, {wrong}");
}

#[test]
fn left_over_points_do_not_spoil_the_evenly_spread_ones() {
    let estimator = trained::<Level>(300);
    let [whole, uneven] = [1024, 1100].map(|samples| {
        let all = answers(&estimator, &Level { y: 1.0 }.mean(), &Sampling::new().samples(samples));
        all.iter().map(|it| (it.estimate.unwrap() - 0.5).powi(2)).sum::<f64>().sqrt()
    });
    assert!(uneven < 1.5 * whole, "{whole}, {uneven}");
}

#[test]
fn what_the_draws_cannot_value_is_in_the_error_bar_or_withdraws_trust() {
    model! {
        Gaps {
            prior { x ~ Normal(0, 1); }
            target near { if x > 3.4 { f64::NAN } else { 1.0 + 0.1 * x } }
            target far { if x > 7.0 { f64::NAN } else { 1.0 + 0.1 * x } }
            target flat { if (x - 0.3).abs() < 1e-9 { 1e30 } else { 1.0 } }
        }
    }
    let ask = |query| Adaptive::new().estimate(&query, &Sampling::new().samples(1 << 16));
    assert_agrees(&ask(Gaps {}.near()), 1.0);
    assert_eq!(ask(Gaps {}.far()).note, "");
    assert_eq!(ask(Gaps {}.flat()).status, Status::Unreliable);
}

#[test]
fn the_error_bar_allows_for_unknowns_beyond_floating_point() {
    model! {
        Tiny {
            prior { x ~ Gamma(shape = 0.002, rate = 1); }
            target power { x.powf(0.016) }
        }
    }
    let estimator = trained::<Tiny>(600);
    let answer = estimator.estimate(&Tiny {}.power(), &Sampling::new().samples(1 << 14));
    // Γ(0.018) / Γ(0.002).
    assert!(covers(&answer, 0.110_118), "{answer}");
}

#[test]
fn a_miss_that_the_check_finds_is_in_the_error_bar() {
    let estimator = reused::<OneSided, TwoSided>(600);
    let mut all = answers(&estimator, &TwoSided { y: 1.0 }.mean(), &Sampling::new().samples(512));
    all.retain(|it| it.note.contains("independent search"));
    assert!(all.len() > 30 && all.iter().all(|it| covers(it, 3.0)), "{all:#?}");
}

#[test]
fn the_error_bar_allows_for_the_unseen_part_of_a_heavy_tail() {
    model! {
        Singular {
            prior { x ~ Uniform(-1, 1); }
            target size { x.abs().powf(-0.6) }
        }
    }
    let (estimator, sampling) =
        (trained::<Singular>(50), Sampling::new().samples(4096).method(Method::Snis));
    let answer = |seed| estimator.estimate(&Singular {}.size(), &sampling.clone().seed(seed));
    let mut all = Vec::from_iter((0..500).map(answer));
    all.retain(|it| it.status == Status::Ok);
    let covered = all.iter().filter(|it| covers(it, 2.5)).count();
    // The variance is infinite, so no interval reaches 95% here.
    assert!(all.len() > 100 && 100 * covered >= 83 * all.len(), "{covered} of {}", all.len());
}

#[test]
fn the_error_bar_allows_for_defensive_mass_between_two_modes() {
    model! {
        Split {
            prior { x ~ Normal(0, 1); }
            likelihood { y ~ Normal(x.abs(), 0.05); }
            target mean { x }
        }
    }
    let data = Split { y: 2.0 };
    let estimator = Estimator::training().on([&data]).steps(2000).run().unwrap();
    let truth = 2_f64.ln() + log_normal(2.0, 0.0, 1.0025_f64.sqrt());
    for samples in [4096, 16_384] {
        let all = answers(&estimator, &data.mean(), &Sampling::new().samples(samples));
        let is_covered = |it: &&Answer| {
            (it.log_evidence.unwrap() - truth).abs() < 2.0 * it.log_evidence_error.unwrap()
        };
        let covered = all.iter().filter(is_covered).count();
        assert!(covered >= 90, "{covered} at {samples}");
    }
}

#[test]
fn an_event_that_few_draws_miss_gets_an_interval_that_holds() {
    let sampling = Sampling::new().samples(256).sampler(Sampler::Iid).method(Method::Snis);
    model! {
        Sure {
            prior { x ~ Normal(0, 1); }
            target holds { x > -2.8 }
        }
    }
    let (all, truth) =
        (answers(&trained::<Sure>(100), &Sure {}.holds(), &sampling), tail(0.0, 1.0, -2.8));
    let covered = all.iter().filter(|it| covers(it, truth)).count();
    assert!(covered >= 90, "{covered}");
}

#[test]
fn a_single_draw_is_not_overdispersed() {
    let all = answers(&trained::<Load>(600), &Load {}.exceeds(3.0), &Sampling::new().samples(1));
    let square = |it: &Answer| (it.estimate.unwrap() / tail(0.0, 1.0, 3.0) - 1.0).powi(2);
    let error = (all.iter().map(square).sum::<f64>() / 100.0).sqrt();
    assert!(error < 0.2, "{error}");
}

#[test]
fn a_rough_answer_rests_on_32_replicates_and_a_cautious_interval() {
    let answer = trained::<Load>(20)
        .estimate(&Load {}.exceeds(1.0), &Sampling::new().rel_error(0.1).method(Method::Snis));
    let reach = (answer.upper.unwrap() - answer.estimate.unwrap()) / answer.std_error.unwrap();
    // Student's t for 15.5 degrees of freedom. With 31 it is 2.04, and with 7.5 it is 2.33.
    assert!((reach - 2.125).abs() < 0.01, "{answer:?}");
}

#[test]
fn a_sign_that_a_query_cannot_take_does_not_withdraw_trust() {
    model! {
        Gap {
            prior { x ~ Uniform(0, 1); }
            target excess(theta ~ Uniform(0.6, 1.2)) { (x - theta) * (20.0 * x).exp() }
        }
    }
    let sampling = Sampling::new().rel_error(0.01).sampler(Sampler::Iid);
    let truth = (20_f64.exp() * (1.0 - 1.1 - 0.05) + 1.1 + 0.05) / 20.0;
    for answer in answers(&trained::<Gap>(3000), &Gap {}.excess(1.1), &sampling) {
        assert_agrees(&answer, truth);
        assert_eq!(answer.answered_by, Some(AnsweredBy::Amortized));
    }
}

#[test]
fn a_sliver_that_one_sign_lacks_counts_by_that_sign_s_share() {
    fn net(x: f64, edge: f64, gain: f64) -> f64 {
        if x < edge { -1.0 } else { gain.exp() * x.max(0.0) }
    }
    model! {
        Further {
            prior { x ~ Normal(0, 1); }
            target balance(gain ~ Uniform(0, 12)) { net(x, -1.05, gain) }
        }

        Nearer {
            prior { x ~ Normal(0, 1); }
            target balance(gain ~ Uniform(0, 12)) { net(x, -1.0, gain) }
        }
    }
    let (estimator, sampling) = (reused::<Further, Nearer>(2000), Sampling::new().samples(4096));
    let [matters, is_slight] = [0.0, 12.0].map(|gain: f64| {
        let mut all = answers(&estimator, &Nearer {}.balance(gain), &sampling);
        all.retain(|it| it.status == Status::Ok);
        let truth = (gain + log_normal(0.0, 0.0, 1.0)).exp() - tail(0.0, 1.0, 1.0);
        all.iter().for_each(|answer| assert_agrees(answer, truth));
        all.len()
    });
    assert!(matters < 10 && is_slight > 85, "{matters}, {is_slight}");
}

#[test]
fn a_low_and_distant_part_of_a_target_is_found_by_a_fitted_mixture_s_check() {
    let (case, sampling) = (gallery::case("tumour"), Sampling::new().rel_error(0.01));
    // These two answers are all but their floor of 1e-8, and a far region adds a few tenths of a percent.
    let queries = case.queries(0, 400, 3.0);
    for (index, seed) in [(367, 0), (367, 1), (390, 0), (390, 1)] {
        let answer = case.adaptive().answer(&queries, index, &sampling.clone().seed(seed));
        assert!(queries.truths()[index].confirms(&answer), "{answer}");
    }
}

#[test]
fn evenly_spread_points_do_not_all_err_alike_on_a_category() {
    model! {
        Coin {
            given { chance ~ Uniform(0.2, 0.8); }
            prior { heads: bool ~ Bernoulli(chance); }
            target prize { 1000.0 + f64::from(heads) }
        }
    }
    let estimator = trained::<Coin>(300);
    let is_covered = |&seed: &u64| {
        let chance = 0.25 + seed as f64 / 1000.0;
        let sampling = Sampling::new().samples(1024).method(Method::Snis).seed(seed);
        let (answer, truth) =
            (estimator.estimate(&Coin { chance }.prize(), &sampling), 1000.0 + chance);
        covers(&answer, truth)
    };
    let covered = (0..500).filter(is_covered).count();
    assert!(covered >= 465, "{covered}");
}
