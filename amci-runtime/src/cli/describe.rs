//! The `describe` command.

use std::sync::Arc;

use super::help::{brief, one_line};
use super::invocation::Invocation;
use super::output::Output;
use super::{Error, Outcome, args};
use crate::math::Rng;
use crate::model::{Access, Dim, Program, Read, Role, Spec, Target, Variable};
use crate::proposal::{Network, Profile, Wiring};
use crate::train::{Queries, Survey};

/// What a quick survey shows of a model, with no training.
struct Layout {
    /// The posterior proposal, then one proposal for each target.
    networks: Vec<Network>,
    /// Each unknown's support in words, by id. Empty if the model cannot be simulated.
    supports: Vec<Option<String>>,
}

impl Layout {
    fn new(program: &Program) -> Self {
        let survey = Survey::new(&Queries::simulated(program), &mut Rng::new(0));
        let edge = |target| survey.as_ref().ok()?.edge(target);
        let edges = Vec::from_iter((0..program.spec.targets.len()).map(edge));
        let (profile, supports) = match survey {
            Ok(survey) => (survey.profile, survey.supports),
            Err(_) => (Profile::fit(program, &[], &[], &Default::default()), Vec::new()),
        };
        let (spec, profile) = (&program.spec, Arc::new(profile));
        let network = |target| {
            let mut network =
                Network::new(spec, Arc::clone(&profile), Wiring::derive(spec, target));
            network.edge = target.and_then(|target| edges[target]);
            network
        };
        let targets = [None].into_iter().chain((0..spec.targets.len()).map(Some));
        Self { networks: targets.map(network).collect(), supports }
    }

    fn support(&self, variable: usize) -> Option<&str> {
        self.supports.get(variable)?.as_deref()
    }
}

pub(super) fn run(invocation: &Invocation, args: &args::Describe) -> Result<Outcome, Error> {
    let (spec, layout) = (invocation.spec(), Layout::new(&invocation.program));
    let is_graph = args.graphviz || args.format == "dot";
    let lines = if is_graph { graph(spec, &layout) } else { text(spec, &layout) };
    Output::stdout().commit_text(&(lines.join("\n") + "\n"))?;
    Ok(Outcome::Complete)
}

fn text(spec: &Spec, layout: &Layout) -> Vec<String> {
    let mut lines = vec![format!("Model {}", spec.name)];
    lines.extend(spec.doc.trim().lines().map(|line| format!("  {}", line.trim())));
    let mut section = |heading: String, entries: Vec<String>| {
        if !entries.is_empty() {
            lines.push(format!("\n{heading}"));
            lines.extend(entries.iter().map(|entry| format!("  {entry}")));
        }
    };
    for (role, heading) in [
        (Role::Given, "Given"),
        (Role::Unknown, "Unknowns"),
        (Role::Observed, "Observations"),
        (Role::Parameter, "Parameters"),
    ] {
        let entries = spec.with_role(role).flat_map(|(id, variable)| {
            let support = layout.support(id).map(|support| format!("  support: {support}"));
            [statement(spec, variable)]
                .into_iter()
                .chain(support)
                .chain(reads(spec, &variable.reads))
        });
        section(heading.to_owned(), entries.collect());
    }
    let factors = spec.factors.iter().flat_map(|factor| {
        [format!("factor {}", brief(factor.source))].into_iter().chain(reads(spec, &factor.reads))
    });
    section("Factors".to_owned(), factors.collect());
    let targets = spec.targets.iter().flat_map(|target| target_lines(spec, target));
    section("Targets".to_owned(), targets.collect());
    for network in &layout.networks {
        section(title(spec, network), network_lines(spec, network));
    }
    lines
}

/// Its name with its shape, and its distribution.
fn statement(spec: &Spec, variable: &Variable) -> String {
    let lengths = variable.dims.iter().map(|dim| match *dim {
        Dim::Fixed(len) => format!("[{len}]"),
        Dim::Varying(length) => format!("[{}]", spec.lengths[length]),
    });
    let distribution = match variable.limit_of {
        Some(id) => {
            Some(format!(", a limit of {} where that is censored", spec.variables[id].name))
        }
        None => variable.distribution.map(|text| format!(" ~ {}", one_line(text))),
    };
    format!("{}{}{}", variable.name, lengths.collect::<String>(), distribution.unwrap_or_default())
}

fn reads(spec: &Spec, reads: &[Read]) -> Option<String> {
    let name = |read: &Read| {
        let index = if read.access == Access::SameIndex { "[i]" } else { "" };
        format!("{}{index}", spec.variables[read.variable].name)
    };
    let names: Vec<String> = reads.iter().map(name).collect();
    (!names.is_empty()).then(|| format!("  depends on: {}", names.join(", ")))
}

fn names(spec: &Spec, ids: &[usize]) -> String {
    ids.iter().map(|&id| spec.variables[id].name).collect::<Vec<_>>().join(", ")
}

