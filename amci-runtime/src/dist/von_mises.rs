use std::f64::consts::{PI, TAU};

use super::quadrature::Integral;
use super::{Distribution, ParameterError, Rng, Support, check};
use crate::math::ln_sum_exp;

/// `VonMises(mean, concentration)`: an angle from -π to π, in radians.
#[derive(Clone, Copy, Debug)]
pub struct VonMises {
    /// From -π to π, or as given if it is not finite.
    mean: f64,
    concentration: f64,
    log_peak: f64,
}

impl VonMises {
    /// `VonMises(mean, concentration)`. The mean may be any angle. Concentration 0 is uniform.
    #[inline]
    pub fn new(mean: f64, concentration: f64) -> Self {
        let log_peak = -(TAU * scaled_bessel_i0(concentration)).ln();
        Self { mean: if mean.is_finite() { wrap(mean) } else { mean }, concentration, log_peak }
    }

    /// The log density at any angle, less that at the mean.
    #[inline]
    fn log_height(&self, angle: f64) -> f64 {
        -2.0 * (self.concentration * (0.5 * (angle - self.mean)).sin().powi(2))
    }

    fn spread(&self) -> f64 {
        self.concentration.sqrt().recip().min(TAU)
    }
}

#[inline]
fn wrap(angle: f64) -> f64 {
    if angle.abs() <= PI { angle } else { (angle + PI).rem_euclid(TAU) - PI }
}

/// `e⁻ˣ I₀(x)`, by its power series or, for large `x`, its asymptotic one.
fn scaled_bessel_i0(x: f64) -> f64 {
    let series = |ratio: &dyn Fn(f64) -> f64| {
        let (mut n, mut term, mut sum) = (1.0, 1.0, 1.0);
        while term > f64::EPSILON * sum {
            term *= ratio(n);
            sum += term;
            n += 1.0;
        }
        sum
    };
    if x.abs() < 25.0 {
        series(&|n| 0.25 * x * x / (n * n)) * (-x).exp()
    } else {
        series(&|n| (2.0 * n - 1.0).powi(2) / (8.0 * n) / x) / (TAU.sqrt() * x.sqrt())
    }
}

impl Distribution for VonMises {
    type Value = f64;

    #[inline]
    fn log_density(&self, &value: &f64) -> f64 {
        if value.abs() > PI { f64::NEG_INFINITY } else { self.log_peak + self.log_height(value) }
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        // Rejection keeps over a third of the tries. As sin(x/2) ≥ x/π up to π, a normal curve with
        // π/2 times the spread lies above the density.
        loop {
            let (offset, log_envelope) = if self.concentration < 1.0 {
                (PI * (2.0 * rng.uniform() - 1.0), 0.0)
            } else {
                let score = rng.normal();
                (0.5 * PI * self.spread() * score, -0.5 * score * score)
            };
            let log_height = Self { mean: 0.0, ..*self }.log_height(offset);
            if offset.abs() <= PI && rng.uniform().ln() < log_height - log_envelope {
                return wrap(self.mean + offset);
            }
        }
    }

    #[inline]
    fn support(&self, _: &[f64]) -> Support {
        let (spread, gap) = (self.spread(), PI - self.mean.abs());
        // What spills past one end comes back at the other, a whole turn away.
        let spill = 0.5 * libm::erfc(gap / (spread * std::f64::consts::SQRT_2));
        let variance = spread * spread + TAU * TAU * spill * (1.0 - spill);
        let (centre, spread) = (self.mean * (1.0 - 2.0 * spill), variance.sqrt().min(TAU));
        Support { centre, spread, ..Support::between(-PI, PI) }
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        check::finite("mean", self.mean)?;
        check::non_negative("concentration", self.concentration)
    }

    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        // The range can hold the flanks of the neighbouring turns' peaks too.
        let turns = [-TAU, 0.0, TAU].map(|turn| {
            let peak = self.mean + turn;
            let (start, end) = (lower.max(-PI).max(peak - PI), upper.min(PI).min(peak + PI));
            if start >= end {
                return f64::NEG_INFINITY;
            }
            Integral::log_of(&|angle| self.log_height(angle), start, end, peak, self.spread())
        });
        self.log_peak + ln_sum_exp(&turns)
    }
}
