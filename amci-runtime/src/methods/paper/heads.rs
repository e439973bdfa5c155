//! Independent Gamma, Beta and normal densities, whose parameters a network reads off the query.

use statrs::function::beta::ln_beta;
use statrs::function::gamma::{digamma, ln_gamma};

use super::flat::{Flow, Perceptron, Scored, Sizes};
use crate::dist::{Beta, Distribution, Gamma};
use crate::math::{LN_SQRT_2PI, Rng};
use crate::net::{Architecture, Graph, Node};

pub(super) struct Heads {
    network: Perceptron,
    /// The support of each standardised unknown, which picks its family.
    ranges: Vec<[f64; 2]>,
}

enum Head {
    Normal { mean: f64, sd: f64 },
    Gamma { lower: f64, shape: f64, mean: f64 },
    Beta { lower: f64, width: f64, shapes: [f64; 2] },
}

impl Heads {
    pub fn new(architecture: &mut Architecture, sizes: Sizes, ranges: Vec<[f64; 2]>) -> Self {
        let Sizes { inputs, dimensions, layers, width } = sizes;
        let sizes = [vec![inputs], vec![width; layers], vec![2 * dimensions]].concat();
        Self { network: Perceptron::new(architecture, &sizes), ranges }
    }

    fn heads<'a>(&'a self, outputs: &'a [f64]) -> impl Iterator<Item = Head> + 'a {
        self.ranges.iter().zip(outputs.as_chunks().0).map(|(&range, &pair)| Head::new(range, pair))
    }
}

impl Head {
    /// With outputs of zero it has a mean near 0 and an sd near 1, like the prior.
    fn new([lower, upper]: [f64; 2], outputs: [f64; 2]) -> Self {
        let [first, second] = outputs.map(|output| output.clamp(-15.0, 15.0).exp());
        // Below this shape, draws would round onto the end of the range.
        let bounded = |shape: f64| shape.max(0.3);
        let gap = (-lower).max(0.1);
        match (lower.is_finite(), upper.is_finite()) {
            (false, _) => Self::Normal { mean: outputs[0], sd: second },
            (true, false) => {
                Self::Gamma { lower, shape: bounded(gap * gap * second), mean: gap * first }
            }
            (true, true) => {
                let (width, far_gap) = (upper - lower, upper.max(0.1));
                let size = (gap * far_gap - 1.0).max(1.0) / width;
                Self::Beta {
                    lower,
                    width,
                    shapes: [gap * size * first, far_gap * size * second].map(bounded),
                }
            }
        }
    }

    /// The log density, and its derivatives by the two outputs.
    fn score(&self, point: f64) -> (f64, [f64; 2]) {
        match *self {
            Self::Normal { mean, sd } => {
                let score = (point - mean) / sd;
                (-0.5 * score * score - sd.ln() - LN_SQRT_2PI, [score / sd, score * score - 1.0])
            }
            Self::Gamma { lower, shape, mean } if point > lower => {
                let ratio = (point - lower) / mean;
                let exponent = (shape * ratio).ln() - ratio;
                let log_density = shape * exponent - (point - lower).ln() - ln_gamma(shape);
                (log_density, [shape * (ratio - 1.0), shape * (exponent + 1.0 - digamma(shape))])
            }
            Self::Beta { lower, width, shapes: [a, b] }
                if point > lower && point < lower + width =>
            {
                let share = (point - lower) / width;
                let [left, right] = [share.ln(), (-share).ln_1p()];
                let slope = |shape: f64, log: f64| shape * (log - digamma(shape) + digamma(a + b));
                let log_density = (a - 1.0) * left + (b - 1.0) * right - ln_beta(a, b) - width.ln();
                (log_density, [slope(a, left), slope(b, right)])
            }
            _ => (f64::NEG_INFINITY, [0.0; 2]),
        }
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        match *self {
            Self::Normal { mean, sd } => mean + sd * rng.normal(),
            Self::Gamma { lower, shape, mean } => {
                lower + Gamma::with_shape_scale(shape, mean / shape).draw(rng)
            }
            Self::Beta { lower, width, shapes: [a, b] } => {
                lower + width * Beta::new(a, b).draw(rng)
            }
        }
    }
}

impl Flow for Heads {
    fn score(&self, graph: &mut Graph, context: &Node, points: &[Vec<f64>]) -> Scored {
        self.network.score(graph, context, points, |outputs, point| {
            let scores = self.heads(outputs).zip(point).map(|(head, &at)| head.score(at));
            let (log_densities, gradients): (Vec<f64>, Vec<[f64; 2]>) = scores.unzip();
            (log_densities.iter().sum(), gradients.into_flattened())
        })
    }

    fn draw(&self, graph: &mut Graph, context: &Node, rng: &mut Rng) -> Vec<Vec<f64>> {
        let draw = |outputs: &Vec<f64>| self.heads(outputs).map(|head| head.draw(rng)).collect();
        self.network.run(graph, context).1.iter().map(draw).collect()
    }
}
