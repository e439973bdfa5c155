//! The estimator, for any kind of point and proposal.

use super::pilot::Pilot;
use super::{Draws, Reuse};
use crate::diagnostics::average::{self, mean};
use crate::estimate::Part;
use crate::math::{Rng, ln_mixture};
use crate::methods::dpis::Evaluation;
use crate::{Answer, Method, Sampling, Status};

const BLOCK: usize = 256;
/// The relative error of a density, which no spread of draws can show.
const ROUNDING: f64 = 1e-11;

pub(crate) trait Proposal<P> {
    fn draw_many(&self, count: usize, rng: &mut Rng) -> Vec<P>;

    fn log_densities(&self, points: &[P]) -> Vec<f64>;
}

#[derive(Clone, Copy)]
pub(crate) enum Denominator<Q> {
    Drawn(Q),
    /// Its log.
    Known(f64),
    /// There is none, as in a plain integral.
    None,
}

impl<Q> Denominator<Q> {
    pub fn proposal(self) -> Option<Q> {
        if let Self::Drawn(proposal) = self { Some(proposal) } else { None }
    }
}

type Evaluate<'a, P> = &'a dyn Fn(&[P], bool) -> Vec<Evaluation>;

pub(crate) struct Problem<'a, P> {
    /// The log of the unnormalised density at each point, and `f` if asked for.
    pub evaluate: Evaluate<'a, P>,
    pub numerators: Vec<(Part, &'a dyn Proposal<P>)>,
    /// Whether the first of those has all of the density in its support.
    pub first_covers: bool,
    pub denominator: Denominator<&'a dyn Proposal<P>>,
    pub shift: f64,
}

/// One proposal's draws, and their share in each integral.
struct Sample {
    draws: Vec<Evaluation>,
    above: Vec<(Part, f64)>,
    below: f64,
}

