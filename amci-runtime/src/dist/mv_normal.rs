use std::borrow::Borrow;

use super::check::{self, Checked};
use super::{Distribution, ParameterError, Rng, Support};
use crate::math::LN_SQRT_2PI;

/// How much two mirrored entries may differ, as a correlation.
const ASYMMETRY: f64 = 1e-8;

/// `MvNormal(mean, covariance)`: a vector of correlated normal values.
#[derive(Clone, Copy, Debug)]
pub struct MvNormal<const N: usize, C = Covariance<N>> {
    mean: [f64; N],
    covariance: C,
}

/// A covariance matrix, factorised once for use with many means.
#[derive(Clone, Copy, Debug)]
pub struct Covariance<const N: usize> {
    /// Row `i` holds the slopes of the regression of component `i` on those before it.
    gradients: [[f64; N]; N],
    /// Each component's standard deviation, given those before it.
    sds: [f64; N],
    log_peak: f64,
    checked: Checked,
}

impl<const N: usize> MvNormal<N> {
    /// `MvNormal(mean, covariance)`. The covariance must be symmetric and positive definite.
    #[inline]
    pub fn new(mean: [f64; N], covariance: [[f64; N]; N]) -> Self {
        Self { mean, covariance: Covariance::new(covariance) }
    }
}

impl<const N: usize> Covariance<N> {
    /// Factorises a matrix. The distributions made from it report a bad one.
    pub fn new(covariance: [[f64; N]; N]) -> Self {
        let mut factor = covariance;
        let checked = check_entries(&covariance).and_then(|()| cholesky(&mut factor));
        let sds: [f64; N] = std::array::from_fn(|row| factor[row][row]);
        // Last row first, so that the rows above still hold the factor.
        for row in (0..N).rev() {
            let (above, rest) = factor.split_at_mut(row);
            let gradients = &mut rest[0];
            for (column, earlier) in above.iter().enumerate().rev() {
                gradients[column] /= sds[column];
                let slope = gradients[column];
                for (other, entry) in gradients.iter_mut().zip(&earlier[..column]) {
                    *other -= slope * entry;
                }
            }
        }
        let log_peak = sds.iter().map(|sd| -sd.ln() - LN_SQRT_2PI).sum();
        Self { gradients: factor, sds, log_peak, checked }
    }

    /// The normal distribution with this covariance and the given mean.
    #[inline]
    pub fn around(&self, mean: [f64; N]) -> MvNormal<N, &Self> {
        MvNormal { mean, covariance: self }
    }
}

fn check_entries<const N: usize>(matrix: &[[f64; N]; N]) -> Checked {
    for (index, row) in matrix.iter().enumerate() {
        check::positive("covariance[i][i]", row[index])?;
        for (column, earlier) in matrix[..index].iter().enumerate() {
            check::finite("covariance[i][j]", row[column])?;
            let gap = (row[column] - earlier[index]) / row[index];
            let matches = gap * gap <= ASYMMETRY * ASYMMETRY * (earlier[column] / row[index]);
            let expected = "equal to `covariance[j][i]`";
            check::require(matches, "covariance[i][j]", earlier[index], expected)?;
        }
    }
    Ok(())
}

/// Overwrites the lower triangle with the Cholesky factor.
fn cholesky<const N: usize>(matrix: &mut [[f64; N]; N]) -> Checked {
    let dot = |left: &[f64], right: &[f64]| left.iter().zip(right).map(|(a, b)| a * b).sum::<f64>();
    for index in 0..N {
        let (above, rest) = matrix.split_at_mut(index);
        let row = &mut rest[0];
        for (column, earlier) in above.iter().enumerate() {
            row[column] = (row[column] - dot(&row[..column], earlier)) / earlier[column];
        }
        let variance = row[index] - dot(&row[..index], row);
        check::require(
            variance > 16.0 * N as f64 * f64::EPSILON * row[index],
            "a conditional variance",
            variance,
            "clearly positive: `covariance` is singular or not positive definite",
        )?;
        row[index] = variance.sqrt();
    }
    Ok(())
}

impl<const N: usize, C: Borrow<Covariance<N>>> MvNormal<N, C> {
    /// The mean and standard deviation of the component that follows `earlier`.
    #[inline]
    pub(super) fn conditional(&self, earlier: &[f64]) -> (f64, f64) {
        let (covariance, index) = (self.covariance.borrow(), earlier.len());
        let terms = earlier.iter().zip(&self.mean).zip(&covariance.gradients[index]);
        let shift: f64 = terms.map(|((value, mean), slope)| slope * (value - mean)).sum();
        (self.mean[index] + shift, covariance.sds[index])
    }

    /// The squared Mahalanobis distance of the first few components from their mean.
    #[inline]
    pub(super) fn squares(&self, value: &[f64]) -> f64 {
        let square = |index: usize| {
            let (mean, sd) = self.conditional(&value[..index]);
            ((value[index] - mean) / sd).powi(2)
        };
        (0..value.len()).map(square).sum()
    }

    #[inline]
    pub(super) fn log_peak(&self) -> f64 {
        self.covariance.borrow().log_peak
    }
}

impl<const N: usize, C: Borrow<Covariance<N>>> Distribution for MvNormal<N, C> {
    type Value = [f64; N];

    #[inline]
    fn log_density(&self, value: &[f64; N]) -> f64 {
        self.log_peak() - 0.5 * self.squares(value)
    }

    fn draw(&self, rng: &mut Rng) -> [f64; N] {
        let mut value = [0.0; N];
        for index in 0..N {
            let (mean, sd) = self.conditional(&value[..index]);
            value[index] = mean + sd * rng.normal();
        }
        value
    }

    #[inline]
    fn support(&self, earlier: &[f64]) -> Support {
        let (mean, sd) = self.conditional(earlier);
        Support::real(mean, sd)
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        self.mean.iter().try_for_each(|&mean| check::finite("mean[..]", mean))?;
        self.covariance.borrow().checked
    }
}
