//! Redraws the AMCI paper's figures 1, 2, 3 and 9, with its own recipe beside the default.
//!
//! `figures FOLDER` writes one SVG file for each, and prints their numbers.

mod chart;

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;

use amci_runtime::methods::amci::{Draws, Reuse};
use amci_runtime::methods::paper::{Family, Proposals, Recipe};
use amci_runtime::prelude::*;
use amci_runtime::{Method, Query};
use chart::{Axis, Panel};
use examples::exact::{Truth, log_normal, tail};
use examples::gallery::paper;
use examples::measure::{Source, median};
use examples::tail_5d::COVARIANCE;
use rayon::prelude::*;

const QUERIES: usize = 50;
const REPEATS: u64 = 10;
/// For the figures that follow a single query.
const MANY_REPEATS: u64 = 300;
const SAMPLES: [usize; 6] = [1, 4, 16, 64, 256, 1024];
const RECIPE_STEPS: u64 = 4000;
const DEFAULT_STEPS: u64 = 3000;
const METHODS: [(&str, Method); 3] =
    [("AMCI", Method::Amci), ("SNIS, q2", Method::Snis), ("SNIS, mixture", Method::SnisMixture)];
const POSTERIOR_SD: f64 = std::f64::consts::FRAC_1_SQRT_2;

// ANCHOR: propose
model! {
    Tail {
        prior { x ~ Normal(0.0, 1.0); }
        likelihood { y ~ Normal(x, 1.0); }
        #[propose(x ~ Normal(theta, 1.0) in theta..)]
        target exceeds(theta ~ Uniform(0.0, 5.0)) { x > theta }
    }
}
// ANCHOR_END: propose

model! {
    Tail5 {
        prior { x: [f64; 5] ~ MvNormal([0.0; 5], COVARIANCE); }
        likelihood { y[i in 0..5] ~ Normal(x[i], 1.0); }
        #[propose(x[i in 0..5] ~ Normal(theta[i], 1.0) in theta[i]..)]
        target exceeds(theta[i in 0..5] ~ Uniform(0.0, 3.0)) { (0..5).all(|i| x[i] > theta[i]) }
    }
}

/// One model, trained both ways.
struct Trained<M> {
    published: Proposals<M>,
    default: Estimator<M>,
}

type Known<M> = (Query<M>, Truth);

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let result = match &arguments[..] {
        [folder] if !folder.starts_with('-') => draw(Path::new(folder)),
        _ => Err("usage: figures FOLDER".into()),
    };
    result.map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}

fn draw(folder: &Path) -> Result<(), Box<dyn Error>> {
    std::fs::create_dir_all(folder)
        .map_err(|error| format!("cannot make `{}`: {error}", folder.display()))?;
    let line = Trained::<Tail>::new(Recipe::new(Family::Radial))?;
    let (mismatch, reuse): (Vec<_>, Vec<_>) =
        [(1.0, 3.0), (3.0, 0.1)].into_iter().map(|(y, theta)| line.one_query(y, theta)).unzip();
    chart::write(&folder.join("figure-3.svg"), mismatch.as_flattened(), 2)?;
    chart::write(&folder.join("figure-9.svg"), &reuse, 2)?;

    let first = line.compare("1-D tail", |rng| {
        let ([y, theta], truth) = paper::tail_1d(rng);
        (Tail { y }.exceeds(theta), truth)
    });
    let five = Trained::new(Recipe::new(Family::Maf).learning_rate(1e-3))?;
    let second = five.compare("5-D tail", |rng| {
        let ([y, theta], truth) = paper::tail_5d(rng);
        (Tail5 { y }.exceeds(theta), truth)
    });
    chart::write(&folder.join("figure-1.svg"), [first, second].as_flattened(), 2)?;
    let tumour = Trained::new(Recipe::new(Family::Heads))?.compare("Tumour", |rng| {
        let (patient, truth) = paper::tumour(rng);
        (patient.loss(), truth)
    });
    chart::write(&folder.join("figure-2.svg"), &tumour, 2)
}

/// The median over the queries of the relative mean squared error.
fn remse<M>(
    queries: &[Known<M>],
    repeats: u64,
    estimate: impl Fn(&Query<M>, u64) -> Answer + Sync,
) -> f64 {
    let of_query = |(index, (query, truth)): (u64, &Known<M>)| {
        let error = |run| {
            let estimate = estimate(query, index * repeats + run).estimate.unwrap_or(0.0);
            (estimate / truth.mean - 1.0).powi(2)
        };
        let squares: Vec<f64> = (0..repeats).into_par_iter().map(error).collect();
        squares.iter().sum::<f64>() / repeats as f64
    };
    median((0..).zip(queries).map(of_query).collect())
}

fn curve(error: impl Fn(usize) -> f64) -> Vec<(f64, f64)> {
    SAMPLES.iter().map(|&samples| (samples as f64, error(samples))).collect()
}

