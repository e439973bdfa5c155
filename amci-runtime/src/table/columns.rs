//! Matches a table's header with a model's variables.

use std::collections::HashMap;

use super::cell::printable;
use super::number::{Decimal, is_number, to_ascii};
use super::{MAX_VALUES, ReadError};
use crate::model::{Dim, Role, Spec, Variable};

/// What a command wants from a table.
#[derive(Clone, Debug, Default)]
pub(crate) struct Needs {
    /// The variables that must have columns.
    pub required: Vec<usize>,
    /// The variables that are read if they have columns.
    pub optional: Vec<usize>,
    /// A column of numbers that is not the model's.
    pub truth: Option<String>,
    /// The column whose equal values join rows into one query.
    pub group_by: Option<String>,
    /// The decimal mark, if the user has stated it.
    pub decimal: Option<Decimal>,
}

impl Needs {
    /// The data, and the parameters of `targets`.
    pub fn for_targets(spec: &Spec, targets: impl IntoIterator<Item = usize>) -> Self {
        let targets = targets.into_iter().map(Some).chain([None]);
        let mut ids: Vec<_> =
            targets.flat_map(|target| spec.inputs(target)).map(|(id, _)| id).collect();
        ids.sort_unstable();
        ids.dedup();
        let (optional, required) = ids.iter().partition(|&&id| spec.is_implied_length(id));
        Self { required, optional, ..Self::default() }
    }

    /// The data, and whatever parameters the table has.
    pub fn for_training(spec: &Spec) -> Self {
        let mut needs = Self::for_targets(spec, []);
        needs.optional.extend(spec.with_role(Role::Parameter).map(|(id, _)| id));
        needs
    }

    /// The dimensions that a variable's column names are expected to index.
    fn subscripts<'a>(&self, variable: &'a Variable) -> &'a [Dim] {
        let is_long = self.group_by.is_some() && variable.role != Role::Parameter;
        variable.dims.get(usize::from(is_long)..).unwrap_or_default()
    }
}

/// The meaning of each column of a header.
#[derive(Debug, Default)]
pub(super) struct Columns {
    pub inputs: Vec<Source>,
    pub truth: Option<usize>,
    pub group_by: Option<usize>,
}

/// The columns that hold one variable.
#[derive(Debug)]
pub(super) struct Source {
    pub variable: usize,
    pub form: Form,
    /// Each column, and the subscripts in its name.
    pub columns: Vec<(usize, Vec<usize>)>,
    /// How far each subscript runs.
    pub extents: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// One column for each number.
    Wide,
    /// The rows of a group give the first index, and columns the others.
    Long,
    /// One cell holds the whole array as a JSON list.
    List,
}

impl Columns {
    pub fn new(spec: &Spec, needs: &Needs, names: &[String]) -> Result<Self, ReadError> {
        let parsed: Vec<_> = names.iter().map(|name| split_name(name)).collect();
        let mut columns = Self::default();
        let mut missing = Vec::new();
        let mut hints = String::new();
        for &id in needs.required.iter().chain(&needs.optional) {
            let variable = &spec.variables[id];
            let found = find_columns(spec, variable, names, &parsed)?;
            if !found.is_empty() {
                let source = Source::new(id, variable, found, needs.group_by.is_some(), names)?;
                missing.extend(source.gaps(variable, &mut hints));
                columns.inputs.push(source);
            } else if needs.required.contains(&id) {
                missing.push(variable.label(&vec![1; needs.subscripts(variable).len()], 0));
            }
        }
        for (wanted, column) in
            [(&needs.truth, &mut columns.truth), (&needs.group_by, &mut columns.group_by)]
        {
            let Some(wanted) = wanted else { continue };
            *column = (names.iter().position(|name| name == wanted))
                .or_else(|| names.iter().position(|name| loosely(name) == loosely(wanted)));
            missing.extend(column.is_none().then(|| wanted.clone()));
        }
        if missing.is_empty() {
            return Ok(columns);
        }
        Err(columns.lacking(spec, needs, names, &missing, hints))
    }

    /// How many of `names` are those of the model's inputs.
    pub fn count_known(spec: &Spec, names: &[String]) -> usize {
        let inputs = spec.variables.iter().filter(|variable| variable.role != Role::Unknown);
        let inputs: Vec<_> = inputs.map(|variable| loosely(variable.name)).collect();
        names.iter().filter(|name| inputs.contains(&loosely(&split_name(name).0))).count()
    }

