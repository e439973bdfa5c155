//! The methods that treat a weight as a function of the normal noise that drives its proposal.

use std::cell::RefCell;

use crate::estimate::faults::Faults;
use crate::estimate::pass::Integrand;
use crate::estimate::verdict::Verdict;
use crate::estimate::{Answer, Method, Part, Question, Sampling, Status};
use crate::math::Rng;
use crate::methods::dpis::{Evaluation, NormalNoise, Problem};
use crate::methods::taylor::differences::{Degree, NoiseControl};
use crate::methods::verdict::{self, Range};
use crate::model::{Kind, Role};
use crate::proposal::{BLOCK, MAX_SCORE, Proposer, Source};

/// Both methods keep all of their noise in memory.
const MAX_NUMBERS: usize = 1 << 25;
const PILOT_DRAWS: usize = 512;
/// The most dimensions in which a Taylor polynomial gets its cross terms.
const MAX_QUADRATIC: usize = 16;

pub(super) fn verdict(
    question: &Question<'_>,
    element: usize,
    samples: usize,
    sampling: &Sampling,
) -> Verdict {
    let (spec, method) = (&question.program.spec, sampling.method);
    let dimension = question.program.unknown_numbers(question.query).len();
    let discrete = spec.with_role(Role::Unknown).find(|(_, unknown)| unknown.kind != Kind::Real);
    let noise = Noise { question, element, dimension, faults: RefCell::default() };
    let seed = question.subject().seed(sampling.seed);
    let outcome = match discrete {
        Some((_, unknown)) => {
            Err(format!("`{method}` needs continuous unknowns, and `{}` is discrete", unknown.name))
        }
        None if dimension == 0 => Err(format!("`{method}` needs at least one unknown")),
        None if samples.max(dimension).saturating_mul(dimension) > MAX_NUMBERS => {
            Err(format!("`{method}` cannot hold {samples} draws of {dimension} unknowns in memory"))
        }
        None if method == Method::Dpis => noise.double_proposal(samples, seed),
        None => noise.taylor(samples, seed),
    };
    let mut answer = outcome.unwrap_or_else(|note| verdict::failure(samples, note));
    let faults = noise.faults.into_inner();
    let doubt = question.doubt(samples);
    if !faults.are_tolerable() || doubt.is_some() {
        verdict::doubt(&mut answer, doubt.unwrap_or_default());
    }
    if let Some((Status::Impossible, note)) =
        answer.estimate.is_none().then(|| faults.emptiness(spec, question.query))
    {
        answer = Answer { samples, ..Answer::empty(Status::Impossible, note) };
    }
    faults.notes(spec).for_each(|note| answer.add_note(&note));
    Verdict::of(Answer { evaluations: faults.draws, ..answer })
}

struct Noise<'a> {
    question: &'a Question<'a>,
    element: usize,
    dimension: usize,
    faults: RefCell<Faults>,
}

/// One integral's terms at each draw, in units of `exp(log_unit)`.
struct Terms {
    log_unit: f64,
    plain: Vec<f64>,
    controlled: Vec<f64>,
}

