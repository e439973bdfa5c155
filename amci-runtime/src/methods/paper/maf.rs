//! A conditional masked autoregressive flow (Papamakarios, Pavlakou and Murray, 2017).

use super::flat::{Flow, Scored, Sizes};
use crate::math::{LN_SQRT_2PI, Rng};
use crate::net::{Activation, Architecture, Graph, Init, Layer, Matrix, Node};

/// For each layer of the flow, a conditioner for each unknown. The order reverses between layers.
pub(super) struct Maf(Vec<Vec<Conditioner>>);

/// Its own hidden units read the context and the earlier unknowns. Its shift and log scale read
/// those and all earlier hidden units. That is a masked layer, without the masked weights.
struct Conditioner {
    hidden: Layer,
    output: Layer,
}

impl Maf {
    pub fn new(architecture: &mut Architecture, sizes: Sizes) -> Self {
        let Sizes { inputs, dimensions, layers, width } = sizes;
        let own = width.div_ceil(dimensions.max(1));
        let mut conditioner = |earlier: usize| Conditioner {
            hidden: architecture.add_unnamed(inputs + earlier, own, Init::Random),
            output: architecture.add_unnamed(own * (earlier + 1), 2, Init::Zero),
        };
        Self((0..layers).map(|_| (0..dimensions).map(&mut conditioner).collect()).collect())
    }
}

impl Conditioner {
    /// The shift and the log scale. Adds its own units to `hidden`.
    fn run(
        &self,
        graph: &mut Graph,
        context: &Node,
        earlier: &[Node],
        hidden: &mut Vec<Node>,
    ) -> Node {
        let inputs: Vec<&Node> = [context].into_iter().chain(earlier).collect();
        hidden.push(graph.dense(self.hidden, &inputs, None, Activation::Silu));
        graph.dense(self.output, &hidden.iter().collect::<Vec<_>>(), None, Activation::None)
    }
}

fn row(values: impl ExactSizeIterator<Item = f32>) -> Matrix {
    let mut matrix = Matrix::empty(values.len());
    matrix.push_row(values);
    matrix
}

impl Flow for Maf {
    fn score(&self, graph: &mut Graph, context: &Node, points: &[Vec<f64>]) -> Scored {
        let axis = |axis: usize| Node::constant(row(points.iter().map(|point| point[axis] as f32)));
        let mut axes: Vec<Node> = (0..self.0[0].len()).map(axis).collect();
        let (mut log_densities, mut gradients) = (vec![0.0; points.len()], Vec::new());
        let mut by_placement = Matrix::zeros(2, points.len());
        by_placement.row_mut(1).fill(-1.0);
        for layer in &self.0 {
            let (mut hidden, mut images) = (Vec::new(), Vec::new());
            for (axis, conditioner) in layer.iter().enumerate() {
                let placement = conditioner.run(graph, context, &axes[..axis], &mut hidden);
                for (log, log_scale) in log_densities.iter_mut().zip(placement.matrix().row(1)) {
                    *log -= f64::from(*log_scale);
                }
                images.insert(0, graph.standardise(&axes[axis], &placement));
                gradients.push((placement, by_placement.clone()));
            }
            axes = images;
        }
        for noise in axes {
            let scores = noise.matrix().row(0);
            for (log, &score) in log_densities.iter_mut().zip(scores) {
                *log -= 0.5 * f64::from(score).powi(2) + LN_SQRT_2PI;
            }
            gradients.push((noise.clone(), row(scores.iter().map(|score| -score))));
        }
        (log_densities, gradients)
    }

    fn draw(&self, graph: &mut Graph, context: &Node, rng: &mut Rng) -> Vec<Vec<f64>> {
        let count = context.matrix().columns();
        let noise = |_| Node::constant(row((0..count).map(|_| rng.normal() as f32)));
        let mut images: Vec<Node> = self.0[0].iter().map(noise).collect();
        for layer in self.0.iter().rev() {
            let (mut hidden, mut axes) = (Vec::new(), Vec::new());
            for (conditioner, image) in layer.iter().zip(images.iter().rev()) {
                let placement = conditioner.run(graph, context, &axes, &mut hidden);
                let [shifts, log_scales] = [0, 1].map(|output| placement.matrix().row(output));
                let place = |(at, score): (usize, &f32)| shifts[at] + score * log_scales[at].exp();
                axes.push(Node::constant(row(image.matrix().row(0).iter().enumerate().map(place))));
            }
            images = axes;
        }
        let point = |at| images.iter().map(|axis| f64::from(axis.matrix().row(0)[at])).collect();
        (0..count).map(point).collect()
    }
}
