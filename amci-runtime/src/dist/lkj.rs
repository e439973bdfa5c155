use super::beta::share_of;
use super::special::{ln_beta, logistic, times_log};
use super::{Distribution, ParameterError, Rng, Support, check, variates};

/// `Lkj(shape)`: the `N` correlations below the diagonal of a correlation matrix, row by row.
///
/// Its density is in proportion to the determinant to the power `shape - 1` (Lewandowski, Kurowicka and Joe,
/// 2009). So a shape of 1 is uniform, and a greater one favours weak correlations. `N` is 1 for two
/// variables, 3 for three, 6 for four, and so on.
#[derive(Clone, Copy, Debug)]
pub struct Lkj<const N: usize> {
    shape: f64,
}

/// Where one correlation can lie, given those before it. Its place there is a partial correlation, which has a
/// symmetric beta distribution.
struct Range {
    middle: f64,
    reach: f64,
    beta_shape: f64,
}

impl<const N: usize> Lkj<N> {
    /// The number of variables.
    const SIZE: usize = {
        let size = (2 * N).isqrt() + 1;
        assert!(
            size * (size - 1) == 2 * N,
            "the length of an `Lkj` vector is 1, 3, 6, 10, …: one for each pair of variables"
        );
        size
    };

    /// `Lkj(shape)`.
    #[inline]
    pub fn new(shape: f64) -> Self {
        Self { shape }
    }

    argument_orders! { new(shape); with_shape(shape: f64); }

    /// The whole matrix of these correlations.
    pub fn correlation<const D: usize>(correlations: [f64; N]) -> [[f64; D]; D] {
        Self::covariance(correlations, [1.0; D])
    }

    /// The covariance matrix with these correlations and standard deviations.
    pub fn covariance<const D: usize>(correlations: [f64; N], sds: [f64; D]) -> [[f64; D]; D] {
        const { assert!(D == Self::SIZE, "a matrix of D variables has D × (D - 1) / 2 correlations") };
        let entry = |row: usize, column: usize| {
            if row == column { 1.0 } else { correlations[start_of(row) + column] }
        };
        std::array::from_fn(|one| {
            std::array::from_fn(|other| {
                sds[one] * sds[other] * entry(one.max(other), one.min(other))
            })
        })
    }

    /// Builds the Cholesky factor, for as long as `next` gives each correlation from its index and range.
    fn walk(&self, mut next: impl FnMut(usize, Range) -> Option<f64>) -> Option<()> {
        let mut factor = [0.0; N];
        let diagonal = |entries: &[f64]| {
            entries.iter().fold(1.0, |left: f64, entry| left - entry * entry).max(0.0).sqrt()
        };
        for (row, column) in
            (1..Self::SIZE).flat_map(|row| (0..row).map(move |column| (row, column)))
        {
            let [own, other] = [row, column].map(|it| &factor[start_of(it)..][..column]);
            let (middle, pivot) =
                (own.iter().zip(other).map(|(a, b)| a * b).sum(), diagonal(other));
            let beta_shape = self.shape + 0.5 * (Self::SIZE - 2 - column) as f64;
            let correlation = next(
                start_of(row) + column,
                Range { middle, reach: diagonal(own) * pivot, beta_shape },
            )?;
            factor[start_of(row) + column] = (correlation - middle) / pivot;
        }
        Some(())
    }
}

/// Where a row starts among the entries below the diagonal.
fn start_of(row: usize) -> usize {
    row * row.saturating_sub(1) / 2
}

impl<const N: usize> Distribution for Lkj<N> {
    type Value = [f64; N];

    fn log_density(&self, value: &[f64; N]) -> f64 {
        let mut total = 0.0;
        let inside = self.walk(|index, Range { middle, reach, beta_shape }| {
            let partial =
                Some((value[index] - middle) / reach).filter(|partial| partial.abs() < 1.0)?;
            total += times_log(beta_shape - 1.0, partial.ln_1p() + (-partial).ln_1p())
                - ln_beta(beta_shape, 0.5)
                - reach.ln();
            Some(value[index])
        });
        inside.map_or(f64::NEG_INFINITY, |()| total)
    }

    fn draw(&self, rng: &mut Rng) -> [f64; N] {
        /// Nearer to 1 than this, rounding could leave the matrix singular.
        const MOST: f64 = 1.0 - 1e-12;
        let mut value = [0.0; N];
        self.walk(|index, Range { middle, reach, beta_shape }| {
            value[index] = middle
                + reach
                    * (2.0 * logistic(variates::beta_logit(rng, beta_shape, beta_shape)) - 1.0)
                        .clamp(-MOST, MOST);
            Some(value[index])
        });
        value
    }

    fn support(&self, earlier: &[f64]) -> Support {
        let mut support = Support::point(0.0);
        self.walk(|index, Range { middle, reach, beta_shape }| {
            if index == earlier.len() && middle - reach < middle + reach {
                support = Support::proportion(
                    middle - reach,
                    middle + reach,
                    0.0,
                    share_of(1.0, beta_shape, beta_shape).spread,
                );
            }
            earlier.get(index).copied()
        });
        support
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        check::positive("shape", self.shape)
    }
}