impl<P> Problem<'_, P> {
    pub fn estimate(&self, draws: &Draws) -> Answer {
        if let Err(note) = self.check(draws) {
            return Answer::empty(Status::Invalid, note);
        }
        let mut rng = Rng::new(draws.seed);
        match (draws.method, self.denominator.proposal()) {
            (Method::Amci, _) => self.amci(draws, &mut rng),
            (Method::Snis | Method::SnisTarget | Method::SnisMixture, Some(posterior)) => {
                self.snis(posterior, draws, &mut rng)
            }
            (method, _) => {
                let note =
                    format!("`{method}` does not apply: it is not a baseline of these proposals");
                average::failure(0, note)
            }
        }
    }

    fn check(&self, draws: &Draws) -> Result<(), String> {
        match self.denominator {
            _ if !self.shift.is_finite() => Err(format!("the shift is {}", self.shift)),
            Denominator::None if self.shift != 0.0 => Err("a plain integral has no shift".into()),
            Denominator::Known(log) if !log.is_finite() => {
                Err(format!("the log of the normaliser is {log}"))
            }
            Denominator::Known(_) | Denominator::None if draws.reuse != Reuse::None => {
                Err("there are no draws to reuse without a proposal for the denominator".into())
            }
            _ => draws.check(),
        }
    }

    /// The weight and the value at each of `count` draws.
    fn draw(
        &self,
        proposal: &dyn Proposal<P>,
        count: usize,
        with_values: bool,
        rng: &mut Rng,
    ) -> Vec<Evaluation> {
        let block = |first: usize| {
            let points = proposal.draw_many(BLOCK.min(count - first), rng);
            self.weigh(proposal, &points, with_values)
        };
        (0..count).step_by(BLOCK).flat_map(block).collect()
    }

    pub(super) fn weigh(
        &self,
        proposal: &dyn Proposal<P>,
        points: &[P],
        with_values: bool,
    ) -> Vec<Evaluation> {
        let weigh = |(at, log_proposal): (Evaluation, f64)| Evaluation {
            log_weight: match at.log_weight {
                f64::NEG_INFINITY => f64::NEG_INFINITY,
                log_density => log_density - log_proposal,
            },
            value: at.value - self.shift,
        };
        let evaluations = (self.evaluate)(points, with_values).into_iter();
        evaluations.zip(proposal.log_densities(points)).map(weigh).collect()
    }

    fn amci(&self, draws: &Draws, rng: &mut Rng) -> Answer {
        let needs_pilot =
            draws.reuse == Reuse::Estimated || draws.counts[0] >= Sampling::MIN_SAMPLES;
        let posterior = self.denominator.proposal();
        let pilot =
            posterior.filter(|_| needs_pilot).map(|posterior| Pilot::new(self, posterior, rng));
        let parts = self.numerators.len();
        let (alphas, beta) = match (draws.reuse, &pilot) {
            (Reuse::Fixed { alpha, beta }, _) => (vec![alpha; parts], beta),
            (Reuse::Estimated, Some(pilot)) => pilot.best_shares(draws.counts),
            _ => (vec![1.0; parts], 0.0),
        };
        let mut samples = Vec::new();
        for (index, &(part, proposal)) in self.numerators.iter().enumerate() {
            samples.push(Sample {
                draws: self.draw(proposal, draws.counts[index], true, rng),
                above: vec![(part, alphas[index])],
                below: if index == 0 { beta } else { 0.0 },
            });
        }
        if let Some(posterior) = posterior {
            let rest =
                self.numerators.iter().zip(&alphas).map(|(&(part, _), alpha)| (part, 1.0 - alpha));
            let above: Vec<_> = rest.filter(|&(_, share)| share > 0.0).collect();
            let draws = self.draw(posterior, draws.counts[2], !above.is_empty(), rng);
            samples.push(Sample { draws, above, below: 1.0 - beta });
        }
        let mut answer = self.answer(&samples);
        if beta > 0.0 && !self.first_covers {
            let note =
                "`beta` must be 0, since the numerator's proposal does not cover the density";
            average::doubt(&mut answer, note);
        } else if let Some(gap) = pilot.and_then(|pilot| pilot.gap) {
            average::doubt(&mut answer, gap);
        }
        answer
    }

    fn snis(&self, posterior: &dyn Proposal<P>, draws: &Draws, rng: &mut Rng) -> Answer {
        let target_aware_share = match draws.method {
            Method::SnisTarget => 1.0,
            Method::SnisMixture => 0.5,
            _ => 0.0,
        };
        let share = target_aware_share / self.numerators.len() as f64;
        let target_aware = self.numerators.iter().map(|&(_, proposal)| (share, proposal));
        let components = target_aware.chain([(1.0 - target_aware_share, posterior)]);
        let (shares, proposals) = components.filter(|&(share, _)| share > 0.0).unzip();
        let drawn = self.draw(&Mixture { shares, proposals }, draws.counts[2], true, rng);
        let samples = [Sample { draws: drawn, above: vec![(Part::Whole, 1.0)], below: 1.0 }];
        let mut answer = self.answer(&samples);
        if draws.method == Method::SnisTarget {
            let note =
                "the numerator's proposal need not cover the density, so this method is biased";
            average::doubt(&mut answer, note);
        }
        let possible = samples[0].draws.iter().filter(|draw| draw.log_weight > f64::NEG_INFINITY);
        average::check_variety(&mut answer, possible.map(|draw| draw.value));
        answer
    }

    /// `(E1+ − E1−) / E2`, where each integral is a sum of the samples' shares.
    fn answer(&self, samples: &[Sample]) -> Answer {
        let fewest = samples.iter().map(|sample| sample.draws.len()).min().unwrap_or(0);
        let draws = || samples.iter().flat_map(|sample| &sample.draws);
        if draws().any(|draw| !(draw.log_weight < f64::INFINITY && draw.value.is_finite())) {
            return average::failure(
                fewest,
                "a weight, or f, was NaN or infinite at a draw".into(),
            );
        }
        let (log_above, above) = in_units(samples, |sample, value| {
            sample.above.iter().map(|(part, share)| share * part.of(value)).sum()
        });
        let (log_below, below) = in_units(samples, |sample, _| sample.below);
        let total = |terms: &[Vec<f64>]| terms.iter().map(|terms| mean(terms)).sum::<f64>();
        let (log_below, denominator) = match self.denominator {
            Denominator::Drawn(_) => (log_below, total(&below)),
            Denominator::Known(log) => (log, 1.0),
            Denominator::None => (0.0, 1.0),
        };
        if denominator == 0.0 {
            return average::failure(fewest, "every weight was zero".into());
        }
        let (ratio, unit) = (total(&above) / denominator, (log_above - log_below).exp());

        let count = draws().count() as f64;
        let residuals = above.iter().zip(&below).flat_map(|(above, below)| {
            let centre = mean(above) - ratio * mean(below);
            let scale = unit / denominator * count / above.len() as f64;
            above
                .iter()
                .zip(below)
                .map(move |(above, below)| scale * (above - ratio * below - centre))
        });
        let size: f64 = above.iter().map(|terms| mean(terms).abs()).sum();
        let floor = ROUNDING * unit * size / denominator;
        let residuals: Vec<f64> =
            residuals.take(if fewest < Sampling::MIN_SAMPLES { 1 } else { usize::MAX }).collect();
        let mut answer = average::answer(self.shift + unit * ratio, &residuals, floor);
        answer.samples = fewest;
        answer.log_evidence = self.denominator.proposal().map(|_| log_below + denominator.ln());
        for ((sample, above), below) in samples.iter().zip(&above).zip(&below) {
            // A sample answers for the integral that it supplies most of.
            if sample.above.iter().any(|&(_, share)| share >= 0.5) {
                average::check_ess(&mut answer, above);
                let own = above.iter().map(|term| term.abs()).sum::<f64>() / above.len() as f64;
                average::check_tail(&mut answer, above, (own / size).min(1.0));
            }
            if sample.below >= 0.5 {
                average::check_ess(&mut answer, below);
                average::check_tail(&mut answer, below, 1.0);
            }
        }
        answer
    }
}

