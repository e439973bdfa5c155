//! Splits weighted particles into as many components as they can support.

use nalgebra::DVector;

use super::covariance::{MAX_CORRELATED, Sample};
use crate::math::parallel;
use crate::proposal::{Categories, Component, Gaussian, Histogram, Hubs, Marginal, Points};

/// The fewest effective particles in a component, beyond one for each dimension.
const FEWEST: f64 = 6.0;
const BINS: usize = 48;
/// Up to this dimension, splits are tried even where there is no gap, since they can follow a curve.
pub(super) const MAX_CURVED: usize = 8;
/// The share of the variance between two sides that shows a gap. Halving a normal gives 0.64.
const GAP: f64 = 0.75;

struct Cluster<'a> {
    sample: Sample<'a>,
    mass: f64,
    gaussian: Gaussian,
}

/// Whether a sample is large enough for a component.
pub(super) fn is_enough(sample: &Sample<'_>) -> bool {
    !sample.particles.is_empty() && sample.ess() >= FEWEST + sample.dimension() as f64
}

/// At most `2^depth` components, whose masses sum to `mass`. Each particle is worth `independence` of
/// an independent draw.
pub(super) fn components(
    sample: Sample<'_>,
    mass: f64,
    depth: u32,
    independence: f64,
) -> Vec<Component> {
    // Akaike's penalty. In many dimensions, shrinkage leaves only a few parameters for each.
    let dimension = sample.dimension() as f64;
    let parameters = 1.0 + dimension * (0.5 * (dimension + 3.0)).min(4.0);
    let penalty = 2.0 * parameters / (independence * sample.ess());
    let (clusters, _) = Cluster::new(sample, 1.0).pruned(depth, penalty);
    clusters.into_iter().map(|cluster| cluster.component(mass, independence)).collect()
}

impl<'a> Cluster<'a> {
    fn new(sample: Sample<'a>, mass: f64) -> Self {
        Self { gaussian: sample.gaussian(), sample, mass }
    }

    fn component(self, total_mass: f64, independence: f64) -> Component {
        let Self { sample, mass, mut gaussian } = self;
        let Sample { particles, weights, .. } = &sample;
        let ess = independence * sample.ess();
        let mut frame = gaussian.frame.clone();
        Categories::rows(particles).into_iter().for_each(|row| frame.0[row] = true);
        let mut points = frame.points(particles);
        let categories = Categories::fit(particles, &points, weights, ess);
        if categories.count() > 0 {
            categories.detach(&mut points);
            gaussian = sample.gaussian_of(points.clone(), frame);
        }
        let (hubs, marginals) = residual_fit(&gaussian, &points, weights, ess);
        Component { mass: total_mass * mass, marginals, hubs, gaussian, categories }
    }

    /// The best of its tree of splits, and their penalised cross-entropy. The whole tree is grown
    /// first, since among many modes the first split gains nothing.
    fn pruned(self, depth: u32, penalty: f64) -> (Vec<Self>, f64) {
        let whole = self.mass * (self.sample.log_volume(&self.gaussian) - self.mass.ln()) + penalty;
        let halves = if depth > 0 { self.halves() } else { None };
        match halves.map(|halves| halves.map(|half| half.pruned(depth - 1, penalty))) {
            Some([(mut first, cost), (second, other)]) if cost + other < whole => {
                first.extend(second);
                (first, cost + other)
            }
            _ => (vec![self], whole),
        }
    }

    /// Cuts it across the clearest gap: in a number, in a residual, or along its longest axis.
    fn halves(&self) -> Option<[Self; 2]> {
        let Sample { particles, weights, .. } = &self.sample;
        let points = self.gaussian.frame.points(particles);
        let axis = longest_axis(&points, weights);
        let residuals = self.gaussian.whiten(points.clone());
        let rows = [&points, &residuals].into_iter().flat_map(|matrix| matrix.row_iter());
        let views = rows.map(|row| row.iter().copied().collect()).chain([axis]);
        let cuts = views.filter_map(|view: Vec<f64>| Some((best_cut(&view, weights)?, view)));
        let ((separation, cut), view) = cuts.max_by(|a, b| a.0.0.total_cmp(&b.0.0))?;
        if separation < GAP && points.nrows() > MAX_CURVED {
            return None;
        }
        let [first, second] = [false, true].map(|is_above| {
            let all = particles.iter().zip(weights).zip(&view);
            let own = all.filter(|&(_, &place)| (place >= cut) == is_above);
            Sample::new(own.map(|((&particle, &weight), _)| (particle, weight)))
        });
        (is_enough(&first.0) && is_enough(&second.0))
            .then(|| [first, second].map(|(sample, share)| Self::new(sample, self.mass * share)))
    }
}

