//! A Taylor control variate over standard normal noise, for a function known only by its values.

use super::polynomial::{Polynomial, pairs};

/// The finite-difference step. Any coefficients leave an estimate unbiased, and a wide step both
/// survives `f32` rounding and follows the function over the range where the noise falls.
const STEP: f64 = 1.0;

/// A polynomial that follows a function of standard normal noise, and has expectation 0.
#[derive(Clone, Debug)]
pub(crate) struct NoiseControl {
    polynomial: Polynomial,
    expectation: f64,
}

impl NoiseControl {
    /// Expands a function about 0. `evaluate` takes points laid end to end and gives the function
    /// (not its log) at each. The result is `None` if one of those values is not finite.
    ///
    /// In `d` dimensions that takes `2d + 1` points, or `d² + d + 1` with the cross terms.
    pub fn fit(
        dimension: usize,
        has_cross_terms: bool,
        evaluate: impl FnOnce(&[f64]) -> Vec<f64>,
    ) -> Option<Self> {
        let pairs: Vec<_> = pairs(if has_cross_terms { dimension } else { 0 }).collect();
        // The origin, then both ways along each axis, then both ways along each pair's diagonal.
        let mut points = vec![0.0; dimension];
        for (i, j) in (0..dimension).map(|i| (i, i)).chain(pairs.iter().copied()) {
            for step in [STEP, -STEP] {
                points.extend((0..dimension).map(|k| if k == i || k == j { step } else { 0.0 }));
            }
        }
        let values = evaluate(&points);
        let slope = |line: usize| (values[2 * line + 1] - values[2 * line + 2]) / (2.0 * STEP);
        let bend = |line: usize| {
            (0.5 * (values[2 * line + 1] + values[2 * line + 2]) - values[0]) / (STEP * STEP)
        };

        let product =
            |(&(i, j), line): (&(usize, usize), usize)| (i, j, bend(line) - bend(i) - bend(j));
        let polynomial = Polynomial {
            powers: (0..dimension).map(|i| vec![slope(i), bend(i)]).collect(),
            products: pairs.iter().zip(dimension..).map(product).collect(),
        };
        let expectation = polynomial.combine(|_, power| f64::from(power == 2), |_, _| 0.0);
        polynomial.is_finite().then_some(Self { polynomial, expectation })
    }

    /// What to subtract from the function's value at this noise (equation 9).
    pub fn at(&self, noise: &[f64]) -> f64 {
        self.polynomial.at(|i| noise[i]) - self.expectation
    }
}
