//! The method on trained networks: AMCI, with a control variate in each of its integrals.

use super::differences::NoiseControl;
use crate::estimate::{Integrand, Part, Question};
use crate::methods::Prepared;
use crate::methods::dpis::{Affine, Evaluation};
use crate::methods::noise::{Driven, Noise, NoiseIntegrator};
use crate::proposal::Amortized;

/// The most dimensions in which the polynomial gets its cross terms.
const MAX_QUADRATIC: usize = 16;

pub(crate) fn integrator(question: Question<'_>, element: usize, _: u64) -> Prepared<'_> {
    let noise = Noise::new(question, element)?;
    let mut proposals: Vec<_> = question.target_aware(element).collect();
    if proposals.is_empty() {
        proposals.push((Part::Whole, question.posterior()));
    }
    let above = |(part, proposal)| (part, controlled(&noise, proposal, noise.integrand(part)));
    let numerators = proposals.into_iter().map(above).collect();
    let denominator = controlled(&noise, question.posterior(), Integrand::One);
    Ok(Box::new(NoiseIntegrator { noise, denominator, numerators, doubt: None }))
}

fn controlled<'a>(noise: &Noise<'_>, proposal: Amortized<'a>, integrand: Integrand) -> Driven<'a> {
    let (log_size, mut log_unit) =
        (|at: &Evaluation| at.log_weight + at.value.abs().ln(), f64::MIN);
    let control = NoiseControl::fit(noise.dimension, noise.dimension <= MAX_QUADRATIC, |nodes| {
        let evaluations = noise.evaluate(&proposal, integrand, nodes);
        log_unit = evaluations.iter().map(log_size).fold(log_unit, f64::max);
        evaluations.iter().map(|at| (log_size(at) - log_unit).exp().copysign(at.value)).collect()
    });
    Driven {
        proposal,
        map: Affine::identity(noise.dimension),
        control: control.map(|it| (log_unit, it)),
    }
}
