use std::f64::consts::{FRAC_2_PI, LN_2};

use super::placement::Placement;
use super::tails::Tails;
use super::{Distribution, ParameterError, Rng, Support, check};
use crate::math::LN_SQRT_2PI;

/// `SkewNormal(location, scale, shape)`: a bell that leans to the right if `shape` is positive.
#[derive(Clone, Copy, Debug)]
pub struct SkewNormal {
    placement: Placement,
    shape: f64,
}

impl SkewNormal {
    /// `SkewNormal(location, scale, shape)`. With a shape of 0 it is `Normal(location, scale)`.
    #[inline]
    pub fn new(location: f64, scale: f64, shape: f64) -> Self {
        Self { placement: Placement::new(location, scale), shape }
    }

    location_scale_shape_orders!();
}

impl Distribution for SkewNormal {
    type Value = f64;

    #[inline]
    fn log_density(&self, &value: &f64) -> f64 {
        let score = self.placement.score(value).clamp(f64::MIN, f64::MAX);
        LN_2 - LN_SQRT_2PI - self.placement.log_scale - 0.5 * score * score
            + Tails::normal(self.shape * score).below
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        self.placement
            .value((self.shape * rng.normal().abs() + rng.normal()) / self.shape.hypot(1.0))
    }

    #[inline]
    fn support(&self, _: &[f64]) -> Support {
        let mean = FRAC_2_PI.sqrt() * self.shape / self.shape.hypot(1.0);
        Support::real(self.placement.value(mean), self.placement.scale * (1.0 - mean * mean).sqrt())
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        self.placement.check()?;
        check::finite("shape", self.shape)
    }
}
