//! From a checked model to Rust.
//!
//! Generated code reaches the runtime as `__amci`, and starts its own names with two underscores so
//! that no constant of the user's can turn them into patterns.

pub mod distribution;
mod items;
mod later_families;
pub mod run;
mod simulate;
mod spec;
mod variable;

use proc_macro2::TokenStream;
use quote::quote;

use crate::analyse::Analysis;
use crate::errors::Errors;
use crate::event::bounds;
use crate::syntax::may_define_items;

pub fn model(analysis: &Analysis<'_>, runtime: &TokenStream, errors: &Errors) -> TokenStream {
    let name = &analysis.model.name;
    let conditions = analysis.model.attributes.iter().filter(|it| it.path().is_ident("cfg"));
    let structure = items::structure(analysis, runtime);
    let methods = items::methods(analysis);
    let record = items::record(analysis);
    let program = if errors.is_empty() { program(analysis) } else { stub(analysis, errors) };
    let implementation = quote! {
        use #runtime::{__private as __amci, dist as __dist, Answer as __Answer};
        use #runtime::__private::lookup::*;

        impl #name {
            #methods
        }

        impl __amci::Model for #name {
            fn program() -> __amci::Program {
                #program
            }

            fn record(&self) -> __amci::Record {
                #record
            }
        }
    };
    let implementation = later_families::around(implementation, runtime);
    quote! {
        #structure

        #(#conditions)*
        #[allow(
            unused, nonstandard_style, unreachable_pub, unused_qualifications, unused_results,
            trivial_numeric_casts, redundant_semicolons, irrefutable_let_patterns,
            clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction
        )]
        const _: () = {
            #implementation
        };
    }
}

fn program(analysis: &Analysis<'_>) -> TokenStream {
    let simulate = simulate::function(analysis);
    let (run, comparisons) = run::function(analysis, run::Pace::Lockstep);
    let (evaluate, _) = run::function(analysis, run::Pace::Direct);
    let evaluate = spec::option(Some(evaluate).filter(|code| !may_define_items(code.clone())));
    let bounds = bounds::compile(analysis);
    let spec = spec::spec(analysis, &comparisons, &bounds);
    let bounds = bounds.function;
    let lengths = spec::lengths(analysis);
    quote! {
        __amci::Program {
            spec: #spec,
            simulate: #simulate,
            run: #run,
            evaluate: #evaluate,
            bounds: #bounds,
            lengths: #lengths,
            derived: ::core::option::Option::None,
        }
    }
}

/// Stands in for the program of a model with mistakes, so that its users raise no more errors.
/// It still names the user's own distributions, so that rustc reports misspelt ones in this pass.
fn stub(analysis: &Analysis<'_>, errors: &Errors) -> TokenStream {
    let errors = errors.to_tokens();
    let constructors = (analysis.variables.iter())
        .flat_map(|declaration| &declaration.variable.distribution)
        .flat_map(|distribution| distribution.calls())
        .filter(|call| call.builtin.is_none())
        .map(distribution::constructor);
    quote! {
        #errors
        #(let _ = #constructors;)*
        ::core::unreachable!()
    }
}
