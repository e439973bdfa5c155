//! The estimator, for any integrand that can be evaluated in batches.

use super::coverage::CoverageSample;
use super::fit::Pilot;
use super::{Affine, Maps};
use crate::diagnostics::average::{self, largest, mean};
use crate::math::{Rng, ln_sum_exp, mix_seed};
use crate::{Answer, Status};

/// The most points that one call evaluates.
const BATCH: usize = 4096;
const FEWEST_COVERAGE_DRAWS: usize = 500;
/// An answer is doubted if mass that a map misses would move it by this many standard errors.
const LARGEST_BIAS: f64 = 0.5;

/// A density that is positive everywhere, over points given as lists of numbers.
pub(crate) trait Proposal {
    fn dimension(&self) -> usize;
    fn draw(&self, rng: &mut Rng, point: &mut [f64]);
    /// A constant may be left out.
    fn log_density(&self, point: &[f64]) -> f64;
}

/// The standard normal distribution in this many dimensions.
pub(crate) struct NormalNoise(pub usize);

impl Proposal for NormalNoise {
    fn dimension(&self) -> usize {
        self.0
    }

    fn draw(&self, rng: &mut Rng, point: &mut [f64]) {
        point.fill_with(|| rng.normal());
    }

    fn log_density(&self, point: &[f64]) -> f64 {
        -0.5 * point.iter().map(|x| x * x).sum::<f64>()
    }
}

/// The integrand at one point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Evaluation {
    /// `ln p − ln q`, as if the unmoved proposal `q` had drawn the point.
    pub log_weight: f64,
    /// `f`. It is ignored where the weight is 0.
    pub value: f64,
}

/// A ratio of integrals, with its proposal. The dimension is at least 1.
pub(crate) struct Problem<'a> {
    pub proposal: &'a dyn Proposal,
    /// Takes points laid end to end, and gives one result for each.
    pub evaluate: &'a dyn Fn(&[f64]) -> Vec<Evaluation>,
}

/// What a set of draws is for. Each has a random stream of its own.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Pilot,
    Estimate,
    Check,
    HeldOut,
}

/// Points, with the log density that they were drawn from.
pub(super) struct Draws {
    pub points: Vec<f64>,
    pub log_densities: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Integral {
    Numerator,
    Denominator,
}

impl Integral {
    pub const BOTH: [Self; 2] = [Self::Numerator, Self::Denominator];
}

/// The terms of one integral's average, as signs and the logs of their sizes.
pub(super) struct Terms(pub Vec<(f64, f64)>);

impl Terms {
    pub fn of(integral: Integral, evaluations: &[Evaluation]) -> Self {
        let term = |&Evaluation { log_weight, value }: &Evaluation| {
            if integral == Integral::Denominator || log_weight == f64::NEG_INFINITY {
                (1.0, log_weight)
            } else {
                (value.signum(), log_weight + value.abs().ln())
            }
        };
        Self(evaluations.iter().map(term).collect())
    }

    /// The log of the mean size. It is finite unless every term is 0 or one is not finite.
    pub fn log_mass(&self) -> f64 {
        ln_sum_exp(&Vec::from_iter(self.0.iter().map(|term| term.1))) - (self.0.len() as f64).ln()
    }

    pub fn in_units_of(&self, log_unit: f64) -> Vec<f64> {
        self.0.iter().map(|(sign, log)| sign * (log - log_unit).exp()).collect()
    }
}

impl Problem<'_> {
    /// Equation 15, with the error of equation 17.
    pub(crate) fn estimate(&self, maps: &Maps, samples: usize, seed: u64) -> Answer {
        let dimension = self.proposal.dimension();
        if [&maps.numerator, &maps.denominator].iter().any(|map| map.scale.len() != dimension) {
            let note = format!("the maps must have the proposal's {dimension} coordinates");
            return Answer::empty(Status::Invalid, note);
        }
        if samples == 0 {
            return average::no_draws();
        }
        self.try_estimate(maps, samples, seed)
            .unwrap_or_else(|note| average::failure(samples, note))
    }

