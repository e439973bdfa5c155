//! Our side of the speed benchmark. It prints its figures, and the queries that they are for, as JSON.
//!
//! `examples/peers/run` runs it beside other tools.

mod growth;
mod inner;

use std::hint::black_box;
use std::time::Instant;

use amci_runtime::Query;
use amci_runtime::prelude::*;
use examples::exact::Truth;
use examples::gallery::paper;
use examples::measure::{LONG, Source};
use examples::tail_1d::Tail;
use examples::tail_5d::{COVARIANCE, Tail5};
use examples::tumour::Tumour;
use serde_json::{Value, json};

const QUERIES: usize = 20;
const REPEATS: u64 = 20;
const MANY_DRAWS: usize = 1 << 16;
const STEPS: u64 = 1500;
const DRAWS_PER_STEP: f64 = 1024.0;

/// The time of one call: the best of five rounds of at least 0.2 seconds.
fn seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let round = |_| {
        let (started, mut calls) = (Instant::now(), 0);
        while started.elapsed().as_secs_f64() < 0.2 {
            black_box(work());
            calls += 1;
        }
        started.elapsed().as_secs_f64() / f64::from(calls)
    };
    (0..5).map(round).fold(f64::INFINITY, f64::min)
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads").install(work)
}

fn trained<M: Model>(steps: u64) -> Estimator<M> {
    Estimator::training().steps(steps).run().expect("the model trains")
}

fn long_trained<M: Model>() -> Estimator<M> {
    Estimator::training().steps(LONG.0).seconds(LONG.1).run().expect("the model trains")
}

/// The fewest draws, from `least` up, at which the median query's error is at most `goal`, and the
/// answers a second that they give.
fn answers_at<M: Model>(
    estimator: &Estimator<M>,
    known: &[(Query<M>, Truth)],
    goal: f64,
    least: usize,
) -> Value {
    let is_enough = |&samples: &usize| {
        let is_precise = |(query, truth): &&(Query<M>, Truth)| {
            let square = |seed| {
                let answer =
                    estimator.estimate(query, &Sampling::new().samples(samples).seed(seed));
                (answer.estimate.unwrap_or(0.0) / truth.mean - 1.0).powi(2)
            };
            (0..REPEATS).map(square).sum::<f64>() / REPEATS as f64 <= goal * goal
        };
        2 * known.iter().filter(is_precise).count() > known.len()
    };
    let samples = (0..20).map(|power| least << power).find(is_enough).expect("enough draws");
    let (queries, sampling): (Vec<_>, _) =
        (known.iter().map(|(query, _)| query.clone()).collect(), Sampling::new().samples(samples));
    let time = on_threads(1, || seconds(|| estimator.estimate_many(&queries, &sampling)));
    json!({ "samples": samples, "rate": known.len() as f64 / time })
}

fn main() {
    // For the Python package's benchmark: the time of one answer from an estimator of `tail_1d`.
    if let [_, flag, path] = &Vec::from_iter(std::env::args())[..]
        && flag == "--one-query"
    {
        let (estimator, query) =
            (Estimator::<Tail>::load(path).expect("an estimator"), Tail { y: 1.2 }.exceeds(3.0));
        return println!("{}", seconds(|| estimator.estimate(&query, &Sampling::new())));
    }
    let mut rng = Source::new(1, 1.0);
    let tails: Vec<_> = (0..QUERIES).map(|_| paper::tail_5d(&mut rng)).collect();
    let tumours: Vec<_> = (0..QUERIES).map(|_| paper::tumour(&mut rng)).collect();
    let tail_queries: Vec<_> =
        tails.iter().map(|&([y, theta], truth)| (Tail5 { y }.exceeds(theta), truth)).collect();
    let tumour_queries: Vec<_> =
        tumours.iter().map(|(data, truth)| (data.loss(), *truth)).collect();
    let tail = long_trained::<Tail5>();
    let tumour = long_trained::<Tumour>();

    let (query, bytes) = (&tail_queries[0].0, tail.to_bytes());
    let draws = |threads| {
        let sampling = Sampling::new().samples(MANY_DRAWS);
        2.0 * MANY_DRAWS as f64
            / on_threads(threads, || seconds(|| tail.estimate(query, &sampling)))
    };
    let training = |threads| {
        let rate = |_| {
            let started = Instant::now();
            on_threads(threads, || trained::<Tail5>(STEPS));
            STEPS as f64 * DRAWS_PER_STEP / started.elapsed().as_secs_f64()
        };
        (0..3).map(rate).fold(0.0, f64::max)
    };
    // Two cores may be two threads of one, so this is the most that a second thread can give.
    let unshared = std::thread::scope(|scope| {
        [(); 2].map(|()| scope.spawn(|| training(1))).map(|run| run.join().expect("no panic"))
    });
    let tail_rows = tails
        .iter()
        .map(|([y, theta], truth)| json!({ "y": y, "theta": theta, "truth": truth.mean }));
    let tumour_rows = tumours
        .iter()
        .map(|(data, truth)| json!({ "y": [data.size_day0, data.size_day5], "truth": truth.mean }));
    let figures = json!({
        "covariance": COVARIANCE,
        "tails": tail_rows.collect::<Vec<_>>(),
        "tumours": tumour_rows.collect::<Vec<_>>(),
        "draws": [draws(1), draws(2)],
        "training": [training(1), training(2)],
        "unshared": unshared[0] + unshared[1],
        "tail": ([1, 64].map(|least| answers_at(&tail, &tail_queries, 1e-3, least))),
        "tumour": ([1, 64].map(|least| answers_at(&tumour, &tumour_queries, 1e-2, least))),
        "latency": on_threads(1, || seconds(|| tail.estimate(query, &Sampling::new()))),
        "loading": seconds(|| Estimator::<Tail5>::from_bytes(&bytes)),
        "operations": inner::operations(),
        "tail_density": inner::tail_density(),
        "growth": growth::ratios(),
    });
    println!("{figures}");
}