fn target_lines(spec: &Spec, target: &Target) -> Vec<String> {
    let parameters = names(spec, &target.parameters);
    let mut lines = vec![format!("{}({parameters}) = {}", target.name, brief(target.source))];
    lines.extend(reads(spec, &target.reads));
    lines.extend(target.len.map(|len| format!("  answers: {len}")));
    if target.shift != 0.0 {
        lines.push(format!("  shift: {}", target.shift));
    }
    if target.comparisons > 0 {
        lines.push(format!("  comparisons in its margin: {}", target.comparisons));
    }
    if !target.bounded.is_empty() {
        lines.push(format!("  may put bounds on: {}", names(spec, &target.bounded)));
    }
    lines
}

fn title(spec: &Spec, network: &Network) -> String {
    let weights = network.architecture.weight_count();
    match network.wiring.target {
        None => format!("Posterior proposal q2: {weights} weights"),
        Some(target) => format!("Proposal q1 for {}: {weights} weights", spec.targets[target].name),
    }
}

fn objective(network: &Network) -> &'static str {
    match network.wiring.target {
        None => "match p(x | y), with every query counting the same",
        Some(_) => {
            "match |f(x)| p(x | y), as q1+ and q1- if f has both signs; skipped if q2 serves as well"
        }
    }
}

fn network_lines(spec: &Spec, network: &Network) -> Vec<String> {
    let mut lines = vec![format!("objective: {}", objective(network))];
    let Wiring { sets, trunk, heads, .. } = &network.wiring;
    lines.extend(sets.iter().map(|set| format!("a set encoder reads {}", names(spec, set))));
    if !trunk.is_empty() {
        lines.push(format!("the trunk reads {}", names(spec, trunk)));
    }
    for head in heads {
        let trunk = head.reads_trunk.then(|| "the trunk".to_owned());
        let read = Vec::from_iter(
            trunk.into_iter().chain(head.reads(spec).into_iter().map(|read| read.1)),
        );
        let read = if read.is_empty() { "nothing".to_owned() } else { read.join(", ") };
        let unit = if head.earlier.is_empty() { "query" } else { "draw" };
        lines.push(format!("the head of {} reads {read}, once for each {unit}", head.label(spec)));
    }
    if let Some(edge) = network.edge {
        let variable = &spec.variables[edge.variable];
        let number = variable.label(&variable.shape(&[]), edge.index);
        lines
            .push(format!("the event's edge can be solved for along {number}, once for each draw"));
    }
    lines.push("layer shapes, as inputs × outputs:".to_owned());
    for (name, layer) in network.architecture.layers() {
        lines.push(format!("  {name}: {} × {}", layer.inputs, layer.outputs));
    }
    lines
}

/// The model's dependencies, and beside them what each proposal's heads read.
fn graph(spec: &Spec, layout: &Layout) -> Vec<String> {
    let edges = |reads: &[Read], to: String| -> Vec<String> {
        reads.iter().map(|read| format!("  v{} -> {to};", read.variable)).collect()
    };
    let mut lines = vec![format!("digraph {} {{", quoted(spec.name)), "  rankdir=LR;".to_owned()];
    for (id, variable) in spec.variables.iter().enumerate() {
        let style = match variable.role {
            Role::Unknown => "shape=ellipse",
            Role::Observed => "shape=ellipse, style=filled",
            Role::Given | Role::Parameter => "shape=box",
        };
        let support = layout.support(id).map(|support| format!("\n{support}")).unwrap_or_default();
        let label = quoted(&(statement(spec, variable) + &support));
        lines.push(format!("  v{id} [label={label}, {style}];"));
        lines.extend(edges(&variable.reads, format!("v{id}")));
    }
    for (index, factor) in spec.factors.iter().enumerate() {
        let label = quoted(&format!("factor {}", brief(factor.source)));
        lines.push(format!("  f{index} [label={label}, shape=box, style=filled];"));
        lines.extend(edges(&factor.reads, format!("f{index}")));
    }
    for (index, target) in spec.targets.iter().enumerate() {
        lines.push(format!("  t{index} [label={}, shape=diamond];", quoted(target.name)));
        lines.extend(edges(&target.reads, format!("t{index}")));
    }
    for (index, network) in layout.networks.iter().enumerate() {
        let label = format!("{}\n{}", title(spec, network), objective(network));
        lines.push(format!("  subgraph cluster_{index} {{ label={};", quoted(&label)));
        for (place, head) in network.wiring.heads.iter().enumerate() {
            let label = quoted(&format!("head of {}", head.label(spec)));
            lines.push(format!("    h{index}_{place} [label={label}, shape=component];"));
        }
        lines.push("  }".to_owned());
        for (place, head) in network.wiring.heads.iter().enumerate() {
            let edge =
                |(id, _): &(usize, _)| format!("  v{id} -> h{index}_{place} [style=dashed];");
            lines.extend(head.reads(spec).iter().map(edge));
        }
    }
    lines.push("}".to_owned());
    lines
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prelude::*;

    #[test]
    fn a_solved_edge_is_named_with_its_number() {
        model! {
            Total {
                prior { x[i in 0..3] ~ Normal(0, 1); }
                target exceeds { std::hint::black_box(x[0] + x[2]) > 4.0 }
            }
        }
        let program = Total::program();
        let text = text(&program.spec, &Layout::new(&program)).join("\n");
        assert!(text.contains("edge can be solved for along x[2]"), "{text}");
    }
}
