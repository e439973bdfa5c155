//! Where a distribution's values lie, and the coordinate in which they look most like a normal.

/// The values that one number can take, with a rough idea of where most of them are.
///
/// The range must hold every possible value, or answers are wrong. The centre and spread only give
/// training its starting point, so a guess within a factor of two is fine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Support {
    pub(crate) domain: Domain,
    pub(crate) bijector: Bijector,
    /// The range of values, both ends included.
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    /// The rough mean and standard deviation of the bijector's coordinate.
    pub(crate) centre: f64,
    pub(crate) spread: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Domain {
    Continuous,
    /// Whole numbers. The count `k` owns the bijector's values from `k` up to `k + 1`.
    Counts,
    /// Whole numbers whose order means nothing.
    Categories,
    /// One value, fixed by a vector's earlier components.
    Point,
}

/// A smooth increasing map from values to the coordinate that proposals work in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Bijector {
    Linear,
    /// `asinh((value - origin) / unit)`, which turns polynomial tails into exponential ones.
    Asinh {
        origin: f64,
        unit: f64,
    },
    /// `ln(value - origin)`.
    Log {
        origin: f64,
    },
    /// `ln((value - start) / (end - value))`.
    Logit {
        start: f64,
        end: f64,
    },
}

/// The standard deviation of `asinh(x)`, and of `ln |x|`, for a standard Cauchy `x`.
const CAUCHY_SPREAD: f64 = std::f64::consts::FRAC_PI_2;
/// The median of `asinh |x|` for a standard Cauchy `x`, in units of that spread.
const HALF_CAUCHY_MEDIAN: f64 = 0.5611;

impl Support {
    /// All real numbers, with tails that fall at least exponentially.
    #[inline]
    pub fn real(mean: f64, sd: f64) -> Self {
        Self {
            domain: Domain::Continuous,
            bijector: Bijector::Linear,
            lower: f64::NEG_INFINITY,
            upper: f64::INFINITY,
            centre: mean,
            spread: sd,
        }
    }

    /// All real numbers, with tails that fall like a power.
    #[inline]
    pub fn heavy_tailed(median: f64, scale: f64) -> Self {
        Self {
            bijector: Bijector::Asinh { origin: median, unit: scale },
            ..Self::real(0.0, CAUCHY_SPREAD)
        }
    }

    /// Numbers above `lower`, where `ln(value - lower)` has about this mean and standard deviation.
    #[inline]
    pub fn above(lower: f64, log_mean: f64, log_sd: f64) -> Self {
        Self { bijector: Bijector::Log { origin: lower }, lower, ..Self::real(log_mean, log_sd) }
    }

    /// Numbers from `lower` to `upper`, with a density that stays finite at both ends.
    #[inline]
    pub fn between(lower: f64, upper: f64) -> Self {
        Self { lower, upper, ..Self::real(0.5 * (lower + upper), upper - lower) }
    }

    /// Numbers from `lower` to `upper`, with a density that may vanish or blow up at the ends.
    /// `ln((value - lower) / (upper - value))` has about this mean and standard deviation.
    #[inline]
    pub fn proportion(lower: f64, upper: f64, logit_mean: f64, logit_sd: f64) -> Self {
        let bijector = Bijector::Logit { start: lower, end: upper };
        Self { bijector, lower, upper, ..Self::real(logit_mean, logit_sd) }
    }

    /// Whole numbers from `lower` to `upper`, both included. `None` means no upper end.
    #[inline]
    pub fn counts(lower: u64, upper: Option<u64>, mean: f64, sd: f64) -> Self {
        let lower = lower as f64;
        // Each count is a cell of width 1, which adds a half to the mean and a twelfth to the variance.
        let (mean, sd) = (mean + 0.5, (sd * sd + 1.0 / 12.0).sqrt());
        let linear = Self { domain: Domain::Counts, lower, ..Self::real(mean, sd) };
        match upper {
            Some(upper) => Self { upper: upper as f64, ..linear },
            None => Self {
                bijector: Bijector::Asinh { origin: lower, unit: 1.0 },
                centre: (mean - lower).asinh(),
                spread: (sd / (mean - lower).hypot(1.0)).asinh(),
                ..linear
            },
        }
    }

