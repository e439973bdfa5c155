//! The expectation as a function of one parameter.

use super::Problem;
use crate::answer::Solution;
use crate::estimate::quantile::FAR;
use crate::estimate::sampling::Pairing;
use crate::estimate::schedule::SURE_REPLICATES;
use crate::estimate::stopping::{AbsoluteError, DEFAULT_ERROR};
use crate::estimate::{Answer, Inquiry, Question, Sampling, Status, Verdict};
use crate::math::brief;
use crate::model::{Kind, Record};

/// The draws for a point of a search that may adapt.
pub const CAREFUL_DRAWS: usize = 1024;
/// A difference is clear once it is this many standard errors.
pub const CLEAR: f64 = 3.0;
/// The standard errors in half of a 95% interval, with the fewest replicates that a point has.
const REACH: f64 = 2.2;

pub struct Curve<'i, 'a> {
    inquiry: &'i mut Inquiry<'a>,
    problem: Problem,
    query: Record,
    pub range: [f64; 2],
    /// The standard error to reach, in the parameter's units.
    pub tolerance: f64,
    pub is_whole: bool,
    stream: u64,
    spent: usize,
}

/// How to draw for one point.
#[derive(Clone, Copy, PartialEq)]
pub enum Care {
    /// A few unchecked draws from the networks, where those serve.
    Quick,
    /// So many checked draws, in replicates that can be compared with those of other points.
    Paired(usize),
    /// Until the standard error is this small.
    Within(f64),
}

#[derive(Clone)]
pub struct Point {
    pub at: f64,
    /// NaN if there is none.
    pub value: f64,
    /// 0 if there is none.
    pub error: f64,
    pub residuals: Vec<f64>,
    pub answer: Answer,
}

impl<'i, 'a> Curve<'i, 'a> {
    pub fn new(inquiry: &'i mut Inquiry<'a>, problem: Problem) -> Result<Self, String> {
        let Inquiry { program, sampling, .. } = *inquiry;
        let (data, variable) =
            (inquiry.complete(None)?, &program.spec.variables[problem.parameter]);
        let usual = || program.usual_range(problem.target, problem.parameter, &data);
        let [low, high] = (problem.range.or_else(usual)).ok_or_else(|| {
            format!(
                "`{}` has no range of its own here, so it needs one to search between",
                variable.name
            )
        })?;
        let is_whole = variable.kind == Kind::Count;
        let range = if is_whole { [low.ceil(), high.floor()] } else { [low, high] };
        let mut query = inquiry.record.clone();
        query.set(problem.parameter, &[], &range[..1]);
        let query = program.complete(&query, Some(problem.target))?;
        let share = sampling.rule.goal(&Verdict::of(Answer::empty(Status::Ok, String::new())));
        let tolerance = (high - low) * if share.is_finite() { share } else { DEFAULT_ERROR };
        Ok(Self { inquiry, problem, query, range, tolerance, is_whole, stream: 0, spent: 0 })
    }

    /// From now on, draws come from other points than those so far.
    pub fn refresh(&mut self) {
        self.stream += 1;
    }

    pub fn fixed_samples(&self) -> Option<usize> {
        self.inquiry.sampling.fixed_samples()
    }

    /// Whether a search that went wrong with quick points could do better with careful ones.
    pub fn can_take_more_care(&self) -> bool {
        self.inquiry.trained.is_some() && self.inquiry.may_adapt() && !self.is_exhausted()
    }

    /// Whether so little of the limit on evaluations is left that the search must end.
    pub fn is_exhausted(&self) -> bool {
        self.inquiry.sampling.max_evaluations.is_some_and(|limit| self.spent > limit / 3 * 2)
    }

    /// The nearest value that the parameter can have.
    pub fn snap(&self, value: f64) -> f64 {
        if self.is_whole { value.round() } else { value }.max(self.range[0]).min(self.range[1])
    }

    /// Three evenly spaced values inside the range, about `half` apart and as near `centre` as can be.
    pub fn triple(&self, centre: f64, half: f64) -> [f64; 3] {
        let [low, high] = self.range;
        let half = if self.is_whole {
            half.round().min(((high - low) / 2.0).floor()).max(1.0)
        } else {
            half.min((high - low) / 2.0)
        };
        match self.snap(centre) {
            centre if centre - half <= low => [low, low + half, low + 2.0 * half],
            centre if centre + half >= high => [high - 2.0 * half, high - half, high],
            centre => [centre - half, centre, centre + half],
        }
        .map(|value| self.snap(value))
    }

