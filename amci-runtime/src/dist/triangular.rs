use super::{Distribution, ParameterError, Rng, Support, check};

/// `Triangular(lower, mode, upper)`: a density that rises in a straight line to the mode, then falls.
#[derive(Clone, Copy, Debug)]
pub struct Triangular {
    lower: f64,
    mode: f64,
    upper: f64,
}

impl Triangular {
    /// `Triangular(lower, mode, upper)`. The mode may be at either end.
    #[inline]
    pub fn new(lower: f64, mode: f64, upper: f64) -> Self {
        Self { lower, mode, upper }
    }

    /// The density at a value in the support, as a share of the density at the mode.
    #[inline]
    fn height(&self, value: f64) -> f64 {
        let end = if value < self.mode { self.lower } else { self.upper };
        if value == self.mode { 1.0 } else { ((value - end) / (self.mode - end)).abs() }
    }
}

impl Distribution for Triangular {
    type Value = f64;

    #[inline]
    fn log_density(&self, &value: &f64) -> f64 {
        if value < self.lower || value > self.upper {
            return f64::NEG_INFINITY;
        }
        (2.0 * self.height(value) / (self.upper - self.lower)).ln()
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        let width = self.upper - self.lower;
        let standard = rand_distr::Triangular::new(0.0, 1.0, (self.mode - self.lower) / width);
        (self.lower + width * standard.map_or(f64::NAN, |standard| rng.sample(standard)))
            .min(self.upper)
    }

    #[inline]
    fn support(&self, _: &[f64]) -> Support {
        // Cut to the range, a normal about the mode with this spread is close to the triangle.
        let longer_side = (self.mode - self.lower).max(self.upper - self.mode);
        let range = Support::between(self.lower, self.upper);
        Support { centre: self.mode, spread: 0.5 * longer_side, ..range }
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        check::interval(self.lower, self.upper)?;
        let is_inside = (self.lower..=self.upper).contains(&self.mode);
        check::require(is_inside, "mode", self.mode, "from `lower` to `upper`")
    }

    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        let twice_area = |start: f64, end: f64| {
            let (start, end) = (start.max(lower), end.min(upper));
            if start < end { (end - start) * (self.height(start) + self.height(end)) } else { 0.0 }
        };
        let both_sides = twice_area(self.lower, self.mode) + twice_area(self.mode, self.upper);
        (both_sides / (self.upper - self.lower)).ln()
    }
}
