//! Each test here fails if one device of adaptation is taken away. Most of those only save evaluations.

use amci_runtime::Query;
use amci_runtime::benchmarks::unchecked;
use amci_runtime::prelude::*;
use examples::exact::{Truth, log_normal, tail};
use examples::gallery;
use tests::models::{Root, is_within};

fn answers<M: Model>(query: &Query<M>, seeds: u64, sampling: &Sampling) -> Vec<Answer> {
    let sampling = sampling.clone().rel_error(0.01);
    (0..seeds).map(|seed| Adaptive::new().estimate(query, &sampling.clone().seed(seed))).collect()
}

/// Requires `ok` answers, from fewer than `most` evaluations on average.
#[track_caller]
fn assert_costs_under(answers: &[Answer], most: usize) {
    let mean = answers.iter().map(|it| it.evaluations).sum::<usize>() / answers.len();
    assert!(
        answers.iter().all(|it| it.status == Status::Ok) && mean < most,
        "{mean}: {answers:#?}"
    );
}

#[track_caller]
fn assert_quick<M: Model>(query: &Query<M>, most: usize) {
    assert_costs_under(&answers(query, 4, &Sampling::new()), most);
}

#[track_caller]
fn assert_case_is_quick(name: &str, count: usize, width: f64, most: usize) {
    let (case, sampling) = (gallery::case(name), Sampling::new().rel_error(0.01));
    assert_costs_under(
        &case.adaptive().answers(&case.queries(0, count, width), &sampling, 1).concat(),
        most,
    );
}

#[test]
fn a_straight_ridge_across_bounded_numbers_stays_straight() {
    model! {
        Ridge {
            prior { x[i in 0..3] ~ Uniform(0, 1); }
            likelihood { y ~ Normal(x.iter().sum::<f64>(), 0.002); }
            target mean { x[0] }
        }
    }
    assert_quick(&Ridge { y: 0.7 }.mean(), 250_000);
}

#[test]
fn a_curved_ridge_is_split_though_it_has_no_gap() {
    model! {
        Banana {
            prior { a ~ Normal(0, 1); b ~ Normal(0, 1); }
            likelihood { y ~ Normal(b - a * a, 0.05); }
            target mean { b }
        }
    }
    assert_quick(&Banana { y: -1.0 }.mean(), 110_000);
}

#[test]
fn one_unknown_may_set_the_spread_of_the_rest() {
    model! {
        Neck {
            prior { noise ~ Normal(0, 1); x[i in 0..12] ~ Normal(0, 30); }
            likelihood { y[i in 0..12] ~ Normal(x[i], (0.4 * noise).exp()); }
            target mean { noise + 10.0 }
        }
    }
    // One answer in four costs twice as much, so a mean needs many.
    assert_costs_under(&answers(&Neck { y: [0.0; 12] }.mean(), 48, &Sampling::new()), 80_000);
}

#[test]
fn groups_that_the_data_pin_down_are_centred() {
    assert_case_is_quick("schools", 10, 2.0, 75_000);
}

#[test]
fn particles_that_lag_behind_their_density_catch_up() {
    assert_case_is_quick("labs", 2, 1.0, 330_000);
}

#[test]
fn with_no_data_the_first_fit_needs_no_tempering() {
    model! {
        Waits {
            prior { x[i in 0..40] ~ Exponential(rate = 1); }
            target mean { x[0] }
        }
    }
    assert_quick(&Waits {}.mean(), 60_000);
}

#[test]
fn no_long_climb_is_tried_among_many_unknowns() {
    model! {
        Crowd {
            prior { x[i in 0..40] ~ Normal(0, 1); }
            likelihood { y ~ Normal(x.iter().sum::<f64>(), 1); }
            target exceeds { x[0] > 3.0 }
        }
    }
    assert_quick(&Crowd { y: 1.0 }.exceeds(), 82_000);
}

model! {
    Lifetimes {
        prior { x[i in 0..20] ~ Exponential(rate = 1); }
        target short { x.iter().sum::<f64>() < 8.951 }
    }
}

#[test]
fn a_poor_fit_is_not_given_up_on_before_it_has_had_the_most_draws() {
    let sampling = Sampling::new().rel_error(0.01);
    let answer =
        |seed| Adaptive::new().estimate(&Lifetimes {}.short(), &sampling.clone().seed(seed));
    // Each answer that needs a second attempt takes over 300,000 evaluations.
    assert_costs_under(&Vec::from_iter((100..124).map(answer)), 110_000);
}

