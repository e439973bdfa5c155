//! Constructors for named arguments, in each order.
//!
//! `model!` treats the later families as it does a user's own types, so that a program which has a type of
//! the same name keeps its meaning. It then spells a constructor from the names as they were written.

/// Defines `with_…(…)` for each listed order, as a call of `$new` with the arguments in its own.
macro_rules! argument_orders {
    ($new:ident $own:tt; $($name:ident($($argument:ident: $type:ty),*);)*) => {$(
        #[doc(hidden)]
        #[inline]
        pub fn $name($($argument: $type),*) -> Self {
            Self::$new $own
        }
    )*};
}

macro_rules! location_scale_shape_orders {
    () => {
        argument_orders! {
            new(location, scale, shape);
            with_location_scale_shape(location: f64, scale: f64, shape: f64);
            with_location_shape_scale(location: f64, shape: f64, scale: f64);
            with_scale_location_shape(scale: f64, location: f64, shape: f64);
            with_scale_shape_location(scale: f64, shape: f64, location: f64);
            with_shape_location_scale(shape: f64, location: f64, scale: f64);
            with_shape_scale_location(shape: f64, scale: f64, location: f64);
        }
    };
}
