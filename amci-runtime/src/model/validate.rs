//! Checks that a query has what the model needs, before any of the model's code sees it.

use super::fault::catch_panic;
use super::{Dim, Kind, Program, Read, Record, Role, Spec, Variable};

/// The largest count that an `f64` holds exactly.
const MAX_COUNT: f64 = 9_007_199_254_740_992.0;
/// The most numbers that one variable can have in one query.
pub(crate) const MAX_NUMBERS: usize = 10_000_000;

impl Program {
    /// The inputs that `target` needs, or the data alone, with implied lengths filled in and absent
    /// observations marked as missing. The error says in plain words what is wrong with the query.
    pub(crate) fn complete(&self, query: &Record, target: Option<usize>) -> Result<Record, String> {
        let spec = &self.spec;
        if let Some(id) = query.ragged {
            return Err(format!(
                "the inner lists of `{}` differ in length",
                spec.variables[id].name
            ));
        }
        let mut record = Record::default();
        for (id, variable) in spec.inputs(target).filter(|(_, variable)| variable.dims.is_empty()) {
            let supplied = query.numbers(id).first().copied().filter(|number| !number.is_nan());
            let number = supplied.or_else(|| spec.implied_length(query, id));
            record.set(id, &[], &[number.unwrap_or(f64::NAN)]);
            spec.check_numbers(&record, id, variable, target)?;
        }
        let lengths =
            catch_panic(|| (self.lengths)(&record)).map_err(|fault| fault.describe(spec))?;
        for (id, variable) in
            spec.variables.iter().enumerate().filter(|(_, variable)| !variable.dims.is_empty())
        {
            let shape = variable.shape(&lengths);
            let size = (shape.iter().try_fold(1_usize, |size, &len| size.checked_mul(len)))
                .filter(|&size| size <= MAX_NUMBERS)
                .ok_or_else(|| {
                    format!("`{}` would have more than {MAX_NUMBERS} values", variable.name)
                })?;
            if !spec.inputs(target).any(|(input, _)| input == id) {
                continue;
            }
            if query.has(id) && (size > 0 || !query.numbers(id).is_empty()) {
                spec.check_shape(variable, query.shape(id), &shape)?;
                record.set(id, &shape, query.numbers(id));
            } else {
                record.set(id, &shape, &vec![f64::NAN; size]);
            }
            spec.check_numbers(&record, id, variable, target)?;
        }
        spec.check_limits(&record)?;
        Ok(record)
    }

    /// For a complete query: each number of each unknown, as the variable's id and an index.
    pub(crate) fn unknown_numbers(&self, query: &Record) -> Vec<(usize, usize)> {
        let lengths = (self.lengths)(query);
        let numbers = self.spec.with_role(Role::Unknown).flat_map(|(id, variable)| {
            (0..variable.shape(&lengths).iter().product()).map(move |index| (id, index))
        });
        numbers.collect()
    }

    /// The name of each of those numbers.
    pub(crate) fn unknown_names(&self, query: &Record) -> Vec<String> {
        let (variables, lengths) = (&self.spec.variables, (self.lengths)(query));
        let name = |(id, index): (usize, usize)| {
            variables[id].label(&variables[id].shape(&lengths), index)
        };
        self.unknown_numbers(query).into_iter().map(name).collect()
    }
}

impl Variable {
    /// Its shape, given the values of the model's varying lengths.
    pub(crate) fn shape(&self, lengths: &[usize]) -> Vec<usize> {
        self.dims.iter().map(|dim| dim.len(lengths)).collect()
    }
}

impl Spec {
    /// The name of a statement, or of one of `targets`, that reads a variable.
    pub(crate) fn reader_of(
        &self,
        id: usize,
        mut targets: std::ops::Range<usize>,
    ) -> Option<&'static str> {
        let has = |reads: &[Read]| reads.iter().any(|read| read.variable == id);
        let statements = self.variables.iter().enumerate().filter(|(_, variable)| {
            variable.role != Role::Parameter && variable.limit_of.is_none()
        });
        // A variable that reads itself is named last, so that callers can tell if it is the only one.
        let (own, others): (Vec<_>, Vec<_>) = statements
            .filter(|(_, variable)| has(&variable.reads))
            .partition(|(reader, _)| *reader == id);
        (others.first().map(|(_, variable)| variable.name))
            .or_else(|| self.factors.iter().any(|factor| has(&factor.reads)).then_some("factor"))
            .or_else(|| {
                targets
                    .find(|&target| has(&self.targets[target].reads))
                    .map(|target| self.targets[target].name)
            })
            .or_else(|| own.first().map(|(_, variable)| variable.name))
    }

    fn implied_length(&self, query: &Record, id: usize) -> Option<f64> {
        let supplied = self
            .inputs(None)
            .flat_map(|(array, variable)| variable.dims.iter().zip(query.shape(array)));
        let is_this = |dim: &Dim| matches!(*dim, Dim::Varying(length) if self.length_variable(length) == Some(id));
        let longest = supplied.filter(|(dim, _)| is_this(dim)).map(|(_, &len)| len).max();
        self.is_implied_length(id).then(|| longest.unwrap_or(0) as f64)
    }

    fn check_shape(
        &self,
        variable: &Variable,
        found: &[usize],
        expected: &[usize],
    ) -> Result<(), String> {
        if found == expected {
            return Ok(());
        }
        let list =
            |shape: &[usize]| shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ");
        let reason = variable.dims.iter().find_map(|dim| match *dim {
            Dim::Varying(length) => Some(format!(", to match `{}`", self.lengths[length])),
            Dim::Fixed(_) => None,
        });
        Err(format!(
            "`{}` has length {}, but needs length {}{}",
            variable.name,
            list(found),
            list(expected),
            reason.unwrap_or_default()
        ))
    }

    fn check_numbers(
        &self,
        record: &Record,
        id: usize,
        variable: &Variable,
        target: Option<usize>,
    ) -> Result<(), String> {
        let numbers = record.numbers(id);
        let label = |index| variable.label(record.shape(id), index);
        for (index, &number) in numbers.iter().enumerate().filter(|(_, number)| !number.is_nan()) {
            let expected = match variable.kind {
                Kind::Real if number.is_infinite() => "a finite number",
                Kind::Count if number.fract() != 0.0 || !(0.0..=MAX_COUNT).contains(&number) => {
                    "a whole number from 0 to 2^53"
                }
                Kind::Bool if number != 0.0 && number != 1.0 => "true or false",
                _ => continue,
            };
            return Err(format!("`{}` is {number}, but must be {expected}", label(index)));
        }
        let Some(gap) = numbers.iter().position(|number| number.is_nan()) else {
            return Ok(());
        };
        if variable.role != Role::Observed {
            return Err(format!("`{}` is missing, and only observations may be", label(gap)));
        }
        let width = variable.width();
        let is_partial = |index: usize| {
            numbers[index / width * width..][..width].iter().any(|number| !number.is_nan())
        };
        if let Some(index) =
            (gap..numbers.len()).find(|&index| numbers[index].is_nan() && is_partial(index))
        {
            return Err(format!(
                "`{}` is missing, but a vector must be whole or absent",
                label(index)
            ));
        }
        let ends_series = numbers[gap..].iter().all(|number| number.is_nan());
        match self.reader_of(id, target.map_or(0..0, |target| target..target + 1)) {
            Some(reader) if reader != variable.name || !ends_series => {
                let lack =
                    if self.limits(id).is_some() { "missing or censored" } else { "missing" };
                Err(format!("`{}` is {lack}, but `{reader}` reads it", label(gap)))
            }
            _ => Ok(()),
        }
    }
}
