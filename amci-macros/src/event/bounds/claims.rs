//! What a bound takes a spelling to mean. Each claim is a `bool` in the generated code, which
//! `replica` has rustc settle.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::{Expr, ExprMethodCall};

use crate::event::effects::{REAL_FUNCTIONS, real_function};
use crate::syntax::bare;
use crate::tree::{Call, Parameter};

/// A node of the model's tree, by its address.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    /// The type of an expression.
    Value(*const Expr),
    /// Which method a call finds.
    Method(*const ExprMethodCall),
    /// Which function builds a distribution.
    Constructor(*const Call),
}

/// How to tell that a method is the standard one. Groups are those of the runtime's `methods`.
#[derive(Clone, Copy)]
pub enum Test {
    /// The receiver's type has this group.
    Receiver(&'static str),
    /// The same, or else the call reaches a decoy.
    ReceiverOrDecoy(&'static str),
    /// `all` or `any` reaches a decoy.
    Decoy,
    /// A range's `contains` takes it by reference.
    Borrows,
}

impl Test {
    /// `None` if no standard method that bounds follow is called in this way.
    pub fn of(call: &ExprMethodCall) -> Option<Self> {
        let test = match (call.method.to_string().as_str(), call.args.len()) {
            ("abs", 0) => Self::ReceiverOrDecoy("Signed"),
            (name, 0) if REAL_FUNCTIONS.contains(&name) => Self::ReceiverOrDecoy("Real"),
            ("powf" | "powi", 1) => Self::ReceiverOrDecoy("Real"),
            ("pow", 1) => Self::ReceiverOrDecoy("Whole"),
            ("max" | "min", 1) => Self::ReceiverOrDecoy("Ordered"),
            ("iter", 0) | ("windows", 1) => Self::ReceiverOrDecoy("Slice"),
            ("len", 0) => Self::ReceiverOrDecoy("Length"),
            ("into_iter", 0) => Self::Receiver("Collection"),
            ("cloned" | "copied" | "enumerate" | "product" | "rev" | "sum", 0)
            | ("map" | "skip" | "step_by" | "take" | "zip", 1)
            | ("fold", 2) => Self::Receiver("Iteration"),
            ("all" | "any", 1) => Self::Decoy,
            ("contains", 1) => Self::Borrows,
            _ => return None,
        };
        // A repeated call takes its argument from a variable, where a closure would lose its types.
        let has_closure = call.args.iter().any(|it| matches!(bare(it), Expr::Closure(_)));
        match test {
            Self::Receiver(_) => Some(test),
            Self::Decoy => call.turbofish.is_none().then_some(test),
            _ => (call.turbofish.is_none() && !has_closure).then_some(test),
        }
    }
}

#[derive(Default)]
pub struct Claims {
    /// The target that is making claims, or `None` for the density. Each target has its own copy of
    /// a deferred `let`, whose types may differ.
    pub target: Option<usize>,
    /// The runtime's `Witness` for each subject and target.
    witnesses: BTreeMap<(Subject, Option<usize>), Ident>,
}

impl Claims {
    /// That a method is the standard library's.
    pub fn method(&mut self, call: &ExprMethodCall) -> TokenStream {
        let Some(test) = Test::of(call) else { return quote!(false) };
        let witness = self.ask(Subject::Method(call));
        match test {
            Test::Receiver(_) | Test::Decoy => quote!(#witness.is_standard()),
            Test::ReceiverOrDecoy(_) => quote!(#witness.has_standard()),
            Test::Borrows => quote!(#witness.only_borrows()),
        }
    }

    /// That a path such as `f64::exp` leads to the standard library.
    pub fn function(&mut self, path: &Expr) -> TokenStream {
        let Some(name) = real_function(path) else { return quote!(false) };
        let mut known = REAL_FUNCTIONS.iter().chain(&["max", "min", "powf", "powi"]);
        let test = match known.any(|known| name == known) {
            true => quote!(is_function(<::core::primitive::f64>::#name)),
            false if name == "from" => quote!(is_real_conversion()),
            false => return quote!(false),
        };
        let witness = self.ask(Subject::Value(path));
        quote!(#witness.#test)
    }

    /// That a method or a function, whichever `expr` calls, is the standard library's.
    pub fn call(&mut self, expr: &Expr) -> TokenStream {
        match bare(expr) {
            Expr::MethodCall(call) => self.method(call),
            Expr::Call(call) => self.function(&call.func),
            _ => quote!(false),
        }
    }

    /// That a distribution is built by the built-in that it is spelt like.
    pub fn constructor(&mut self, call: &Call) -> TokenStream {
        let (witness, Call { path, constructor, .. }) =
            (self.ask(Subject::Constructor(call)), call);
        match call.arguments[..] {
            [(Parameter::CountRange, _)] => {
                quote!(#witness.is_function_of_range(__dist::#path::#constructor))
            }
            _ => quote!(#witness.is_function(__dist::#path::#constructor)),
        }
    }

    pub fn number(&mut self, expr: &Expr) -> TokenStream {
        let witness = self.ask(Subject::Value(expr));
        quote!(#witness.is_number())
    }

    pub fn bool(&mut self, expr: &Expr) -> TokenStream {
        let witness = self.ask(Subject::Value(expr));
        quote!(#witness.is_bool())
    }

    /// Drops the claims that `code` turned out not to need.
    pub fn keep_those_in(&mut self, code: &TokenStream) {
        let text = code.to_string();
        let words: Vec<_> = text.split(|it: char| !it.is_alphanumeric() && it != '_').collect();
        self.witnesses.retain(|_, witness| words.contains(&witness.to_string().as_str()));
    }

    /// Those of a subject in one target's code, or with `None` in code that all share.
    pub fn witnesses_of(&self, subject: Subject, target: Option<usize>) -> Vec<&Ident> {
        let (first, last) = (target, target.or(Some(usize::MAX)));
        self.witnesses.range((subject, first)..=(subject, last)).map(|(_, it)| it).collect()
    }

    /// In an order that does not depend on addresses.
    pub fn witnesses(&self) -> Vec<&Ident> {
        let mut witnesses: Vec<_> = self.witnesses.values().collect();
        witnesses.sort();
        witnesses
    }

    fn ask(&mut self, subject: Subject) -> Ident {
        let next = format_ident!("__witness{}", self.witnesses.len());
        self.witnesses.entry((subject, self.target)).or_insert(next).clone()
    }
}