    fn try_estimate(&self, maps: &Maps, samples: usize, seed: u64) -> Result<Answer, String> {
        let draws = self.draw(samples, seed, Purpose::Estimate);
        let upper = self.weigh_checked(&draws, &maps.numerator)?;
        let lower = self.weigh_checked(&draws, &maps.denominator)?;
        let (upper_terms, lower_terms) =
            (Terms::of(Integral::Numerator, &upper), Terms::of(Integral::Denominator, &lower));
        let log_evidence = lower_terms.log_mass();
        if log_evidence == f64::NEG_INFINITY {
            return Err("the density was 0 at every draw".into());
        }
        let (numerator, denominator) =
            (upper_terms.in_units_of(log_evidence), lower_terms.in_units_of(log_evidence));
        let estimate = mean(&numerator);
        let residuals: Vec<f64> =
            numerator.iter().zip(&denominator).map(|(a, b)| a - estimate * b).collect();

        let mut answer = average::answer(estimate, &residuals, 1e-13 * estimate.abs());
        if answer.status == Status::Failed {
            return Ok(answer);
        }
        answer.log_evidence = Some(log_evidence);
        let shares: Vec<f64> = denominator.iter().map(|term| term - 1.0).collect();
        answer.log_evidence_error = average::answer(1.0, &shares, 1e-13).std_error;
        for terms in [&denominator, &numerator] {
            average::check_ess(&mut answer, terms);
            average::check_tail(&mut answer, terms, 1.0);
        }
        if maps.numerator == maps.denominator {
            let possible = upper.iter().filter(|point| point.log_weight > f64::NEG_INFINITY);
            average::check_variety(&mut answer, possible.map(|point| point.value));
        }

        if let (Status::Ok, Some(std_error)) = (answer.status, answer.std_error) {
            let draws = self.draw(FEWEST_COVERAGE_DRAWS.max(samples / 4), seed, Purpose::Check);
            let pilot = Pilot::new(draws, self.proposal.dimension());
            let coverage = CoverageSample::new(self, &pilot, &maps.denominator);
            for (integral, seen) in Integral::BOTH.into_iter().zip([&numerator, &denominator]) {
                let unseen = 2.0 * largest(seen);
                let bias = coverage.bias(self, maps, integral, unseen, (estimate, log_evidence));
                if bias.is_nan() || bias > LARGEST_BIAS * std_error {
                    average::doubt(&mut answer, "a map leaves behind mass that wider draws find");
                }
            }
        }
        Ok(answer)
    }

    pub(super) fn draw(&self, count: usize, seed: u64, purpose: Purpose) -> Draws {
        let mut rng = Rng::new(mix_seed(seed, purpose as u64));
        let dimension = self.proposal.dimension();
        let mut points = vec![0.0; count * dimension];
        points.chunks_mut(dimension).for_each(|point| self.proposal.draw(&mut rng, point));
        let log_densities =
            points.chunks(dimension).map(|x| self.proposal.log_density(x)).collect();
        Draws { points, log_densities }
    }

    /// The integrand at the moved draws, weighted as draws from the moved proposal.
    pub(super) fn weigh(&self, draws: &Draws, map: &Affine) -> Vec<Evaluation> {
        let (dimension, log_jacobian) = (map.scale.len(), map.log_jacobian());
        let mut weighed = Vec::with_capacity(draws.log_densities.len());
        for (points, before) in
            draws.points.chunks(BATCH * dimension).zip(draws.log_densities.chunks(BATCH))
        {
            let moved = map.apply(points);
            let mut evaluations = (self.evaluate)(&moved);
            for ((evaluation, point), before) in
                evaluations.iter_mut().zip(moved.chunks(dimension)).zip(before)
            {
                evaluation.log_weight += self.proposal.log_density(point) + log_jacobian - before;
            }
            weighed.append(&mut evaluations);
        }
        weighed
    }

    /// As [`Self::weigh`], naming the first point at which the integrand is not a number.
    pub(super) fn weigh_checked(
        &self,
        draws: &Draws,
        map: &Affine,
    ) -> Result<Vec<Evaluation>, String> {
        let evaluations = self.weigh(draws, map);
        for (point, &Evaluation { log_weight, value }) in
            draws.points.chunks(map.scale.len()).zip(&evaluations)
        {
            if log_weight.is_nan() || log_weight == f64::INFINITY {
                return Err(format!("the log weight is {log_weight} at {:?}", map.apply(point)));
            }
            if log_weight.is_finite() && !value.is_finite() {
                return Err(format!("f is {value} at {:?}", map.apply(point)));
            }
        }
        Ok(evaluations)
    }
}
