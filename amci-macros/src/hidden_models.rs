//! A target's `#[propose]` and `#[weight]`. Each becomes a hidden model of its own.

use syn::{Visibility, parse_quote};

use crate::analyse::Analysis;
use crate::errors::Errors;
use crate::names;
use crate::syntax::name;
use crate::tree::{Model, Role, Statement, Target, Variable};

/// A model of the proposed unknowns, given the `given`s and the target's parameters.
pub fn proposal(model: &Model, target: &Target) -> Option<Model> {
    let (_, proposed) = target.proposal.as_ref()?;
    let is_given = |it: &Statement| it.variable().is_some_and(|it| it.role == Role::Given);
    let givens = model.statements.iter().rposition(is_given).map_or(0, |last| last + 1);
    let parameters = target.parameters.iter().map(|parameter| {
        let given = Variable { role: Role::Given, distribution: None, ..parameter.clone() };
        Statement::Variable(Box::new(given))
    });
    let statements = model.statements[..givens].iter().cloned().chain(parameters);
    let target = Target { parameters: Vec::new(), ..plain(target, parse_quote!({ 1.0 })) };
    Some(hidden(statements.chain(proposed.iter().cloned()).collect(), vec![target]))
}

/// The same model, with the weight as the target's body. Every variable keeps its id.
pub fn weight(model: &Model, target: &Target) -> Option<Model> {
    let weight = target.weight.as_ref()?;
    let body = |other: &Target| match other.name == target.name {
        true => parse_quote!({ let __weight: f64 = #weight; __weight }),
        false => parse_quote!({ 1.0 }),
    };
    let targets = model.targets.iter().map(|other| plain(other, body(other)));
    Some(hidden(model.statements.clone(), targets.collect()))
}

/// Forbids a proposal whose unknowns are not the model's, and a weight that reads an unknown.
pub fn check(analysis: &Analysis<'_>, index: usize, errors: &mut Errors) {
    let (model, target) = (analysis.model, &analysis.model.targets[index]);
    let unknowns = |statements| {
        let variables = <[Statement]>::iter(statements).filter_map(Statement::variable);
        variables.filter(|variable| variable.role == Role::Unknown).collect::<Vec<_>>()
    };
    if let Some((attribute, proposed)) = &target.proposal {
        let (own, proposed) = (unknowns(&model.statements), unknowns(proposed));
        let form = |it: &Variable| (name(&it.name), it.type_text());
        for variable in proposed.iter().filter(|it| own.iter().all(|own| form(own) != form(it))) {
            let (name, written) = form(variable);
            errors.add(&variable.name, format!("`prior` has no `{name}` of the type `{written}`"));
        }
        for variable in own.iter().filter(|own| proposed.iter().all(|it| it.name != own.name)) {
            let message = format!("`#[propose]` draws every unknown: add `{} ~ …`", variable.name);
            errors.add(attribute, message);
        }
        if let Some(model) = proposal(model, target).filter(|_| errors.is_empty()) {
            crate::check::model(&Analysis::new(&model), errors);
        }
    }
    let scope = analysis.target_scope(index);
    for mention in target.weight.iter().flat_map(names::in_expr) {
        let reads =
            analysis.reads(scope.get(&mention.name).into_iter().collect(), model.statements.len());
        if reads.keys().any(|&id| analysis.role(id) == Role::Unknown) {
            let message = format!(
                "a weight depends on the query alone, so it cannot read `{}`",
                mention.name
            );
            errors.add(&mention.name, message);
        }
    }
}

fn hidden(statements: Vec<Statement>, targets: Vec<Target>) -> Model {
    let (attributes, visibility) = (Vec::new(), Visibility::Inherited);
    Model { attributes, visibility, name: parse_quote!(__Aid), statements, targets }
}

fn plain(target: &Target, body: syn::Block) -> Target {
    Target { output: None, shift: None, weight: None, proposal: None, body, ..target.clone() }
}
