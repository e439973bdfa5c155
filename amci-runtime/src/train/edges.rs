//! Tests a solved edge again, on runs that its survey did not see.

use super::survey::TARGET_QUERIES;
use super::{Example, Queries};
use crate::estimate::Trained;
use crate::math::{PointSet, Rng, parallel};
use crate::model::Record;
use crate::proposal::{Amortized, Drawn, Network, Overdispersion, Segment};

/// Gives up each edge that fresh queries do not bear out, or whose proposal was seen to miss mass.
pub(crate) fn confirm_edges(queries: &Queries<'_>, trained: &mut Trained) {
    for target in &mut trained.targets {
        for (_, network) in &mut target.parts {
            network.edge = network.edge.filter(|_| !target.misses_mass);
            confirm(queries, network, |_, _, run| run);
        }
    }
}

/// The same on the proposal's own draws. A rare event's earlier numbers lie far from any that are simulated.
pub(super) fn confirm_where_drawn(queries: &Queries<'_>, network: &mut Network) {
    confirm(queries, network, |network, seed, run| {
        let segment = Segment::new(PointSet::Sobol { seed }, 1, Overdispersion::LEAST);
        let proposal = Amortized::new(queries.program, network, &run, 0);
        let spec = &queries.program.spec;
        proposal.block(&[segment], &[], None, |draws| draws.record(spec, 0, run.clone()))
    });
}

/// `placed(network, seed, run)` gives the run that is tested, for a query that was drawn with this one.
fn confirm(
    queries: &Queries<'_>,
    network: &mut Network,
    placed: impl Fn(&Network, u64, Record) -> Record + Sync,
) {
    let Some((edge, target)) = network.edge.zip(network.wiring.target) else { return };
    let examples = queries.draw_known(TARGET_QUERIES, Some(target), &mut Rng::new(0));
    network.edge = examples.ok().and_then(|examples| {
        let place = |(Example { run, .. }, seed)| placed(network, seed, run);
        let runs = parallel::map(examples.into_iter().zip(0..), place);
        edge.confirm(queries.program, target, &Vec::from_iter(&runs))
    });
}