#[test]
fn the_heavy_draws_of_a_loose_fit_are_neither_regions_nor_its_whole_shape() {
    let all = answers(&Lifetimes {}.short(), 4, &Sampling::new());
    // The sum is a gamma variate of shape 20.
    all.iter().for_each(|answer| tests::assert_agrees(answer, 9.906_031e-4));
    assert_costs_under(&all, 280_000);
}

#[test]
fn a_heavy_draw_inside_a_close_fit_gets_a_component() {
    model! {
        Spike {
            prior { x[i in 0..3] ~ Normal(0, 1); }
            likelihood {
                y[i in 0..3] ~ Normal(x[i], 0.01);
                factor(if is_within(&x, 0.0014) { 6.0 } else { 0.0 });
            }
            target mean { x[0] + 1.0 }
        }
    }
    assert_costs_under(&answers(&Spike { y: [0.0; 3] }.mean(), 12, &Sampling::new()), 190_000);
}

#[test]
fn a_posterior_with_two_modes_is_combed_for_more() {
    fn likelihood(x: [f64; 2]) -> f64 {
        let mode = |at: f64| (log_normal(x[0], at, 0.1) + log_normal(x[1], 0.0, 0.1)).exp();
        mode(1.0) + mode(-1.0) + if is_within(&x, 0.011) { 300.0 } else { 1e-9 }
    }
    model! {
        Rugged {
            prior { x[i in 0..2] ~ Normal(0, 1); }
            likelihood { factor(likelihood(x).ln()); }
            target mean { x[0] + 100.0 }
        }
    }
    let modes =
        2.0 * (log_normal(1.0, 0.0, 1.01_f64.sqrt()) + log_normal(0.0, 0.0, 1.01_f64.sqrt())).exp();
    let truth = f64::ln(modes + 300.0 * 0.5 * 0.011 * 0.011);
    let all = answers(&Rugged {}.mean(), 24, &unchecked(Sampling::new()));
    let found = all.iter().filter(|it| (it.log_evidence.unwrap() - truth).abs() < 0.03).count();
    assert!(found >= 20, "{found}");
}

/// Several combinations of valves, each with its own flow, are about equally likely ways to this event.
#[test]
fn combinations_that_differ_in_many_categories_are_all_found() {
    let case = gallery::case("leaks");
    let queries = case.queries(0, 28, 1.0);
    // In the first, most of the event has three leaks, and a flow that is too high for any more.
    for (index, seed) in [21, 27].into_iter().flat_map(|it| (0..3).map(move |seed| (it, seed))) {
        let sampling = Sampling::new().rel_error(0.01).seed(seed);
        let answer = case.adaptive().answer(&queries, index, &sampling);
        assert!(queries.truths()[index].confirms(&answer), "{answer}");
    }
}

/// The posterior's own draws show a constant target, so no proposal is aimed at it until the check objects.
#[test]
fn a_retry_aims_at_what_the_check_found() {
    model! {
        Penalty {
            prior { x[i in 0..3] ~ Normal(0, 1); }
            target cost { if x[0] > 6.0 { 1e9 } else { 1.0 + 0.01 * x[1] } }
        }
    }
    let truth = Truth::event(1.0 + 1e9 * tail(0.0, 1.0, 6.0));
    let all = answers(&Penalty {}.cost(), 24, &Sampling::new());
    let right = all.iter().filter(|answer| truth.confirms(answer)).count();
    assert!(right >= 18, "{right}");
}

#[test]
fn the_check_of_a_few_draws_is_sized_by_their_fit() {
    let (query, sampling) =
        (examples::tail_1d::Tail { y: 1.0 }.exceeds(3.0), Sampling::new().samples(256));
    let [checked, plain] = [sampling.clone(), unchecked(sampling)]
        .map(|it| Adaptive::new().estimate(&query, &it).evaluations);
    assert!(checked - plain > plain / 10, "{checked}, {plain}");
}

#[test]
fn a_fit_does_not_avoid_the_draws_on_which_a_target_fails() {
    let all = answers(&Root {}.growth(), 3, &Sampling::new());
    assert!(all.iter().all(|it| it.status != Status::Ok), "{all:#?}");
}

#[test]
fn particles_that_all_share_one_count_go_on_looking_for_a_greater() {
    model! {
        Faults {
            prior { faults: u64 ~ Binomial(6, 0.001); }
            target count { faults as f64 }
        }
    }
    // Four or more has a chance of 1.5e-11, and five or more of 6e-15.
    let is_certain = |&seed: &u64| {
        let answer =
            Adaptive::new().quantile(&Faults {}.count(), 1.0 - 1e-11, &Sampling::new().seed(seed));
        (answer.status, answer.estimate) == (Status::Ok, Some(4.0))
    };
    let certain = (0..24).filter(is_certain).count();
    assert!(certain >= 12, "{certain}");
}
