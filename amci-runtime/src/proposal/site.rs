//! One number of an unknown in one lane: its range, and the map between coordinates and values.

use crate::dist::{Bijector, Domain, Support};
use crate::math::Interval;
use crate::model::{Edge, Reply};

/// A power of two near 1e-150. A model can square it, or its inverse, and stay finite.
const SMALLEST_GAP: f64 = f64::from_bits((1023 - 500) << 52);
const LN_SMALLEST_GAP: f64 = -500.0 * std::f64::consts::LN_2;

/// A drawn number too near an end of its support for its value to give it back.
#[derive(Clone, Copy)]
pub(crate) struct Rounded {
    pub lane: usize,
    pub variable: usize,
    pub index: usize,
    pub edge: Edge,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    /// The prior's, narrowed to the bounds.
    pub support: Support,
    /// The range of the coordinate.
    pub range: [f64; 2],
    /// Which of those ends come from bounds rather than from the prior.
    pub is_bounded: [bool; 2],
}

impl Site {
    /// Stands in for a lane that has ended, or whose array is shorter.
    #[inline]
    pub fn idle() -> Self {
        Self::point(0.0)
    }

    /// Bounds that leave nothing are ignored: such a draw has no weight wherever it falls.
    #[inline(always)]
    pub fn new(prior: Support, bounds: Interval) -> Self {
        // Closures here would send the result through memory, and stall whoever reads it.
        for bounds in [bounds, Interval::ALL] {
            if let Some(site) = Self::within(prior, bounds) {
                return site;
            }
        }
        Self::point(prior.lower)
    }

    #[inline]
    fn point(value: f64) -> Self {
        let range = [f64::NEG_INFINITY, f64::INFINITY];
        Self { support: Support::point(value), range, is_bounded: [false; 2] }
    }

    #[inline(always)]
    fn within(prior: Support, bounds: Interval) -> Option<Self> {
        let Interval { mut lower, mut upper } =
            bounds.overlap(Interval { lower: prior.lower, upper: prior.upper });
        let range = match prior.domain {
            Domain::Point => return None,
            Domain::Continuous if bounds != Interval::ALL && is_sliver(lower, upper) => {
                return None;
            }
            Domain::Continuous => [lower, upper],
            Domain::Counts | Domain::Categories => {
                (lower, upper) = (lower.ceil(), upper.floor());
                [lower, upper + 1.0]
            }
        };
        let coordinate =
            |end: f64| if end.is_infinite() { end } else { prior.bijector.coordinate(end) };
        let range = [coordinate(range[0]), coordinate(range[1])];
        let width = Some(range[1] - range[0]).filter(|&width| width > 0.0)?;
        let (mut centre, mut spread) = (prior.centre, prior.spread);
        if !(centre.is_finite() && spread.is_normal() && spread > 0.0) {
            (centre, spread) = (0.0, 1.0);
        }
        // The mass of a sliver of a far wider curve would be lost to rounding.
        if spread > 100.0 * width {
            let middle = range[0] + 0.5 * width;
            centre = middle + (centre - middle) * (100.0 * width / spread);
            spread = 100.0 * width;
        }
        let is_bounded = [lower > prior.lower, upper < prior.upper];
        Some(Self { support: Support { lower, upper, centre, spread, ..prior }, range, is_bounded })
    }

    /// The part of it inside `bounds`, if any.
    pub fn narrowed(&self, bounds: Interval) -> Option<Self> {
        Self::within(self.support, bounds)
    }

    /// Whether it is drawn from a mixture, as neither a category nor a fixed point is.
    #[inline]
    pub fn is_number(&self) -> bool {
        matches!(self.support.domain, Domain::Continuous | Domain::Counts)
    }

    /// The coordinate of a value. A count is placed this `fraction` of the way across its cell.
    pub fn coordinate(&self, value: f64, fraction: f64) -> f64 {
        let value =
            if self.support.domain == Domain::Continuous { value } else { value + fraction };
        let coordinate = self.support.bijector.coordinate(value);
        // A draw that underflowed onto the end of its support was at least this far out.
        if coordinate.is_infinite() { LN_SMALLEST_GAP.copysign(coordinate) } else { coordinate }
    }

