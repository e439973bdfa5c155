//! Elementary and normal-tail functions on eight `f64`s at once.
//!
//! Call them inside [`vectorised!`], which picks the instruction set at run time. They
//! must be inlined into it, so they and their callers avoid closures.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x8};

use super::rough;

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
pub(crate) fn load<S: Simd>(simd: S, numbers: &[f64], start: usize) -> Wide<S> {
    match numbers.get(start..start + LANES) {
        Some(full) => Wide::from_slice(simd, full),
        None => Wide::from_slice(simd, &padded(numbers, start)),
    }
}

#[inline(never)]
pub(super) fn padded<T: Copy>(numbers: &[T], start: usize) -> [T; LANES] {
    std::array::from_fn(|offset| numbers[(start + offset).min(numbers.len() - 1)])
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

/// The coefficients are in rising order.
#[inline(always)]
pub(super) fn polynomial<S: Simd, V: SimdFloat<S>, const TERMS: usize>(
    x: V,
    rising: &[V::Element; TERMS],
) -> V {
    let mut sum = V::splat(x.token(), rising[TERMS - 1]);
    for &coefficient in rising[..TERMS - 1].iter().rev() {
        sum = sum.mul_add(x, coefficient);
    }
    sum
}

/// Defines a function that applies a kernel to each vector of a slice.
///
/// In a short loop of its own, the rounds overlap and nothing is spilled from the registers. That is
/// twice as fast as a long loop that does many things to each vector.
macro_rules! each {
    ($name:ident: $vector:ident => $kernel:ident) => {
        #[inline(never)]
        pub(crate) fn $name<S: Simd>(arguments: &[$vector<S>], results: &mut [$vector<S>]) {
            let pairs = arguments.iter().zip(results);
            arguments[0].simd.vectorize(
                #[inline(always)]
                || {
                    for (&argument, result) in pairs {
                        *result = $kernel(argument)
                    }
                },
            );
        }
    };
}
pub(crate) use each;

each!(mills_ratios: Wide => mills_ratio);

/// `eˣ` to a relative 1e-13. It is 0 below −700, which keeps slow subnormals out, and stops
/// growing at 709.
#[inline(always)]
pub(crate) fn exp<S: Simd>(x: Wide<S>) -> Wide<S> {
    x.simd_lt(-700.0).select(Wide::splat(x.simd, 0.0), moderate_exp(x.max(-700.0).min(709.0)))
}

/// [`exp`] for an `x` that is known to lie between those limits.
#[inline(always)]
pub(crate) fn moderate_exp<S: Simd>(x: Wide<S>) -> Wide<S> {
    // Adding this leaves the biased exponent of the nearest power of two in the low bits.
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64 + 1023.0;
    // A fit within ±½ ln 2.
    const FIT: [f64; 10] = [
        1.000_000_000_000_012_4,
        0.999_999_999_999_888_9,
        0.499_999_999_994_590_66,
        0.166_666_666_678_873_17,
        0.041_666_667_032_074_58,
        0.008_333_332_984_701_357,
        0.001_388_880_287_821_519,
        1.984_161_656_495_545_4e-4,
        2.488_399_864_594_571e-5,
        2.747_485_691_420_037e-6,
    ];
    let shifted = x.mul_add(LOG2_E, ROUNDER);
    let remainder = (shifted - ROUNDER).mul_add(-LN_2, x);
    Wide::from_bits(shifted.to_bits() << 52_u32) * polynomial(remainder, &FIT)
}

/// `ln x` for finite `x`. Anything below the smallest normal number is taken as that number.
#[inline(always)]
pub(crate) fn ln<S: Simd>(x: Wide<S>) -> Wide<S> {
    const TWO_TO_52: f64 = (1_u64 << 52) as f64;
    const ATANH: [f64; 10] = [
        2.0,
        2.0 / 3.0,
        2.0 / 5.0,
        2.0 / 7.0,
        2.0 / 9.0,
        2.0 / 11.0,
        2.0 / 13.0,
        2.0 / 15.0,
        2.0 / 17.0,
        2.0 / 19.0,
    ];
    // Splits `x` into a power of two and a mantissa between √½ and √2.
    let start = FRAC_1_SQRT_2.to_bits();
    let bits = x.max(f64::MIN_POSITIVE).to_bits() + (1.0_f64.to_bits() - start);
    let exponent = Wide::from_bits(bits >> 52_u32 | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0);
    let mantissa = Wide::from_bits((bits & ((1 << 52) - 1)) + start);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    exponent.mul_add(LN_2, ratio * polynomial(ratio * ratio, &ATANH))
}

/// Mills' ratio for `t` from 0 to 1e35: the area under `exp(-s²/2)` beyond `t`, over its height at `t`.
#[inline(always)]
fn mills_ratio<S: Simd>(t: Wide<S>) -> Wide<S> {
    // A rational minimax fit, good to 7e-13.
    const ABOVE: [f64; 8] = [
        8640.045622522302,
        11802.961804917642,
        7882.647930888022,
        3254.5167034418187,
        889.956406269272,
        161.3472463573856,
        18.13385999786912,
        0.9999999999993494,
    ];
    const BELOW: [f64; 9] = [
        6893.759006847403,
        14917.824872766061,
        14745.26573779287,
        8736.310598209664,
        3413.864881694674,
        908.0902461489118,
        162.34724658156853,
        18.13385999691151,
        1.0,
    ];
    polynomial(t, &ABOVE) / polynomial(t, &BELOW)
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
    // One step of Halley's method cubes the error.
    let t = rough_tail_inverse(log_chance);
    let ratio = mills_ratio(t);
    let excess = ln(ratio * (0.5 / HALF_AREA)) - t * t * 0.5 - log_chance;
    t + excess * ratio / (1.0 + excess * 0.5 * (1.0 - t * ratio))
}

/// Hastings' approximation, which is good to 5e-4.
#[inline(always)]
fn rough_tail_inverse<S: Simd>(log_chance: Wide<S>) -> Wide<S> {
    let root = (rough::narrow(log_chance) * -2.0).sqrt();
    let above = polynomial(root, &[2.515_517, 0.802_853, 0.010_328]);
    let below = polynomial(root, &[1.0, 1.432_788, 0.189_269, 0.001_308]);
    rough::widen((root - above / below).max(0.0))
}

/// The standard normal's quantile at each of `shares`. A share under 1e-300 is taken as that.
#[inline(always)]
pub(crate) fn normal_quantiles<S: Simd>(simd: S, shares: &[f64], quantiles: &mut [f64]) {
    // Each step has a loop of its own, so that its rounds overlap.
    let starts = (0..shares.len()).step_by(LANES);
    for start in starts.clone() {
        let share = load(simd, shares, start);
        store(ln(share.min(1.0 - share).max(1e-300)), quantiles, start);
    }
    for start in starts.clone() {
        store(rough_tail_inverse(load(simd, quantiles, start)), quantiles, start);
    }
    for start in starts {
        let (share, t) = (load(simd, shares, start), load(simd, quantiles, start));
        let chance = share.min(1.0 - share).max(1e-300);
        let step = mills_ratio(t) - chance * (2.0 * HALF_AREA) * moderate_exp(t * t * 0.5);
        // The tail's inverse as a power series about `t`. The last term matters only far out.
        let square = t * t;
        let mut series = square * square * 0.2;
        for coefficient in
            [t * square.mul_add(0.25, 7.0 / 24.0), square.mul_add(1.0 / 3.0, 1.0 / 6.0), t * 0.5]
        {
            series = series.mul_add(step, coefficient);
        }
        store(series.mul_add(step, 1.0).mul_add(step, t).copysign(share - 0.5), quantiles, start);
    }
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
        let shares = Vec::from_iter((1..999).map(|at| chance(f64::from(at) / 1e3)));
        let mut quantiles = vec![0.0; shares.len()];
        vectorised!(simd => normal_quantiles(simd, &shares, &mut quantiles));
        for (share, quantile) in shares.into_iter().zip(quantiles) {
            assert!((tail(-quantile) / share - 1.0).abs() < 1e-10, "{share}");
        }
        let series = |t: f64, ratio: f64| ratio * t / (1.0 - t.powi(-2) + 3.0 * t.powi(-4)) - 1.0;
        assert!(worst_error!(mills_ratio, |u: f64| 1e3 * (73.0 * u).exp(), series) < 2e-12);
    }
}
