//! Functions of one number that can be inverted, rounding included.

use crate::math::Interval;

/// At least twice the relative error of one arithmetic operation.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// Well above the relative error of `exp`, `ln` and `powf`, and of their inverses.
const FUNCTION_ERROR: f64 = 1e-12;

/// `constant + slope × x`. The model's own arithmetic rounds in another order, so what it computes
/// differs from this by up to `constant_error + slope_error × |x|`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Line {
    constant: f64,
    slope: f64,
    constant_error: f64,
    slope_error: f64,
}

impl Line {
    pub const IDENTITY: Self =
        Self { constant: 0.0, slope: 1.0, constant_error: 0.0, slope_error: 0.0 };

    pub fn flat(constant: f64) -> Self {
        Self { constant, slope: 0.0, ..Self::IDENTITY }
    }

    pub fn is_finite(self) -> bool {
        (self.constant + self.slope + self.constant_error + self.slope_error).is_finite()
    }

    pub fn negated(self) -> Self {
        Self { constant: -self.constant, slope: -self.slope, ..self }
    }

    pub fn plus(self, other: Self) -> Self {
        let error = |own: f64, others: f64| ROUNDING * (own.abs() + others.abs());
        Self {
            constant: self.constant + other.constant,
            slope: self.slope + other.slope,
            constant_error: self.constant_error
                + other.constant_error
                + error(self.constant, other.constant),
            slope_error: self.slope_error + other.slope_error + error(self.slope, other.slope),
        }
    }

    pub fn times(self, factor: f64) -> Self {
        Self {
            constant: self.constant * factor,
            slope: self.slope * factor,
            constant_error: factor.abs() * (self.constant_error + ROUNDING * self.constant.abs()),
            slope_error: factor.abs() * (self.slope_error + ROUNDING * self.slope.abs()),
        }
    }

    /// An interval that holds every `x` whose value lies in `range`.
    #[inline]
    pub fn preimage(self, range: Interval) -> Interval {
        if range == Interval::EMPTY || self == Self::IDENTITY {
            return range;
        }
        self.at_least(range.lower).intersection(self.negated().at_least(-range.upper))
    }

    fn at_least(self, least: f64) -> Interval {
        let rounding = ROUNDING * (least.abs() + self.constant.abs());
        let root = (least - self.constant - self.constant_error - rounding) / self.slope;
        let doubt = self.slope_error / self.slope.abs();
        let slack = root.abs() * (2.0 * doubt + ROUNDING);
        if !(root + slack).is_finite() || doubt > 0.25 {
            Interval::ALL
        } else if self.slope > 0.0 {
            Interval { lower: root - slack, ..Interval::ALL }
        } else {
            Interval { upper: root + slack, ..Interval::ALL }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Curve {
    Exp,
    Ln,
    Abs,
    Reciprocal,
    /// To this positive power.
    Power(f64),
    /// The greatest of its argument, `floor` and, if `is_open`, numbers that are not yet known.
    Max {
        floor: f64,
        is_open: bool,
    },
}

/// The values that an expression has to take.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    pub range: Interval,
    /// Whether NaN will do as well, as it does in `!(a < b)`.
    pub or_nan: bool,
}

impl Curve {
    /// What the curve's argument has to be.
    pub fn preimage(self, goal: Goal) -> Goal {
        if goal.range == Interval::EMPTY {
            return Goal { range: if goal.or_nan { Interval::ALL } else { goal.range }, ..goal };
        }
        let Interval { lower, upper } = padded(goal.range);
        // Curves that are NaN below zero leave that side open, unless the goal rules it out.
        let from = |bound: f64| if goal.or_nan || bound <= 0.0 { f64::NEG_INFINITY } else { bound };
        let range = match self {
            Self::Max { floor, is_open } => return max_preimage(goal, floor, is_open),
            Self::Exp => Interval { lower: lower.max(0.0).ln(), upper: upper.max(0.0).ln() },
            Self::Ln => Interval { lower: from(lower.exp()), upper: upper.exp() },
            Self::Abs => Interval { lower: -upper, upper },
            Self::Reciprocal if lower > 0.0 || upper < 0.0 => {
                Interval { lower: upper.recip(), upper: lower.recip() }
            }
            Self::Reciprocal => Interval::ALL,
            Self::Power(power) => {
                let root = |value: f64| value.abs().powf(power.recip()).copysign(value);
                match power % 2.0 {
                    0.0 => Interval { lower: -root(upper), upper: root(upper) },
                    1.0 => Interval { lower: root(lower), upper: root(upper) },
                    _ => Interval { lower: from(root(lower)), upper: root(upper).max(0.0) },
                }
            }
        };
        Goal { range: Interval::ALL.intersection(padded(range)), ..goal }
    }
}

fn max_preimage(goal: Goal, floor: f64, is_open: bool) -> Goal {
    let Interval { lower, upper } = goal.range;
    if floor > upper {
        Goal { range: Interval::EMPTY, or_nan: false }
    } else if is_open || floor >= lower {
        // `max` passes over a NaN.
        Goal { range: Interval { lower: f64::NEG_INFINITY, upper }, or_nan: true }
    } else {
        goal
    }
}

/// Widens a range by the error of a library function, which may also underflow or overflow.
fn padded(range: Interval) -> Interval {
    let below = |end: f64| {
        let end = end.min(f64::MAX);
        end - end.abs() * FUNCTION_ERROR - f64::MIN_POSITIVE
    };
    Interval { lower: below(range.lower), upper: -below(-range.upper) }
}
