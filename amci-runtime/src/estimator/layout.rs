//! The networks that a model would get, as plain data for `describe`.

use std::sync::Arc;

use super::Engine;
use crate::math::Rng;
use crate::model::Program;
use crate::proposal::{Network, Profile, Wiring};
use crate::train::{Queries, Survey};

/// The posterior proposal, then one proposal for each target.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub networks: Vec<NetworkLayout>,
    supports: Vec<Option<String>>,
}

impl Layout {
    /// An unknown's support in words. `None` if the model cannot be simulated.
    pub fn support(&self, variable: usize) -> Option<&str> {
        self.supports.get(variable)?.as_deref()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct NetworkLayout {
    /// `None` for the posterior.
    pub target: Option<usize>,
    /// The ids of the inputs that the trunk reads. Empty if there is no trunk.
    pub trunk: Vec<usize>,
    /// Groups of arrays that pass through a set encoder.
    pub sets: Vec<Vec<usize>>,
    pub heads: Vec<HeadLayout>,
    /// Each layer's name, inputs and outputs.
    pub layers: Vec<(String, usize, usize)>,
    pub weights: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct HeadLayout {
    /// Such as `x`, `x[2]` for a vector's component, or `x[·]` for all of an array's elements.
    pub label: String,
    pub reads_trunk: bool,
    /// Each variable that it reads, with a label such as `y[i]`.
    pub reads: Vec<(usize, String)>,
    /// Whether it runs for each draw, or only once for each query.
    pub runs_per_draw: bool,
}

impl Engine {
    /// Needs no training, only a quick survey.
    pub fn layout(program: &Program) -> Layout {
        let spec = &program.spec;
        let survey = Survey::new(&Queries::simulated(program), &mut Rng::new(0)).ok();
        let (profile, supports) = survey.map_or_else(
            || (Profile::fit(program, &[], &[], &Default::default()), Vec::new()),
            |survey| (survey.profile, survey.supports),
        );
        let profile = Arc::new(profile);
        let network = |target| {
            let Network { wiring, architecture, .. } =
                Network::new(spec, Arc::clone(&profile), Wiring::derive(spec, target));
            let heads = wiring.heads.iter().map(|head| HeadLayout {
                label: head.label(spec),
                reads_trunk: head.reads_trunk,
                reads: head.reads(spec),
                runs_per_draw: !head.earlier.is_empty(),
            });
            NetworkLayout {
                target,
                heads: heads.collect(),
                trunk: wiring.trunk,
                sets: wiring.sets,
                layers: architecture
                    .layers()
                    .map(|(name, layer)| (name.to_owned(), layer.inputs, layer.outputs))
                    .collect(),
                weights: architecture.weight_count(),
            }
        };
        Layout {
            networks: [None]
                .into_iter()
                .chain((0..spec.targets.len()).map(Some))
                .map(network)
                .collect(),
            supports,
        }
    }
}
