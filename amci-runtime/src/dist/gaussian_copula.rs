use super::check::{self, Checked};
use super::mixture::Components;
use super::tails::Tails;
use super::{Distribution, Domain, MvNormal, Normal, ParameterError, Rng, Support, quantile};

/// `GaussianCopula(correlation, (Gumbel(…), LogNormal(…)))`: a vector whose components have these margins,
/// and whose normal scores have this correlation matrix. Engineers know it as the Nataf model.
#[derive(Clone, Copy, Debug)]
pub struct GaussianCopula<C, const N: usize> {
    scores: MvNormal<N>,
    margins: C,
    checked: Checked,
}

impl<C: Components<N, Value = f64>, const N: usize> GaussianCopula<C, N> {
    /// `GaussianCopula(correlation, margins)`. The margins are an array, or a tuple of 2 to 8 continuous
    /// distributions of any families.
    pub fn new(correlation: [[f64; N]; N], margins: C) -> Self {
        let is_one = |index: usize| {
            let entry = correlation[index][index];
            check::require((entry - 1.0).abs() < 1e-9, "correlation[i][i]", entry, "1")
        };
        Self {
            scores: MvNormal::new([0.0; N], correlation),
            margins,
            checked: (0..N).try_for_each(is_one),
        }
    }

    argument_orders! {
        new(correlation, margins);
        with_correlation_margins(correlation: [[f64; N]; N], margins: C);
        with_margins_correlation(margins: C, correlation: [[f64; N]; N]);
    }

    /// Those of the first few components, then zeros.
    fn scores_of(&self, values: &[f64]) -> [f64; N] {
        let margins = self.margins.all();
        std::array::from_fn(|index| {
            values.get(index).map_or(0.0, |&value| score(margins[index], value))
        })
    }
}

/// The standard normal value that is as far out as `value`, found from the smaller tail.
fn score(margin: &dyn Distribution<Value = f64>, value: f64) -> f64 {
    let below = margin.log_mass(f64::NEG_INFINITY, value);
    let (sign, log_tail) = if below < -std::f64::consts::LN_2 {
        (-1.0, below)
    } else {
        (1.0, margin.log_mass(value, f64::INFINITY))
    };
    if log_tail > -700.0 {
        return sign
            * std::f64::consts::SQRT_2
            * statrs::function::erf::erfc_inv(2.0 * log_tail.exp());
    }
    // So far out the log of the tail is all but a parabola, and Newton's method needs few steps.
    let step = |distance: f64, _| {
        let own = Tails::normal(distance).above;
        if distance < 1e4 {
            distance + (own - log_tail) * (own - Normal::new(0.0, 1.0).log_density(&distance)).exp()
        } else {
            distance
        }
    };
    sign * (0..3).fold((-2.0 * log_tail).sqrt(), step)
}

impl<C: Components<N, Value = f64>, const N: usize> Distribution for GaussianCopula<C, N> {
    type Value = [f64; N];

    fn log_density(&self, value: &[f64; N]) -> f64 {
        let margins: f64 = self
            .margins
            .all()
            .iter()
            .zip(value)
            .map(|(margin, value)| margin.log_density(value))
            .sum();
        let scores =
            if margins > f64::NEG_INFINITY { self.scores_of(value) } else { return margins };
        if scores.iter().any(|score| score.is_infinite()) {
            return f64::NEG_INFINITY;
        }
        margins + self.scores.log_density(&scores)
            - scores.iter().map(|score| Normal::new(0.0, 1.0).log_density(score)).sum::<f64>()
    }

    fn draw(&self, rng: &mut Rng) -> [f64; N] {
        let (scores, margins) = (self.scores.draw(rng), self.margins.all());
        std::array::from_fn(|index| quantile::at_score(margins[index], scores[index]))
    }

    fn support(&self, earlier: &[f64]) -> Support {
        /// Further out, a margin's quantiles may be too close for an `f64` to part.
        const FARTHEST: f64 = 8.0;
        let margin = self.margins.all()[earlier.len()];
        let (whole, (mean, sd)) = (
            margin.support(&[]),
            self.scores.conditional(&self.scores_of(earlier)[..earlier.len()]),
        );
        if earlier.is_empty() || mean.is_nan() {
            return whole;
        }
        let [low, high] = [-sd, sd].map(|step| {
            whole
                .bijector
                .coordinate(quantile::at_score(margin, mean.clamp(-FARTHEST, FARTHEST) + step))
        });
        Some(Support { centre: 0.5 * (low + high), spread: 0.5 * (high - low), ..whole })
            .filter(|it| it.spread.is_normal())
            .unwrap_or(whole)
    }

    fn check(&self) -> Result<(), ParameterError> {
        self.checked.and_then(|()| self.scores.check())?;
        self.margins.all().iter().enumerate().try_for_each(|(index, margin)| {
            margin.check()?;
            check::require(
                margin.support(&[]).domain == Domain::Continuous,
                "margin",
                index as f64,
                "continuous",
            )
        })
    }
}
