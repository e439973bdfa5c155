use super::{Distribution, Domain, ParameterError, Rng, Support, Truncated, check};

/// `Ordered(Normal(0, 5))`: `N` independent values from one distribution, in rising order.
#[derive(Clone, Copy, Debug)]
pub struct Ordered<D, const N: usize>(D);

impl<D: Distribution<Value = f64> + Clone, const N: usize> Ordered<D, N> {
    /// `Ordered(each)`, where `each` is continuous.
    #[inline]
    pub fn new(each: D) -> Self {
        Self(each)
    }
}

impl<D: Distribution<Value = f64> + Clone, const N: usize> Distribution for Ordered<D, N> {
    type Value = [f64; N];

    #[inline]
    fn log_density(&self, value: &[f64; N]) -> f64 {
        if !value.is_sorted() {
            return f64::NEG_INFINITY;
        }
        libm::lgamma(N as f64 + 1.0)
            + value.iter().map(|number| self.0.log_density(number)).sum::<f64>()
    }

    fn draw(&self, rng: &mut Rng) -> [f64; N] {
        let mut value = [(); N].map(|()| self.0.draw(rng));
        value.sort_unstable_by(f64::total_cmp);
        value
    }

    fn support(&self, earlier: &[f64]) -> Support {
        let Some(&last) = earlier.last() else { return self.0.support(&[]) };
        let rest = Truncated::new(self.0.clone(), last..);
        // The least of several values lies nearer to the one before than any one of them would.
        let support = if rest.check().is_ok() {
            rest.support(&[])
        } else {
            self.0.support(&[]).within(last, f64::INFINITY)
        };
        Support { spread: support.spread / ((N - earlier.len()) as f64).sqrt(), ..support }
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        self.0.check()?;
        check::require(
            self.0.support(&[]).domain == Domain::Continuous,
            "number of continuous components",
            0.0,
            "all of them",
        )
    }
}