/// Each sample's terms `weight × factor`, in units of the largest. Returns the log of that unit too.
fn in_units(samples: &[Sample], factor: impl Fn(&Sample, f64) -> f64) -> (f64, Vec<Vec<f64>>) {
    let log_size =
        |sample, draw: &Evaluation| draw.log_weight + factor(sample, draw.value).abs().ln();
    let log_sizes = samples
        .iter()
        .flat_map(|sample| sample.draws.iter().map(move |draw| log_size(sample, draw)));
    let log_unit = log_sizes.fold(f64::MIN, f64::max);
    let terms = |sample| {
        let term =
            |draw| (log_size(sample, draw) - log_unit).exp().copysign(factor(sample, draw.value));
        sample.draws.iter().map(term).collect()
    };
    (log_unit, samples.iter().map(terms).collect())
}

struct Mixture<'a, P> {
    /// They sum to 1.
    shares: Vec<f64>,
    proposals: Vec<&'a dyn Proposal<P>>,
}

impl<P> Proposal<P> for Mixture<'_, P> {
    fn draw_many(&self, count: usize, rng: &mut Rng) -> Vec<P> {
        let (mut points, mut share_left) = (Vec::with_capacity(count), 1.0);
        for (share, proposal) in self.shares.iter().zip(&self.proposals) {
            let own =
                (points.len()..count).filter(|_| rng.uniform() * share_left <= *share).count();
            if own > 0 {
                points.extend(proposal.draw_many(own, rng));
            }
            share_left -= share;
        }
        points
    }

    fn log_densities(&self, points: &[P]) -> Vec<f64> {
        ln_mixture(&self.shares, self.proposals.iter().map(|it| it.log_densities(points)))
    }
}
