//! What the methods share that treat a weight as a function of the normal noise behind its draw.

use super::dpis::{Affine, Evaluation};
use super::taylor::differences::NoiseControl;
use crate::estimate::{Integrand, Integrator, Part, Question, Sampler};
use crate::model::{Kind, Program, Record, Role};
use crate::proposal::{
    Amortized, BLOCK, BlindSpots, Drawn, Draws, MAX_SCORE, Particle, Proposal, Reweighted, Segment,
    Space, normal_scores,
};

/// Fitting holds a few points for each dimension, or each pair of them.
const MAX_DIMENSION: usize = 4096;

/// The noise of one query's networks.
pub(super) struct Noise<'a> {
    pub question: Question<'a>,
    pub element: usize,
    pub dimension: usize,
    evaluations: std::cell::Cell<usize>,
}

/// A network whose noise is moved by `map`. `control` follows its terms, in units of `exp(log_unit)`.
pub(super) struct Driven<'a> {
    pub proposal: Amortized<'a>,
    pub map: Affine,
    pub control: Option<(f64, NoiseControl)>,
}

pub(super) struct NoiseIntegrator<'a> {
    pub noise: Noise<'a>,
    pub denominator: Driven<'a>,
    pub numerators: Vec<(Part, Driven<'a>)>,
    pub doubt: Option<String>,
}

impl<'a> Noise<'a> {
    /// The error says why the query has no such noise.
    pub fn new(question: Question<'a>, element: usize) -> Result<Self, String> {
        let dimension = question.program.unknown_numbers(question.query).len();
        let mut unknowns = question.program.spec.with_role(Role::Unknown);
        match (unknowns.find(|(_, unknown)| unknown.kind != Kind::Real), dimension) {
            (Some((_, it)), _) => {
                Err(format!("needs continuous unknowns, and `{}` is discrete", it.name))
            }
            (None, 0) => Err("needs at least one unknown".to_owned()),
            (None, 1..=MAX_DIMENSION) => {
                Ok(Self { question, element, dimension, evaluations: 0.into() })
            }
            (None, _) => {
                Err(format!("takes at most {MAX_DIMENSION} unknown numbers, not {dimension}"))
            }
        }
    }

    pub fn integrand(&self, part: Part) -> Integrand {
        let shift = self.question.program.spec.targets[self.question.target].shift;
        Integrand::Target { element: self.element, part, shift }
    }

    /// The weight and the integrand at each point of noise. The points are laid end to end.
    pub fn evaluate(
        &self,
        proposal: &Amortized<'_>,
        integrand: Integrand,
        points: &[f64],
    ) -> Vec<Evaluation> {
        let runs = points.len() / self.dimension * proposal.evaluations_per_draw();
        self.evaluations.update(|count| count + runs);
        let target = matches!(integrand, Integrand::Target { .. }).then_some(self.question.target);
        let of_block = |block: &[f64]| {
            proposal.block_at(block, self.dimension, target, |draws| {
                let values = draws.lanes.iter().map(|lane| integrand.at(lane));
                let pairs = log_fits(draws, block).zip(values);
                Vec::from_iter(pairs.map(|(log_weight, value)| Evaluation { log_weight, value }))
            })
        };
        points.chunks(BLOCK * self.dimension).flat_map(of_block).collect()
    }
}

/// `ln(p / q)` for the draws at these points. One that is too far out to draw at has no weight.
fn log_fits(draws: &Draws, points: &[f64]) -> impl Iterator<Item = f64> {
    let log_fit = |(lane, point): (usize, &[f64])| match point.iter().all(|it| it.abs() < MAX_SCORE)
    {
        true => draws.log_fit(lane),
        false => f64::NEG_INFINITY,
    };
    points.chunks(points.len() / draws.lanes.len()).enumerate().map(log_fit)
}

impl Integrator for NoiseIntegrator<'_> {
    fn posterior(&self) -> Box<dyn Proposal + '_> {
        Box::new(&self.denominator)
    }

    fn is_target_aware(&self, _: usize) -> bool {
        true
    }

    fn target_aware(&self, _: usize) -> Vec<(Part, Box<dyn Proposal + '_>)> {
        self.numerators.iter().map(|(part, driven)| (*part, Box::new(driven) as _)).collect()
    }

    fn doubt(&self, _: usize, samples: usize) -> Option<String> {
        self.noise.question.doubt(samples).or_else(|| self.doubt.clone())
    }

    fn sampler(&self, _: Sampler) -> Sampler {
        Sampler::Iid
    }

    fn preparation(&self, _: Option<usize>) -> usize {
        self.noise.evaluations.get()
    }
}

impl Driven<'_> {
    /// What the map adds to the log weight of the draw that it moved from `from` to `to`.
    fn log_correction(&self, from: &[f64], to: &[f64]) -> f64 {
        let squares: f64 = from.iter().zip(to).map(|(from, to)| from * from - to * to).sum();
        0.5 * squares + self.map.log_jacobian()
    }
}

impl Proposal for &Driven<'_> {
    fn inputs(&self) -> (&Program, &Record) {
        self.proposal.inputs()
    }

    fn draw(&self, segments: &[Segment], target: Option<usize>, read: &mut dyn FnMut(&dyn Drawn)) {
        let (dimension, mut uniforms) = (self.map.scale().len(), Vec::new());
        for segment in segments {
            let mut by_coordinate = vec![vec![0.0; segment.count]; dimension];
            by_coordinate.iter_mut().enumerate().for_each(|(at, own)| segment.fill(at, own));
            (0..segment.count)
                .for_each(|lane| uniforms.extend(by_coordinate.iter().map(|it| it[lane])));
        }
        let noise = normal_scores(&uniforms);
        let moved = self.map.apply(&noise);
        self.proposal.block_at(&moved, dimension, target, |draws| {
            let pairs = noise.chunks(dimension).zip(moved.chunks(dimension));
            let corrections = pairs.map(|(from, to)| self.log_correction(from, to));
            let log_weights =
                log_fits(draws, &moved).zip(corrections).map(|(a, b)| a + b).collect();
            let controls = self.control.as_ref().map(|(log_unit, control)| {
                (*log_unit, noise.chunks(dimension).map(|point| control.at(point)).collect())
            });
            read(&Reweighted { draws, log_weights, controls });
        });
    }

    fn log_weights(&self, space: &Space<'_>, particles: &[Particle], _: f64) -> Vec<f64> {
        let inverse = self.map.inverse();
        self.proposal.score(space, particles, 1.0, |draws, lane, log_fit| {
            let to: Vec<f64> =
                draws.noise.iter().skip(lane).step_by(draws.lanes.len()).copied().collect();
            log_fit + self.log_correction(&inverse.apply(&to), &to)
        })
    }

    fn evaluations_per_draw(&self) -> usize {
        self.proposal.evaluations_per_draw()
    }

    fn has_solved_edge(&self) -> bool {
        self.proposal.has_solved_edge()
    }

    fn hidden_error(&self, samples: usize, overdispersion: f64, blind_spots: BlindSpots) -> f64 {
        self.proposal.hidden_error(samples, overdispersion, blind_spots)
    }
}
