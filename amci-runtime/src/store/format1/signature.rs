//! Tells whether a file was trained for a model with the same variables and targets.

use super::schema::{Signature, TargetSignature, VariableSignature};
use crate::model::{Dim, Spec};

impl Signature {
    pub fn of(spec: &Spec) -> Self {
        let len = |dim: &Dim| if let Dim::Fixed(len) = dim { Some(*len) } else { None };
        let variables = spec.variables.iter().map(|variable| VariableSignature {
            name: variable.name.to_owned(),
            role: variable.role.into(),
            kind: variable.kind.into(),
            shape: variable.dims.iter().map(len).collect(),
            indices: variable.indices,
        });
        let targets = spec.targets.iter().map(|target| TargetSignature {
            name: target.name.to_owned(),
            parameters: target
                .parameters
                .iter()
                .map(|&id| spec.variables[id].name.to_owned())
                .collect(),
            len: target.len,
        });
        Self { variables: variables.collect(), targets: targets.collect() }
    }

    /// How `model` differs from this signature, a file's.
    pub fn difference(&self, model: &Self) -> Option<String> {
        let (old, new) = (self.items(), model.items());
        let only = |own: &[String], other: &[String]| {
            own.iter().filter(|item| !other.contains(item)).cloned().collect::<Vec<_>>().join(", ")
        };
        Some(match (only(&old, &new), only(&new, &old)) {
            _ if self == model => return None,
            (gone, added) if gone.is_empty() && added.is_empty() => {
                format!("the file declares them in another order: {}", old.join(", "))
            }
            (gone, added) if gone.is_empty() => format!("the file lacks {added}"),
            (gone, added) if added.is_empty() => {
                format!("the file has {gone}, which this model lacks")
            }
            (gone, added) => format!("the file has {gone}, where this model has {added}"),
        })
    }

    fn items(&self) -> Vec<String> {
        let variables =
            self.variables.iter().map(|VariableSignature { name, role, kind, shape, indices }| {
                let shape: String = shape
                    .iter()
                    .map(|len| len.map_or("[…]".to_owned(), |len| format!("[{len}]")))
                    .collect();
                let vector = if shape.matches('[').count() > *indices { " vector" } else { "" };
                format!(
                    "{} `{name}{shape}`",
                    format!("the {role:?} {kind:?}{vector}").to_lowercase()
                )
            });
        let targets = self.targets.iter().map(|TargetSignature { name, parameters, len }| {
            format!(
                "the target `{name}({}){}`",
                parameters.join(", "),
                len.map(|len| format!(": [_; {len}]")).unwrap_or_default()
            )
        });
        variables.chain(targets).collect()
    }
}
