use super::{
    Bijector, Distribution, Domain, Flat, ParameterError, Rng, Support, Value, check, variates,
};
use crate::math::ln_sum_exp;

/// `Mixture(0.3 => Normal(0, 1), 0.7 => Cauchy(5, 1))`: a draw from one component, picked by weight.
///
/// The components share one type of value. A point mass cannot be mixed with a density.
#[derive(Clone, Copy, Debug)]
pub struct Mixture<C, const N: usize> {
    weights: [f64; N],
    total: f64,
    log_shares: [f64; N],
    components: C,
}

/// An array of `N` distributions, or a tuple of 2 to 8.
#[diagnostic::on_unimplemented(
    message = "a mixture needs one component for each weight, and a copula one margin for each row, all with the same type of value",
    note = "the components are an array of one family, or a tuple of 2 to 8 of any families"
)]
pub trait Components<const N: usize> {
    type Value: Value;

    fn all(&self) -> [&dyn Distribution<Value = Self::Value>; N];
}

impl<D: Distribution, const N: usize> Components<N> for [D; N] {
    type Value = D::Value;

    #[inline]
    fn all(&self) -> [&dyn Distribution<Value = D::Value>; N] {
        std::array::from_fn(|index| &self[index] as _)
    }
}

macro_rules! tuple {
    ($count:literal: $($type:ident $index:tt),+) => {
        impl<A: Distribution, $($type: Distribution<Value = A::Value>),+> Components<$count>
            for (A, $($type),+)
        {
            type Value = A::Value;

            #[inline]
            fn all(&self) -> [&dyn Distribution<Value = A::Value>; $count] {
                [&self.0, $(&self.$index),+]
            }
        }
    };
}

tuple!(2: B 1);
tuple!(3: B 1, C 2);
tuple!(4: B 1, C 2, D 3);
tuple!(5: B 1, C 2, D 3, E 4);
tuple!(6: B 1, C 2, D 3, E 4, F 5);
tuple!(7: B 1, C 2, D 3, E 4, F 5, G 6);
tuple!(8: B 1, C 2, D 3, E 4, F 5, G 6, H 7);

impl<C: Components<N>, const N: usize> Mixture<C, N> {
    /// `Mixture(weights, components)`. The weights need not sum to 1. The components are an array,
    /// or a tuple of 2 to 8 distributions of any families.
    #[inline]
    pub fn new(weights: [f64; N], components: C) -> Self {
        let total = check::total_weight(&weights);
        let log_shares = weights.map(|weight| (weight.max(0.0) / total).ln());
        Self { weights, total, log_shares, components }
    }

    /// The log of the weighted mean of what `log_of` gives for each component.
    #[inline]
    fn mix(&self, log_of: impl Fn(&dyn Distribution<Value = C::Value>) -> f64) -> f64 {
        let mut logs = self.log_shares;
        for (log, component) in logs.iter_mut().zip(self.components.all()) {
            if *log > f64::NEG_INFINITY {
                *log += log_of(component);
            }
        }
        ln_sum_exp(&logs)
    }
}

impl<C: Components<N>, const N: usize> Distribution for Mixture<C, N> {
    type Value = C::Value;

    #[inline]
    fn log_density(&self, value: &C::Value) -> f64 {
        self.mix(|component| component.log_density(value))
    }

    fn draw(&self, rng: &mut Rng) -> C::Value {
        self.components.all()[variates::index(rng, &self.weights, self.total)].draw(rng)
    }

    fn support(&self, earlier: &[f64]) -> Support {
        let components = self.components.all();
        let mut parts = [(0.0, Support::point(0.0)); N];
        let mut count = 0;
        for (weight, component) in self.weights.iter().zip(components) {
            if *weight > 0.0 {
                parts[count] = (weight / self.total, component.support(earlier));
                count += 1;
            }
        }
        cover(&parts[..count])
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        check::weights(&self.weights, self.total)?;
        let components = self.components.all();
        components.iter().try_for_each(|component| component.check())?;
        // A probability and a density cannot be added.
        let is_continuous = |part: &&&dyn Distribution<Value = C::Value>| {
            C::Value::LEN == 1 && part.support(&[]).domain == Domain::Continuous
        };
        let count = components.iter().filter(is_continuous).count();
        let name = "number of continuous components";
        check::require(count == 0 || count == N, name, count as f64, "all of them or none")
    }

    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        self.mix(|component| component.log_mass(lower, upper))
    }
}

