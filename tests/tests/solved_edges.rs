//! Events whose edges are found by running the model.

use std::hint::black_box as opaque;
use std::sync::atomic::{AtomicUsize, Ordering};

use amci_runtime::prelude::*;
use amci_runtime::{AnsweredBy, Method, Query};
use examples::exact::{Truth, log_normal, tail};
use tests::{
    POSTERIOR_SD, answers, assert_agrees, covers, is_near, reused, solves_an_edge, trained,
};

/// That of `a + b`, where only `a` has a reading.
const SUM_SD: f64 = 1.224744871391589;

model! {
    Sum {
        prior { a ~ Normal(0, 1); b ~ Normal(0, 1); }
        likelihood { y ~ Normal(a, 1); }
        target exceeds(limit ~ Uniform(2, 6)) { opaque(a + b) > limit }
    }

    /// A later edition, whose event has a second edge.
    BothSigns {
        prior { a ~ Normal(0, 1); b ~ Normal(0, 1); }
        likelihood { y ~ Normal(a, 1); }
        target exceeds(limit ~ Uniform(2, 6)) { opaque(a + b).abs() > limit }
    }
}

/// A learned edge needs about 8,192 draws for the default error.
#[track_caller]
fn assert_quick<M: Model>(estimator: &Estimator<M>, query: &Query<M>, truth: f64) {
    let all = answers(estimator, query, &Sampling::new());
    all.iter().for_each(|answer| assert_agrees(answer, truth));
    let is_quick =
        |it: &&Answer| it.samples <= 1024 && it.answered_by == Some(AnsweredBy::Amortized);
    assert!(all.iter().filter(is_quick).count() >= 90, "{:?}", all[0]);
    assert!(all.iter().filter(|answer| covers(answer, truth)).count() >= 90);
}

/// The chance that a standard normal `b` is over `edge(a)`, where `a` is normal too.
fn beyond(edge: impl Fn(f64) -> f64, mean: f64, sd: f64) -> f64 {
    let ends = [mean - 9.0 * sd, mean + 9.0 * sd];
    Truth::integrate(&ends, |a| log_normal(a, mean, sd), |a| tail(0.0, 1.0, edge(a))).mean
}

#[test]
fn an_event_inside_a_function_needs_few_draws() {
    assert_quick(&trained(1000), &Sum { y: 1.0 }.exceeds(5.0), tail(0.5, SUM_SD, 5.0));
}

#[test]
fn a_model_may_turn_round_where_its_prior_has_next_to_no_mass() {
    model! {
        /// The area is zero ten standard deviations out.
        Stress {
            prior { load ~ Normal(50, 5); area ~ Normal(10, 1); }
            target fails { opaque(load / area) > 9.0 }
        }

        /// The speed is zero five standard deviations out, in a tail that falls far faster than a normal's.
        Wind {
            prior { strength ~ Normal(40, 4); speed ~ Gumbel(3, 0.5); }
            target fails { opaque(speed * speed) > strength }
        }
    }
    assert_quick(&trained(1000), &Stress {}.fails(), tail(-40.0, 106_f64.sqrt(), 0.0));
    let exceeded = |strength: f64| -(-((3.0 - strength.sqrt()) / 0.5).exp()).exp_m1();
    let truth = Truth::integrate(&[4.0, 76.0], |it| log_normal(it, 40.0, 4.0), exceeded);
    assert_quick(&trained(1000), &Wind {}.fails(), truth.mean);
}

#[test]
fn unknowns_that_the_event_does_not_read_may_come_later() {
    model! {
        /// At their centres, the density of the effects falls steeply as the spread grows.
        Groups {
            prior {
                centre ~ Normal(0, 1);
                log_spread ~ Normal(0, 1);
                effect[i in 0..6] ~ Normal(centre, (8.0 * log_spread).exp());
            }
            target wide { opaque(log_spread - 0.1 * centre * centre) > 3.0 }
        }
    }
    assert_quick(&trained(1000), &Groups {}.wide(), beyond(|a| 3.0 + 0.1 * a * a, 0.0, 1.0));
}

#[test]
fn an_observation_that_changes_what_the_event_reads_still_runs() {
    model! {
        Running {
            prior { a ~ Normal(0, 1); b ~ Normal(0, 1); }
            likelihood {
                let mut total = b;
                y ~ Normal({ total += a; a }, 1);
            }
            target exceeds { opaque(total) > 5.0 }
        }

        /// The macro cannot see this change.
        Concealed {
            prior { a ~ Normal(0, 1); b ~ Normal(0, 1); }
            likelihood {
                let total = std::cell::Cell::new(b);
                y ~ Normal({ total.set(b + a); a }, 1);
            }
            target exceeds { opaque(total.get()) > 5.0 }
        }
    }
    assert!(!solves_an_edge(&trained::<Concealed>(200)));
    assert_quick(&trained(1000), &Running { y: 1.0 }.exceeds(), tail(0.5, SUM_SD, 5.0));
}

#[test]
fn an_event_with_two_edges_or_with_bounds_is_not_solved_for() {
    assert!(solves_an_edge(&trained::<Sum>(200)));
    assert!(!solves_an_edge(&trained::<BothSigns>(200)));
    assert!(!solves_an_edge(&trained::<examples::tail_1d::Tail>(200)));
}

