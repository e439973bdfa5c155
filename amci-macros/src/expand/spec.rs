//! The model's declarations, as data for the runtime.

use std::collections::BTreeSet;

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Expr, ExprLit, Lit, Meta};

use super::distribution::real;
use super::variable::length_in_record;
use crate::analyse::{Analysis, Declaration, Reads};
use crate::event::bounds::Bounds;
use crate::hidden_models;
use crate::syntax::{name, text};
use crate::tree::{Model, Role, Statement};

/// `comparisons` has the size of each target's margin.
pub fn spec(analysis: &Analysis<'_>, comparisons: &[usize], bounds: &Bounds) -> TokenStream {
    let model = analysis.model;
    let (model_name, doc) = (name(&model.name), doc(&model.attributes));
    let censored = analysis.variables.iter().filter(|it| it.variable.censored.is_some());
    let limits = censored
        .flat_map(|it| [Some("lower"), Some("upper")].map(|side| variable(analysis, it, side)));
    let variables = analysis.variables.iter().map(|it| variable(analysis, it, None)).chain(limits);
    let lengths = analysis.lengths.iter().map(|(index, _)| index.length_text());
    let factors = model.statements.iter().enumerate().filter_map(|(place, statement)| {
        let Statement::Factor(expr) = statement else { return None };
        let source = text(expr);
        let reads = reads(&analysis.reads(analysis.statement_uses(place), place));
        Some(quote!(__amci::Factor { source: #source, reads: #reads }))
    });
    let targets = (0..model.targets.len())
        .map(|index| target(analysis, index, comparisons[index], &bounds.by_target[index]));
    let bounded = &bounds.by_density;
    quote! {
        __amci::Spec {
            name: #model_name,
            doc: #doc,
            variables: ::std::vec![#(#variables),*],
            lengths: ::std::vec![#(#lengths),*],
            factors: ::std::vec![#(#factors),*],
            targets: ::std::vec![#(#targets),*],
            bounded: ::std::vec![#(#bounded),*],
        }
    }
}

/// `Program::lengths`.
pub fn lengths(analysis: &Analysis<'_>) -> TokenStream {
    let lengths =
        analysis.lengths.iter().map(|(index, scope)| length_in_record(analysis, index, scope));
    quote!(|__record| ::std::vec![#(#lengths),*])
}

/// With a `side`, the variable that holds those limits of a censored observation.
fn variable(
    analysis: &Analysis<'_>,
    declaration: &Declaration<'_>,
    side: Option<&str>,
) -> TokenStream {
    let variable = declaration.variable;
    let (name, doc) = (name(&variable.name), doc(&variable.docs));
    let role = match variable.role {
        Role::Given => quote!(Given),
        Role::Unknown => quote!(Unknown),
        Role::Observed => quote!(Observed),
        Role::Parameter => quote!(Parameter),
    };
    let kind = declaration.kind();
    let dims = declaration.fixed_lengths().into_iter().enumerate().map(|(position, fixed)| {
        fixed.map(|len| quote!(Fixed(#len))).unwrap_or_else(|| {
            let length = analysis.length_id(&variable.indices[position]);
            quote!(Varying(#length))
        })
    });
    let indices = variable.indices.len();
    let distribution = option(variable.distribution.as_ref().map(|_| text(&variable.source)));
    let reads = reads(&analysis.declaration_reads(declaration));
    let positional = declaration.is_positional();
    let [missing, censored] = [(&variable.missing, "missing"), (&variable.censored, "censored")]
        .map(|(share, kind)| {
            let message = format!("the share of {kind} values is at least 0 and below 1");
            let checked =
                |share| checked_constant(share, |it| quote!(#it >= 0.0 && #it < 1.0), &message);
            share.as_ref().filter(|_| side.is_none()).map_or(quote!(0.0), checked)
        });
    let name = side.map_or(name.clone(), |side| format!("{name}.{side}"));
    let limit_of = option(side.map(|_| declaration.id));
    quote! {
        __amci::Variable {
            name: #name,
            doc: #doc,
            role: __amci::Role::#role,
            kind: #kind,
            dims: ::std::vec![#(__amci::Dim::#dims),*],
            indices: #indices,
            distribution: #distribution,
            reads: #reads,
            positional: #positional,
            missing: #missing,
            censored: #censored,
            limit_of: #limit_of,
        }
    }
}

fn target(
    analysis: &Analysis<'_>,
    index: usize,
    comparisons: usize,
    bounded: &BTreeSet<usize>,
) -> TokenStream {
    let target = &analysis.model.targets[index];
    let (name, doc) = (name(&target.name), doc(&target.docs));
    let statements = &target.body.stmts;
    let source = text(quote!(#(#statements)*));
    let parameters = analysis.parameters[index].iter().map(|parameter| parameter.id);
    let len = option(target.len());
    let shift = target.shift.as_ref().map_or(quote!(0.0), |shift| {
        checked_constant(shift, |shift| quote!(#shift.is_finite()), "a shift must be finite")
    });
    let end = analysis.model.statements.len();
    let reads = reads(&analysis.reads(analysis.target_uses(index), end));
    let [training_proposal, training_weight] = [hidden_models::proposal, hidden_models::weight]
        .map(|aid| option(aid(analysis.model, target).as_ref().map(hidden_program)));
    quote! {
        __amci::Target {
            name: #name,
            doc: #doc,
            source: #source,
            parameters: ::std::vec![#(#parameters),*],
            len: #len,
            shift: #shift,
            reads: #reads,
            comparisons: #comparisons,
            bounded: ::std::vec![#(#bounded),*],
            training_proposal: #training_proposal,
            training_weight: #training_weight,
        }
    }
}

fn hidden_program(model: &Model) -> TokenStream {
    let program = super::program(&Analysis::new(model));
    quote!(|| #program)
}

/// A constant `f64` that fails to compile unless it meets a condition.
fn checked_constant(
    value: &Expr,
    condition: impl Fn(&syn::Ident) -> TokenStream,
    message: &str,
) -> TokenStream {
    let constant = syn::Ident::new("__VALUE", Span::call_site());
    let (span, value, condition) = (value.span(), real(value), condition(&constant));
    quote_spanned! {span=> {
        const #constant: f64 = #value;
        const _: () = ::core::assert!(#condition, #message);
        #constant
    }}
}

fn reads(reads: &Reads) -> TokenStream {
    let reads = reads.iter().map(|(variable, &is_paired)| {
        let access = if is_paired { quote!(SameIndex) } else { quote!(Whole) };
        quote!(__amci::Read { variable: #variable, access: __amci::Access::#access })
    });
    quote!(::std::vec![#(#reads),*])
}

pub fn option(value: Option<impl quote::ToTokens>) -> TokenStream {
    match value {
        Some(value) => quote!(::core::option::Option::Some(#value)),
        None => quote!(::core::option::Option::None),
    }
}

/// The text of the doc comments among `attributes`.
fn doc(attributes: &[Attribute]) -> String {
    let line = |attribute: &Attribute| match &attribute.meta {
        Meta::NameValue(pair) if pair.path.is_ident("doc") => match &pair.value {
            Expr::Lit(ExprLit { lit: Lit::Str(line), .. }) => Some(line.value().trim().to_owned()),
            _ => None,
        },
        _ => None,
    };
    attributes.iter().filter_map(line).collect::<Vec<_>>().join("\n")
}
