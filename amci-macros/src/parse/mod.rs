//! From tokens to trees.
//!
//! Tokens are cut into models, sections and statements before any piece is parsed, so that a
//! mistake in one piece does not hide those in the next.

mod attributes;
mod distribution;
mod pieces;
mod statement;
mod unknown_family;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Block, Ident, Token, Visibility};

use crate::errors::{Errors, fail, nearest};
use crate::syntax::{is_group, is_punct};
use crate::tree::{Model, Role, Statement, Target};
use attributes::{Attributes, ON_TARGETS};

const SECTIONS: [&str; 4] = ["given", "prior", "likelihood", "target"];
const ROLES: [Role; 4] = [Role::Given, Role::Unknown, Role::Observed, Role::Parameter];
const EXAMPLE_TARGET: &str = "`target mean { x }`";

/// Each model, if enough of it could be read, with the mistakes found in it.
pub fn models(tokens: TokenStream) -> Vec<(Option<Model>, Errors)> {
    let parse = |(header, body)| {
        let mut errors = Errors::default();
        (model(header, body, &mut errors), errors)
    };
    pieces::braced(tokens).into_iter().map(parse).collect()
}

fn model(header: TokenStream, body: Option<Group>, errors: &mut Errors) -> Option<Model> {
    let parser = |input: ParseStream<'_>| {
        Ok((input.call(Attribute::parse_outer)?, input.parse::<Visibility>()?, input.parse()?))
    };
    let (Ok((attributes, visibility, name)), Some(body)) = (parser.parse2(header.clone()), &body)
    else {
        let place = if header.is_empty() { quote::quote!(#body) } else { header };
        errors.add(place, "a model is written `pub Name { prior { … } target name { … } }`");
        return None;
    };
    let mut model =
        Model { attributes, visibility, name, statements: Vec::new(), targets: Vec::new() };
    let mut seen = Vec::new();
    for (header, body) in pieces::braced(body.stream()) {
        section(header, body, &mut model, &mut seen, errors);
    }
    // A section that could not be read may be the one that seems to be absent.
    if errors.is_empty() && !model.statements.iter().any(is_unknown) {
        errors.add(&model.name, "a model needs an unknown: add `prior { x ~ Normal(0.0, 1.0); }`");
    }
    if !seen.contains(&None) && !seen.contains(&Some(Role::Parameter)) {
        errors.add(&model.name, format!("a model needs a target, such as {EXAMPLE_TARGET}"));
    }
    Some(model)
}

fn is_unknown(statement: &Statement) -> bool {
    statement.variable().is_some_and(|variable| variable.role == Role::Unknown)
}

/// Adds a section to the model, and its role, or `None` if that is unclear, to `seen`.
fn section(
    header: TokenStream,
    body: Option<Group>,
    model: &mut Model,
    seen: &mut Vec<Option<Role>>,
    errors: &mut Errors,
) {
    let (attributes, header) = pieces::attributes(header);
    let tokens: Vec<_> = header.clone().into_iter().collect();
    let is_statement = tokens.iter().any(|token| is_punct(token, '~') || is_punct(token, '='));
    let (Some(TokenTree::Ident(keyword)), false) = (tokens.first(), is_statement) else {
        let place = if header.is_empty() { quote::quote!(#(#attributes)* #body) } else { header };
        errors.add(place, "expected a section: statements go in `given`, `prior` or `likelihood`");
        return seen.push(None);
    };
    let role = section_role(keyword, errors);
    let (Some(role), Some(body)) = (role, body) else {
        if role.is_some() {
            errors.add(header, format!("`{keyword}` needs a body in braces"));
        }
        return seen.push(None);
    };
    if role == Role::Parameter {
        let target = target(attributes, keyword, &tokens[1..], &body, errors);
        model.targets.extend(target);
        return seen.push(Some(role));
    }
    if let Some(extra) = tokens.get(1) {
        errors.add(extra, format!("expected `{{` after `{keyword}`"));
    }
    let name = SECTIONS[role as usize];
    if seen.contains(&Some(role)) {
        errors.add(keyword, format!("there is already a `{name}` section: merge the two"));
    } else if let Some(later) = seen.iter().flatten().find(|&&earlier| earlier > role) {
        errors.add(keyword, format!("move `{name}` before `{}`", SECTIONS[*later as usize]));
    }
    seen.push(Some(role));
    Attributes::read(attributes, &[], errors);
    // A misplaced section is put where it belongs, so that its names cause no further errors.
    let is_later = |statement: &Statement| statement.variable().is_some_and(|it| it.role > role);
    let place = model.statements.iter().position(is_later).unwrap_or(model.statements.len());
    model.statements.splice(place..place, statement::section(body.stream(), role, errors));
}

/// The role of a section's variables. A misspelt section is read as the one that was meant.
fn section_role(keyword: &Ident, errors: &mut Errors) -> Option<Role> {
    let word = keyword.to_string();
    let meant = match word.as_str() {
        "data" | "input" | "inputs" => Some("given"),
        "parameters" | "params" | "latent" | "unknowns" => Some("prior"),
        "observe" | "observed" | "observations" => Some("likelihood"),
        _ => nearest(&word, &SECTIONS),
    };
    match meant {
        Some(section) if section == word => {}
        Some(section) => {
            errors.add(keyword, format!("unknown section `{word}`: did you mean `{section}`?"));
        }
        None => {
            let choices = crate::errors::alternatives(SECTIONS);
            errors.add(keyword, format!("unknown section `{word}`: write {choices}"));
        }
    }
    SECTIONS.iter().position(|&section| Some(section) == meant).map(|index| ROLES[index])
}

fn target(
    attributes: Vec<Attribute>,
    keyword: &Ident,
    header: &[TokenTree],
    body: &Group,
    errors: &mut Errors,
) -> Option<Target> {
    let attributes = Attributes::read(attributes, ON_TARGETS, errors);
    let [shift, weight] = ["shift", "weight"].map(|name| attributes.number(name, errors));
    let proposal = attributes.find("propose").and_then(|attribute| {
        let list = errors.keep(attribute.meta.require_list())?;
        Some((list.path.clone(), statement::section(list.tokens.clone(), Role::Unknown, errors)))
    });
    let [TokenTree::Ident(name), rest @ ..] = header else {
        errors.add(keyword, format!("a target needs a name, as in {EXAMPLE_TARGET}"));
        return None;
    };
    let name: Ident = errors.keep(syn::parse2(quote::quote!(#name)))?;
    let (parameters, rest) = match rest {
        [token @ TokenTree::Group(list), rest @ ..] if is_group(token, Delimiter::Parenthesis) => {
            (statement::parameters(list.stream(), errors), rest)
        }
        _ => (Vec::new(), rest),
    };
    let output = |input: ParseStream<'_>| {
        if input.is_empty() {
            return Ok(None);
        }
        if input.parse::<Option<Token![:]>>()?.is_none() {
            let rest: TokenStream = input.parse()?;
            return fail(rest, "a target's type follows a colon: `target mean: [f64; 5] { x }`");
        }
        let element = statement::element(&input.parse()?)?;
        if !input.is_empty() {
            return Err(input.error("expected the target's body; parameters go before the colon"));
        }
        Ok(Some(element))
    };
    let output = errors.keep(output.parse2(rest.iter().cloned().collect())).flatten();
    let misplaced = pieces::find_tilde(body.stream());
    let parsed = match misplaced {
        Some(tilde) => fail(tilde, "a target cannot draw: move this statement to `prior`"),
        None => syn::parse2::<Block>(quote::quote!(#body)),
    };
    let body = errors.keep(parsed).unwrap_or_else(|| syn::parse_quote!({ 0.0 }));
    Some(Target { docs: attributes.docs, name, parameters, output, shift, weight, proposal, body })
}
