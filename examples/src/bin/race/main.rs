//! Our side of the race to an answer on reliability problems. It prints each run's estimate and time as JSON.
//!
//! `examples/peers/run` runs it beside OpenTURNS. Names as arguments pick some of the problems.

mod problems;

use std::time::Instant;

use amci_runtime::Query;
use amci_runtime::prelude::*;
use problems::*;
use serde_json::{Map, Value, json};

const SEEDS: u64 = 12;
const GOAL: f64 = 0.01;

/// From a cold start: nothing is kept between runs.
fn runs<M: Model>(query: &Query<M>, threads: usize, seeds: u64) -> Value {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads");
    let run = |seed| {
        let (started, sampling) = (Instant::now(), Sampling::new().rel_error(GOAL).seed(seed));
        let answer = pool.install(|| Adaptive::new().estimate(query, &sampling));
        json!({
            "seconds": started.elapsed().as_secs_f64(),
            "estimate": answer.estimate,
            "status": answer.status.to_string(),
            "samples": answer.samples,
            "evaluations": answer.evaluations,
        })
    };
    (0..seeds).map(run).collect()
}

fn main() {
    let problems: [(&str, &dyn Fn() -> Value); 10] = [
        ("four_branch", &|| runs(&FourBranch {}.fails(), 1, SEEDS)),
        ("rp35", &|| runs(&Ridge {}.fails(), 1, SEEDS)),
        ("rp111", &|| runs(&Hyperbolas {}.fails(), 1, SEEDS)),
        ("rp54", &|| runs(&Lifetimes {}.fails(), 1, SEEDS)),
        ("rp63", &|| runs(&Paraboloid {}.fails(), 1, SEEDS / 2)),
        ("rp22", &|| runs(&Parabola {}.fails(), 1, SEEDS)),
        ("rp31", &|| runs(&Quartic {}.fails(), 1, SEEDS)),
        ("rp107", &|| runs(&Plane {}.fails(), 1, SEEDS)),
        ("overload", &|| runs(&Overload {}.fails(), 1, SEEDS)),
        ("rp63 on two threads", &|| runs(&Paraboloid {}.fails(), 2, SEEDS / 2)),
    ];
    let names = Vec::from_iter(std::env::args().skip(1));
    let wanted =
        problems.iter().filter(|it| names.is_empty() || names.iter().any(|name| name == it.0));
    let figures = Map::from_iter(wanted.map(|(name, runs)| ((*name).to_owned(), runs())));
    println!("{}", Value::from(figures));
}
