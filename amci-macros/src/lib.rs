//! The compiler behind `amci_runtime::model!`.
//!
//! Each model is parsed into one `tree`, whose names are resolved by `analyse`. It is then
//! `check`ed, put in `order` and `expand`ed.

mod analyse;
mod builtins;
mod check;
mod errors;
mod event;
mod expand;
mod hidden_models;
mod names;
mod order;
mod parse;
mod syntax;
mod tree;

use proc_macro2::{TokenStream, TokenTree};

/// Compiles the models that follow the bracketed path of the runtime crate.
#[proc_macro]
pub fn compile(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut tokens = TokenStream::from(input).into_iter();
    let Some(TokenTree::Group(runtime)) = tokens.next() else {
        return quote::quote!(::core::compile_error!("use `amci_runtime::model!`");).into();
    };
    let mut output = TokenStream::new();
    for (model, mut errors) in parse::models(tokens.collect()) {
        let Some(mut model) = model else {
            output.extend(errors.to_tokens());
            continue;
        };
        let analysis = analyse::Analysis::new(&model);
        check::model(&analysis, &mut errors);
        if errors.is_empty()
            && let Some(statements) = order::change_points_first(&analysis)
        {
            model.statements = statements;
        }
        output.extend(expand::model(&analyse::Analysis::new(&model), &runtime.stream(), &errors));
    }
    output.into()
}
