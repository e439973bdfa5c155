//! Where the search for the maps starts, and which of its results is kept.

use super::coverage::CoverageSample;
use super::descent::Objective;
use super::problem::{Draws, Integral, Purpose, Terms};
use super::{Affine, Error, Maps, Problem};
use crate::diagnostics::ess;

const FEWEST_PILOT_DRAWS: usize = 64;
const MOST_MATCHING_ROUNDS: usize = 30;
/// In moment matching, the last round's width counts as this many draws, so that a few heavy
/// weights cannot collapse a map.
const WIDTH_INERTIA: f64 = 5.0;
/// The interquartile range of a standard normal.
const NORMAL_IQR: f64 = 1.349;

/// The draws that the maps are fitted on.
pub(super) struct Pilot {
    pub draws: Draws,
    /// Each coordinate's median, and a standard deviation from its quartiles. A heavy-tailed
    /// proposal may have no moments.
    pub centres: Vec<f64>,
    pub spreads: Vec<f64>,
}

impl Pilot {
    pub fn new(draws: Draws, dimension: usize) -> Self {
        let summary = |coordinate| {
            let mut column: Vec<f64> =
                draws.points.iter().skip(coordinate).step_by(dimension).copied().collect();
            column.sort_unstable_by(f64::total_cmp);
            let quartile = |index: usize| column[index * column.len() / 4];
            (quartile(2), (quartile(3) - quartile(1)) / NORMAL_IQR)
        };
        let (centres, spreads) = (0..dimension).map(summary).unzip();
        Self { draws, centres, spreads }
    }

    /// The map with its scales multiplied by `factor`, about the middle of the draws.
    pub fn stretched(&self, map: &Affine, factor: f64) -> Affine {
        let mut stretched = map.clone();
        for (coordinate, image) in map.apply(&self.centres).into_iter().enumerate() {
            stretched.rescale(coordinate, factor, self.centres[coordinate], image);
        }
        stretched
    }

    /// The same draws spread wider, with the density that they then have. A map that is too narrow
    /// shows its variance only in tails that the unwidened draws do not reach.
    fn widened(mut self) -> Self {
        let dimension = self.centres.len();
        let factor = 1.0 + (dimension as f64).sqrt().recip();
        let wider = self.stretched(&Affine::identity(dimension), factor);
        self.draws.points = wider.apply(&self.draws.points);
        self.draws.log_densities.iter_mut().for_each(|log| *log -= wider.log_jacobian());
        self
    }

    /// The map that gives the draws the mean and variance that they have under `map` and `weights`.
    fn matched(&self, map: &Affine, weights: &[f64]) -> Affine {
        let (moved, dimension) = (map.apply(&self.draws.points), self.centres.len());
        let (total, ess) = (weights.iter().map(|w| w.abs()).sum::<f64>(), ess(weights));
        let mut matched = map.clone();
        for coordinate in 0..dimension {
            let column = || moved.iter().skip(coordinate).step_by(dimension).zip(weights);
            let mean = column().map(|(x, w)| w.abs() * x).sum::<f64>() / total;
            let width = map.scale[coordinate] * self.spreads[coordinate];
            let ratio =
                column().map(|(x, w)| w.abs() * ((x - mean) / width).powi(2)).sum::<f64>() / total;
            let factor = ((ess * ratio + WIDTH_INERTIA) / (ess + WIDTH_INERTIA)).sqrt();
            matched.rescale(coordinate, factor, self.centres[coordinate], mean);
        }
        matched
    }
}

/// A map, and how well it suits one integral.
#[derive(Clone)]
struct Trial {
    map: Affine,
    weights: Vec<f64>,
    ess: f64,
    log_mass: f64,
}

impl Problem<'_> {
    /// Maps that minimise equation 21 on `count` draws, which [`Self::estimate`] never uses: two, or one
    /// that both integrals share.
    pub(crate) fn fit(&self, count: usize, seed: u64, is_shared: bool) -> Result<Maps, Error> {
        if count < FEWEST_PILOT_DRAWS {
            let cause = format!("the pilot needs at least {FEWEST_PILOT_DRAWS} draws, not {count}");
            return Err(Error::Invalid(cause));
        }
        let dimension = self.proposal.dimension();
        let pilot = Pilot::new(self.draw(count, seed, Purpose::Pilot), dimension);
        let identity = Affine::identity(dimension);
        self.weigh_checked(&pilot.draws, &identity).map_err(Error::Unfitted)?;
        let unfitted = |what| Error::Unfitted(format!("{what} is 0 at every pilot draw"));
        let coverage = CoverageSample::new(self, &pilot, &identity);
        let lower = self
            .match_moments(&pilot, &coverage, Integral::Denominator, &[&identity])
            .ok_or_else(|| unfitted("the density"))?;
        let coverage = CoverageSample::new(self, &pilot, &lower.map);
        let upper = self
            .match_moments(&pilot, &coverage, Integral::Numerator, &[&identity, &lower.map])
            .ok_or_else(|| unfitted("f times the density"))?;

        let starts = if is_shared {
            [upper.map, lower.map, identity].map(Maps::shared)
        } else {
            // A reflection changes neither proposal much, but can reverse their correlation.
            let reflected = Maps::new(pilot.stretched(&upper.map, -1.0), lower.map.clone());
            [Maps::new(upper.map, lower.map), reflected, Maps::shared(identity)]
        };
        let log_masses = [upper.log_mass, lower.log_mass];
        let (paths, penalty) =
            Objective::new(self, &pilot.widened(), &coverage, log_masses, is_shared).paths(starts);
        let held_out = Pilot::new(self.draw(count, seed, Purpose::HeldOut), dimension).widened();
        let best = Objective::new(self, &held_out, &coverage, log_masses, is_shared)
            .choose(paths, penalty);
        Ok(best.expect("every path holds its start"))
    }

    /// A map that suits one integral alone. It starts the search, and measures the integral's mass.
    fn match_moments(
        &self,
        pilot: &Pilot,
        coverage: &CoverageSample,
        integral: Integral,
        starts: &[&Affine],
    ) -> Option<Trial> {
        let count = pilot.draws.log_densities.len() as f64;
        let try_map = |map: Affine| {
            let terms = Terms::of(integral, &self.weigh(&pilot.draws, &map));
            let log_mass = Some(terms.log_mass()).filter(|log_mass| log_mass.is_finite())?;
            let weights = terms.in_units_of(log_mass);
            let hidden = coverage.hidden_variance(self.proposal, integral, &map, log_mass);
            let ess = (ess(&weights).recip() + hidden / count).recip();
            Some(Trial { map, ess, weights, log_mass })
        };
        let widened =
            starts.iter().flat_map(|map| [1.0, 2.0, 4.0, 8.0].map(|by| pilot.stretched(map, by)));
        let mut best = widened.filter_map(try_map).max_by(|a, b| a.ess.total_cmp(&b.ess))?;
        let mut latest = best.clone();
        for _ in 0..MOST_MATCHING_ROUNDS {
            let Some(next) = try_map(pilot.matched(&latest.map, &latest.weights)) else { break };
            // While the weights are very uneven, the map may still be travelling towards the mass.
            let has_settled = next.ess > 0.05 * count && next.ess < 1.02 * latest.ess;
            latest = next;
            if latest.ess > best.ess {
                best = latest.clone();
            }
            if has_settled {
                break;
            }
        }
        Some(best)
    }
}
