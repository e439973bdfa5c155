//! Tells the separate hills of an integrand apart, by the hill–valley test (Ursem, 1999).
//!
//! A narrow mode is seldom hit. The points beside it are too low to have outsized weights, so only their
//! place shows that they are worth climbing from.

use super::Integral;
use crate::math::sorted_by;
use crate::proposal::{Frame, Particle, Points};

/// The highest points that are compared, and the most hills.
const COMPARED: usize = 32;
const MAX_HILLS: usize = 3;

/// The highest of `points` on each hill, if there are several hills. A point is on its own if the way to the
/// nearest higher one leads through a valley, which no log-concave integrand has. The longest
/// `tested` ways take one evaluation each.
pub(super) fn hilltops(
    integral: &Integral<'_>,
    points: &[Particle],
    tested: usize,
) -> Vec<Particle> {
    let mut highest = sorted_by(points, |it| -it.log_integrand());
    highest.truncate(COMPARED);
    if highest.is_empty() {
        return Vec::new();
    }
    let frame = Frame::default();
    let places = frame.points(&highest);
    let length = |&[from, to]: &[usize; 2]| places.column(from).metric_distance(&places.column(to));
    let to_nearest_higher =
        |from: usize| (0..from).map(|to| [from, to]).min_by(|a, b| length(a).total_cmp(&length(b)));
    let mut ways = sorted_by((1..highest.len()).filter_map(to_nearest_higher), |way| -length(way));
    ways.truncate(tested);

    let middle =
        |row, way: usize| places[(row, ways[way][0])].midpoint(places[(row, ways[way][1])]);
    let middles = integral.probe(&Points::from_fn(places.nrows(), ways.len(), middle), &frame);
    let starts = ways.iter().map(|way| highest[way[0]]).zip(middles);
    let parted = starts.filter(|(start, middle)| middle.log_integrand() < start.log_integrand());
    let mut tops = Vec::from_iter(parted.map(|(start, _)| start.clone()).take(MAX_HILLS - 1));
    tops.extend((!tops.is_empty()).then(|| highest[0].clone()));
    tops
}
