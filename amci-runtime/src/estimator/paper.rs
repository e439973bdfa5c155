//! An estimator's networks, under the AMCI paper's own estimator.

use super::Estimator;
use crate::Model;
use crate::methods::paper::Proposals;

impl<M: Model> Proposals<M> {
    /// Those that the default training found.
    pub fn of(estimator: &Estimator<M>) -> Self {
        Self::of_trained(estimator.engine.trained())
    }
}
