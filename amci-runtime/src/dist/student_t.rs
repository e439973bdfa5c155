use super::placement::Placement;
use super::special::{ln_1p_square, ln_beta, log_gamma_moments};
use super::tails::Tails;
use super::{Distribution, ParameterError, Rng, Support, check, mass, variates};

/// `StudentT(df, location, scale)`: a bell whose tails are heavier the smaller `df` is.
#[derive(Clone, Copy, Debug)]
pub struct StudentT {
    df: f64,
    root_df: f64,
    placement: Placement,
    log_peak: f64,
}

impl StudentT {
    /// `StudentT(df, location, scale)`. The degrees of freedom need not be whole.
    #[inline]
    pub fn new(df: f64, location: f64, scale: f64) -> Self {
        let placement = Placement::new(location, scale);
        let log_peak = -ln_beta(0.5 * df, 0.5) - 0.5 * df.ln() - placement.log_scale;
        Self { df, root_df: df.sqrt(), placement, log_peak }
    }

    fn tails(&self, value: f64) -> Tails {
        let score = self.placement.score(value) / self.root_df;
        let (square, half) = (score * score, 0.5 * self.df);
        let both_tails = if square < 1e100 {
            Tails::beta(half, 0.5, 1.0 / (1.0 + square), square / (1.0 + square)).below
        } else {
            -self.df * score.abs().ln() - half.ln() - ln_beta(half, 0.5)
        };
        Tails::symmetric(score, both_tails - std::f64::consts::LN_2)
    }
}

impl Distribution for StudentT {
    type Value = f64;

    #[inline]
    fn log_density(&self, &value: &f64) -> f64 {
        let score = self.placement.score(value) / self.root_df;
        self.log_peak - 0.5 * (self.df + 1.0) * ln_1p_square(score)
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        let half = 0.5 * self.df;
        let stretch = (0.5 * (half.ln() - variates::log_gamma(rng, half))).exp();
        self.placement.value(variates::positive(stretch) * rng.normal())
    }

    #[inline]
    fn support(&self, _: &[f64]) -> Support {
        // In this unit the coordinate is half the log of a ratio of two like gamma variables, so
        // one bijector serves every `df`. With a large one it is all but linear.
        let Placement { location, scale, .. } = self.placement;
        let spread = (0.5 * log_gamma_moments(0.5 * self.df).1).sqrt();
        Support { spread, ..Support::heavy_tailed(location, scale * self.root_df) }
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        check::positive("df", self.df)?;
        self.placement.check()
    }

    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        mass::from_tails(self, lower, upper, |value| self.tails(value))
    }
}
