//! The laws that every proposal obeys, whatever its weights.

use std::sync::Arc;

use super::conditional::Family;
use crate::math::{PointSet, Rng};
use crate::model::{Program, Record, Role};
use crate::net::Graph;
use crate::prelude::*;
use crate::proposal::{Amortized, Batch, Drawn, Draws, Network, Overdispersion, Segment, Wiring};
use crate::train::{Queries, Survey};

model! {
    Line {
        prior { x ~ StudentT(3, 1, 2); }
        likelihood { y ~ Normal(x, 1); }
        target exceeds(theta ~ Uniform(0, 5)) { x > theta }
    }

    HalfLine {
        prior { x ~ Gamma(shape = 2, rate = 1e-3); }
        likelihood { y ~ Normal(x, 100); }
        target mean { x }
    }

    Count {
        prior { k: u64 ~ Poisson(6); }
        likelihood { y ~ Normal(k as f64, 1); }
        target mean { k as f64 }
    }

    Place {
        given { last: u64 ~ DiscreteUniform(140..=160); }
        prior { at: u64 ~ DiscreteUniform(3..=last); }
        likelihood { y ~ Normal(at as f64, 1); }
        target mean { at as f64 }
    }

    Label {
        given { last: u64 ~ DiscreteUniform(3..=9); }
        prior { at: u64 ~ DiscreteUniform(3..=last); }
        likelihood { y ~ Normal(at as f64, 1); }
        target mean { at as f64 }
    }

    /// The years count from elsewhere than the rows, and must be drawn after another unknown.
    Year {
        prior {
            rate ~ Gamma(shape = 2, rate = 1);
            year: usize ~ DiscreteUniform(1900..=1927 + u64::from(rate > 1.0));
        }
        likelihood { y[i in 0..30]: u64 ~ Poisson(if 1900 + i <= year { rate } else { 2.0 }); }
        target mean { rate }
    }

    Cut {
        given { n: usize ~ DiscreteUniform(2..=30); }
        prior { at: usize ~ DiscreteUniform(1..n as u64); }
        likelihood { y[i in 0..n] ~ Normal(f64::from(i < at), 1); }
        target mean { at as f64 }
    }

    /// The rows come in any order, and the first cell and the last have no end.
    Threshold {
        given {
            n: usize ~ DiscreteUniform(0..=6);
            t[i in 0..n] ~ Normal(0, 1);
        }
        prior { at ~ Normal(0, 2); }
        likelihood { y[i in 0..n] ~ Normal(f64::from(t[i] < at), 1); }
        target exceeds(theta ~ Uniform(0, 2)) { at > theta }
    }

    Spell {
        prior {
            a ~ Uniform(0, 5);
            b ~ Uniform(0, 5);
        }
        likelihood { y[i in 0..6] ~ Normal(f64::from((a > i as f64) != (b > i as f64)), 1); }
        target mean { b }
    }

    Category {
        prior { class: usize ~ Categorical([0.2, 0.0, 0.5, 0.3]); }
        likelihood { y ~ Normal(class as f64, 1); }
        target mean { class as f64 }
    }

    Triangle {
        prior {
            a ~ Uniform(0, 1);
            b ~ Uniform(0, a);
        }
        likelihood { y ~ Normal(a + b, 0.3); }
        target mean { b }
    }
}

/// A proposal with random weights, and one query.
struct Subject {
    program: Program,
    network: Network,
    query: Record,
}

/// The values of the unknowns at a quadrature node, and its weight.
type Node = (Vec<f64>, f64);

impl Subject {
    fn new<M: Model>(query: &Record, target: Option<usize>) -> Self {
        let (program, mut rng) = (M::program(), Rng::new(1));
        let profile = Survey::new(&Queries::simulated(&program), &mut rng).unwrap().profile;
        let wiring = Wiring::derive(&program.spec, target);
        let mut network =
            Network::new(&program.spec, Arc::new(profile), wiring).initialised(None, &mut rng);
        for weight in Arc::make_mut(&mut network.weights) {
            *weight += 0.04 * rng.normal() as f32;
        }
        Self { query: program.complete(query, target).unwrap(), program, network }
    }

    fn unknowns(&self) -> impl Iterator<Item = usize> {
        self.program.spec.with_role(Role::Unknown).map(|(id, _)| id)
    }

    fn run_at(&self, values: &[f64]) -> Record {
        let mut run = self.query.clone();
        for (id, &value) in self.unknowns().zip(values) {
            run.set(id, &[], &[value]);
        }
        run
    }

