//! Sums of importance weights, and how far they can be trusted.

pub(crate) mod average;
mod pareto;
mod tally;
mod verdict;

pub(crate) use pareto::Tail;
pub(crate) use tally::Tally;
pub(crate) use verdict::{MIN_ESS, MIN_SAMPLES, POOR_EFFICIENCY, weak_weights};

/// How many equal weights these are worth, by their sizes. It is Kish's effective sample size.
pub(crate) fn ess(weights: &[f64]) -> f64 {
    let unit = weights.iter().fold(0.0, |unit: f64, weight| unit.max(weight.abs()));
    if unit == 0.0 {
        return 0.0;
    }
    let sum: f64 = weights.iter().map(|weight| weight.abs() / unit).sum();
    sum * sum / weights.iter().map(|weight| (weight / unit).powi(2)).sum::<f64>()
}

/// The 97.5% point of Student's t. Cornish and Fisher's series is good to 2e-3 from 4 degrees of freedom.
pub(crate) fn t_quantile(freedom: f64) -> f64 {
    const SERIES: [f64; 5] = [1.959_964, 2.372_271, 2.822_499, 2.555_850, 1.589_534];
    SERIES.iter().rev().fold(0.0, |sum, term| sum / freedom + term)
}

#[cfg(test)]
mod tests {
    #[test]
    fn t_quantiles_match_the_tables() {
        for (freedom, expected) in [(7.0, 2.364_624), (15.0, 2.131_450), (31.0, 2.039_513)] {
            assert!((super::t_quantile(freedom) - expected).abs() < 1e-4);
        }
    }
}
