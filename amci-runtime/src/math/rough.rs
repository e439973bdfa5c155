//! Functions on eight `f32`s at once, good to about six digits.
//!
//! They take fewer operations than their twins in [`vector`](super::vector), and are called in the same way.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x8};

use super::vector::{LANES, Wide, each, padded, polynomial};

pub(crate) type Rough<S> = f32x8<S>;

#[inline(always)]
pub(crate) fn narrow<S: Simd>(wide: Wide<S>) -> Rough<S> {
    let (low, high) = wide.split();
    low.narrow(high)
}

#[inline(always)]
pub(crate) fn widen<S: Simd>(rough: Rough<S>) -> Wide<S> {
    let (low, high) = rough.widen();
    low.combine(high)
}

/// Eight numbers from `start`. Past the end of `numbers`, the last one repeats.
#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, numbers: &[f32], start: usize) -> Rough<S> {
    match numbers.get(start..start + LANES) {
        Some(full) => Rough::from_slice(simd, full),
        None => Rough::from_slice(simd, &padded(numbers, start)),
    }
}

each!(exps: Rough => exp);

/// `eˣ`, for `x` within ±87.
#[inline(always)]
pub(crate) fn exp<S: Simd>(x: Rough<S>) -> Rough<S> {
    // Adding this leaves the biased exponent of the nearest power of two in the low bits.
    const ROUNDER: f32 = 1.5 * (1 << 23) as f32 + 127.0;
    // A fit of 2ˣ within ±½.
    const FIT: [f32; 6] =
        [1.0, 0.693_146_9, 0.240_221_22, 0.055_507_425, 0.009_675_469, 0.001_326_698];
    let shifted = x.mul_add(LOG2_E, ROUNDER);
    let remainder = x.mul_add(LOG2_E, ROUNDER - shifted);
    Rough::from_bits(shifted.to_bits() << 23_u32) * polynomial(remainder, &FIT)
}

/// `ln x` for finite `x`. Anything below the smallest normal number is taken as that number.
#[inline(always)]
pub(crate) fn ln<S: Simd>(x: Rough<S>) -> Rough<S> {
    const TWO_TO_23: f32 = (1 << 23) as f32;
    let start = FRAC_1_SQRT_2.to_bits();
    let bits = x.max(f32::MIN_POSITIVE).to_bits() + (1.0_f32.to_bits() - start);
    let exponent = Rough::from_bits(bits >> 23_u32 | TWO_TO_23.to_bits()) - (TWO_TO_23 + 127.0);
    let mantissa = Rough::from_bits((bits & ((1 << 23) - 1)) + start);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let series = polynomial(ratio * ratio, &[2.0, 2.0 / 3.0, 2.0 / 5.0]);
    exponent.mul_add(LN_2, ratio * series)
}

/// Mills' ratio for finite `t ≥ 0`.
#[inline(always)]
pub(crate) fn mills_ratio<S: Simd>(t: Rough<S>) -> Rough<S> {
    // A minimax fit in `1 / (t + 3)`.
    const FIT: [f32; 8] = [
        1.000_001_2,
        2.999_734_4,
        8.005_481,
        18.187_094,
        22.997_671,
        101.909_294,
        -548.836_36,
        539.097,
    ];
    let inverse = 1.0 / (t + 3.0);
    inverse * polynomial(inverse, &FIT)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::normal_cdf;
    use crate::math::vector::{HALF_AREA, vectorised};

    #[test]
    fn rough_functions_have_about_six_digits() {
        for step in 0..1000_u16 {
            let (x, t) = (f32::from(step) * 0.08 - 40.0, f32::from(step) * 0.03);
            let [growth, log, ratio] = vectorised!(simd => [
                exp(Rough::splat(simd, x))[0],
                ln(Rough::splat(simd, x.exp()))[0],
                mills_ratio(Rough::splat(simd, t))[0],
            ]);
            let t = f64::from(t);
            let exact = normal_cdf(-t) * (0.5 * t * t).exp() * 2.0 * HALF_AREA;
            assert!((growth / x.exp() - 1.0).abs() < 1e-6 && (log - x).abs() < 1e-5, "{x}");
            assert!((f64::from(ratio) / exact - 1.0).abs() < 3e-6, "{t}");
        }
    }
}
