//! What simulated runs have shown of a model's variables. All of its networks share this.

use super::conditional::Family;
use super::coordinates::Coordinates;
use super::inputs::Scaling;
use crate::model::{Program, Record, Spec};

/// Each variable's units, and each unknown's family, by id.
#[derive(Clone, Debug)]
pub(crate) struct Profile {
    pub scaling: Scaling,
    pub families: Vec<Family>,
}

impl Profile {
    /// `runs` hold the unknowns, whose `coordinates` are given. `queries` are any typical inputs.
    pub fn fit(
        program: &Program,
        runs: &[&Record],
        queries: &[&Record],
        coordinates: &Coordinates,
    ) -> Self {
        let families = Family::choose_all(program, runs, queries, coordinates);
        Self::new(Scaling::fit(&program.spec, queries, coordinates), families)
    }

    pub fn new(mut scaling: Scaling, families: Vec<Family>) -> Self {
        for (id, scale) in scaling.0.iter_mut().enumerate() {
            scale.is_summarised = families.iter().any(|family| family.summarises(id));
        }
        Self { scaling, families }
    }

    /// Whether a profile read from a file can be used with `spec`.
    pub fn fits(&self, spec: &Spec) -> bool {
        self.scaling.fits(spec) && Family::all_fit(&self.families, spec)
    }

    /// How many features one number of an unknown gives to later heads.
    pub(super) fn feature_count(&self, id: usize) -> usize {
        self.families[id].feature_count(&self.scaling)
    }

    /// Whether some draw involves a choice among categories, as that of any change point does.
    pub fn has_categories(&self) -> bool {
        self.families.iter().any(Family::is_discrete)
    }

    pub fn has_scalar_categories(&self, spec: &Spec) -> bool {
        let mut families = self.families.iter().zip(&spec.variables);
        families.any(|(family, variable)| family.is_discrete() && variable.dims.is_empty())
    }
}