impl Noise<'_> {
    /// The weight and the integrand at each point of noise. The points are laid end to end.
    fn evaluate(
        &self,
        source: &Source<'_>,
        integrand: Integrand,
        points: &[f64],
    ) -> Vec<Evaluation> {
        let target = matches!(integrand, Integrand::Target { .. }).then_some(self.question.target);
        let mut evaluations = Vec::with_capacity(points.len() / self.dimension);
        for block in points.chunks(BLOCK * self.dimension) {
            source.block_at(block, self.dimension, target, |draws| {
                for (lane, point) in block.chunks(self.dimension).enumerate() {
                    self.faults.borrow_mut().add(draws.lanes[lane].fault.borrow().as_ref(), || 0.0);
                    let is_reachable = point.iter().all(|score| score.abs() < MAX_SCORE);
                    let log_weight =
                        if is_reachable { draws.log_fit(lane) } else { f64::NEG_INFINITY };
                    evaluations
                        .push(Evaluation { log_weight, value: integrand.at(&draws.lanes[lane]) });
                }
            });
        }
        evaluations
    }

    fn target(&self, part: Part, shift: f64) -> Integrand {
        Integrand::Target { element: self.element, part, shift }
    }

    /// Fits two affine maps of the posterior proposal's noise.
    fn double_proposal(&self, samples: usize, seed: u64) -> Result<Answer, String> {
        let (posterior, integrand) = (self.question.posterior(), self.target(Part::Whole, 0.0));
        let mut evaluate = |points: &[f64]| self.evaluate(&posterior, integrand, points);
        let mut problem =
            Problem { proposal: &NormalNoise(self.dimension), evaluate: &mut evaluate };
        let maps = problem.fit(PILOT_DRAWS, seed).map_err(|error| error.to_string())?;
        Ok(problem.estimate(&maps, samples, seed))
    }

    /// The AMCI estimator, with a control variate in each of its integrals.
    fn taylor(&self, samples: usize, seed: u64) -> Result<Answer, String> {
        let mut rng = Rng::new(seed);
        let points: Vec<f64> = (0..samples * self.dimension).map(|_| rng.normal()).collect();
        let posterior = self.question.posterior();
        let below = self.terms(&posterior, Integrand::One, &points);
        let evidence = verdict::mean(&below.controlled);
        if evidence <= 0.0 {
            return Err("the estimate of the evidence is not positive".to_owned());
        }
        let mut shift = self.question.program.spec.targets[self.question.target].shift;
        let aimed = self.question.aimed(self.element);
        let mut above: Vec<Terms> = aimed
            .map(|(part, source)| self.terms(&source, self.target(part, shift), &points))
            .collect();
        if above.is_empty() {
            shift = 0.0;
            above.push(self.terms(&posterior, self.target(Part::Whole, shift), &points));
        }
        let sum = |pick: fn(&Terms) -> &Vec<f64>| -> Vec<f64> {
            let unit = |terms: &Terms| (terms.log_unit - below.log_unit).exp() / evidence;
            let at = |draw| above.iter().map(|terms| pick(terms)[draw] * unit(terms)).sum();
            (0..samples).map(at).collect()
        };
        let (plain, controlled) = (sum(|terms| &terms.plain), sum(|terms| &terms.controlled));
        let ratio = verdict::mean(&controlled);
        let residuals: Vec<f64> = (controlled.iter().zip(&below.controlled))
            .map(|(above, below)| above - ratio * below / evidence)
            .collect();
        let mut answer =
            verdict::answer(shift + ratio, &residuals, 1e-9 * ratio.abs(), Range::Continuous);
        answer.log_evidence = Some(below.log_unit + evidence.ln());
        let shares: Vec<f64> = below.controlled.iter().map(|term| term / evidence - 1.0).collect();
        let hidden_error = posterior.hidden_error(samples, 1.0, false);
        answer.log_evidence_error =
            verdict::answer(1.0, &shares, hidden_error, Range::Finite).std_error;
        verdict::check_weights(&mut answer, &below.plain);
        verdict::check_weights(&mut answer, &plain);
        Ok(answer)
    }

    fn terms(&self, source: &Source<'_>, integrand: Integrand, points: &[f64]) -> Terms {
        let evaluations = self.evaluate(source, integrand, points);
        let log_size = |at: &Evaluation| at.log_weight + at.value.abs().ln();
        let log_unit = evaluations.iter().map(log_size).fold(f64::MIN, f64::max);
        let term = |at: &Evaluation| (log_size(at) - log_unit).exp().copysign(at.value);
        let degree =
            if self.dimension <= MAX_QUADRATIC { Degree::Quadratic } else { Degree::Squares };
        let control = NoiseControl::fit(self.dimension, degree, |nodes| {
            self.evaluate(source, integrand, nodes).iter().map(term).collect()
        });
        let plain: Vec<f64> = evaluations.iter().map(term).collect();
        let controlled = plain
            .iter()
            .zip(points.chunks(self.dimension))
            .map(|(term, point)| term - control.as_ref().map_or(0.0, |control| control.at(point)));
        Terms { log_unit, controlled: controlled.collect(), plain }
    }
}
