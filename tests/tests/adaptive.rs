//! Answers with no training, against exact ones. `accuracy --adaptive` measures the same models at length.

use amci_runtime::prelude::*;
use amci_runtime::{AnsweredBy, Method};
use examples::exact::{log_normal, tail};
use examples::gallery;
use examples::tail_1d::Tail;
use tests::{POSTERIOR_SD, covers};

fn percent() -> Sampling {
    Sampling::new().rel_error(0.01)
}

#[track_caller]
fn assert_right(answer: &Answer, truth: f64) {
    let error = (answer.estimate.unwrap() - truth).abs();
    assert!(
        answer.status == Status::Ok && error <= 5.0 * answer.std_error.unwrap(),
        "{answer}, not {truth}"
    );
}

fn check(name: &str, count: usize) {
    let case = gallery::case(name);
    let doubtful = case.adaptive().doubtful(&case.queries(0, count, 1.0), &percent());
    assert!(doubtful.is_empty(), "{doubtful:#?}");
}

macro_rules! cases {
    ($($name:ident: $count:literal,)*) => {$(
        #[test]
        fn $name() {
            check(stringify!($name), $count);
        }
    )*};
}

cases! {
    tail_5d: 4, tumour: 2, union: 6, hidden_rare: 2, ring: 6, deep: 2, signed: 6, orders: 6, step: 4,
    modes: 8, funnel: 8, narrow: 6, heavy: 12, counts: 6, units: 4, edge: 2, nested: 2, maximum: 4, root: 4,
    classes: 6, census: 6, regression: 6, schools: 4, long_change: 4, two_changes: 2, censored: 4,
    bearings: 2, floods: 2, losses: 2, beam: 2, delays: 2, survey: 2, portfolio: 2, storm: 1, pairs: 2, infusion: 2,
    outages: 8, latch: 4, looms: 8, echo: 4, spectra: 1, labs: 1, moths: 1, mooring: 6, namesake: 2,
}

#[test]
fn a_light_mode_that_tempering_loses_is_climbed_to() {
    // A sharp change can be the first of two or the second, and each way is a mode.
    let case = gallery::case("two_changes");
    let queries = case.queries(0, 25, 3.0);
    for index in [11, 24] {
        let answer = case.adaptive().answer(&queries, index, &percent().seed(index as u64));
        assert!(!queries.truths()[index].refutes(&answer), "{answer}");
    }
}

#[test]
fn intervals_hold_the_answer_and_the_log_evidence() {
    let (adaptive, mut rng) = (Adaptive::new(), Rng::new(1));
    let readings: Vec<f64> = (0..200).map(|_| 3.0 * rng.normal()).collect();
    let queries: Vec<_> = readings.iter().map(|&y| Tail { y }.exceeds(2.0)).collect();
    let (mut answers, mut evidences) = (0, 0);
    for (answer, &y) in adaptive.estimate_many(&queries, &percent()).iter().zip(&readings) {
        let truth = tail(y / 2.0, POSTERIOR_SD, 2.0);
        answers += usize::from(covers(answer, truth));
        let gap = answer.log_evidence.unwrap() - log_normal(y, 0.0, 2_f64.sqrt());
        let error = answer.log_evidence_error.unwrap();
        assert!(error < 0.01, "{answer:?}");
        evidences += usize::from(gap.abs() <= 2.0 * error);
    }
    // 200 honest intervals hold the truth 180 times or more, in all but one trial in 800.
    assert!(answers >= 180 && evidences >= 180, "{answers}, {evidences}");
}

#[test]
fn an_array_s_answers_may_need_proposals_of_their_own() {
    model! {
        Levels {
            prior { x ~ Normal(0, 1); }
            likelihood { y ~ Normal(x, 1); }
            target over: [bool; 3] { [x > 0.0, x > 3.0, x < -6.0] }
        }
    }
    let answers = Adaptive::new().estimate(&Levels { y: 1.0 }.over(), &percent());
    let truths =
        [tail(0.5, POSTERIOR_SD, 0.0), tail(0.5, POSTERIOR_SD, 3.0), tail(-0.5, POSTERIOR_SD, 6.0)];
    answers.iter().zip(truths).for_each(|(answer, truth)| assert_right(answer, truth));
}