    fn proposal(&self) -> Amortized<'_> {
        Amortized::new(&self.program, &self.network, &self.query, 0)
    }

    /// The proposal's mass at each node.
    fn masses(&self, nodes: &[Node]) -> Vec<f64> {
        let runs: Vec<Record> = nodes.iter().map(|(values, _)| self.run_at(values)).collect();
        let given: Vec<_> = runs.iter().map(Some).collect();
        self.proposal().block(&[segment(nodes.len(), 1.0)], &given, None, |draws| {
            let mass = |(lane, node): (usize, &Node)| node.1 * draws.log_proposal(lane).exp();
            nodes.iter().enumerate().map(mass).collect()
        })
    }

    /// The density integrates to 1, and the draws have its moments, widened or not.
    fn assert_laws(&self, nodes: &[Node]) {
        const DRAWS: usize = 1 << 14;
        let masses = self.masses(nodes);
        let total: f64 = masses.iter().sum();
        assert!((total - 1.0).abs() < 1e-4, "the density integrates to {total}");

        let last = nodes[0].0.len() - 1;
        let mean = |f: &dyn Fn(f64) -> f64| {
            nodes.iter().zip(&masses).map(|((values, _), mass)| mass * f(values[last])).sum::<f64>()
        };
        let unit = mean(&|value| value.abs().sqrt()).powi(2);
        for (factor, scale) in [(1.0, 0.3), (1.0, 1.0), (1.6, 1.0), (1.6, 3.0)] {
            let f = |value: f64| (value / unit * scale - 1.0).tanh();
            let drawn = self.proposal().block(&[segment(DRAWS, factor)], &[], None, |draws| {
                let term = |lane| {
                    let value = draws.number(lane, self.unknowns().last().unwrap(), 0).unwrap();
                    f(value) * (-draws.log_overdispersion(lane)).exp()
                };
                (0..DRAWS).map(term).sum::<f64>() / DRAWS as f64
            });
            assert!((drawn - mean(&f)).abs() < 5e-4, "{drawn} against {}", mean(&f));
        }
    }
}

fn segment(count: usize, factor: f64) -> Segment {
    Segment::new(PointSet::Sobol { seed: 2 }, count, Overdispersion::by(factor))
}

/// The trapezium rule over `t` from −25 to 25, for a map that gives a value and its derivative.
fn rule(steps: u32, map: impl Fn(f64) -> [f64; 2]) -> impl Iterator<Item = Node> {
    let step = 50.0 / f64::from(steps);
    (0..=steps).map(move |node| {
        let [value, derivative] = map(step * f64::from(node) - 25.0);
        (vec![value], step * derivative)
    })
}

fn whole_numbers(end: u32) -> Vec<Node> {
    (0..end).map(|count| (vec![count.into()], 1.0)).collect()
}

#[test]
fn continuous_proposals_obey_the_laws() {
    let line: Vec<Node> = rule(8000, |t| [t.sinh(), t.cosh()]).collect();
    Subject::new::<Line>(&Line { y: 2.0 }.record(), None).assert_laws(&line);
    let half_line: Vec<Node> = rule(8000, |t| [t.exp(); 2]).collect();
    Subject::new::<HalfLine>(&HalfLine { y: 900.0 }.record(), None).assert_laws(&half_line);
}

#[test]
fn a_proposal_cut_to_its_event_obeys_the_laws() {
    let beyond: Vec<Node> = rule(8000, |t| [4.0 + t.exp(), t.exp()]).collect();
    Subject::new::<Line>(&Line { y: 2.0 }.exceeds(4.0).record, Some(0)).assert_laws(&beyond);
}

#[test]
fn discrete_proposals_obey_the_laws() {
    Subject::new::<Count>(&Count { y: 3.0 }.record(), None).assert_laws(&whole_numbers(400));
    Subject::new::<Category>(&Category { y: 1.0 }.record(), None).assert_laws(&whole_numbers(4));
}

#[test]
fn proposals_for_bounded_counts_obey_the_laws() {
    let place = Subject::new::<Place>(&Place { last: 150, y: 9.0 }.record(), None);
    assert!(!place.network.profile.has_categories());
    place.assert_laws(&whole_numbers(170));
    // Training sees only the first of these ranges.
    for last in [7, 20, 150] {
        let label = Subject::new::<Label>(&Label { last, y: 5.0 }.record(), None);
        assert!(label.network.profile.has_categories());
        label.assert_laws(&whole_numbers(170));
    }
}

#[test]
fn proposals_for_places_in_a_series_obey_the_laws() {
    // The last is longer than any series in training.
    for n in [2, 17, 70] {
        let data = Cut { y: (0..n).map(|i| f64::from(i).sin()).collect() };
        for (query, target) in [(data.record(), None), (data.mean().record, Some(0))] {
            let subject = Subject::new::<Cut>(&query, target);
            let families = &subject.network.profile.families;
            assert!(subject.unknowns().all(|id| matches!(families[id], Family::ChangePoint(_))));
            subject.assert_laws(&whole_numbers(80));
        }
    }
}

/// The midpoint rule between whole numbers, which never straddles a step at a multiple of `1 / steps`.
fn midpoints(range: std::ops::Range<i32>, steps: i32) -> impl Iterator<Item = Node> + Clone {
    let width = f64::from(steps).recip();
    let nodes = range.start * steps..range.end * steps;
    nodes.map(move |node| (vec![(f64::from(node) + 0.5) * width], width))
}