    /// The labels `0..count`, whose order means nothing. A `bool` has two.
    #[inline]
    pub fn categories(count: usize) -> Self {
        Self { domain: Domain::Categories, ..Self::between(0.0, count as f64 - 1.0) }
    }

    /// A vector's component that the earlier ones fix, such as the last of shares that sum to 1.
    #[inline]
    pub fn point(value: f64) -> Self {
        Self { domain: Domain::Point, lower: value, upper: value, ..Self::real(value, 1.0) }
    }

    /// The part of this support from `lower` to `upper`, both included.
    #[inline]
    pub fn within(self, lower: f64, upper: f64) -> Self {
        let (lower, upper) = (self.lower.max(lower), self.upper.min(upper));
        match self.bijector {
            // The upper half of a heavy-tailed distribution is nearly always a prior for a scale.
            Bijector::Asinh { origin, unit }
                if self.domain == Domain::Continuous
                    && lower >= origin
                    && upper == f64::INFINITY =>
            {
                let start = self.bijector.coordinate(lower).max(self.centre);
                let median = origin + unit * (start + HALF_CAUCHY_MEDIAN * self.spread).sinh();
                let excess = (median - lower).clamp(f64::MIN_POSITIVE, f64::MAX);
                Self::above(lower, excess.ln(), self.spread.max(CAUCHY_SPREAD))
            }
            _ => Self { lower, upper, ..self },
        }
    }

    /// The coordinates of the range's ends. Counts reach to the far side of the last cell.
    #[inline]
    pub(super) fn coordinate_range(&self) -> (f64, f64) {
        let cell = f64::from(self.domain == Domain::Counts);
        (self.bijector.coordinate(self.lower), self.bijector.coordinate(self.upper + cell))
    }

    /// The coordinate `score` spreads from the centre, kept a little inside the range.
    pub(super) fn coordinate_at(&self, score: f64) -> f64 {
        let (start, end) = self.coordinate_range();
        let margin = 0.2 * self.spread.min(end - start);
        (self.centre + score * self.spread).max(start + margin).min(end - margin)
    }
}

impl Bijector {
    /// The coordinate of `value`. Values past an end of the bijector give an infinity.
    #[inline]
    pub(crate) fn coordinate(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Asinh { origin, unit } => ((value - origin) / unit).asinh(),
            // The end of a support is asked about for each draw, and `ln` is slow at 0.
            Self::Log { origin } if value <= origin => f64::NEG_INFINITY,
            Self::Log { origin } => (value - origin).max(0.0).ln(),
            Self::Logit { start, end } => ((value - start).max(0.0) / (end - value).max(0.0)).ln(),
        }
    }

    /// The value at `coordinate`, and the log of its derivative by the coordinate.
    #[inline]
    pub(crate) fn value(self, coordinate: f64) -> (f64, f64) {
        let distance = coordinate.abs();
        match self {
            Self::Linear => (coordinate, 0.0),
            Self::Asinh { origin, unit } => {
                let log_cosh = distance + (0.5 + 0.5 * (-2.0 * distance).exp()).ln();
                (origin + unit * coordinate.sinh(), unit.ln() + log_cosh)
            }
            Self::Log { origin } => (origin + coordinate.exp(), coordinate),
            Self::Logit { start, end } => {
                let odds = (-distance).exp();
                let far_share = 1.0 / (1.0 + odds);
                let gap = (end - start) * odds * far_share;
                let value = if coordinate < 0.0 { start + gap } else { end - gap };
                (value, ((end - start) * far_share * far_share).ln() - distance)
            }
        }
    }
}
