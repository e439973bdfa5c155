//! Matches a table's header with a model's variables.

use std::collections::HashSet;

use super::cell::printable;
use super::censoring::Flag;
use super::header::{Found, Header, Spelling, loosely, nearest};
use super::number::is_number;
use super::{MAX_VALUES, Needs, ReadError};
use crate::model::{Dim, Role, Spec, Variable, flat_index};

/// The meaning of each column of a header.
#[derive(Debug, Default)]
pub(super) struct Columns {
    pub inputs: Vec<Source>,
    /// The columns that say which values of a censored observation are limits.
    pub flags: Vec<(Flag, Source)>,
    /// The observations that may be missing, and that no row has a key for.
    pub absent: Vec<usize>,
    /// What the user should know about how the names were read.
    pub warnings: Vec<String>,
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
        let (header, mut columns) = (Header::new(spec, names, &needs.aliases), Self::default());
        let (mut missing, mut hints, mut all) = (Vec::new(), String::new(), Vec::new());
        for &id in needs
            .required
            .iter()
            .chain(&needs.optional)
            .filter(|&&id| !needs.is_set(&spec.variables[id]))
        {
            let (variable, lacked) = (&spec.variables[id], missing.len());
            let spellings = match variable.dims.is_empty() {
                _ if spec.is_implied_length(id) => &[Spelling::Plain][..],
                true => &[Spelling::Plain, Spelling::WithUnit],
                false => &[Spelling::Plain, Spelling::WithUnit, Spelling::Dotted],
            };
            let (found, spelling) = header.find(variable.name, spellings, &mut missing)?;
            if !found.is_empty() {
                all.push((id, None, found, spelling));
            } else if needs.has_keys && variable.missing > 0.0 {
                missing.truncate(lacked);
                columns.absent.push(id);
            } else if needs.required.contains(&id) && missing.len() == lacked {
                missing.push(variable.label(&vec![1; needs.subscripts(variable).len()], 0));
            }
            for flag in Flag::ALL.into_iter().filter(|_| variable.role == Role::Observed) {
                match header.find(&flag.column(variable), spellings, &mut missing) {
                    Ok((found, _)) if found.is_empty() => {}
                    found if spec.limits(id).is_some() => {
                        all.push(found.map(|it| (id, Some(flag), it.0, it.1))?)
                    }
                    _ => columns.warnings.push(format!(
                        "`{}` is not read, because the model does not mark `{}` as `#[censored]`",
                        flag.column(variable),
                        variable.name
                    )),
                }
            }
        }
        let is_one_based = needs.is_one_based
            || all.iter().any(|(id, _, found, spelling)| {
                must_be_one_based(&spec.variables[*id], found, *spelling)
            });
        for (id, flag, mut found, _) in all {
            let (variable, first) = (&spec.variables[id], printable(&names[found[0].0], 40));
            let has_zero = found.iter().any(|(_, subscripts)| subscripts.contains(&0));
            if has_zero && needs.is_one_based {
                let problem = "its subscripts start at 0".to_owned();
                return Err(ReadError::BadOption {
                    flag: "--one-based",
                    name: variable.name.to_owned(),
                    problem,
                });
            }
            if is_one_based && !has_zero && !found[0].1.is_empty() {
                found
                    .iter_mut()
                    .flat_map(|(_, subscripts)| subscripts)
                    .for_each(|subscript| *subscript -= 1);
                let own = found[0].1.iter().fold(
                    flag.map_or(variable.name.to_owned(), |it| it.column(variable)),
                    |name, at| format!("{name}[{at}]"),
                );
                columns
                    .warnings
                    .push(format!("these columns are one-based, so `{first}` is read as `{own}`"));
            }
            let mut source = Source::new(id, variable, found, needs.group_by.is_some(), names)?;
            if needs.has_keys && variable.missing > 0.0 {
                source.extents = source.shape(variable);
            } else {
                let name = flag.map_or(variable.name.to_owned(), |flag| flag.column(variable));
                let gaps =
                    source.gaps(variable, source.misspelt(variable, &header).is_some(), &mut hints);
                missing.extend(gaps.iter().map(|gap| gap.replacen(variable.name, &name, 1)));
            }
            match flag {
                Some(flag) => columns.flags.push((flag, source)),
                None => columns.inputs.push(source),
            }
        }
        columns.note_misspellings(spec, &header, names, &mut missing);
        for (wanted, column) in
            [(&needs.truth, &mut columns.truth), (&needs.group_by, &mut columns.group_by)]
        {
            let Some(wanted) = wanted else { continue };
            *column = header.position(wanted);
            missing.extend(column.is_none().then(|| wanted.clone()));
        }
        if missing.is_empty() {
            return Ok(columns);
        }
        Err(columns.lacking(spec, needs, names, &missing, hints))
    }

    /// Every source, of values and of flags.
    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.inputs.iter().chain(self.flags.iter().map(|(_, source)| source))
    }

    /// The columns that the model reads.
    pub fn used(&self) -> impl Iterator<Item = usize> {
        self.sources().flat_map(|source| &source.columns).map(|(column, _)| *column)
    }

    /// How many of `names` are those of the model's inputs.
    pub fn count_known(spec: &Spec, names: &[String]) -> usize {
        let inputs = spec.variables.iter().filter(|variable| variable.role != Role::Unknown);
        let inputs: Vec<_> = inputs.map(|variable| loosely(variable.name)).collect();
        Header::new(spec, names, &[])
            .stems()
            .iter()
            .filter(|it| inputs.contains(&loosely(&it.0)))
            .count()
    }

    /// A misspelt last column would shorten an array of varying length. That is sure if another array of
    /// that length reaches further.
    fn note_misspellings(
        &mut self,
        spec: &Spec,
        header: &Header<'_>,
        names: &[String],
        missing: &mut Vec<String>,
    ) {
        for source in self.inputs.iter().filter(|source| source.form == Form::Wide) {
            let variable = &spec.variables[source.variable];
            let Some(column) = source.misspelt(variable, header) else { continue };
            let subscripts = &header.stems()[column].1;
            let reaches = |other: &Source| {
                spec.variables[other.variable].dims.first() == variable.dims.first()
                    && other.extents.first() > subscripts.first()
            };
            let meant = subscripts
                .iter()
                .fold(variable.name.to_owned(), |name, at| format!("{name}[{at}]"));
            if !self.inputs.iter().any(reaches) {
                self.warnings.push(format!(
                    "`{}` is not read; is it meant to be `{meant}`?",
                    printable(&names[column], 40)
                ));
            } else if !missing.contains(&meant) {
                missing.push(meant);
            }
        }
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
        self.used().for_each(|column| unused[column] = None);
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

    /// Its extents, or the lengths that the model fixes where those are greater.
    fn shape(&self, variable: &Variable) -> Vec<usize> {
        let dims =
            variable.dims[variable.dims.len() - self.extents.len()..].iter().zip(&self.extents);
        dims.map(|(dim, &extent)| if let Dim::Fixed(len) = *dim { len.max(extent) } else { extent })
            .collect()
    }

    /// A column that looks like one of its elements, where no column is that element.
    fn misspelt(&self, variable: &Variable, header: &Header<'_>) -> Option<usize> {
        let (stems, name) = (header.stems(), loosely(variable.name));
        let is_near = |stem: &str| {
            (1..=name.len().div_ceil(3))
                .contains(&strsim::damerau_levenshtein(&loosely(&printable(stem, 100)), &name))
        };
        let count = |stem: &str| stems.iter().filter(|it| it.0 == stem).take(2).count();
        let taken: HashSet<_> = self.columns.iter().map(|it| &it.1).collect();
        let is_gap = |subscripts: &Vec<usize>| {
            subscripts.len() == self.extents.len() && !taken.contains(subscripts)
        };
        stems
            .iter()
            .position(|(stem, subscripts)| is_gap(subscripts) && is_near(stem) && count(stem) == 1)
    }

    /// The names of the columns that the array lacks. Adds a line to `hints` on why, unless one is misspelt.
    fn gaps(&self, variable: &Variable, is_misspelt: bool, hints: &mut String) -> Vec<String> {
        let shape = self.shape(variable);
        let mut present = vec![false; shape.iter().product()];
        for (_, subscripts) in &self.columns {
            present[flat_index(&shape, subscripts)] = true;
        }
        if !present[0] && !is_misspelt {
            let hint = "\n  indices start at 0, and a lost first column would look the same as names that start at 1; \
                        if these do, say so with `--one-based`";
            *hints += if hints.contains(hint) { "" } else { hint };
        } else if shape != self.extents && !is_misspelt {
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

/// Whether subscripts with no 0 cannot be those of an array that has lost its first column.
fn must_be_one_based(variable: &Variable, found: &Found, spelling: Spelling) -> bool {
    let reaches_length = |(_, subscripts): &(usize, Vec<usize>)| {
        variable
            .dims
            .iter()
            .rev()
            .zip(subscripts.iter().rev())
            .any(|(dim, &at)| *dim == Dim::Fixed(at))
    };
    found.iter().all(|(_, subscripts)| !subscripts.contains(&0))
        && (spelling == Spelling::Dotted || found.iter().any(reaches_length))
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