    fn lacking(
        &self,
        spec: &Spec,
        needs: &Needs,
        names: &[String],
        missing: &[String],
        mut hints: String,
    ) -> ReadError {
        let mut unused: Vec<_> = names.iter().map(|name| Some(name.as_str())).collect();
        for (column, _) in self.inputs.iter().flat_map(|source| &source.columns) {
            unused[*column] = None;
        }
        for name in missing.iter().take(5) {
            if let Some(near) = nearest(name, unused.iter().flatten().copied()) {
                hints += &format!("\n  the nearest to `{name}` is `{}`", printable(near, 40));
            }
        }
        if names.len() > 1 && names.iter().all(|name| is_number(name)) {
            hints += "\n  the first line must name the columns";
        }
        let variables = needs.required.iter().map(|&id| &spec.variables[id]);
        let patterns = variables.map(|variable| pattern(variable.name, needs.subscripts(variable)));
        let expected: Vec<_> =
            patterns.chain(needs.truth.clone()).chain(needs.group_by.clone()).collect();
        let quoted: Vec<_> = missing.iter().map(|name| format!("`{name}`")).collect();
        let plural = if missing.len() == 1 { "" } else { "s" };
        ReadError::MissingColumns {
            summary: format!("missing column{plural} {}", list(&quoted)),
            expected: expected.join(", "),
            found: list(names),
            hints,
        }
    }
}

impl Source {
    fn new(
        id: usize,
        variable: &Variable,
        columns: Vec<(usize, Vec<usize>)>,
        is_grouped: bool,
        names: &[String],
    ) -> Result<Self, ReadError> {
        let name = |column: usize| printable(&names[column], 40);
        let misfit = |column| ReadError::WrongIndices {
            column: name(column),
            expected: format!("`{}`", column_pattern(variable)),
        };
        let rank = columns[0].1.len();
        let form = match variable.dims.len().checked_sub(rank) {
            Some(0) => Form::Wide,
            Some(1) if is_grouped => Form::Long,
            Some(_) if rank == 0 => Form::List,
            _ => return Err(misfit(columns[0].0)),
        };
        let mut extents = vec![0; rank];
        for (column, subscripts) in &columns {
            if subscripts.len() != rank {
                return Err(misfit(*column));
            }
            for (extent, subscript) in extents.iter_mut().zip(subscripts) {
                *extent = subscript.saturating_add(1).max(*extent);
            }
            if extents.iter().map(|&extent| extent as f64).product::<f64>() > MAX_VALUES as f64 {
                return Err(ReadError::ArrayTooLong(name(*column)));
            }
        }
        for (axis, dim) in variable.dims[variable.dims.len() - rank..].iter().enumerate() {
            if let Dim::Fixed(needed) = *dim
                && extents[axis] > needed
                && columns.iter().any(|(_, subscripts)| subscripts[axis] == 0)
            {
                let (name, found) = (variable.name, extents[axis]);
                return Err(ReadError::WrongLength { name, found, needed });
            }
        }
        Ok(Self { variable: id, form, columns, extents })
    }

    /// The names of the columns that the array lacks. Adds a line to `hints` on why.
    fn gaps(&self, variable: &Variable, hints: &mut String) -> Vec<String> {
        let dims = &variable.dims[variable.dims.len() - self.extents.len()..];
        let shape: Vec<_> = (dims.iter().zip(&self.extents))
            .map(|(dim, &extent)| if let Dim::Fixed(len) = *dim { len.max(extent) } else { extent })
            .collect();
        let mut present = vec![false; shape.iter().product()];
        for (_, subscripts) in &self.columns {
            present[flat_index(&shape, subscripts)] = true;
        }
        if !present[0] {
            let hint = "\n  indices start at 0";
            *hints += if hints.contains(hint) { "" } else { hint };
        } else if shape != self.extents {
            let text = |shape: &[usize]| {
                shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ")
            };
            let (name, found, needed) = (variable.name, text(&self.extents), text(&shape));
            *hints += &format!("\n  `{name}` has length {found}, but needs length {needed}");
        }
        let absent = (0..present.len()).filter(|&flat| !present[flat]);
        absent.map(|flat| variable.label(&shape, flat)).collect()
    }
}

/// The place in row-major order of the number with these subscripts.
pub(super) fn flat_index(shape: &[usize], subscripts: &[usize]) -> usize {
    shape.iter().zip(subscripts).fold(0, |flat, (len, subscript)| flat * len + subscript)
}

