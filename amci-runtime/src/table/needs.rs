//! What a command wants from a table, and what the user has said of it.

use super::ReadError;
use super::cell::printable;
use super::censoring::Flag;
use super::header::split_name;
use super::number::Decimal;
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
    /// The model's names, each with the header that it is read from.
    pub aliases: Vec<(String, String)>,
    /// The model's names, each with its value in every row.
    pub constants: Vec<(String, String)>,
    /// Whether the user has said that subscripts start at 1.
    pub is_one_based: bool,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// Whether input with nothing in it is JSON Lines with no rows, and not a table with no header.
    pub may_be_empty: bool,
    /// Whether rows have keys of their own, so that a few rows may lack some altogether.
    pub has_keys: bool,
}

impl Needs {
    /// The data, and the parameters of `targets`.
    pub fn for_targets(spec: &Spec, targets: impl IntoIterator<Item = usize>) -> Self {
        let targets = targets.into_iter().map(Some).chain([None]);
        let mut ids: Vec<_> =
            targets.flat_map(|target| spec.inputs(target)).map(|(id, _)| id).collect();
        ids.retain(|&id| spec.variables[id].limit_of.is_none());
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

    /// Refuses a name in `--column` or `--set` that the model lacks, or that comes twice.
    pub(super) fn check_names(&self, spec: &Spec) -> Result<(), ReadError> {
        let inputs = spec
            .variables
            .iter()
            .enumerate()
            .filter(|(_, it)| it.role != Role::Unknown && it.limit_of.is_none());
        let flags = |id: usize| Flag::ALL.into_iter().filter(move |_| spec.limits(id).is_some());
        let known = Vec::from_iter(inputs.flat_map(|(id, it)| {
            [it.name.to_owned()].into_iter().chain(flags(id).map(|flag| flag.column(it)))
        }));
        let aliases = self.aliases.iter().map(|it| ("--column", &it.0));
        let all = Vec::from_iter(aliases.chain(self.constants.iter().map(|it| ("--set", &it.0))));
        for (place, &(flag, name)) in all.iter().enumerate() {
            let problem = match known.contains(&split_name(name).0) {
                false => format!("the model has no such input; it has `{}`", known.join("`, `")),
                true if all[..place].iter().any(|it| it.1 == name) => {
                    "that name is given twice".to_owned()
                }
                true => continue,
            };
            return Err(ReadError::BadOption { flag, name: printable(name, 40), problem });
        }
        Ok(())
    }

    /// Whether `--set` stands in for a variable's columns.
    pub fn is_set(&self, variable: &Variable) -> bool {
        self.constants.iter().any(|(name, _)| split_name(name).0 == variable.name)
    }

    /// The dimensions that a variable's column names are expected to index.
    pub(super) fn subscripts<'a>(&self, variable: &'a Variable) -> &'a [Dim] {
        let is_long = self.group_by.is_some() && variable.role != Role::Parameter;
        variable.dims.get(usize::from(is_long)..).unwrap_or_default()
    }
}