#[test]
fn a_second_edge_is_seen_far_out_behind_a_factor_or_among_rare_draws() {
    fn is_below(x: f64, limit: f64) -> bool {
        x < limit
    }
    model! {
        /// Its early failures lie about ten standard deviations down, and are as likely as its late ones.
        Lifetime {
            prior { time ~ Exponential(rate = 1); }
            target odd { opaque(time) > 14.0 || is_below(time, 1e-6) }
        }

        /// With `c` at its centre, the low branch has no density.
        Constrained {
            prior { b ~ Normal(0, 1); c ~ Normal(0, 10); }
            likelihood { factor if c < b + 2.0 { 0.0 } else { f64::NEG_INFINITY }; }
            target far { opaque(b) > 4.0 || is_below(b, -4.0) }
        }

        /// No simulated scale is large enough to show the turn.
        Scaled {
            prior { scale ~ LogNormal(-6, 1); b ~ Normal(0, 1); }
            target far { opaque(1.0 + scale * b).abs() > 10.0 }
        }
    }
    assert!(!solves_an_edge(&trained::<Lifetime>(200)));
    assert!(!solves_an_edge(&trained::<Constrained>(200)));
    assert!(!solves_an_edge(&trained::<Scaled>(1000)));
}

#[test]
fn an_edited_model_keeps_its_edge_only_if_that_still_holds() {
    model! {
        Noisier {
            prior { a ~ Normal(0, 1); b ~ Normal(0, 1); }
            likelihood { y ~ Normal(a, 1.1); }
            target exceeds(limit ~ Uniform(2, 6)) { opaque(a + b) > limit }
        }

        Shifted {
            prior { a ~ Normal(0, 1); b ~ Normal(0, 1); }
            likelihood { y ~ Normal(a, 1); }
            #[shift(0.5)]
            target exceeds(limit ~ Uniform(2, 6)) { opaque(a + b) > limit }
        }
    }
    assert!(solves_an_edge(&reused::<Sum, Noisier>(200)));
    assert!(!solves_an_edge(&reused::<Sum, Shifted>(200)));
    let edited = reused::<Sum, BothSigns>(200);
    assert!(!solves_an_edge(&edited));
    let answer = edited.estimate(&BothSigns { y: 0.0 }.exceeds(3.0), &Sampling::new());
    assert_agrees(&answer, 2.0 * tail(0.0, SUM_SD, 3.0));
}

#[test]
fn a_simulated_latent_behind_the_edge_disproves_it() {
    fn level(b: f64, y: f64) -> f64 {
        if (b - y).abs() < 1e-6 { 9.0 } else { b }
    }
    model! {
        /// The event has a second part, which is minute beside the prior and common in the posterior.
        Notch {
            prior { b ~ Normal(0, 1); }
            likelihood { y ~ Normal(b, 1e-4); }
            target exceeds { level(b, y) > 2.0 }
        }
    }
    let estimator = trained::<Notch>(400);
    assert!(String::from_utf8_lossy(&estimator.to_bytes()).contains("q1 exceeds"));
    assert!(!solves_an_edge(&estimator));
}

#[test]
fn a_branch_behind_the_edge_is_found_in_a_row_that_training_never_saw() {
    fn load(a: f64, b: f64, y: f64) -> f64 {
        if y == 1.0 { (a + b).max(a - b - 1.0) } else { a + b }
    }
    model! {
        Branch {
            prior { a ~ Normal(0, 1); b ~ Normal(0, 1); }
            likelihood { y ~ Normal(a, 1); }
            target exceeds(limit ~ Uniform(2, 6)) { load(a, b, y) > limit }
        }
    }
    let estimator = trained::<Branch>(1000);
    assert!(solves_an_edge(&estimator));
    // The second branch holds about a tenth of the event.
    let query = Branch { y: 1.0 }.exceeds(3.0);
    for method in [Method::Amci, Method::SnisMixture] {
        let all = answers(&estimator, &query, &Sampling::new().samples(256).method(method));
        assert_eq!(all.iter().filter(|answer| answer.status == Status::Ok).count(), 0);
    }
}

#[test]
fn a_margin_with_steps_gets_an_honest_error_bar() {
    model! {
        Rounded {
            prior { x ~ Normal(0, 1); }
            likelihood { y ~ Normal(x, 1); }
            target exceeds { opaque(x - 0.3).floor() > 2.5 }
        }
    }
    let (estimator, truth) = (trained::<Rounded>(1000), tail(0.5, POSTERIOR_SD, 3.3));
    assert!(solves_an_edge(&estimator));
    let all = answers(&estimator, &Rounded { y: 1.0 }.exceeds(), &Sampling::new().samples(64));
    assert!(all.iter().all(|answer| is_near(answer, truth)));
    assert!(all.iter().filter(|answer| covers(answer, truth)).count() >= 90);
}

#[test]
fn the_search_counts_towards_max_evaluations() {
    static RUNS: AtomicUsize = AtomicUsize::new(0);
    fn counted(x: f64) -> f64 {
        RUNS.fetch_add(1, Ordering::Relaxed);
        x
    }
    model! {
        Counted {
            prior { x ~ Normal(0, 1); }
            likelihood {
                let level = counted(x);
                y ~ Normal(level, 1);
            }
            target exceeds(limit ~ Uniform(0, 5)) { level.floor() > limit }
        }
    }
    let (estimator, query) = (trained::<Counted>(300), Counted { y: 1.0 }.exceeds(3.5));
    assert!(solves_an_edge(&estimator));
    for limit in [7, 150, 700, 3000, 12_000, 30_000, 400_000] {
        let sampling = Sampling::new().max_evaluations(limit);
        RUNS.store(0, Ordering::Relaxed);
        let answer = estimator.estimate(&query, &sampling.clone().rel_error(1e-9));
        let runs = RUNS.swap(0, Ordering::Relaxed);
        assert!(runs <= answer.evaluations && answer.evaluations <= limit, "{runs}: {answer:?}");
        estimator.draw_given(&query, 100, &sampling);
        assert!(RUNS.load(Ordering::Relaxed) <= limit + 1, "{RUNS:?} of {limit}");
    }
}
