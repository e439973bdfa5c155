//! Counts the draws on which the model's code went wrong.
//!
//! A density that is NaN, or has a bad parameter, means that the model rules the draw out. Its
//! weight is 0 and the answer is still exact. Any other fault leaves the draw's true term unknown.
//! It counts as 0 too, and casts doubt on the answer in proportion to the mass it stands for.

use super::Status;
use crate::model::{Cause, Fault, Place, Record, Role, Spec};

/// The most mass that may have an unknown integrand. Less than this is added to the error bar.
const MAX_UNKNOWN_SHARE: f64 = 1e-3;
/// A draw that stands for less of the proposal's mass than this, beside a usual one, is not worth a note.
const FAR_OUT: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub(super) struct Faults {
    pub draws: usize,
    ruled_out: Count,
    unknown: Count,
    /// The proposal's mass at the draws whose terms are unknown, times `draws`.
    unknown_mass: f64,
    zero_density: Count,
    /// Whether draws with zero density differed in the statement, or in the support, to blame.
    zeros_differ: bool,
    /// The unknown whose rounding mattered most, and the log of its share of the error.
    rounded: Option<(usize, f64)>,
}

#[derive(Clone, Debug, Default)]
struct Count {
    draws: usize,
    first: Option<Fault>,
    /// Whether any was more than a defensive draw, far from all the mass.
    is_material: bool,
}

impl Count {
    fn add(&mut self, draws: usize, fault: Option<&Fault>) {
        self.draws += draws;
        if self.first.is_none() {
            self.first = fault.cloned();
        }
    }
}

impl Faults {
    pub fn add(&mut self, fault: Option<&Fault>, log_overdispersion: impl FnOnce() -> f64) {
        self.draws += 1;
        let Some(fault) = fault else { return };
        match fault.cause {
            Cause::ZeroDensity(_) => self.add_zeros(1, Some(fault)),
            _ => {
                let mass = (-log_overdispersion()).exp();
                let count = if fault.rules_out() { &mut self.ruled_out } else { &mut self.unknown };
                count.add(1, Some(fault));
                count.is_material |= mass > FAR_OUT;
                self.unknown_mass += if fault.rules_out() { 0.0 } else { mass };
            }
        }
    }

    pub fn add_rounded(&mut self, variable: usize, log_share: f64) {
        if self.rounded.is_none_or(|(_, most)| log_share > most) {
            self.rounded = Some((variable, log_share));
        }
    }

    /// The id of the unknown whose rounding mattered most.
    pub fn rounded(&self) -> Option<usize> {
        self.rounded.map(|(variable, _)| variable)
    }

    pub fn merge(&mut self, other: &Self) {
        other.rounded.into_iter().for_each(|(variable, share)| self.add_rounded(variable, share));
        self.draws += other.draws;
        self.ruled_out.add(other.ruled_out.draws, other.ruled_out.first.as_ref());
        self.unknown.add(other.unknown.draws, other.unknown.first.as_ref());
        self.ruled_out.is_material |= other.ruled_out.is_material;
        self.unknown.is_material |= other.unknown.is_material;
        self.unknown_mass += other.unknown_mass;
        self.add_zeros(other.zero_density.draws, other.zero_density.first.as_ref());
        self.zeros_differ |= other.zeros_differ;
    }

    fn add_zeros(&mut self, draws: usize, fault: Option<&Fault>) {
        self.zero_density.add(draws, fault);
        self.zeros_differ |= fault.is_some() && fault != self.zero_density.first.as_ref();
    }

    /// The share of the proposals' mass where the integrand is unknown.
    pub fn unknown_share(&self) -> f64 {
        self.unknown_mass / self.draws.max(1) as f64
    }

    pub fn are_tolerable(&self) -> bool {
        self.unknown_share() <= MAX_UNKNOWN_SHARE
    }

    /// A phrase for each kind of fault that happened.
    pub fn notes(&self, spec: &Spec) -> impl Iterator<Item = String> {
        [(&self.unknown, "counted as 0"), (&self.ruled_out, "got no weight")]
            .into_iter()
            .filter_map(|(count, fate)| {
                let fault = count.first.as_ref().filter(|_| count.is_material)?.describe(spec);
                Some(format!("{} of {} draws {fate}: {fault}", count.draws, self.draws))
            })
    }

    /// Names an observation that lies outside its support whatever the unknowns are.
    fn impossibility(&self, spec: &Spec, query: &Record) -> Option<String> {
        let fault = self
            .zero_density
            .first
            .as_ref()
            .filter(|_| !self.zeros_differ && self.unknown.draws == 0)?;
        let (Place::Variable(id, element), Cause::ZeroDensity(Some(_))) =
            (fault.place, &fault.cause)
        else {
            return None;
        };
        let variable = &spec.variables[id];
        let numbers = query
            .numbers(id)
            .chunks(variable.width())
            .nth(element)
            .filter(|_| variable.role == Role::Observed)?;
        let label = variable.label(&query.shape(id)[..variable.indices], element);
        if numbers[0].is_nan() {
            return Some(format!(
                "the limits of `{label}` are outside the support of `{}`",
                variable.distribution?
            ));
        }
        let value =
            if let [number] = numbers { number.to_string() } else { format!("{numbers:?}") };
        Some(format!("`{label}` = {value} is outside the support of `{}`", variable.distribution?))
    }

    /// Why no draw had any weight.
    pub fn emptiness(&self, spec: &Spec, query: &Record) -> (Status, String) {
        if let Some(note) = self.impossibility(spec, query) {
            return (Status::Impossible, note);
        }
        let counts = [&self.unknown, &self.ruled_out, &self.zero_density];
        let commonest = counts.into_iter().max_by_key(|count| count.draws);
        let cause =
            commonest.and_then(|count| count.first.as_ref()).map(|fault| fault.describe(spec));
        let cause = cause.map(|cause| format!(": {cause}")).unwrap_or_default();
        (Status::Failed, format!("every weight was zero{cause}"))
    }
}
