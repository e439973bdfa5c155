//! Radial flows (Rezende and Mohamed, 2015), whose parameters a network reads off the query.

use super::flat::{Flow, Perceptron, Scored, Sizes};
use crate::math::{LN_SQRT_2PI, Rng};
use crate::net::{Architecture, Graph, Node};

const HIDDEN_LAYERS: usize = 3;
/// The most that a layer's logarithmic parameters count for.
const LIMIT: f64 = 12.0;

pub(super) struct Radial {
    network: Perceptron,
    dimensions: usize,
}

/// The map `x + gain · nearness · (x − centre)`, from an unknown towards a standard normal.
struct Step {
    centre: Vec<f64>,
    /// The distance from the centre at which the nearness is a half.
    reach: f64,
    /// Above −1.
    gain: f64,
}

impl Radial {
    pub fn new(architecture: &mut Architecture, sizes: Sizes) -> Self {
        let Sizes { inputs, dimensions, layers, width } = sizes;
        let sizes = [&[inputs][..], &[width; HIDDEN_LAYERS], &[layers * (dimensions + 2)]].concat();
        Self { network: Perceptron::new(architecture, &sizes), dimensions }
    }

    fn steps(&self, outputs: &[f64]) -> Vec<Step> {
        let step = |(layer, outputs): (usize, &[f64])| {
            let [log_reach, log_slope] = [0, 1].map(|at| outputs[at].clamp(-LIMIT, LIMIT));
            // The centres start apart, or the layers would never part.
            let start = |axis: usize| 2.0 * ((layer * self.dimensions + axis) as f64 * 2.4).sin();
            let centre = outputs[2..].iter().enumerate().map(|(axis, shift)| start(axis) + shift);
            Step { centre: centre.collect(), reach: log_reach.exp(), gain: log_slope.exp_m1() }
        };
        outputs.chunks(self.dimensions + 2).enumerate().map(step).collect()
    }

    fn score_point(&self, outputs: &[f64], point: &[f64]) -> (f64, Vec<f64>) {
        let (steps, sides) = (self.steps(outputs), self.dimensions as f64 - 1.0);
        let (mut point, mut log_density, mut trail) = (point.to_vec(), 0.0, Vec::new());
        for step in &steps {
            let (offset, distance) = step.offset(&point);
            let nearness = step.reach / (step.reach + distance);
            let stretch = step.gain * nearness;
            log_density += sides * stretch.ln_1p() + (stretch * nearness).ln_1p();
            point.iter_mut().zip(&offset).for_each(|(x, offset)| *x += stretch * offset);
            trail.push((offset, distance, nearness));
        }
        log_density -= point.iter().map(|x| 0.5 * x * x + LN_SQRT_2PI).sum::<f64>();

        let mut by_point: Vec<f64> = point.iter().map(|x| -x).collect();
        let mut gradients = vec![0.0; outputs.len()];
        let layers = steps.iter().zip(trail).zip(gradients.chunks_mut(self.dimensions + 2));
        for ((step, (offset, distance, nearness)), gradients) in layers.rev() {
            let stretch = step.gain * nearness;
            let along: f64 = by_point.iter().zip(&offset).map(|(slope, x)| slope * x).sum();
            let by_stretch =
                along + sides / (1.0 + stretch) + nearness / (1.0 + stretch * nearness);
            let by_nearness = by_stretch * step.gain + stretch / (1.0 + stretch * nearness);
            let by_distance = -by_nearness * nearness * nearness / step.reach;
            gradients[0] = by_nearness * nearness * (1.0 - nearness);
            gradients[1] = by_stretch * nearness * (1.0 + step.gain);
            for ((by_point, offset), by_centre) in
                by_point.iter_mut().zip(offset).zip(&mut gradients[2..])
            {
                let by_offset = stretch * *by_point + by_distance * offset / distance;
                (*by_point, *by_centre) = (*by_point + by_offset, -by_offset);
            }
        }
        (log_density, gradients)
    }
}

impl Step {
    fn offset(&self, point: &[f64]) -> (Vec<f64>, f64) {
        let offset: Vec<f64> = point.iter().zip(&self.centre).map(|(x, at)| x - at).collect();
        let distance = offset.iter().map(|x| x * x).sum::<f64>().sqrt();
        (offset, distance.max(f64::MIN_POSITIVE))
    }

    /// The distance from the centre solves a quadratic.
    fn invert(&self, image: &[f64]) -> Vec<f64> {
        let (offset, distance) = self.offset(image);
        let linear = self.reach * (1.0 + self.gain) - distance;
        let root = linear.hypot(2.0 * (distance * self.reach).sqrt());
        let shrink = if linear > 0.0 {
            2.0 * self.reach / (root + linear)
        } else {
            0.5 * (root - linear) / distance
        };
        self.centre.iter().zip(offset).map(|(at, offset)| at + shrink * offset).collect()
    }
}

impl Flow for Radial {
    fn score(&self, graph: &mut Graph, context: &Node, points: &[Vec<f64>]) -> Scored {
        self.network.score(graph, context, points, |outputs, at| self.score_point(outputs, at))
    }

    fn draw(&self, graph: &mut Graph, context: &Node, rng: &mut Rng) -> Vec<Vec<f64>> {
        let draw = |outputs: &Vec<f64>| {
            let noise = (0..self.dimensions).map(|_| rng.normal()).collect();
            self.steps(outputs)
                .iter()
                .rev()
                .fold(noise, |point: Vec<f64>, step| step.invert(&point))
        };
        self.network.run(graph, context).1.iter().map(draw).collect()
    }
}