    pub fn point(&mut self, at: f64, care: Care) -> Point {
        self.query.numbers_mut(self.problem.parameter)[0] = at;
        let Inquiry { program, trained, .. } = *self.inquiry;
        let Problem { target, element, .. } = self.problem;
        let question =
            trained.map(|trained| Question { program, trained, query: &self.query, target });
        let may_adapt = self.inquiry.may_adapt();
        let is_served = question.is_some_and(|it| !may_adapt || it.lasting_doubt().is_none());
        let (mut sampling, mut pairing) = (
            self.inquiry.sampling.clone(),
            Pairing { stream: self.stream, replicates: 0, may_adapt },
        );
        sampling = match care {
            Care::Quick if is_served => {
                (sampling.is_checked, pairing.may_adapt) = (false, false);
                sampling.samples(Sampling::MIN_SAMPLES)
            }
            Care::Quick => sampling.samples(CAREFUL_DRAWS),
            Care::Paired(draws) => {
                pairing.replicates = SURE_REPLICATES;
                sampling.samples(draws)
            }
            Care::Within(_) if self.fixed_samples().is_some() => sampling,
            Care::Within(error) => sampling.stop_by(AbsoluteError(error)),
        };
        sampling.pairing = Some(pairing);
        let left = sampling.max_evaluations.map(|limit| limit.saturating_sub(self.spent));
        sampling.max_evaluations = left.map(|left| left / 3);
        let reused = self.inquiry.posteriors.reused;
        let Verdict { answer, residuals, .. } = match sampling.max_evaluations {
            Some(0) => Verdict::of(Answer::empty(
                Status::Failed,
                "`max_evaluations` left no draws".to_owned(),
            )),
            _ => self.inquiry.related(program, &self.query, &sampling, |it| {
                it.verdicts(target, element..element + 1).remove(0)
            }),
        };
        self.spent += answer.evaluations.saturating_sub(self.inquiry.posteriors.reused - reused);
        let (value, error) = (answer.estimate.unwrap_or(f64::NAN), answer.std_error.unwrap_or(0.0));
        Point { at, value, error, residuals, answer }
    }

    /// Those of `count` evenly spaced points that have a number. The error is why none has.
    pub fn scan(&mut self, count: usize, care: Care) -> Result<Vec<Point>, Box<Answer>> {
        let [low, high] = self.range;
        let mut places = Vec::from_iter(
            (0..count)
                .map(|step| self.snap(low + (high - low) * (step as f64 / (count - 1) as f64))),
        );
        places.dedup();
        let (mut points, mut failure) = (Vec::new(), None);
        for at in places {
            let point = self.point(at, care);
            match point.answer.status {
                Status::Invalid | Status::Impossible => return Err(Box::new(point.answer)),
                Status::Failed => failure = failure.or(Some(Box::new(point.answer))),
                _ => points.push(point),
            }
        }
        failure.filter(|_| points.len() < 2).map_or(Ok(points), Err)
    }

    /// A solution at `value`, which is as trusted as the least trusted of the points behind it. `snap` gives
    /// the whole number to report for any value.
    pub fn solution(
        &self,
        (value, error): (f64, f64),
        points: &[Point],
        snap: impl Fn(f64) -> f64,
    ) -> Solution {
        let place = |reach: f64| {
            let value = value + reach * error;
            self.snap(if self.is_whole { snap(value) } else { value })
        };
        let estimate = place(0.0);
        let std_error = match self.is_whole {
            true => [-FAR, -REACH, REACH, FAR]
                .map(|it| (place(it) - estimate) / it)
                .into_iter()
                .fold(0.0, f64::max),
            false => error,
        };
        let nearest = points
            .iter()
            .min_by(|a, b| (a.at - estimate).abs().total_cmp(&(b.at - estimate).abs()))
            .unwrap_or(&points[0]);
        let mut answer = Answer {
            estimate: Some(estimate),
            std_error: Some(std_error),
            lower: Some(place(-REACH)),
            upper: Some(place(REACH)),
            ..nearest.answer.clone()
        };
        answer.note.clear();
        if let Some(point) = points.iter().find(|point| point.answer.status != Status::Ok) {
            answer.status = Status::Unreliable;
            answer.note = format!("at {}, {}", brief(point.at), point.answer.note);
        }
        Solution { answer, expectation: nearest.answer.estimate }
    }

    pub fn finish(self, mut solution: Solution) -> Solution {
        let answer = &mut solution.answer;
        answer.evaluations = self.spent;
        let is_short = answer.std_error.is_some_and(|error| error > self.tolerance);
        if self.is_exhausted() && (is_short || answer.status != Status::Ok) {
            answer.add_note("`max_evaluations` ended the search");
        } else if is_short && self.fixed_samples().is_none() {
            answer.add_note(&format!("stopped short of an error of {}", brief(self.tolerance)));
        }
        solution
    }
}

/// A weighted sum of some points' values, with its standard error. Noise that they share cancels.
pub fn contrast<const N: usize>(terms: [(f64, &Point); N]) -> (f64, f64) {
    let (value, count) =
        (terms.iter().map(|(weight, it)| weight * it.value).sum(), terms[0].1.residuals.len());
    // Points with the same draws can still differ by rounding.
    let rounding = 1e-12 * terms.iter().map(|(weight, it)| (weight * it.value).abs()).sum::<f64>();
    let error = match count > 1 && terms.iter().all(|(_, point)| point.residuals.len() == count) {
        true => (0..count)
            .map(|at| terms.iter().map(|(weight, it)| weight * it.residuals[at]).sum())
            .fold(0.0, f64::hypot),
        false => terms.iter().map(|(weight, point)| weight * point.error).fold(0.0, f64::hypot),
    };
    (value, error + rounding)
}
