//! The model's public face: its struct, and a method for each target.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Attribute;

use crate::analyse::{Analysis, Declaration};
use crate::syntax::{name, text};
use crate::tree::{Model, Role};

pub fn structure(analysis: &Analysis<'_>, runtime: &TokenStream) -> TokenStream {
    let Model { attributes, visibility, name: model, .. } = analysis.model;
    let fields = fields(analysis).map(|declaration| {
        let variable = declaration.variable;
        let kind = if variable.role == Role::Given { "given input" } else { "observation" };
        let docs = docs_or(&variable.docs, &format!("The {kind} `{}`.", name(&variable.name)));
        let (field, field_type) = (&variable.name, declaration.field_type(runtime));
        quote!(#docs pub #field: #field_type)
    });
    let has_docs = attributes.iter().any(|attribute| attribute.path().is_ident("doc"));
    let docs = (!has_docs).then(|| docs_or(&[], &format!("A data set of the `{model}` model.")));
    quote! {
        #docs
        #(#attributes)*
        #[derive(::core::clone::Clone, ::core::fmt::Debug, ::core::cmp::PartialEq)]
        #[allow(
            unused, nonstandard_style, unreachable_pub, trivial_numeric_casts,
            missing_copy_implementations,
            clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction
        )]
        #visibility struct #model {
            #(#fields,)*
        }
    }
}

pub fn methods(analysis: &Analysis<'_>) -> TokenStream {
    let targets = &analysis.model.targets;
    let method = |(index, target): (usize, &crate::tree::Target)| {
        if targets[..index].iter().any(|earlier| earlier.name == target.name) {
            return None;
        }
        let parameters = analysis.parameters[index].iter().filter(|it| is_new_name(it));
        let names: Vec<_> = parameters.clone().map(|it| &it.variable.name).collect();
        let types = parameters.clone().map(Declaration::stored_type);
        let ids = parameters.map(|parameter| parameter.id);
        let summary = format!("Asks for the expectation of `{}`.", text(&target.body));
        let docs = docs_or(&target.docs, &summary);
        let answer = target.len().map(|len| {
            let is_constant = analysis.target_scope(index).uses(len).is_empty();
            if is_constant { quote!(, [__Answer; #len]) } else { quote!(, [__Answer; 0]) }
        });
        let method = &target.name;
        Some(quote! {
            #docs
            #[must_use]
            pub fn #method(&self, #(#names: #types),*) -> __amci::Query<Self #answer> {
                let mut __record = <Self as __amci::Model>::record(self);
                #(__record.insert(#ids, &#names);)*
                __amci::Query::new(__record, #index)
            }
        })
    };
    targets.iter().enumerate().filter_map(method).collect()
}

/// The body of `Model::record`.
pub fn record(analysis: &Analysis<'_>) -> TokenStream {
    let inserts = fields(analysis).map(|declaration| {
        let (id, name) = (declaration.id, &declaration.variable.name);
        match declaration.censored_ids(analysis) {
            Some(ids) => quote!(__record.insert_censored(#ids, &self.#name);),
            None => quote!(__record.insert(#id, &self.#name);),
        }
    });
    quote! {
        let mut __record = <__amci::Record as ::core::default::Default>::default();
        #(#inserts)*
        __record
    }
}

fn fields<'a>(analysis: &'a Analysis<'_>) -> impl Iterator<Item = &'a Declaration<'a>> {
    analysis.variables.iter().filter(|declaration| {
        matches!(declaration.variable.role, Role::Given | Role::Observed)
            && !analysis.is_implied_length(declaration.id)
            && is_new_name(declaration)
    })
}

/// A duplicate has had its error, and rustc would add another.
fn is_new_name(declaration: &Declaration<'_>) -> bool {
    declaration.scope.get(&declaration.variable.name).is_none()
}

fn docs_or(docs: &[Attribute], fallback: &str) -> TokenStream {
    if docs.is_empty() { quote!(#[doc = #fallback]) } else { quote!(#(#docs)*) }
}