#[test]
fn an_adapted_element_is_the_same_whichever_others_were_asked_for() {
    model! {
        Levels {
            prior { x[i in 0..2] ~ Normal(0, 1); }
            likelihood { y ~ Normal(x[0], 1); }
            target over: [bool; 2] { [x[0] + x[1] > 20.0, x[0] > 3.0] }
        }
    }
    let query = Levels { y: 1.0 }.over();
    let together = Adaptive::new().estimate(&query, &Sampling::new().samples(4096));
    let alone =
        Adaptive::new().estimate(&query.element(1).unwrap(), &Sampling::new().samples(4096));
    assert_eq!(together[1], alone);
}

#[test]
fn a_huge_loss_far_out_in_a_tail_is_counted() {
    model! {
        Loss {
            given { n: usize ~ DiscreteUniform(1..=20); }
            prior { x[i in 0..n] ~ Normal(0, 1); }
            target cost(penalty ~ Uniform(0, 1e9)) {
                let load = x.iter().sum::<f64>() / (n as f64).sqrt();
                2.0 + 0.1 * x[0] + if load > 6.0 { penalty } else { 0.0 }
            }
        }
    }
    for (n, seed) in [6, 20].into_iter().flat_map(|n| (0..4).map(move |seed| (n, seed))) {
        let answer = Adaptive::new().estimate(&Loss { n }.cost(1e9), &percent().seed(seed));
        assert_right(&answer, 2.0 + 1e9 * tail(0.0, 1.0, 6.0));
    }
}

#[test]
fn shares_that_sum_to_one_and_a_query_with_no_unknowns_are_served() {
    model! {
        Shares {
            prior { share: [f64; 3] ~ Dirichlet([0.5, 1.0, 2.0]); }
            likelihood { counts: [u64; 3] ~ Multinomial(40, share); }
            target first { share[0] }
        }

        Parts {
            given { n: usize; }
            prior { size[i in 0..n] ~ Normal(1, 1); }
            target largest { size.iter().sum::<f64>() > -1.0 }
        }
    }
    let answer = Adaptive::new().estimate(&Shares { counts: [0, 10, 30] }.first(), &percent());
    assert_right(&answer, 0.5 / 43.5);
    assert_right(&Adaptive::new().estimate(&Parts { n: 0 }.largest(), &percent()), 1.0);
    let crowd = Adaptive::new().estimate(&Parts { n: 100_000 }.largest(), &percent());
    assert!(crowd.status == Status::Failed && crowd.note.contains("at most 4096"), "{crowd}");
}

#[test]
fn many_switches_are_summed_over() {
    model! {
        Switches {
            prior {
                on[j in 0..24]: bool ~ Bernoulli(0.1);
                let count = on.iter().filter(|&&on| on).count() as f64;
                level ~ Normal(count, 0.05);
            }
            likelihood { y[j in 0..24] ~ Normal(f64::from(on[j]), 0.4); }
            target mean { level }
        }
    }
    let y: [f64; 24] = std::array::from_fn(|j| 0.06 * j as f64);
    let odds = |y: f64| (log_normal(y, 1.0, 0.4) - log_normal(y, 0.0, 0.4)).exp() / 9.0;
    let answer = Adaptive::new().estimate(&Switches { y }.mean(), &percent());
    assert_right(&answer, y.iter().map(|&y| odds(y) / (1.0 + odds(y))).sum());
    // A normal density in place of the categories is worth next to nothing here.
    assert!(answer.ess > Some(0.3 * answer.samples as f64), "{answer:?}");
}

#[test]
fn a_search_never_hands_the_model_a_vast_count() {
    use std::sync::atomic::{AtomicU64, Ordering};

    static LARGEST: AtomicU64 = AtomicU64::new(0);
    /// Stands for a loop over the claims, which would never end.
    fn is_never(claims: u64) -> bool {
        LARGEST.fetch_max(claims, Ordering::Relaxed);
        false
    }
    model! {
        Claims {
            prior { claims: u64 ~ Poisson(3); }
            target ruin { is_never(claims) }
        }
    }
    let answer = Adaptive::new().estimate(&Claims {}.ruin(), &percent());
    let largest = LARGEST.load(Ordering::Relaxed);
    assert!(answer.status == Status::Unreliable && largest < 10_000_000, "{largest}: {answer}");
}

#[test]
fn the_threads_do_not_change_an_answer() {
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Adaptive::new().estimate(&Tail { y: 0.5 }.exceeds(4.0), &Sampling::new()))
    };
    let answer = on(1);
    assert_eq!(answer.answered_by, Some(AnsweredBy::Adaptive));
    assert_eq!(answer, on(3));
}

