use super::chains::Chains;
use super::data::{Aim, simulate};
use super::flat::{Flow, Sizes, columns};
use super::heads::Heads;
use super::maf::Maf;
use super::radial::Radial;
use super::{Family, Proposals, Recipe};
use crate::estimate::Part;
use crate::methods::amci::{Draws, Reuse};
use crate::methods::tests::assert_agrees;
use crate::model::Record;
use crate::net::{Architecture, Graph, Matrix, Node, Weights};
use crate::prelude::*;

model! {
    Tail {
        prior { x ~ Normal(0, 1); }
        likelihood { y ~ Normal(x, 1); }
        #[propose(x ~ Normal(theta, 1) in theta..)]
        #[weight((theta * theta / 2.0).exp())]
        target exceeds(theta ~ Uniform(0, 3)) { x > theta }
        target mean { x }
    }

    Rates {
        prior {
            rate ~ Gamma(shape = 6, rate = 2);
            share ~ Beta(3, 5);
        }
        likelihood {
            k: u64 ~ Poisson(rate);
            hits: u64 ~ Binomial(10, share);
        }
        target product { rate * share }
    }

    Count {
        prior { k: u64 ~ Poisson(3); }
        target mean { k as f64 }
    }
}

fn tail(mean: f64, variance: f64, threshold: f64) -> f64 {
    0.5 * libm::erfc((threshold - mean) / (2.0 * variance).sqrt())
}

/// Each family over two unknowns, with random weights.
fn flows() -> [(Box<dyn Flow>, Vec<f32>); 3] {
    type Build = fn(&mut Architecture) -> Box<dyn Flow>;
    const SIZES: Sizes = Sizes { inputs: 1, dimensions: 2, layers: 2, width: 8 };
    let builders: [Build; 3] = [
        |layers| Box::new(Radial::new(layers, Sizes { layers: 4, ..SIZES })),
        |layers| Box::new(Maf::new(layers, Sizes { layers: 3, ..SIZES })),
        |layers| Box::new(Heads::new(layers, SIZES, vec![[-3.0, f64::INFINITY], [-3.0, 4.0]])),
    ];
    builders.map(|build| {
        let (mut architecture, mut rng) = (Architecture::default(), Rng::new(1));
        let flow = build(&mut architecture);
        let weights = architecture.initial_weights(&mut rng).into_iter();
        (flow, weights.map(|weight| weight + 0.1 * rng.normal() as f32).collect())
    })
}

fn context(columns: usize) -> Node {
    Node::constant(Matrix::from_columns(1, columns, &vec![0.7; columns]))
}

#[test]
fn each_family_integrates_to_one_and_draws_what_it_scores() {
    const STEP: f64 = 0.05;
    let axis = || (-240..240).map(|node| STEP * (f64::from(node) + 0.5));
    let grid: Vec<Vec<f64>> = axis().flat_map(|a| axis().map(move |b| vec![a, b])).collect();
    let f = |point: &[f64]| (point[0] + 0.5).tanh() * (point[1] - 0.3).tanh() + point[0].tanh();
    for (flow, weights) in flows() {
        let mut graph = Graph::forward(&Weights::new(weights));
        let (log_densities, _) = flow.score(&mut graph, &context(grid.len()), &grid);
        let masses = || log_densities.iter().map(|log| log.exp() * STEP * STEP);
        assert!((masses().sum::<f64>() - 1.0).abs() < 2e-3, "{}", masses().sum::<f64>());
        let expected: f64 = masses().zip(&grid).map(|(mass, point)| mass * f(point)).sum();
        let draws = flow.draw(&mut graph, &context(100_000), &mut Rng::new(2));
        let found = draws.iter().map(|point| f(point)).sum::<f64>() / 1e5;
        assert!((found - expected).abs() < 0.012, "{found} against {expected}");
    }
}

#[test]
fn each_family_s_gradient_matches_finite_differences() {
    let points = [vec![0.4, -1.1], vec![-0.8, 1.7]];
    for (flow, weights) in flows() {
        let mut graph = Graph::recorded(&Weights::new(weights.clone()));
        let (_, gradients) = flow.score(&mut graph, &context(2), &points);
        for (index, found) in graph.backward(gradients).into_iter().enumerate() {
            let moved = |change: f32| {
                let mut weights = weights.clone();
                weights[index] += change;
                let graph = &mut Graph::forward(&Weights::new(weights));
                flow.score(graph, &context(2), &points).0.iter().sum::<f64>()
            };
            let expected = (moved(2e-3) - moved(-2e-3)) / 4e-3;
            assert!((f64::from(found) - expected).abs() < 5e-3, "{found} against {expected}");
        }
    }
}

