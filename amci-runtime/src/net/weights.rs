//! Where each layer's weights sit in one flat list.

use std::ops::Range;
use std::sync::Arc;

use crate::math::Rng;

/// All the weights of one network.
pub(crate) type Weights = Arc<Vec<f32>>;

/// A dense layer: a row-major `outputs × inputs` matrix, then a bias for each output.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layer {
    offset: usize,
    pub inputs: usize,
    pub outputs: usize,
}

/// How a group of a layer's inputs is weighted before training.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Init {
    Random,
    Zero,
}

/// The layers of a network. Layers and their groups of inputs have names, so that one network can
/// start from another that is wired differently.
#[derive(Clone, Debug, Default)]
pub(crate) struct Architecture {
    layers: Vec<NamedLayer>,
}

#[derive(Clone, Debug)]
struct NamedLayer {
    name: String,
    layer: Layer,
    groups: Vec<Group>,
}

#[derive(Clone, Debug)]
struct Group {
    name: String,
    inputs: Range<usize>,
    init: Init,
}

impl Layer {
    /// How many weights it has, biases included.
    pub fn size(self) -> usize {
        (self.inputs + 1) * self.outputs
    }

    pub fn matrix(self) -> Range<usize> {
        self.offset..self.offset + self.inputs * self.outputs
    }

    pub fn bias(self) -> Range<usize> {
        self.matrix().end..self.matrix().end + self.outputs
    }

    /// The weights from `inputs` to one output.
    fn run(self, output: usize, inputs: &Range<usize>) -> Range<usize> {
        let row = self.offset + output * self.inputs;
        row + inputs.start..row + inputs.end
    }
}

impl Architecture {
    /// Adds a layer that reads these groups of inputs, each with a name and a size.
    pub fn add(
        &mut self,
        name: String,
        inputs: impl IntoIterator<Item = (String, usize, Init)>,
        outputs: usize,
    ) -> Layer {
        let mut layer = Layer { offset: self.weight_count(), inputs: 0, outputs };
        let group = |(name, size, init)| {
            layer.inputs += size;
            Group { name, inputs: layer.inputs - size..layer.inputs, init }
        };
        let groups = inputs.into_iter().map(group).collect();
        self.layers.push(NamedLayer { name, layer, groups });
        layer
    }

    /// Adds a layer that no other network will start from.
    pub fn add_unnamed(&mut self, inputs: usize, outputs: usize, init: Init) -> Layer {
        self.add(String::new(), [(String::new(), inputs, init)], outputs)
    }

    pub fn weight_count(&self) -> usize {
        self.layers.last().map_or(0, |last| last.layer.bias().end)
    }

    /// Each layer's name and place.
    pub fn layers(&self) -> impl Iterator<Item = (&str, Layer)> {
        self.layers.iter().map(|named| (named.name.as_str(), named.layer))
    }

    /// Weights for an untrained network.
    pub fn initial_weights(&self, rng: &mut Rng) -> Vec<f32> {
        let mut weights = vec![0.0; self.weight_count()];
        for NamedLayer { layer, groups, .. } in &self.layers {
            let random = || groups.iter().filter(|group| group.init == Init::Random);
            let fan_in: usize = random().map(|group| group.inputs.len()).sum();
            if fan_in == 0 {
                continue;
            }
            let sd = (fan_in as f64).sqrt().recip();
            for output in 0..layer.outputs {
                for group in random() {
                    weights[layer.run(output, &group.inputs)]
                        .fill_with(|| (sd * rng.normal()) as f32);
                }
            }
            weights[layer.bias()].fill_with(|| (0.3 * rng.normal()) as f32);
        }
        weights
    }

    /// Makes each layer compute what its namesake in `source` does. Inputs that are new start at zero.
    pub fn copy_matching(&self, weights: &mut [f32], source: &Self, source_weights: &[f32]) {
        for NamedLayer { name, layer, groups } in &self.layers {
            let twin = source
                .layers
                .iter()
                .find(|twin| twin.name == *name && twin.layer.outputs == layer.outputs);
            let Some(twin) = twin else { continue };
            weights[layer.matrix()].fill(0.0);
            weights[layer.bias()].copy_from_slice(&source_weights[twin.layer.bias()]);
            for group in groups {
                let same = |other: &&Group| {
                    other.name == group.name && other.inputs.len() == group.inputs.len()
                };
                let Some(other) = twin.groups.iter().find(same) else { continue };
                for output in 0..layer.outputs {
                    weights[layer.run(output, &group.inputs)]
                        .copy_from_slice(&source_weights[twin.layer.run(output, &other.inputs)]);
                }
            }
        }
    }
}