/// One support that holds all the parts, each of which has a share of the probability.
fn cover(parts: &[(f64, Support)]) -> Support {
    let supports = || parts.iter().map(|(_, support)| support);
    let has = |domain| supports().any(|support| support.domain == domain);
    let lower = supports().fold(f64::INFINITY, |lower, support| lower.min(support.lower));
    let upper = supports().fold(f64::NEG_INFINITY, |upper, support| upper.max(support.upper));
    let domain = if has(Domain::Continuous) {
        Domain::Continuous
    } else if has(Domain::Categories) && upper.is_finite() {
        return Support::categories(upper as usize + 1);
    } else if has(Domain::Counts) || upper - lower >= 1.0 {
        Domain::Counts
    } else {
        return Support::point(lower);
    };
    let bijector = common_bijector(parts, domain, lower, upper);
    let moments = || parts.iter().map(|(share, part)| (share, moments_in(bijector, part)));
    let centre: f64 = moments().map(|(share, (mean, _))| share * mean).sum();
    let variance: f64 =
        moments().map(|(share, (mean, sd))| share * (sd * sd + (mean - centre).powi(2))).sum();
    Support { domain, bijector, lower, upper, centre, spread: variance.sqrt() }
}

/// A bijector that suits the heaviest tail and the sharpest end among the parts.
fn common_bijector(parts: &[(f64, Support)], domain: Domain, lower: f64, upper: f64) -> Bijector {
    let has = |test: fn(Bijector) -> bool| parts.iter().any(|(_, part)| test(part.bijector));
    if !has(|bijector| bijector != Bijector::Linear) {
        return Bijector::Linear;
    }
    if domain == Domain::Counts {
        return Bijector::Asinh { origin: lower, unit: 1.0 };
    }
    if lower.is_finite()
        && has(|bijector| matches!(bijector, Bijector::Log { .. } | Bijector::Logit { .. }))
    {
        return if upper.is_finite() {
            Bijector::Logit { start: lower, end: upper }
        } else {
            Bijector::Log { origin: lower }
        };
    }
    // Medians and quartile ranges, as means and standard deviations need not exist.
    let middles = || {
        parts.iter().map(|(share, part)| {
            let [low, median, high] = [-0.6, 0.0, 0.6].map(|score| value_at(part, score));
            (share, median, 0.5 * (high - low))
        })
    };
    let origin: f64 = middles().map(|(share, median, _)| share * median).sum();
    let unit = middles().map(|(share, median, width)| share * width.hypot(median - origin)).sum();
    Bijector::Asinh { origin, unit: variates::positive(unit) }
}

/// The rough mean and standard deviation of a part in another bijector.
fn moments_in(bijector: Bijector, part: &Support) -> (f64, f64) {
    let [low, high] = if part.bijector == bijector {
        [-1.0, 1.0].map(|score| part.coordinate_at(score))
    } else {
        let limit = if bijector == Bijector::Linear { f64::MAX } else { f64::MAX.ln() };
        [-1.0, 1.0].map(|score| bijector.coordinate(value_at(part, score)).clamp(-limit, limit))
    };
    (0.5 * (low + high), 0.5 * (high - low))
}

fn value_at(part: &Support, score: f64) -> f64 {
    part.bijector.value(part.coordinate_at(score)).0.clamp(-1e300, 1e300)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn categories_beside_an_unbounded_count_are_counts() {
        let parts = [(0.5, Support::categories(3)), (0.5, Support::counts(0, None, 5.0, 2.0))];
        let Support { domain, lower, upper, spread, .. } = cover(&parts);
        assert_eq!((domain, lower, upper), (Domain::Counts, 0.0, f64::INFINITY));
        assert!(spread.is_normal());
    }
}