#[test]
fn proposals_for_a_real_change_point_obey_the_laws() {
    // Some times are tied, and the last series is over twice as long as any in training.
    for n in [0, 5, 20] {
        let t: Vec<f64> = (0..n).map(|i| (4.0 * f64::from(i).sin()).round() / 2.0).collect();
        let data = Threshold { y: t.iter().map(|t| t.cos()).collect(), t };
        for (query, target) in [(data.record(), None), (data.exceeds(0.75).record, Some(0))] {
            let subject = Subject::new::<Threshold>(&query, target);
            assert!(subject.network.profile.has_categories());
            subject.assert_laws(&midpoints(-40..40, 200).collect::<Vec<_>>());
        }
    }
}

#[test]
fn proposals_for_two_change_points_obey_the_laws() {
    let subject =
        Subject::new::<Spell>(&Spell { y: [0.1, 1.2, 0.7, -0.5, 0.3, 0.0] }.record(), None);
    assert!(
        matches!(&subject.network.profile.families[1], Family::ChangePoint(it) if it.follows == [0])
    );
    let pair = |(a, outer): Node| {
        midpoints(0..5, 24).map(move |(b, weight)| (vec![a[0], b[0]], outer * weight))
    };
    subject.assert_laws(&midpoints(0..5, 24).flat_map(pair).collect::<Vec<_>>());
}

#[test]
fn a_proposal_whose_support_moves_obeys_the_laws() {
    // Nodes crowd towards both ends of the unit interval.
    let share = || {
        rule(300, |t| {
            let share = 1.0 / (1.0 + (-0.5 * t).exp());
            [share, 0.5 * share * (1.0 - share)]
        })
    };
    let inner = |(a, outer): Node| {
        share().map(move |(b, weight)| (vec![a[0], a[0] * b[0]], outer * a[0] * weight))
    };
    let nodes: Vec<Node> = share().flat_map(inner).collect();
    Subject::new::<Triangle>(&Triangle { y: 0.8 }.record(), None).assert_laws(&nodes);
}

/// Weights this wild put spikes inside the support, and slivers at its ends.
#[test]
fn no_weights_make_the_mean_importance_weight_too_large() {
    model! {
        Interval {
            prior { x ~ Uniform(3, 4); }
            target mean { x }
        }
    }
    let (mut subject, mut rng) = (Subject::new::<Interval>(&Record::default(), None), Rng::new(4));
    for _ in 0..300 {
        Arc::make_mut(&mut subject.network.weights).fill_with(|| 0.5 * rng.normal() as f32);
        let mut weights =
            subject.proposal().block(&[segment(256, 1.0)], &[], None, Draws::log_weights);
        // The mean is 1, so by Markov's inequality at most a share of 1e-3 can exceed 1,000.
        weights.retain(|weight| weight.exp() > 1000.0);
        assert!(weights.len() <= 3, "{weights:?}");
    }
}

#[test]
fn gradients_of_the_log_density_match_finite_differences() {
    let years = Year { y: std::array::from_fn(|i| i as u64 % 4) };
    let spell = Spell { y: [0.1, 1.2, 0.7, -0.5, 0.3, 0.0] };
    let cases = [
        (Subject::new::<Spell>(&spell.record(), None), vec![3.3, 0.6]),
        (Subject::new::<Year>(&years.record(), None), vec![1.5, 1911.0]),
        (Subject::new::<Triangle>(&Triangle { y: 0.8 }.record(), None), vec![0.6, 0.2]),
        (Subject::new::<Line>(&Line { y: 2.0 }.exceeds(3.0).record, Some(0)), vec![3.5]),
        (Subject::new::<Category>(&Category { y: 1.0 }.record(), None), vec![2.0]),
    ];
    for (subject, values) in cases {
        let (program, run) = (&subject.program, subject.run_at(&values));
        let log_density = |network: &Network| {
            let (mut graph, mut draws) = (Graph::recorded(&network.weights), Draws::default());
            let queries = &[&subject.query];
            let batch = Batch {
                queries,
                conditioned: &network.condition(&program.spec, &mut graph, queries, &[0]),
                segments: &[segment(1, 1.0)],
                given: &[Some(&run)],
                noise: &[],
                target: None,
                margin_units: &[],
            };
            draws.draw(program, network, &mut graph, &batch);
            (draws.log_proposal(0), draws.gradient(graph, &[-1.0], None))
        };
        let (_, gradient) = log_density(&subject.network);
        let mut rng = Rng::new(3);
        for _ in 0..8 {
            let direction: Vec<f32> = gradient.iter().map(|_| rng.normal() as f32).collect();
            let moved = |distance: f32| {
                let mut network = subject.network.clone();
                let weights = Arc::make_mut(&mut network.weights).iter_mut();
                weights.zip(&direction).for_each(|(weight, step)| *weight += distance * step);
                log_density(&network).0
            };
            let expected = (moved(5e-4) - moved(-5e-4)) / 1e-3;
            let found: f32 = gradient.iter().zip(&direction).map(|(a, b)| a * b).sum();
            let error = (f64::from(found) - expected).abs();
            assert!(error < 0.01 * (1.0 + expected.abs()), "{found} against {expected}");
        }
    }
}
