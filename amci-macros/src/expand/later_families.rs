//! Brings the later families into a model's scope, behind any type of the user's that has the same name.
//!
//! The prelude cannot hold them: a name that two glob imports supply is an error. But `use Name` takes
//! whatever has that name in each namespace, and overrides a glob only in those. So a stand-in macro
//! makes the import succeed, and the runtime's type shows through where the user has none. A name cannot
//! be imported from the scope around under its own name, so it passes through an alias.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::builtins::LATER_FAMILIES;
use crate::syntax::has_word;

/// `items`, with each later family that they name in scope.
pub fn around(items: TokenStream, runtime: &TokenStream) -> TokenStream {
    // Importing a name that the model does not use could meet an ambiguity of the user's own.
    let used = LATER_FAMILIES.iter().filter(|family| has_word(items.clone(), family));
    let (names, aliases): (Vec<_>, Vec<_>) =
        used.map(|family| (format_ident!("{family}"), format_ident!("__{family}"))).unzip();
    if names.is_empty() {
        return items;
    }
    quote! {
        mod __built_in {
            pub use #runtime::dist::{#(#names),*};
        }
        use ::core::{#(line as #names),*};
        const _: () = {
            use {#(#names as #aliases),*};
            const _: () = {
                use {#(#aliases as #names),*};
                use __built_in::*;
                #items
            };
        };
    }
}
