//! The parts of `--help` that come from the model.

use std::path::PathBuf;

use crate::model::{Kind, Role, Spec};
use crate::table::column_pattern;

pub(super) fn program_name(spec: &Spec) -> String {
    let path = std::env::args_os().next().map(PathBuf::from).unwrap_or_default();
    path.file_stem().map_or(spec.name.to_lowercase(), |name| name.to_string_lossy().into_owned())
}

pub(super) fn about(spec: &Spec) -> String {
    match spec.doc.trim() {
        "" => format!("Expectations under the model {}, with error bars.", spec.name),
        doc => doc.to_owned(),
    }
}

/// The input's columns, the targets and an example.
pub(super) fn details(spec: &Spec, program: &str, has_embedded: bool) -> String {
    let columns = spec.variables.iter().enumerate().filter_map(|(id, variable)| {
        let role = match variable.role {
            Role::Unknown => return None,
            _ if variable.limit_of.is_some() => return None,
            Role::Observed if spec.limits(id).is_some() => {
                "observed, or a limit such as <1, >2 or 1..2".to_owned()
            }
            Role::Given if spec.is_implied_length(id) => "may be left out".to_owned(),
            Role::Given => "given".to_owned(),
            Role::Observed => "observed".to_owned(),
            Role::Parameter => {
                let users = spec.targets.iter().filter(|target| target.parameters.contains(&id));
                format!("for {}", users.map(|target| target.name).collect::<Vec<_>>().join(", "))
            }
        };
        let kind = match variable.kind {
            Kind::Real => "number",
            Kind::Count => "count",
            Kind::Bool => "true or false",
        };
        Some((column_pattern(variable), format!("{} ({kind}, {role})", one_line(variable.doc))))
    });
    let targets = spec.targets.iter().map(|target| {
        let name = match target.width() {
            0 | 1 => target.label(0),
            width => format!("{} … {}", target.label(0), target.label(width - 1)),
        };
        match target.doc.trim() {
            "" => (name, format!("The expectation of {}", brief(target.source))),
            doc => (name, one_line(doc)),
        }
    });
    let (file, needs_rows) = (format!("{program}.amci"), needs_rows(spec));
    let on = if needs_rows { " --on queries.csv" } else { "" };
    let from = if has_embedded { String::new() } else { format!(" --from {file}") };
    let commands = [
        (!has_embedded).then(|| format!("train{on} --out {file}")),
        (!needs_rows).then(|| "simulate --rows 5 > queries.csv".to_owned()),
        Some(format!("estimate queries.csv{from}")),
    ];
    let example: String =
        commands.iter().flatten().map(|command| format!("\n  {program} {command}")).collect();
    let (columns, targets) =
        (section("Input columns", columns.collect()), section("Targets", targets.collect()));
    format!("{columns}{targets}Example:{example}")
}

/// Whether the model cannot simulate its own queries, because a `given` has no distribution.
pub(super) fn needs_rows(spec: &Spec) -> bool {
    spec.with_role(Role::Given).any(|(_, variable)| variable.distribution.is_none())
}

pub(super) fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A target's body on one short line.
pub(super) fn brief(source: &str) -> String {
    crate::table::printable(&one_line(source), 70)
}

fn section(heading: &str, entries: Vec<(String, String)>) -> String {
    let Some(width) = entries.iter().map(|(name, _)| name.chars().count()).max() else {
        return String::new();
    };
    let lines = entries.iter().map(|(name, text)| format!("  {name:width$}  {}\n", text.trim()));
    format!("{heading}:\n{}\n", lines.collect::<String>())
}
