//! The method on a trained network: two affine maps of the posterior proposal's noise.

use super::problem::{NormalNoise, Problem};
use super::{Affine, Maps};
use crate::estimate::{Integrator, Part, Question};
use crate::methods::noise::{Driven, Noise};

const PILOT_DRAWS: usize = 512;

pub(in crate::methods) fn integrator<'a>(
    question: Question<'a>,
    element: usize,
    seed: u64,
) -> Result<Box<dyn Integrator + 'a>, String> {
    let (noise, posterior) = (Noise::new(question, element)?, question.posterior());
    let evaluate =
        &mut |points: &[f64]| noise.evaluate(&posterior, noise.integrand(Part::Whole), points);
    let fitted =
        Problem { proposal: &NormalNoise(noise.dimension), evaluate }.fit(PILOT_DRAWS, seed, false);
    let doubt = fitted.as_ref().err().map(ToString::to_string);
    // Unmoved draws can still show that the data are impossible.
    let maps = match fitted {
        Ok(Maps { numerator, denominator, .. }) => [numerator, denominator],
        Err(_) => [(); 2].map(|()| Affine::identity(noise.dimension)),
    };
    let [above, below] =
        maps.map(|map| Driven { proposal: question.posterior(), map, control: None });
    Ok(noise.integrator(below, vec![(Part::Whole, above)], doubt))
}
