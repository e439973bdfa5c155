//! What an unknown depends on, given the data, the target and the unknowns drawn before it.
//!
//! Two variables are linked if one term of the integrand holds both. An unknown depends on whatever
//! it can reach through links that pass only through unknowns not yet drawn.

use std::collections::BTreeMap;

use crate::model::{Access, Dim, Read, Role, Spec};

/// The variables that one element of `unknown` depends on, by id, and which of their elements.
/// `unknown` itself is listed as read whole if its elements depend on one another.
pub(super) fn dependencies(
    spec: &Spec,
    unknown: usize,
    target: Option<usize>,
) -> BTreeMap<usize, Access> {
    let terms = terms(spec, target);
    let plate = plate(spec, unknown);
    let own_access = if plate.is_some() { Access::SameIndex } else { Access::Whole };
    let mut found = BTreeMap::new();
    let mut pending = vec![Read { variable: unknown, access: own_access }];
    while let Some(from) = pending.pop() {
        for term in &terms {
            for link in term.members.iter().filter(|member| member.variable == from.variable) {
                let stays_in_row = term.plate == plate
                    && from.access == Access::SameIndex
                    && link.access == Access::SameIndex;
                for member in &term.members {
                    let same_row = stays_in_row
                        && spec.variables[member.variable].dims.first() == plate.as_ref();
                    let access = if same_row { member.access } else { Access::Whole };
                    let known = found.get(&member.variable);
                    if known == Some(&access) || known == Some(&Access::Whole) {
                        continue;
                    }
                    found.insert(member.variable, access);
                    if member.variable >= unknown
                        && spec.variables[member.variable].role == Role::Unknown
                    {
                        pending.push(Read { variable: member.variable, access });
                    }
                }
            }
        }
    }
    found
}

/// The range of an array statement's first index.
pub(super) fn plate(spec: &Spec, variable: usize) -> Option<Dim> {
    let variable = &spec.variables[variable];
    variable.dims.first().copied().filter(|_| variable.indices > 0)
}

/// One factor of the integrand, repeated over `plate` if it has one.
struct Term {
    plate: Option<Dim>,
    members: Vec<Read>,
}

fn terms(spec: &Spec, target: Option<usize>) -> Vec<Term> {
    let statements = spec.with_role(Role::Unknown).chain(spec.with_role(Role::Observed)).map(
        |(id, variable)| {
            let plate = plate(spec, id);
            let access = if plate.is_some() { Access::SameIndex } else { Access::Whole };
            let members =
                variable.reads.iter().copied().chain([Read { variable: id, access }]).collect();
            Term { plate, members }
        },
    );
    let others = spec
        .factors
        .iter()
        .map(|factor| &factor.reads)
        .chain(target.map(|target| &spec.targets[target].reads));
    statements.chain(others.map(|reads| Term { plate: None, members: reads.clone() })).collect()
}