#[test]
fn a_training_proposal_and_the_chains_both_follow_the_weighted_prior() {
    // Under p(x) p(θ) f(x; θ), the mean of x is ∫ φ(θ) dθ over ∫ P(x > θ) dθ.
    let thetas = || (0..3000).map(|node| (f64::from(node) + 0.5) / 1000.0);
    let height = |x: f64| (-0.5 * x * x).exp() / std::f64::consts::TAU.sqrt();
    let truth =
        thetas().map(height).sum::<f64>() / thetas().map(|at| tail(0.0, 1.0, at)).sum::<f64>();

    let (program, mut rng) = (Tail::program(), Rng::new(3));
    let aim = Aim { program: &program, target: 0, part: Part::Whole };
    let terms = aim.simulate(40_000, &mut rng).unwrap();
    let sum = |f: fn(f64) -> f64| {
        terms.iter().map(|term| term.log_weight().exp() * f(term.run.numbers(0)[0])).sum::<f64>()
    };
    assert!((sum(|x| x) / sum(|_| 1.0) - truth).abs() < 0.02);

    let runs = simulate(&program, None, 256, &mut rng).unwrap();
    let unknowns = columns(&program.spec, 0..1, &runs.iter().collect::<Vec<_>>());
    let runs = Chains::new(aim, &unknowns, &mut rng).unwrap().draw(1 << 16, &mut rng);
    let mean = runs.iter().map(|run| run.numbers(0)[0]).sum::<f64>() / runs.len() as f64;
    assert!((mean - truth).abs() < 0.03, "{mean} against {truth}");

    let theta = |run: &Record| run.numbers(2)[0];
    let data = aim.data_set(runs[..2].to_vec(), vec![0.0; 2]).unwrap();
    let ratio = ((theta(&runs[0]).powi(2) - theta(&runs[1]).powi(2)) / 2.0).exp();
    assert!((f64::from(data.weights[0] / data.weights[1]) / ratio - 1.0).abs() < 1e-5);
}

#[test]
fn every_recipe_agrees_with_the_closed_form() {
    let recipes = [
        Recipe::new(Family::Radial),
        Recipe::new(Family::Maf).layers(4).mcmc(),
        Recipe::new(Family::Mixtures),
    ];
    for recipe in recipes {
        let proposals = recipe.width(32).steps(500).train::<Tail>().unwrap();
        let (data, draws) = (Tail { y: 1.5 }, Draws::new(4096));
        let answer = proposals.estimate(&data.exceeds(2.0), &draws);
        assert_agrees(&answer, tail(0.75, 0.5, 2.0));
        // No self-normalised estimate has an error under 1.9 / 64 here.
        assert!(answer.std_error.unwrap() < 0.02 * answer.estimate.unwrap(), "{answer}");
        assert_agrees(&proposals.estimate(&data.mean(), &draws), 0.75);
    }
}

#[test]
fn gamma_and_beta_heads_learn_a_conjugate_posterior() {
    let proposals = Recipe::new(Family::Heads).width(32).steps(800).train::<Rates>().unwrap();
    let answer = proposals.estimate(&Rates { k: 4, hits: 2 }.product(), &Draws::new(1024));
    assert_agrees(&answer, 10.0 / 3.0 * 5.0 / 18.0);
    assert!(answer.ess.unwrap() > 1000.0, "{answer:?}");
}

#[test]
fn the_default_proposals_take_separate_counts_and_reuse() {
    let proposals = Proposals::of(&Estimator::<Tail>::training().steps(300).run().unwrap());
    for draws in
        [Draws::new(40_000).denominator(10_000), Draws::new(20_000).reuse(Reuse::Estimated)]
    {
        assert_agrees(
            &proposals.estimate(&Tail { y: 3.0 }.exceeds(0.1), &draws),
            tail(1.5, 0.5, 0.1),
        );
    }
    let draws = proposals.aimed_draws(&Tail { y: 1.0 }.exceeds(2.0), 100, 0);
    assert!(draws.len() == 100 && draws.iter().all(|draw| draw[0] > 2.0));
}

#[test]
fn a_recipe_that_does_not_apply_says_why() {
    let refusal = |recipe: Recipe| recipe.train::<Count>().unwrap_err().to_string();
    assert!(refusal(Recipe::new(Family::Maf)).contains("`k` is discrete"));
    assert!(refusal(Recipe::new(Family::Mixtures).width(0)).contains("`width` is 0"));
}
