//! The estimator, and the test of whether it helps.

use super::moments::require;
use super::polynomial::{Polynomial, pairs};
use super::{Error, Jet, Moments};
use crate::diagnostics::average::{self, largest, mean};
use crate::dist::{Distribution, Flat};
use crate::math::Rng;
use crate::{Answer, Status};

/// The rounding error of one term, as a share of the sizes of its parts.
const ROUNDING: f64 = 1e-14;
/// The moments are doubted if the control's average is this many standard errors from 0.
const LARGEST_SCORE: f64 = 5.0;
/// To tell a polynomial from a function that only looks like one where the draws fell, some draws
/// are moved this many times further from the mean.
const STRETCH: f64 = 8.0;

/// A function `f` with its Taylor polynomial of degree `ORDER`, whose expectation is known.
///
/// Orders 1 and 2 work in any dimension, and any order works in one. Order 0 is plain Monte Carlo.
#[derive(Clone, Debug)]
pub struct Taylor<const ORDER: usize, F> {
    f: F,
    point: Vec<f64>,
    mean: Vec<f64>,
    polynomial: Polynomial,
    expectation: f64,
}

/// The poster's test of whether the estimator beats plain Monte Carlo, measured on a sample.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Benefit {
    /// The slope of `f` regressed on its polynomial. At first order in one dimension it is the
    /// least-squares slope of `f` over its derivative, as in the poster's equation 16. It is 0 if
    /// the polynomial is constant.
    pub slope: f64,
    /// The variance of plain Monte Carlo over that of the estimator.
    pub variance_ratio: f64,
}

impl Benefit {
    /// Whether the estimator has the smaller variance: whether the [`slope`](Self::slope) exceeds ½.
    pub fn helps(&self) -> bool {
        self.slope > 0.5
    }
}

/// At each draw: `f`, and its polynomial less the polynomial's expectation.
struct Sample {
    values: Vec<f64>,
    controls: Vec<f64>,
}

impl Sample {
    fn terms(&self) -> Vec<f64> {
        self.values.iter().zip(&self.controls).map(|(value, control)| value - control).collect()
    }

    fn rounding(&self) -> f64 {
        ROUNDING * (largest(&self.values) + largest(&self.controls))
    }
}

impl<const ORDER: usize, F: Fn(&[Jet<ORDER>]) -> Jet<ORDER>> Taylor<ORDER, F> {
    /// Expands `f` about the mean.
    ///
    /// # Errors
    /// If the moments stop short of `ORDER`, or a derivative there is not finite.
    pub fn new(moments: &Moments, f: F) -> Result<Self, Error> {
        Self::around(&moments.mean, moments, f)
    }

    /// As [`new`](Self::new), about any point: the poster's `x₀`.
    pub fn around(point: &[f64], moments: &Moments, f: F) -> Result<Self, Error> {
        let dimension = moments.mean.len();
        require(point.len() == dimension && point.iter().all(|x| x.is_finite()), || {
            format!("the point {point:?} must be {dimension} finite numbers, to match the moments")
        })?;
        if ORDER > moments.order() {
            return Err(Error::Order { needed: ORDER, known: moments.order() });
        }

        // Each variable moves by its own spread, so that a mixed term is not lost beside a far
        // larger square. A power of two leaves no rounding behind.
        let unit = |i| match moments.power_about(point, i, moments.order().min(2)).abs().sqrt() {
            spread if spread.is_normal() && dimension > 1 => spread.log2().round().exp2(),
            _ => 1.0,
        };
        let along = |i: usize, j: usize| {
            let line =
                |(k, &x): (usize, &f64)| Jet::new(x, if k == i || k == j { unit(k) } else { 0.0 });
            f(&point.iter().enumerate().map(line).collect::<Vec<_>>())
        };
        let axes: Vec<Jet<ORDER>> = (0..dimension).map(|i| along(i, i)).collect();
        let powers =
            |i: usize| (1..=ORDER).map(|m| axes[i].term(m) / unit(i).powi(m as i32)).collect();
        let product = |(i, j): (usize, usize)| {
            (i, j, (along(i, j) - axes[i] - axes[j]).term(2) / (unit(i) * unit(j)))
        };
        let mixed = pairs(if ORDER >= 2 { dimension } else { 0 }).map(product);
        let polynomial = Polynomial {
            powers: (0..dimension).map(powers).collect(),
            products: mixed.filter(|product| product.2 != 0.0).collect(),
        };
        if !polynomial.is_finite() {
            let cause = format!("f has no finite derivatives to order {ORDER} at {point:?}");
            return Err(Error::NotFinite(cause));
        }
        let expectation = polynomial.combine(
            |i, power| moments.power_about(point, i, power),
            |i, j| moments.product_about(point, i, j),
        );
        Ok(Self { f, point: point.to_vec(), mean: moments.mean.clone(), polynomial, expectation })
    }