#[test]
fn no_limit_on_evaluations_is_passed_and_none_gives_a_wrong_answer() {
    use std::sync::atomic::{AtomicUsize, Ordering};

    static RUNS: AtomicUsize = AtomicUsize::new(0);
    fn counted(x: f64) -> f64 {
        RUNS.fetch_add(1, Ordering::Relaxed);
        x
    }
    model! {
        Counted {
            prior { x ~ Normal(0, 1); }
            likelihood { y ~ Normal(counted(x), 1); }
            target exceeds(theta ~ Uniform(0, 5)) { x > theta }
        }
    }
    let estimator = Estimator::<Counted>::training().steps(10).run().unwrap();
    let (query, truth) = (Counted { y: 1.0 }.exceeds(4.0), tail(0.5, POSTERIOR_SD, 4.0));
    for method in [Method::Adaptive, Method::Amci] {
        for limit in [1, 7, 150, 700, 3000, 12_000, 30_000, 400_000] {
            RUNS.store(0, Ordering::Relaxed);
            let sampling = Sampling::new().rel_error(1e-9).method(method).max_evaluations(limit);
            let answer = estimator.estimate(&query, &sampling);
            let runs = RUNS.load(Ordering::Relaxed);
            assert!(
                runs <= answer.evaluations && answer.evaluations <= limit,
                "{runs}: {answer:?}"
            );
            assert!(answer.note.contains("max_evaluations"), "{limit}: {answer}");
            if answer.status == Status::Ok || (method, limit) == (Method::Adaptive, 400_000) {
                assert_right(&answer, truth);
            }
        }
    }
}

/// One school lies far from the rest, so about 1% of the posterior has a large spread. That part is
/// narrow, and lies inside the fit of the rest.
#[test]
fn a_narrow_region_inside_a_fit_leaves_no_bias() {
    let (case, outlying) = (gallery::case("schools"), 73);
    let (queries, solver) = (case.queries(0, outlying + 1, 3.0), case.adaptive());
    let score = |seed: u64| {
        let answer = solver.answer(&queries, outlying, &percent().seed(seed));
        (answer.estimate.unwrap() - queries.truths()[outlying].mean) / answer.std_error.unwrap()
    };
    // The mean of 64 honest scores has a standard deviation of 1/8.
    let mean = (0..64).map(score).sum::<f64>() / 64.0;
    assert!(mean.abs() < 0.45, "{mean}");
}

#[test]
fn what_cannot_be_answered_says_why() {
    model! {
        Wait {
            prior { rate ~ Gamma(shape = 2, rate = 1); }
            likelihood { y ~ Exponential(rate = rate); }
            target never { rate < -1.0 }
        }
    }
    let ask = |y, sampling: Sampling| Adaptive::new().estimate(&Wait { y }.never(), &sampling);
    for (answer, status, words) in [
        (ask(-1.0, percent()), Status::Impossible, "`y` = -1"),
        (ask(f64::INFINITY, percent()), Status::Invalid, "`y`"),
        (ask(1.0, percent()), Status::Unreliable, "no draw hit the event"),
        (ask(1.0, percent().method(Method::Snis)), Status::Invalid, "needs a trained estimator"),
        (ask(1.0, percent().max_evaluations(0)), Status::Invalid, "`max_evaluations`"),
    ] {
        assert!(answer.status == status && answer.note.contains(words), "{answer}");
    }
}

#[test]
fn posterior_draws_need_no_training() {
    let posterior = Adaptive::new().posterior(&Tail { y: 40.0 }, &Sampling::new());
    let draws = posterior.values("x").unwrap().iter().zip(posterior.weights());
    let mean: f64 = draws.map(|(x, weight)| x * weight).sum();
    assert!(posterior.status() == Status::Ok && (mean - 20.0).abs() < 0.03, "{mean}");
}

model! {
    Tosses {
        prior {
            x ~ Normal(0, 1);
            heads: u64 ~ Binomial(5, 0.5);
            calls: u64 ~ Poisson(1);
        }
        target exactly: [bool; 3] { [heads == 2, heads == 3, calls == 0 && x > 0.0] }
    }
}

/// With no data the first fit is to simulated counts, which all lie on a few whole values.
#[test]
fn counts_with_no_data_leave_no_bias() {
    let truths = [10.0 / 32.0, 10.0 / 32.0, 0.5 * (-1.0_f64).exp()];
    for seed in 0..4 {
        let sampling = Sampling::new().samples(1 << 15).seed(seed);
        let answers = Adaptive::new().estimate(&Tosses {}.exactly(), &sampling);
        answers.iter().zip(truths).for_each(|(answer, truth)| tests::assert_agrees(answer, truth));
    }
}
