//! Times default answers. `run` puts this file in the place of the first release's own `measure.rs`, and builds
//! that release's gallery twice, so it keeps to the API that both runtimes have.

use std::error::Error;
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use amci_runtime::Query;
use amci_runtime::prelude::*;
use rayon::prelude::*;

const QUERIES: usize = 100;
/// The queries are answered over and over for this long, and the quickest pass counts.
const SECONDS: f64 = 0.2;

/// Gives the seconds of one answer, from the estimator at this path. It trains one if there is none.
type Timer = dyn Fn(&Path) -> Result<f64, Box<dyn Error>>;

/// A model, with a way to make its queries.
pub struct Case {
    /// A short name.
    pub name: &'static str,
    time: Box<Timer>,
}

impl Case {
    /// `query` makes one query, and a truth that is not needed here.
    pub fn new<M: Model, Truth>(
        name: &'static str,
        query: impl Fn(&mut Rng) -> (Query<M>, Truth) + 'static,
    ) -> Self {
        let time = move |path: &Path| {
            if !path.exists() {
                Estimator::<M>::training().run()?.save(path)?;
            }
            let rng = &mut Rng::new(!0);
            let queries = Vec::from_iter((0..QUERIES).map(|_| query(rng).0));
            Ok(seconds_each(&Estimator::load(path)?, &queries))
        };
        Self { name, time: Box::new(time) }
    }
}

fn seconds_each<M: Model>(estimator: &Estimator<M>, queries: &[Query<M>]) -> f64 {
    let (mut least, started) = (f64::INFINITY, Instant::now());
    while started.elapsed().as_secs_f64() < SECONDS {
        let pass = Instant::now();
        // Some models have only one query, so every answer gets a seed of its own.
        queries.par_iter().enumerate().for_each(|(index, query)| {
            black_box(estimator.estimate(query, &Sampling::new().seed(index as u64)));
        });
        least = least.min(pass.elapsed().as_secs_f64());
    }
    least / queries.len() as f64
}

/// With no arguments, lists the cases. With `NAME FILE`, prints the milliseconds of one of its answers.
pub fn main(cases: &[Case]) -> Result<(), Box<dyn Error>> {
    match &Vec::from_iter(std::env::args())[..] {
        [_, name, path] => {
            let case = cases.iter().find(|case| case.name == name);
            let case = case.ok_or_else(|| format!("the first release has no model `{name}`"))?;
            println!("{}", 1e3 * (case.time)(Path::new(path))?);
        }
        _ => cases.iter().for_each(|case| println!("{}", case.name)),
    }
    Ok(())
}
