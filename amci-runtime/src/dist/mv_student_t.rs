use super::special::ln_beta;
use super::{Distribution, MvNormal, ParameterError, Rng, StudentT, Support, check};

/// `MvStudentT(df, location, scale)`: a vector of correlated values with heavy tails, which are extreme together.
#[derive(Clone, Copy, Debug)]
pub struct MvStudentT<const N: usize> {
    df: f64,
    normal: MvNormal<N>,
    /// What the log density at the location has beyond that of the normal.
    log_gain: f64,
}

impl<const N: usize> MvStudentT<N> {
    /// `MvStudentT(df, location, scale)`. The scale is a matrix, and the covariance is `df / (df - 2)` times it.
    #[inline]
    pub fn new(df: f64, location: [f64; N], scale: [[f64; N]; N]) -> Self {
        let half = 0.5 * N as f64;
        let log_gain = libm::lgamma(half) - ln_beta(0.5 * df, half) - half * (0.5 * df).ln();
        Self { df, normal: MvNormal::new(location, scale), log_gain }
    }

    argument_orders! {
        new(df, location, scale);
        with_df_location_scale(df: f64, location: [f64; N], scale: [[f64; N]; N]);
        with_df_scale_location(df: f64, scale: [[f64; N]; N], location: [f64; N]);
        with_location_df_scale(location: [f64; N], df: f64, scale: [[f64; N]; N]);
        with_location_scale_df(location: [f64; N], scale: [[f64; N]; N], df: f64);
        with_scale_df_location(scale: [[f64; N]; N], df: f64, location: [f64; N]);
        with_scale_location_df(scale: [[f64; N]; N], location: [f64; N], df: f64);
    }

    /// The distribution of the component that follows `earlier`.
    fn conditional(&self, earlier: &[f64]) -> StudentT {
        let ((mean, sd), df) = (self.normal.conditional(earlier), self.df + earlier.len() as f64);
        StudentT::new(df, mean, sd * ((self.df + self.normal.squares(earlier)) / df).sqrt())
    }
}

impl<const N: usize> Distribution for MvStudentT<N> {
    type Value = [f64; N];

    #[inline]
    fn log_density(&self, value: &[f64; N]) -> f64 {
        self.normal.log_peak() + self.log_gain
            - 0.5 * (self.df + N as f64) * (self.normal.squares(value) / self.df).ln_1p()
    }

    fn draw(&self, rng: &mut Rng) -> [f64; N] {
        let mut value = [0.0; N];
        for index in 0..N {
            value[index] = self.conditional(&value[..index]).draw(rng);
        }
        value
    }

    fn support(&self, earlier: &[f64]) -> Support {
        self.conditional(earlier).support(&[])
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        check::positive("df", self.df)?;
        self.normal.check()
    }
}
