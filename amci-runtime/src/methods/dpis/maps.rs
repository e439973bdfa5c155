//! The two maps.

use super::problem::Integral;
use super::{Error, Proposal};

/// The map `x ↦ α x + β`, with its own `α` and `β` for each coordinate.
#[derive(Clone, Debug, PartialEq)]
pub struct Affine {
    pub(super) scale: Vec<f64>,
    pub(super) shift: Vec<f64>,
}

impl Affine {
    /// A map from its `α` and `β`. A negative scale reflects the draws.
    ///
    /// # Errors
    /// If the lengths differ, a number is not finite, or a scale is 0.
    pub fn new(scale: &[f64], shift: &[f64]) -> Result<Self, Error> {
        if scale.len() != shift.len() {
            let (scales, shifts) = (scale.len(), shift.len());
            return Err(Error::Invalid(format!("the map has {scales} scales but {shifts} shifts")));
        }
        if scale.contains(&0.0) || scale.iter().chain(shift).any(|number| !number.is_finite()) {
            return Err(Error::Invalid("a map needs finite numbers, and no scale of 0".into()));
        }
        Ok(Self { scale: scale.to_vec(), shift: shift.to_vec() })
    }

    /// `α`, for each coordinate.
    pub fn scale(&self) -> &[f64] {
        &self.scale
    }

    /// `β`, for each coordinate.
    pub fn shift(&self) -> &[f64] {
        &self.shift
    }

    pub(crate) fn identity(dimension: usize) -> Self {
        Self { scale: vec![1.0; dimension], shift: vec![0.0; dimension] }
    }

    pub(crate) fn inverse(&self) -> Self {
        let shift =
            self.shift.iter().zip(&self.scale).map(|(shift, scale)| -shift / scale).collect();
        Self { scale: self.scale.iter().map(|scale| scale.recip()).collect(), shift }
    }

    pub(crate) fn log_jacobian(&self) -> f64 {
        self.scale.iter().map(|scale| scale.abs().ln()).sum()
    }

    /// Moves points that are laid end to end.
    pub(crate) fn apply(&self, points: &[f64]) -> Vec<f64> {
        let coordinates = self.scale.iter().zip(&self.shift).cycle();
        points.iter().zip(coordinates).map(|(x, (scale, shift))| scale * x + shift).collect()
    }

    /// The log density at each point of the proposal's draws, once they are moved.
    pub(super) fn log_densities(&self, proposal: &dyn Proposal, points: &[f64]) -> Vec<f64> {
        let (origins, log_jacobian) = (self.inverse().apply(points), self.log_jacobian());
        origins.chunks(self.scale.len()).map(|x| proposal.log_density(x) - log_jacobian).collect()
    }

    /// Multiplies one coordinate's scale by `factor`, and sends `pivot` to `image`.
    pub(super) fn rescale(&mut self, coordinate: usize, factor: f64, pivot: f64, image: f64) {
        self.scale[coordinate] *= factor;
        self.shift[coordinate] = image - self.scale[coordinate] * pivot;
    }
}

/// A map for each integral of the ratio (equation 19).
#[derive(Clone, Debug, PartialEq)]
pub struct Maps {
    pub(super) numerator: Affine,
    pub(super) denominator: Affine,
}

impl Maps {
    /// Maps chosen by hand.
    pub fn new(numerator: Affine, denominator: Affine) -> Self {
        Self { numerator, denominator }
    }

    /// Maps that move nothing, which give plain self-normalised importance sampling.
    pub fn identity(dimension: usize) -> Self {
        Self::shared(Affine::identity(dimension))
    }

    /// The map for `∫ f p`.
    pub fn numerator(&self) -> &Affine {
        &self.numerator
    }

    /// The map for `∫ p`.
    pub fn denominator(&self) -> &Affine {
        &self.denominator
    }

    pub(super) fn of(&self, integral: Integral) -> &Affine {
        if integral == Integral::Numerator { &self.numerator } else { &self.denominator }
    }

    pub(super) fn shared(map: Affine) -> Self {
        Self::new(map.clone(), map)
    }
}
