//! The queries of one step, which other weights can be tried on too.

use std::sync::Arc;

use super::objective::{Counts, Objective, SHARDS, Shard};
use super::{Queries, TrainError};
use crate::math::{mix_seed, parallel};
use crate::net::Weights;
use crate::proposal::{Draws, Network};

pub(super) struct Minibatch<'a> {
    pub objective: Objective<'a>,
    pub queries: &'a Queries<'a>,
    pub workspaces: &'a mut [Draws; SHARDS],
    pub seed: u64,
}

impl Minibatch<'_> {
    pub fn run(&mut self, network: &Network) -> Result<(Counts, Vec<Shard>), TrainError> {
        let Self { objective, queries, seed, .. } = *self;
        let shard =
            |(index, draws)| objective.shard(queries, network, draws, mix_seed(seed, index as u64));
        let shards = parallel::map(self.workspaces.iter_mut().enumerate(), shard)
            .into_iter()
            .collect::<Result<Vec<_>, _>>()?;
        let counts = shards.iter().fold(Counts::default(), |sum, shard| sum + shard.counts);
        Ok((counts, shards))
    }

    /// What `network` gives with other weights.
    pub fn relative_ess(
        &mut self,
        network: &Network,
        weights: &Weights,
    ) -> Result<f64, TrainError> {
        let mut other = network.clone();
        other.weights = Arc::clone(weights);
        let (counts, _) = self.run(&other)?;
        Ok(counts.efficiency / counts.queries.max(1.0))
    }
}
