//! The sizes of values that are symmetric about 0. They are the usual priors for a scale.

use std::f64::consts::LN_2;

use super::{Cauchy, Distribution, Normal, ParameterError, Rng, StudentT, Support};

macro_rules! half {
    ($(#[$doc:meta])* $name:ident($($argument:ident),*): $whole:ident = $build:expr; $($orders:tt)*) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $name($whole);

        impl $name {
            $(#[$doc])*
            #[inline]
            pub fn new($($argument: f64),*) -> Self {
                Self($build)
            }

            argument_orders! { new($($argument),*); $($orders)* }
        }

        impl Distribution for $name {
            type Value = f64;

            #[inline]
            fn log_density(&self, value: &f64) -> f64 {
                if *value < 0.0 { f64::NEG_INFINITY } else { self.0.log_density(value) + LN_2 }
            }

            fn draw(&self, rng: &mut Rng) -> f64 {
                self.0.draw(rng).abs()
            }

            #[inline]
            fn support(&self, _: &[f64]) -> Support {
                self.0.support(&[]).within(0.0, f64::INFINITY)
            }

            #[inline]
            fn check(&self) -> Result<(), ParameterError> {
                self.0.check()
            }

            fn log_mass(&self, lower: f64, upper: f64) -> f64 {
                self.0.log_mass(lower.max(0.0), upper) + LN_2
            }
        }
    };
}

half! {
    /// `HalfNormal(sd)`: the size of a normal value with mean 0 and this standard deviation.
    HalfNormal(sd): Normal = Normal::new(0.0, sd);
    with_sd(sd: f64);
}

half! {
    /// `HalfCauchy(scale)`: the size of a Cauchy value about 0. The scale is its median.
    HalfCauchy(scale): Cauchy = Cauchy::new(0.0, scale);
    with_scale(scale: f64);
}

half! {
    /// `HalfStudentT(df, scale)`: the size of a Student's t value about 0.
    HalfStudentT(df, scale): StudentT = StudentT::new(df, 0.0, scale);
    with_df_scale(df: f64, scale: f64);
    with_scale_df(scale: f64, df: f64);
}