/// The columns that carry a variable's name. Another spelling counts only if the exact one is absent.
fn find_columns(
    spec: &Spec,
    variable: &Variable,
    names: &[String],
    parsed: &[(String, Vec<usize>)],
) -> Result<Vec<(usize, Vec<usize>)>, ReadError> {
    let loose_name = loosely(variable.name);
    let is_exact = |column: usize| parsed[column].0 == variable.name;
    let is_loose = |column: usize| {
        let stem = &parsed[column].0;
        loosely(stem) == loose_name && spec.variables.iter().all(|other| other.name != stem)
    };
    let exact = (0..names.len()).filter(|&column| is_exact(column));
    let mut found: Vec<(usize, Vec<usize>)> = Vec::new();
    let mut taken: HashMap<&[usize], usize> = HashMap::new();
    for column in exact.chain((0..names.len()).filter(|&column| is_loose(column))) {
        let subscripts = &parsed[column].1;
        let is_outranked = |other: usize| is_exact(other) && !is_exact(column);
        let is_other_form = |(first, own): &(usize, Vec<usize>)| {
            is_outranked(*first) && own.len() != subscripts.len()
        };
        match taken.get(&subscripts[..]) {
            Some(&other) if is_outranked(other) => {}
            Some(&other) => {
                let [first, second] = [other, column].map(|at| (at + 1, printable(&names[at], 40)));
                return Err(ReadError::DuplicateColumn { name: variable.name, first, second });
            }
            None if found.first().is_some_and(is_other_form) => {}
            None => {
                taken.insert(subscripts, column);
                found.push((column, subscripts.clone()));
            }
        }
    }
    Ok(found)
}

/// Splits `y[2][0]` or `y[2, 0]` into a stem and subscripts. Any other name is all stem.
fn split_name(name: &str) -> (String, Vec<usize>) {
    let name = to_ascii(name);
    let subscript = |digits: &str| {
        let is_digits = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_digits.then(|| digits.parse::<usize>().unwrap_or(usize::MAX))
    };
    let split = name.strip_suffix(']').and_then(|name| {
        let (stem, rest) = name.split_once('[')?;
        let rest = rest.replace(' ', "").replace("][", ",");
        Some((stem.trim_end().to_owned(), rest.split(',').map(subscript).collect::<Option<_>>()?))
    });
    split.unwrap_or_else(|| (name.into_owned(), Vec::new()))
}

/// A name without its letter case, and with spaces as underscores.
fn loosely(name: &str) -> String {
    name.to_lowercase().split_whitespace().collect::<Vec<_>>().join("_")
}

/// The candidate that is spelt most like `name`, unless none is at all alike.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    let name = loosely(name);
    let likeness = |candidate: &str| {
        let candidate = loosely(&printable(candidate, 100));
        strsim::normalized_damerau_levenshtein(&name, &candidate)
            .max(strsim::jaro_winkler(&name, &candidate) - 0.3)
    };
    let scored = candidates.take(10_000).map(|candidate| (likeness(candidate), candidate));
    let best = scored.min_by(|one, other| other.0.total_cmp(&one.0))?;
    (best.0 > 0.0).then_some(best.1)
}

/// A variable's columns in brief: `y`, `y[0] … y[4]` or `y[0] y[1] …`.
pub(crate) fn column_pattern(variable: &Variable) -> String {
    pattern(variable.name, &variable.dims)
}

fn pattern(name: &str, dims: &[Dim]) -> String {
    let label = |subscript: fn(&Dim) -> usize| {
        dims.iter().fold(name.to_owned(), |label, dim| format!("{label}[{}]", subscript(dim)))
    };
    let first = label(|_| 0);
    let last = label(|dim| if let Dim::Fixed(len) = dim { len.saturating_sub(1) } else { 1 });
    match dims.iter().any(|dim| matches!(dim, Dim::Varying(_))) {
        true => format!("{first} {last} …"),
        false if first == last => first,
        false => format!("{first} … {last}"),
    }
}

fn list(names: &[String]) -> String {
    const SHOWN: usize = 24;
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| printable(name, 60)).collect();
    match names.len() {
        0 => "nothing".to_owned(),
        1..=SHOWN => shown.join(", "),
        count => format!("{} and {} more", shown.join(", "), count - SHOWN),
    }
}
