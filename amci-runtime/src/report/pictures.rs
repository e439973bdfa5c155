//! The posterior of a query's unknowns, beside the proposal that aims at its target.

use super::axis::Scale;
use super::chart::{COLOURS, Chart, Mark, Series};
use super::page::Page;
use crate::math::sorted_by;

const BINS: f64 = 48.0;

/// Draws for one query.
pub(crate) struct Picture {
    pub title: String,
    pub marginals: Vec<Marginal>,
}

/// Draws of one number, each a value and its weight.
pub(crate) struct Marginal {
    pub name: String,
    pub is_discrete: bool,
    pub posterior: Vec<(f64, f64)>,
    pub proposal: Vec<(f64, f64)>,
}

pub(super) fn add_pictures(page: &mut Page, pictures: &[Picture]) {
    if pictures.is_empty() {
        return;
    }
    page.heading("Where the draws fall");
    page.paragraph(
        "The posterior shows what the data say about each unknown. The target-aware proposal draws \
         where the target gets its value, which for a rare event lies far out in the posterior's \
         tail. Each is scaled to its own peak.",
    );
    for picture in pictures {
        page.subheading(&picture.title);
        page.figures(picture.marginals.iter().filter_map(Marginal::chart));
    }
}

impl Marginal {
    fn chart(&self) -> Option<Chart> {
        let sets = [("posterior", &self.posterior), ("target-aware proposal", &self.proposal)];
        let ranges = sets.map(|(_, draws)| central_range(draws));
        let (low, high) = (ranges.into_iter().flatten())
            .reduce(|one, other| (one.0.min(other.0), one.1.max(other.1)))?;
        let series =
            sets.iter().zip(ranges).zip(COLOURS).filter_map(|(((name, draws), range), colour)| {
                let (own_low, own_high) = range?;
                // A narrow set gets finer bins than the whole range would give it.
                let width = ((own_high - own_low) / BINS).max((high - low) / (4.0 * BINS));
                let (start, width) = match self.is_discrete {
                    true => (own_low - 0.5, width.ceil().max(1.0)),
                    false if width > 0.0 => (own_low, width),
                    false => (own_low, 1e-3 * own_low.abs().max(1e-9)),
                };
                let bins = ((own_high - start) / width).ceil().max(1.0) as usize;
                let heights = histogram(draws, start, width, bins);
                Some(Series::new(name, colour, Mark::Area, Series::outline(start, width, &heights)))
            });
        let scale = if self.is_discrete { Scale::Whole } else { Scale::Linear };
        Some(Chart::small(self.name.clone(), scale, series.collect()))
    }
}

/// The values between which nearly all the weight lies.
fn central_range(draws: &[(f64, f64)]) -> Option<(f64, f64)> {
    const TAIL: f64 = 0.002;
    let usable = draws.iter().filter(|draw| draw.0.abs() < 1e300 && draw.1 > 0.0);
    let draws = sorted_by(usable, |draw| draw.0);
    let total: f64 = draws.iter().map(|draw| draw.1).sum();
    let quantile = |share: f64| {
        let mut below = 0.0;
        let reached = draws.iter().find(|draw| {
            below += draw.1;
            below >= share * total
        });
        reached.map(|draw| draw.0)
    };
    quantile(TAIL).zip(quantile(1.0 - TAIL))
}

/// The weight in each bin, as a share of the fullest.
fn histogram(draws: &[(f64, f64)], start: f64, width: f64, bins: usize) -> Vec<f64> {
    let mut heights = vec![0.0; bins];
    for &(value, weight) in draws.iter().filter(|draw| draw.0 >= start && draw.1 > 0.0) {
        if let Some(height) = heights.get_mut(((value - start) / width) as usize) {
            *height += weight;
        }
    }
    let peak = heights.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    heights.iter().map(|height| height / peak).collect()
}
