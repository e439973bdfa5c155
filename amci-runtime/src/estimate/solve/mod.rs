//! Searches a target's parameter for the value at which the expectation meets a level, or is least or greatest.

mod crossing;
mod curve;
mod optimum;

use curve::Curve;

use super::{Answer, Inquiry, Status};
use crate::answer::Solution;
use crate::model::{Kind, Spec};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Goal {
    Equals(f64),
    Minimum,
    Maximum,
}

/// What to search for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Problem {
    pub target: usize,
    pub element: usize,
    /// By its id.
    pub parameter: usize,
    pub goal: Goal,
    /// With none, that of the parameter's own distribution.
    pub range: Option<[f64; 2]>,
}

impl Problem {
    /// The error says what is wrong, and names the choices.
    pub fn new(
        spec: &Spec,
        (target, element): (usize, usize),
        parameter: &str,
        goal: Goal,
        range: Option<[f64; 2]>,
    ) -> Result<Self, String> {
        let is_number = |&id: &usize| {
            spec.variables[id].dims.is_empty() && spec.variables[id].kind != Kind::Bool
        };
        let choices = || spec.targets[target].parameters.iter().copied().filter(is_number);
        let Some(id) = choices().find(|&id| spec.variables[id].name == parameter.trim()) else {
            let names =
                Vec::from_iter(choices().map(|id| format!("`{}`", spec.variables[id].name)));
            let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
            return Err(format!(
                "`{}` has no parameter `{}` that is a single number; it has {names}",
                spec.targets[target].name,
                parameter.escape_debug()
            ));
        };
        if matches!(goal, Goal::Equals(level) if !level.is_finite()) {
            return Err("the level must be a finite number".to_owned());
        }
        if let Some([low, high]) = range {
            if !(low < high && (high - low).is_finite()) {
                return Err(format!(
                    "the range is {low} to {high}, but must be finite, with its lower end first"
                ));
            }
            if spec.variables[id].kind == Kind::Count && (low < 0.0 || low.ceil() >= high.floor()) {
                return Err(format!(
                    "`{parameter}` is a count, so its range must hold two whole numbers, and none below 0"
                ));
            }
        }
        Ok(Self { target, element, parameter: id, goal, range })
    }
}

impl Inquiry<'_> {
    pub fn solve(&mut self, problem: Problem) -> Solution {
        let mut curve = match Curve::new(self, problem) {
            Ok(curve) => curve,
            Err(note) => return Solution::none(Answer::empty(Status::Invalid, note)),
        };
        let solution = match problem.goal {
            Goal::Equals(level) => crossing::find(&mut curve, level),
            Goal::Minimum => optimum::find(&mut curve, 1.0),
            Goal::Maximum => optimum::find(&mut curve, -1.0),
        };
        curve.finish(solution)
    }

    /// The expectation at evenly spaced values of the parameter, from the same points.
    #[cfg(feature = "cli")]
    pub fn profile(&mut self, problem: Problem, count: usize) -> Vec<(f64, Answer)> {
        let Ok(mut curve) = Curve::new(self, problem) else { return Vec::new() };
        let points = curve.scan(count, curve::Care::Paired(curve::CAREFUL_DRAWS));
        points.unwrap_or_default().into_iter().map(|point| (point.at, point.answer)).collect()
    }
}
