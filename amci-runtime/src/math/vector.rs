//! Elementary and normal-tail functions on eight `f64`s at once.
//!
//! Call them inside [`vectorised!`], which picks the instruction set at run time. They
//! must be inlined into it, so they and their callers avoid closures.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x8};

pub(crate) type Wide<S> = f64x8<S>;
pub(crate) const LANES: usize = 8;
/// The area under one side of `exp(-t²/2)`.
pub(crate) const HALF_AREA: f64 = 1.253_314_137_315_500_3;

/// Runs an expression with the best vector instructions that the processor has.
///
/// Each instruction set compiles its own copy. The library's `dispatch!` makes one for SSE4.2 too, which
/// is the slowest to compile, and serves only processors from before 2013.
macro_rules! vectorised {
    ($simd:pat => $work:expr) => {{
        let level = fearless_simd::Level::new();
        #[cfg(target_arch = "x86_64")]
        let result = match (level.as_avx512(), level.as_avx2(), level.as_sse2()) {
            (Some(token), ..) => vectorised!(@ token, $simd => $work),
            (_, Some(token), _) => vectorised!(@ token, $simd => $work),
            (.., Some(token)) => vectorised!(@ token, $simd => $work),
            _ => unreachable!("every x86-64 processor has SSE2"),
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!(level, $simd => $work);
        result
    }};
    (@ $token:ident, $simd:pat => $work:expr) => {{
        let $simd = $token;
        fearless_simd::Simd::vectorize($token, #[inline(always)] || $work)
    }};
}
pub(crate) use vectorised;

/// Eight numbers from `start`. Past the end of `numbers`, the last one repeats.
#[inline(always)]
pub(crate) fn load<S: Simd, T: Copy + Into<f64>>(simd: S, numbers: &[T], start: usize) -> Wide<S> {
    let mut lanes = [0.0; LANES];
    if let Some(full) = numbers.get(start..start + LANES) {
        for (lane, &number) in lanes.iter_mut().zip(full) {
            *lane = number.into();
        }
    } else {
        for (offset, lane) in lanes.iter_mut().enumerate() {
            *lane = numbers[(start + offset).min(numbers.len() - 1)].into();
        }
    }
    Wide::from_slice(simd, &lanes)
}

/// Writes as many lanes from `start` as fit.
#[inline(always)]
pub(crate) fn store<S: Simd>(wide: Wide<S>, numbers: &mut [f64], start: usize) {
    match numbers.get_mut(start..start + LANES) {
        Some(full) => wide.store_slice(full),
        None => {
            let rest = &mut numbers[start..];
            rest.copy_from_slice(&wide.as_slice()[..rest.len()]);
        }
    }
}

/// Like [`store`], rounding to `f32`.
#[inline(always)]
pub(crate) fn store_rounded<S: Simd>(wide: Wide<S>, numbers: &mut [f32], start: usize) {
    let mut rounded = [0.0; LANES];
    for (narrow, &lane) in rounded.iter_mut().zip(wide.as_slice()) {
        *narrow = lane as f32;
    }
    match numbers.get_mut(start..start + LANES) {
        Some(full) => full.copy_from_slice(&rounded),
        None => {
            let rest = &mut numbers[start..];
            rest.copy_from_slice(&rounded[..rest.len()]);
        }
    }
}

/// Even and odd terms run side by side, which halves the chain of dependent operations.
#[inline(always)]
fn polynomial<S: Simd, const PAIRS: usize>(x: Wide<S>, rising: &[[f64; 2]; PAIRS]) -> Wide<S> {
    let square = x * x;
    let mut even = Wide::splat(x.simd, rising[PAIRS - 1][0]);
    let mut odd = Wide::splat(x.simd, rising[PAIRS - 1][1]);
    for pair in rising[..PAIRS - 1].iter().rev() {
        even = even.mul_add(square, pair[0]);
        odd = odd.mul_add(square, pair[1]);
    }
    odd.mul_add(x, even)
}

/// `eˣ` to a relative 1e-13. It is 0 below −700, which keeps slow subnormals out, and stops
/// growing at 709.
#[inline(always)]
pub(crate) fn exp<S: Simd>(x: Wide<S>) -> Wide<S> {
    x.simd_lt(-700.0).select(Wide::splat(x.simd, 0.0), moderate_exp(x.max(-700.0).min(709.0)))
}

/// [`exp`] for an `x` that is known to lie between those limits.
#[inline(always)]
pub(crate) fn moderate_exp<S: Simd>(x: Wide<S>) -> Wide<S> {
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
    const TAYLOR: [[f64; 2]; 6] = [
        [1.0, 1.0],
        [1.0 / 2.0, 1.0 / 6.0],
        [1.0 / 24.0, 1.0 / 120.0],
        [1.0 / 720.0, 1.0 / 5040.0],
        [1.0 / 40_320.0, 1.0 / 362_880.0],
        [1.0 / 3_628_800.0, 1.0 / 39_916_800.0],
    ];
    // Adding `ROUNDER` leaves the nearest whole number in the low bits.
    let shifted = x.mul_add(LOG2_E, ROUNDER);
    let remainder = (shifted - ROUNDER).mul_add(-LN_2, x);
    let power = Wide::from_bits((shifted.to_bits() + 1023) << 52_u32);
    power * polynomial(remainder, &TAYLOR)
}

/// `ln x` for finite `x`. Anything below the smallest normal number is taken as that number.
#[inline(always)]
pub(crate) fn ln<S: Simd>(x: Wide<S>) -> Wide<S> {
    const TWO_TO_52: f64 = (1_u64 << 52) as f64;
    const ATANH: [[f64; 2]; 5] = [
        [2.0, 2.0 / 3.0],
        [2.0 / 5.0, 2.0 / 7.0],
        [2.0 / 9.0, 2.0 / 11.0],
        [2.0 / 13.0, 2.0 / 15.0],
        [2.0 / 17.0, 2.0 / 19.0],
    ];
    // Splits `x` into a power of two and a mantissa between √½ and √2.
    let start = FRAC_1_SQRT_2.to_bits();
    let bits = x.max(f64::MIN_POSITIVE).to_bits() + (1.0_f64.to_bits() - start);
    let exponent = Wide::from_bits(bits >> 52_u32 | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0);
    let mantissa = Wide::from_bits((bits & ((1 << 52) - 1)) + start);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    exponent.mul_add(LN_2, ratio * polynomial(ratio * ratio, &ATANH))
}

/// Mills' ratio for finite `t ≥ 0`: the area under `exp(-s²/2)` beyond `t`, over its height at `t`.
#[inline(always)]
pub(crate) fn mills_ratio<S: Simd>(t: Wide<S>) -> Wide<S> {
    // A Chebyshev fit of `(t + 4) R(t)` in `(t - 4) / (t + 4)`, good to 7e-13.
    const FIT: [[f64; 2]; 9] = [
        [1.893_219_063_307_979_7, -1.523_770_910_819_719_7],
        [0.970_409_554_949_662_5, -0.467_540_963_041_063_96],
        [0.151_391_760_101_349_22, -0.018_900_449_719_374_927],
        [-0.008_722_272_127_317_236, 0.004_087_843_896_465_707],
        [3.341_217_613_687_611e-4, -5.792_082_284_724_156e-4],
        [-4.410_428_842_436_55e-6, 8.791_720_708_722_494e-5],
        [1.112_012_960_640_061_8e-6, -1.453_481_737_653_964_5e-5],
        [-8.052_198_333_105_621e-7, 2.254_622_155_710_977e-6],
        [1.502_740_481_826_204e-7, -2.237_309_414_681_288_8e-7],
    ];
    let inverse = 1.0 / (t + 4.0);
    inverse * polynomial(inverse.mul_add(-8.0, 1.0), &FIT)
}

/// The chance that a standard normal exceeds `t ≥ 0`.
#[inline(always)]
pub(crate) fn normal_tail<S: Simd>(t: Wide<S>) -> Wide<S> {
    exp(t * t * -0.5) * mills_ratio(t) * (0.5 / HALF_AREA)
}

/// The inverse of [`normal_tail`], for a chance of at most a half.
#[inline(always)]
pub(crate) fn normal_tail_inverse<S: Simd>(chance: Wide<S>) -> Wide<S> {
    let log_chance = ln(chance);
    // Hastings' approximation is good to 5e-4, and one Halley step cubes that.
    let root = (log_chance * -2.0).sqrt();
    let above = polynomial(root, &[[2.515_517, 0.802_853], [0.010_328, 0.0]]);
    let below = polynomial(root, &[[1.0, 1.432_788], [0.189_269, 0.001_308]]);
    let t = (root - above / below).max(0.0);
    let ratio = mills_ratio(t);
    let excess = ln(ratio * (0.5 / HALF_AREA)) - t * t * 0.5 - log_chance;
    t + excess * ratio / (1.0 + excess * 0.5 * (1.0 - t * ratio))
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;
    use crate::math::Rng;

    /// The largest error of a kernel against its scalar twin, on the best and the plainest level.
    macro_rules! worst_error {
        ($kernel:ident, $argument:expr, $error:expr) => {{
            let mut rng = Rng::new(1);
            let mut worst = 0.0_f64;
            for level in [Level::new(), Level::baseline()] {
                for _ in 0..5000 {
                    let arguments = [(); LANES].map(|()| $argument(rng.uniform()));
                    let results = dispatch!(level, simd => $kernel(load(simd, &arguments, 0)).to_array());
                    for (argument, result) in arguments.into_iter().zip(results) {
                        let error: f64 = $error(argument, result);
                        assert!(!error.is_nan(), "{argument}");
                        worst = worst.max(error.abs());
                    }
                }
            }
            worst
        }};
    }

    fn tail(t: f64) -> f64 {
        0.5 * libm::erfc(t * FRAC_1_SQRT_2)
    }

    #[test]
    fn exp_and_ln_match_the_standard_library() {
        let spread = |u: f64| 1400.0 * u - 700.0;
        assert!(worst_error!(exp, spread, |x: f64, y| y / x.exp() - 1.0) < 2e-13);
        let relative = |x: f64, y: f64| (y - x.ln()) / x.ln().abs().max(1.0);
        assert!(worst_error!(ln, |u| spread(u).exp(), relative) < 1e-15);
        assert!(worst_error!(ln, |u| 0.5 + u, relative) < 1e-15);
    }

    #[test]
    fn normal_tails_are_accurate_far_out() {
        assert!(worst_error!(normal_tail, |u| 37.0 * u, |t, p| p / tail(t) - 1.0) < 2e-12);
        let chance = |u: f64| 0.5 * (-690.0 * u.powi(4)).exp();
        assert!(worst_error!(normal_tail_inverse, chance, |p, t| tail(t) / p - 1.0) < 1e-10);
        let series = |t: f64, ratio: f64| ratio * t / (1.0 - t.powi(-2) + 3.0 * t.powi(-4)) - 1.0;
        assert!(worst_error!(mills_ratio, |u: f64| 1e3 * (200.0 * u).exp(), series) < 2e-12);
    }
}