    /// The estimate from the one draw `x`: `f(x) − (polynomial(x) − E[polynomial])`, as in the
    /// poster's equation 9. It is NaN if `x` has the wrong length.
    pub fn term(&self, x: &[f64]) -> f64 {
        if x.len() == self.point.len() { self.value(x) - self.control(x) } else { f64::NAN }
    }

    /// Estimates `E[f(x)]` from draws of a distribution, which must have the stated moments.
    /// If the draws plainly contradict them, the answer is unreliable.
    pub fn estimate<D: Distribution>(&self, distribution: &D, samples: usize, seed: u64) -> Answer {
        let sample = match self.sample(distribution, samples, seed, 1.0) {
            Ok(sample) => sample,
            Err(Error::NotFinite(note)) => return average::failure(samples, note),
            Err(error) => return Answer::empty(Status::Invalid, error.to_string()),
        };
        let terms = sample.terms();
        // Summing the differences from one term keeps the rounding of a long sum out of the result.
        let estimate =
            terms[0] + terms.iter().map(|term| term - terms[0]).sum::<f64>() / samples as f64;
        let residuals: Vec<f64> = terms.iter().map(|term| term - estimate).collect();
        let rounding = sample.rounding();
        let mut answer = average::answer(estimate, &residuals, rounding);
        if largest(&residuals) > rounding {
            average::check_tail(&mut answer, &residuals, 1.0);
        }
        average::check_variety(&mut answer, sample.values.iter().copied());

        let control_error =
            (covariance(&sample.controls, &sample.controls) / samples as f64).sqrt();
        if mean(&sample.controls).abs() > LARGEST_SCORE * control_error + rounding {
            average::doubt(&mut answer, "the draws do not have the stated moments");
        }
        if largest(&residuals) <= 100.0 * rounding {
            let is_exact = |far: Sample| {
                let allowed = 100.0 * (far.rounding() + rounding);
                far.terms().iter().all(|term| (term - estimate).abs() <= allowed)
            };
            if !self.sample(distribution, samples.min(256), seed, STRETCH).is_ok_and(is_exact) {
                average::doubt(&mut answer, "f leaves its polynomial only where no draw fell");
            }
        }
        answer
    }

    /// Tests on `samples` draws whether the polynomial lowers the variance.
    ///
    /// # Errors
    /// If the distribution is invalid or of the wrong dimension, `samples` is below 2, or `f` is
    /// not finite at a draw.
    pub fn benefit<D: Distribution>(
        &self,
        distribution: &D,
        samples: usize,
        seed: u64,
    ) -> Result<Benefit, Error> {
        require(samples >= 2, || "a variance needs at least two draws".into())?;
        let sample = self.sample(distribution, samples, seed, 1.0)?;
        let (terms, Sample { values, controls }) = (sample.terms(), &sample);
        let spread = covariance(controls, controls);
        if spread == 0.0 {
            return Ok(Benefit { slope: 0.0, variance_ratio: 1.0 });
        }
        Ok(Benefit {
            slope: covariance(values, controls) / spread,
            variance_ratio: covariance(values, values) / covariance(&terms, &terms),
        })
    }

    fn sample<D: Distribution>(
        &self,
        distribution: &D,
        samples: usize,
        seed: u64,
        stretch: f64,
    ) -> Result<Sample, Error> {
        distribution
            .check()
            .map_err(|error| Error::Invalid(format!("in the distribution, {error}")))?;
        let (drawn, stated) = (D::Value::LEN, self.point.len());
        require(drawn == stated, || {
            format!("the distribution has {drawn} variables, but the moments {stated}")
        })?;
        require(samples > 0, || average::no_draws().note)?;

        let mut rng = Rng::new(seed);
        let mut sample = Sample { values: Vec::new(), controls: Vec::new() };
        for _ in 0..samples {
            let mut numbers = distribution.draw(&mut rng).to_numbers();
            let x = numbers.as_mut();
            x.iter_mut().zip(&self.mean).for_each(|(x, mean)| *x += (stretch - 1.0) * (*x - mean));
            let value = self.value(x);
            if !value.is_finite() {
                return Err(Error::NotFinite(format!("f is {value} at {x:?}")));
            }
            sample.values.push(value);
            sample.controls.push(self.control(x));
        }
        Ok(sample)
    }

    fn value(&self, x: &[f64]) -> f64 {
        (self.f)(&x.iter().map(|&x| Jet::from(x)).collect::<Vec<_>>()).value()
    }

    fn control(&self, x: &[f64]) -> f64 {
        self.polynomial.at(|i| x[i] - self.point[i]) - self.expectation
    }
}

fn covariance(left: &[f64], right: &[f64]) -> f64 {
    let (left_mean, right_mean) = (mean(left), mean(right));
    let products = left.iter().zip(right).map(|(a, b)| (a - left_mean) * (b - right_mean));
    products.sum::<f64>() / left.len() as f64
}
