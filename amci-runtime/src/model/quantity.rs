//! What a question is about: a target or an unknown, whole or in part.

use std::ops::Range;

use super::{Dim, Kind, Program, Record, Role, Spec};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    Target(usize),
    /// By its id.
    Unknown(usize),
}

/// A quantity, or one element of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Selection {
    pub quantity: Quantity,
    /// Empty for all of it.
    pub subscripts: Vec<usize>,
}

impl Quantity {
    /// The target whose parameters it needs.
    pub fn target(self) -> Option<usize> {
        if let Self::Target(target) = self { Some(target) } else { None }
    }

    pub fn name(self, spec: &Spec) -> &'static str {
        match self {
            Self::Target(target) => spec.targets[target].name,
            Self::Unknown(id) => spec.variables[id].name,
        }
    }

    fn dims(self, spec: &Spec) -> Vec<Dim> {
        match self {
            Self::Target(target) => Vec::from_iter(spec.targets[target].len.map(Dim::Fixed)),
            Self::Unknown(id) => spec.variables[id].dims.clone(),
        }
    }

    /// Whether it is true or false. `None` if no run that is built on `query` reaches it.
    pub fn is_event(self, program: &Program, query: Option<&Record>) -> Option<bool> {
        match self {
            Self::Target(target) => program.is_event(target, query),
            Self::Unknown(id) => Some(program.spec.variables[id].kind == Kind::Bool),
        }
    }
}

impl Spec {
    pub(crate) fn unknowns(&self) -> impl Iterator<Item = Quantity> {
        self.with_role(Role::Unknown).map(|(id, _)| Quantity::Unknown(id))
    }

    /// The first of `choices` that `name` is, or is an element of, as in `effect[2]`.
    pub(crate) fn select(
        &self,
        name: &str,
        mut choices: impl Iterator<Item = Quantity>,
    ) -> Option<Selection> {
        let (stem, subscripts) = split_subscripts(name.trim());
        let quantity = choices.find(|quantity| quantity.name(self) == stem)?;
        let (dims, is_inside) = (
            quantity.dims(self),
            |(dim, at): (&Dim, &usize)| !matches!(dim, Dim::Fixed(len) if at >= len),
        );
        let fits = subscripts.len() == dims.len() && dims.iter().zip(&subscripts).all(is_inside);
        (fits || subscripts.is_empty()).then_some(Selection { quantity, subscripts })
    }

    /// The names of some quantities, for a message.
    pub(crate) fn list(&self, quantities: impl Iterator<Item = Quantity>) -> String {
        let names = quantities.map(|quantity| {
            let (name, dims) = (quantity.name(self), quantity.dims(self));
            let last = dims.iter().map(|dim| match *dim {
                Dim::Fixed(len) => format!("[{}]", len.saturating_sub(1)),
                Dim::Varying(length) => format!("[{} - 1]", self.lengths[length]),
            });
            match ("[0]".repeat(dims.len()), last.collect::<String>()) {
                (first, last) if first == last => format!("`{name}{first}`"),
                (first, last) => format!("`{name}{first}` to `{name}{last}`"),
            }
        });
        Some(Vec::from_iter(names).join(", "))
            .filter(|list| !list.is_empty())
            .unwrap_or("none".to_owned())
    }
}

impl Selection {
    /// As a user would write it.
    pub fn name(&self, spec: &Spec) -> String {
        self.subscripts
            .iter()
            .fold(self.quantity.name(spec).to_owned(), |name, at| format!("{name}[{at}]"))
    }

    /// Its places in row-major order, and the name of each. Only a varying length needs `data`.
    pub fn elements(
        &self,
        program: &Program,
        data: &Record,
    ) -> Result<(Range<usize>, Vec<String>), String> {
        let (spec, dims) = (&program.spec, self.quantity.dims(&program.spec));
        let lengths = match super::fixed_size(&dims) {
            Some(_) => Vec::new(),
            None => (program.lengths)(&program.complete(data, None)?),
        };
        let shape = Vec::from_iter(dims.iter().map(|dim| dim.len(&lengths)));
        let (size, name) = (shape.iter().product(), self.quantity.name(spec));
        if (size == 0 && !lengths.is_empty())
            || self.subscripts.iter().zip(&shape).any(|(at, len)| at >= len)
        {
            return Err(format!(
                "there is no `{}` here, where `{name}` has {size} values",
                self.name(spec)
            ));
        }
        let first = flat_index(&shape, &self.subscripts);
        let places = first..if self.subscripts.is_empty() { size } else { first + 1 };
        Ok((places.clone(), places.map(|flat| label(name, &shape, flat)).collect()))
    }
}

/// The place in row-major order of the number with these subscripts.
pub(crate) fn flat_index(shape: &[usize], subscripts: &[usize]) -> usize {
    shape.iter().zip(subscripts).fold(0, |flat, (len, subscript)| flat * len + subscript)
}

/// The name of the number at `flat` in row-major order, such as `y[2][0]`.
pub(super) fn label(name: &str, shape: &[usize], mut flat: usize) -> String {
    let mut subscripts = String::new();
    for &len in shape.iter().rev() {
        subscripts.insert_str(0, &format!("[{}]", flat % len.max(1)));
        flat /= len.max(1);
    }
    format!("{name}{subscripts}")
}

/// Splits `y[2][0]` or `y[2, 0]` into a stem and subscripts. Any other name is all stem.
pub(crate) fn split_subscripts(name: &str) -> (&str, Vec<usize>) {
    let subscript = |digits: &str| {
        let is_digits = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_digits.then(|| digits.parse::<usize>().unwrap_or(usize::MAX))
    };
    let split = name.strip_suffix(']').and_then(|name| {
        let (stem, rest) = name.split_once('[')?;
        let rest = rest.replace(' ', "").replace("][", ",");
        Some((stem.trim_end(), rest.split(',').map(subscript).collect::<Option<_>>()?))
    });
    split.unwrap_or((name, Vec::new()))
}