/// What a normal fit leaves unexplained in points whose weights are worth `ess` equal ones.
fn residual_fit(
    gaussian: &Gaussian,
    points: &Points,
    weights: &[f64],
    ess: f64,
) -> (Hubs, Vec<Marginal>) {
    let (dimension, len) = (points.nrows(), parallel::task_len(points.nrows()));
    let has_hubs = (3..=MAX_CORRELATED).contains(&dimension);
    let whiten = |(task, weights): (usize, &[f64])| {
        let residuals = gaussian.whiten(points.columns(task * len, weights.len()).into());
        (has_hubs.then(|| Hubs::moments(&residuals, weights)), residuals)
    };
    let (moments, residuals): (Vec<_>, Vec<_>) =
        parallel::map(weights.chunks(len).enumerate(), whiten).into_iter().unzip();
    let moments = moments.into_iter().flatten().reduce(|sum, own| sum + own);
    let hubs = moments.map_or_else(Hubs::default, |moments| Hubs::fit(moments, ess));
    let histograms =
        parallel::map(residuals.into_iter().zip(weights.chunks(len)), |(mut own, weights)| {
            hubs.uncouple(&mut own);
            let mut histograms = vec![Histogram::EMPTY; dimension];
            for (point, &weight) in own.as_slice().chunks(dimension).zip(weights) {
                histograms
                    .iter_mut()
                    .zip(point)
                    .for_each(|(it, &residual)| it.add(residual, weight));
            }
            histograms
        });
    let whole = |row: usize| {
        histograms.iter().map(|own| &own[row]).fold(Histogram::EMPTY, Histogram::merge)
    };
    (hubs, Marginal::fit_all(&Vec::from_iter((0..dimension).map(whole)), ess))
}

/// Each point's place along the first principal axis of the standardised points, by power iteration.
fn longest_axis(points: &Points, weights: &[f64]) -> Vec<f64> {
    let weights = DVector::from_column_slice(weights);
    let mut rows = points.transpose();
    for mut column in rows.column_iter_mut() {
        column.add_scalar_mut(-column.dot(&weights));
        column /= column.component_mul(&column).dot(&weights).sqrt().max(f64::MIN_POSITIVE);
    }
    let mut direction = rows.row(0).transpose();
    for _ in 0..rows.ncols().min(12) {
        direction = rows.tr_mul(&(&rows * direction).component_mul(&weights)).normalize();
    }
    (rows * direction).data.into()
}

/// Otsu's threshold: the largest share of the variance that lies between two sides, and where.
fn best_cut(places: &[f64], weights: &[f64]) -> Option<(f64, f64)> {
    let ends = |[least, most]: [f64; 2], &place: &f64| [least.min(place), most.max(place)];
    let [least, most] = places.iter().fold([f64::INFINITY, f64::NEG_INFINITY], ends);
    let width = Some((most - least) / BINS as f64).filter(|width| width.is_normal())?;
    let (mut bins, mut mean, mut square) = ([[0.0; 2]; BINS], 0.0, 0.0);
    for (place, weight) in places.iter().zip(weights) {
        let place = (place - least) / width;
        let bin = &mut bins[(place as u32 as usize).min(BINS - 1)];
        *bin = [bin[0] + weight, bin[1] + weight * place];
        (mean, square) = (mean + weight * place, square + weight * place * place);
    }
    let (mut mass, mut moment) = (0.0, 0.0);
    let cuts = bins[..BINS - 1].iter().enumerate().map(|(index, bin)| {
        (mass, moment) = (mass + bin[0], moment + bin[1]);
        let between = (moment - mass * mean).powi(2) / (mass * (1.0 - mass)).max(1e-12);
        (between / (square - mean * mean), least + width * (index + 1) as f64)
    });
    cuts.filter(|(separation, _)| separation.is_finite()).max_by(|a, b| a.0.total_cmp(&b.0))
}