    /// The count whose cell holds a coordinate, and the ends of that cell.
    pub fn count(&self, coordinate: f64) -> (f64, [f64; 2]) {
        let Support { bijector, lower, upper, .. } = self.support;
        let count = bijector.value(coordinate).0.floor().min(upper).min(MAX_COUNT).max(lower);
        (count, [count, count + 1.0].map(|end| bijector.coordinate(end)))
    }

    /// The value at a coordinate in any domain, and the log of the factor that turns the value's
    /// density into the coordinate's.
    #[inline(always)]
    pub fn reply(&self, coordinate: f64) -> (Reply, f64) {
        match self.support.domain {
            Domain::Continuous => self.value(coordinate),
            Domain::Point => (Reply { value: self.support.lower, edge: None }, 0.0),
            Domain::Counts | Domain::Categories => {
                let (value, [from, to]) = self.count(coordinate);
                (Reply { value, edge: None }, -(to - from).ln())
            }
        }
    }

    /// The continuous value at a coordinate, and the log of its derivative by the coordinate.
    #[inline(always)]
    pub fn value(&self, coordinate: f64) -> (Reply, f64) {
        let Support { bijector, lower, upper, .. } = self.support;
        let (value, log_derivative) = bijector.value(coordinate);
        let edge = match bijector {
            Bijector::Log { .. } if coordinate > -LN_SMALLEST_GAP => Some(Edge {
                values: [0.5 / SMALLEST_GAP, 1.0 / SMALLEST_GAP],
                halvings: (coordinate + LN_SMALLEST_GAP) / std::f64::consts::LN_2,
            }),
            Bijector::Log { origin } => near_end(origin, 1.0, value, coordinate),
            // Near an end, the gap and its derivative by the coordinate are the same.
            Bijector::Logit { start, .. } if coordinate < 0.0 => {
                near_end(start, 1.0, value, log_derivative)
            }
            Bijector::Logit { end, .. } => near_end(end, -1.0, value, log_derivative),
            Bijector::Linear | Bijector::Asinh { .. } => None,
        };
        let value = edge.map_or(value, |edge| edge.values[1]).max(lower).min(upper);
        (Reply { value, edge }, log_derivative)
    }
}

/// Whether a range is only the allowance for rounding around an empty one, as `1 / x < -1` leaves
/// of the positive numbers, or `x.exp() < -1` of all.
#[inline]
fn is_sliver(lower: f64, upper: f64) -> bool {
    upper - lower < SMALLEST_GAP.max(64.0 * f64::EPSILON * lower.abs().min(upper.abs()))
        || lower.max(-upper) > 1.0 / SMALLEST_GAP
}

/// The largest count whose cell an `f64` can still tell from its neighbours'.
const MAX_COUNT: f64 = (1_u64 << 52) as f64;

/// An edge, if `value` is too close to `end` for the gap between them to survive rounding.
#[inline]
fn near_end(end: f64, inwards: f64, value: f64, log_gap: f64) -> Option<Edge> {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    // A power of two, about a thousand times the rounding error at `end`.
    let gap =
        (f64::from_bits(end.to_bits() & EXPONENT_BITS) * 1024.0 * f64::EPSILON).max(SMALLEST_GAP);
    ((value - end).abs() < gap).then(|| Edge {
        values: [end + 2.0 * inwards * gap, end + inwards * gap],
        halvings: (gap.ln() - log_gap) / std::f64::consts::LN_2,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_that_only_rounding_keeps_open_are_ignored() {
        let is_used = |prior, lower, upper| {
            Site::new(prior, Interval { lower, upper }).is_bounded != [false; 2]
        };
        let (real, positive) = (Support::real(0.0, 1.0), Support::above(0.0, 0.0, 1.0));
        assert!(!is_used(positive, -1.0, f64::MIN_POSITIVE));
        assert!(!is_used(Support::above(1.0, 0.0, 1.0), 0.0, 1.0 + 4.0 * f64::EPSILON));
        assert!(!is_used(real, f64::NEG_INFINITY, -1e308));
        assert!(is_used(positive, -1.0, 1e-100));
        assert!(is_used(real, 1.0, 1.0 + 1e-12));
        assert!(is_used(real, 1e100, f64::INFINITY));
    }
}
