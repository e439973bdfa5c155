//! An answer makes no more evaluations than it needs.

use amci_runtime::Method;
use amci_runtime::prelude::*;
use examples::exact::{log_normal, tail};
use tests::{POSTERIOR_SD, assert_agrees, trained};

#[test]
fn an_answer_makes_no_comparison_that_rust_would_skip() {
    use std::sync::atomic::{AtomicUsize, Ordering};

    static CALLS: AtomicUsize = AtomicUsize::new(0);
    fn costly(x: f64) -> f64 {
        CALLS.fetch_add(1, Ordering::Relaxed);
        x
    }
    model! {
        Guarded {
            prior { x[i in 0..2] ~ Normal(0, 1); }
            target fails { x[0] > 2.0 && costly(x[1]) > 0.0 }
        }
    }
    let (estimator, sampling) =
        (trained::<Guarded>(20), Sampling::new().samples(4096).method(Method::Snis));
    CALLS.store(0, Ordering::Relaxed);
    assert_agrees(&estimator.estimate(&Guarded {}.fails(), &sampling), 0.5 * tail(0.0, 1.0, 2.0));
    assert!(CALLS.load(Ordering::Relaxed) < 2048, "{CALLS:?}");
}

#[test]
fn the_default_is_not_clearly_worse_than_snis() {
    model! {
        Plain {
            prior { x ~ Normal(0, 1); }
            likelihood { y ~ Normal(x, 1); }
            target mean { x }
            target offset { 1000.0 + x }
            target likely { x > -1.0 }
        }
    }
    let estimator = trained::<Plain>(600);
    let (data, sampling) = (Plain { y: 1.0 }, Sampling::new().samples(1024));
    let squared_errors = |query: amci_runtime::Query<Plain>, truth: f64| {
        [Method::Amci, Method::Snis].map(|method| {
            let answer =
                |seed| estimator.estimate(&query, &sampling.clone().method(method).seed(seed));
            (0..100).map(|seed| (answer(seed).estimate.unwrap() - truth).powi(2)).sum::<f64>()
        })
    };
    for (query, truth) in [(data.mean(), 0.5), (data.likely(), tail(0.5, POSTERIOR_SD, -1.0))] {
        let [default, snis] = squared_errors(query, truth);
        assert!(default < 2.0 * snis, "{default} beside {snis}, for {truth}");
    }
    // A target that hardly varies gains nothing from its own proposal, so the draws are the same.
    let [default, snis] = squared_errors(data.offset(), 1000.5);
    assert_eq!(default, snis);
}

#[test]
fn a_denominator_stops_drawing_once_it_is_precise_enough() {
    model! {
        /// Its posterior is normal, while its event has a curved edge that the networks must learn.
        Ring {
            prior { x ~ Normal(0, 1); z ~ Normal(0, 1); }
            likelihood { y ~ Normal(x, 1); }
            target escapes { (x / POSTERIOR_SD).hypot(z) > 3.0 }
        }
    }
    let (estimator, query) = (trained::<Ring>(1000), Ring { y: 0.0 }.escapes());
    let all =
        Vec::from_iter((0..20).map(|seed| estimator.estimate(&query, &Sampling::new().seed(seed))));
    let log_evidence = log_normal(0.0, 0.0, 2_f64.sqrt());
    for answer in &all {
        // Given the reading, the square of that distance is χ² with two degrees of freedom.
        assert_agrees(answer, (-4.5_f64).exp());
        let gap = (answer.log_evidence.unwrap() - log_evidence).abs();
        assert!(gap < 6.0 * answer.log_evidence_error.unwrap(), "{answer:?}");
        assert!(answer.ess.unwrap() > 0.25 * answer.samples as f64, "{answer:?}");
    }
    // Equal draws from both proposals would make it over 2, before any check.
    let [evaluations, samples] = [|it: &Answer| it.evaluations, |it: &Answer| it.samples]
        .map(|of| all.iter().map(of).sum::<usize>());
    assert!(evaluations < 2 * samples, "{evaluations}, {samples}");
}
