//! The method on a trained network: two affine maps of the posterior proposal's noise.

use super::Maps;
use super::problem::{NormalNoise, Problem};
use crate::estimate::{Part, Question};
use crate::methods::Prepared;
use crate::methods::noise::{Driven, Noise, NoiseIntegrator};

const PILOT_DRAWS: usize = 512;

pub(crate) fn integrator(question: Question<'_>, element: usize, seed: u64) -> Prepared<'_> {
    let (noise, posterior) = (Noise::new(question, element)?, question.posterior());
    let evaluate =
        &|points: &[f64]| noise.evaluate(&posterior, noise.integrand(Part::Whole), points);
    let fitted =
        Problem { proposal: &NormalNoise(noise.dimension), evaluate }.fit(PILOT_DRAWS, seed, false);
    let doubt = fitted.as_ref().err().map(ToString::to_string);
    // Unmoved draws can still show that the data are impossible.
    let maps = fitted.unwrap_or_else(|_| Maps::identity(noise.dimension));
    let driven = |map| Driven { proposal: question.posterior(), map, control: None };
    let (numerators, denominator) =
        (vec![(Part::Whole, driven(maps.numerator))], driven(maps.denominator));
    Ok(Box::new(NoiseIntegrator { noise, denominator, numerators, doubt }))
}