/// The error of each of the paper's methods against the number of draws, under the SNIS bound.
fn errors<M>(
    title: String,
    queries: &[Known<M>],
    repeats: u64,
    estimate: impl Fn(&Query<M>, Method, usize, u64) -> Answer + Sync,
) -> Panel {
    let bounds = queries.iter().map(|(_, truth)| (truth.deviation / truth.mean).powi(2));
    let bound = median(bounds.collect());
    let methods = METHODS.map(|(name, method)| {
        (name, curve(|n| remse(queries, repeats, |query, seed| estimate(query, method, n, seed))))
    });
    let curves = [("SNIS bound", curve(|n| bound / n as f64))].into_iter().chain(methods).collect();
    Panel { title, axes: [Axis::Log("draws"), Axis::Log("ReMSE")], curves }
}

impl<M: Model> Trained<M> {
    fn new(recipe: Recipe) -> Result<Self, Box<dyn Error>> {
        Ok(Self {
            published: recipe.steps(RECIPE_STEPS).train()?,
            default: Estimator::training().steps(DEFAULT_STEPS).run()?,
        })
    }

    fn published_errors(&self, title: String, queries: &[Known<M>], repeats: u64) -> Panel {
        errors(title, queries, repeats, |query, method, samples, seed| {
            self.published.estimate(query, &Draws::new(samples).method(method).seed(seed))
        })
    }

    /// Figures 1 and 2.
    fn compare(&self, name: &str, query: fn(&mut Source) -> Known<M>) -> [Panel; 2] {
        let mut rng = Source::new(1, 1.0);
        let queries: Vec<_> = (0..QUERIES).map(|_| query(&mut rng)).collect();
        let sampling = |samples, seed| Sampling::new().samples(samples).seed(seed);
        let mut default =
            errors(format!("{name}, default"), &queries, REPEATS, |query, method, n, seed| {
                self.default
                    .estimate(query, &sampling(n, seed).method(method).sampler(Sampler::Iid))
            });
        let sobol = |n| {
            remse(&queries, REPEATS, |query, seed| self.default.estimate(query, &sampling(n, seed)))
        };
        default.curves.push(("AMCI, Sobol points", curve(sobol)));
        [self.published_errors(format!("{name}, paper's recipe"), &queries, REPEATS), default]
    }
}

impl Trained<Tail> {
    /// One row of figure 3, and the last column of figure 9.
    fn one_query(&self, y: f64, theta: f64) -> ([Panel; 2], Panel) {
        let (title, chance) = (format!("y = {y}, θ = {theta}"), tail(y / 2.0, POSTERIOR_SD, theta));
        let known = [(Tail { y }.exceeds(theta), Truth::event(chance))];
        let default = Proposals::of(&self.default);

        const BIN: f64 = 0.04;
        const DRAWS: usize = 400_000;
        let middles = || (-30..130).map(|bin| theta % BIN + BIN * (f64::from(bin) + 0.5));
        let posterior = |x: f64| log_normal(x, y / 2.0, POSTERIOR_SD).exp();
        let histogram = |proposals: &Proposals<Tail>| {
            let draws = proposals.aimed_draws(&known[0].0, DRAWS, 0);
            let count =
                |x: f64| draws.iter().filter(|draw| (draw[0] - x).abs() < BIN / 2.0).count();
            middles().map(|x| (x, count(x) as f64 / (BIN * DRAWS as f64))).collect()
        };
        let curves = vec![
            (
                "best q1",
                middles().map(|x| (x, f64::from(x > theta) * posterior(x) / chance)).collect(),
            ),
            ("paper's q1", histogram(&self.published)),
            ("default q1", histogram(&default)),
            ("posterior", middles().map(|x| (x, posterior(x))).collect()),
        ];
        let shapes = Panel {
            title: title.clone(),
            axes: [Axis::Linear("x"), Axis::Linear("density")],
            curves,
        };

        const ALPHAS: [f64; 8] = [0.0, 0.25, 0.5, 0.7, 0.8, 0.9, 0.95, 1.0];
        let error = |reuse| {
            remse(&known, MANY_REPEATS, |query, seed| {
                self.published.estimate(query, &Draws::new(64).reuse(reuse).seed(seed))
            })
        };
        let level = |error: f64| ALPHAS.map(|alpha| (alpha, error)).to_vec();
        let fixed = ALPHAS.map(|alpha| (alpha, error(Reuse::Fixed { alpha, beta: 0.0 })));
        let curves = vec![
            ("no reuse", level(error(Reuse::None))),
            ("fixed α, β = 0", fixed.to_vec()),
            ("estimated α and β", level(error(Reuse::Estimated))),
        ];
        let reuse =
            Panel { title: title.clone(), axes: [Axis::Linear("α"), Axis::Log("ReMSE")], curves };
        (
            [
                shapes,
                self.published_errors(format!("{title}, paper's recipe"), &known, MANY_REPEATS),
            ],
            reuse,
        )
    }
}
