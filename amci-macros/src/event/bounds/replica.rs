//! A copy of the model's code that is checked but never run, in which rustc settles the `claims`.
//!
//! All of it follows a `loop {}`. Types are still inferred there, but moves and borrows are not
//! checked, so a call can be repeated and a type with any lifetime can reach its witness.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, ExprMethodCall, Item, Local, Stmt, parse_quote};

use super::claims::{Claims, Subject, Test};
use crate::analyse::{Analysis, Binding, Declaration};
use crate::event::margin;
use crate::expand::distribution::{arguments, constructor, in_place, real};
use crate::expand::run::deferred_lets;
use crate::syntax::is_word;
use crate::tree::Statement;

/// Statements that declare each witness and give it its type.
pub fn statements(analysis: &Analysis<'_>, claims: &Claims) -> TokenStream {
    let witnesses = claims.witnesses();
    if witnesses.is_empty() {
        return TokenStream::new();
    }
    let model = analysis.model;
    let measured = (0..model.targets.len()).flat_map(|it| margin::comparisons(analysis, it));
    let replica = Replica {
        analysis,
        claims,
        measured: measured.collect(),
        deferred: deferred_lets(analysis),
    };
    let statements =
        model.statements.iter().enumerate().map(|(place, statement)| match statement {
            Statement::Variable(_) => analysis.declared_at(place).map(|it| replica.variable(it)),
            Statement::Let(_) if replica.deferred.contains(&place) => None,
            Statement::Let(local) => Some(replica.local(local, None)),
            Statement::Factor(expr) => {
                let value = real(&replica.expression(expr));
                Some(quote!(let _: ::core::primitive::f64 = #value;))
            }
        });
    let targets = (0..model.targets.len()).map(|target| replica.target(target));
    quote! {
        #(let #witnesses = __amci::Witness::NEW;)*
        if false {
            loop {}
            #(#statements)*
            #(#targets)*
        }
    }
}

struct Replica<'a> {
    analysis: &'a Analysis<'a>,
    claims: &'a Claims,
    /// The comparisons that have a margin.
    measured: BTreeSet<*const Expr>,
    /// The places of the `let`s that run with the targets.
    deferred: BTreeSet<usize>,
}

impl Replica<'_> {
    fn variable(&self, declaration: &Declaration<'_>) -> TokenStream {
        let (variable, stored) = (declaration.variable, declaration.stored_type());
        let bind = declaration.bind(quote!(__amci::unreached::<#stored>()));
        let Some(distribution) = &variable.distribution else { return bind };
        let constructors = distribution.calls().into_iter().filter_map(|call| {
            let witness = self.claims.witnesses_of(Subject::Constructor(call), None).pop()?;
            let (constructor, arguments) = (constructor(call), arguments(call));
            let mut repeated: Expr = parse_quote!(#witness.note(#constructor)(#(#arguments),*));
            self.noter(None, |_| ()).visit_expr_mut(&mut repeated);
            Some(repeated)
        });
        let copy = distribution.map_expressions(&|expr| self.expression(expr));
        let (value, element) =
            (in_place(self.analysis, declaration, &copy), declaration.element_type());
        let indices = variable.indices.iter().filter_map(|index| index.name.as_ref());
        let earlier = (!variable.indices.is_empty()).then_some(&bind);
        quote! {
            {
                #earlier
                #(let #indices: usize = 0;)*
                #(#constructors;)*
                __amci::site::<#element, _>(&(#value));
            }
            #bind
        }
    }

    fn target(&self, index: usize) -> TokenStream {
        let (analysis, target) = (self.analysis, &self.analysis.model.targets[index]);
        let needed = analysis.closure(analysis.target_uses(index), analysis.model.statements.len());
        let lets = (analysis.lets())
            .filter(|&(at, _)| self.deferred.contains(&at) && needed.contains(&Binding::Let(at)))
            .map(|(_, local)| self.local(local, Some(index)));
        let parameters = analysis.parameters[index].iter().map(|it| self.variable(it));
        let output = target.output.as_ref().and_then(|output| output.written.as_ref());
        let output = output.map(|written| quote!(-> #written));
        let mut body = target.body.clone();
        self.noter(Some(index), |it| it.visit_block(&target.body)).visit_block_mut(&mut body);
        quote!({ #(#parameters)* let _ = || #output { loop {} #(#lets)* #body }; })
    }

    fn local(&self, local: &Local, target: Option<usize>) -> TokenStream {
        let mut copy = local.clone();
        self.noter(target, |it| it.visit_local(local)).visit_local_mut(&mut copy);
        copy.into_token_stream()
    }

    fn expression(&self, expr: &Expr) -> Expr {
        let mut copy = expr.clone();
        self.noter(None, |it| it.visit_expr(expr)).visit_expr_mut(&mut copy);
        copy
    }

    /// A rewriter for a clone of what `walk` visits.
    fn noter<'a>(
        &'a self,
        target: Option<usize>,
        walk: impl FnOnce(&mut Originals<'a>),
    ) -> Noter<'a> {
        let mut originals = Originals::default();
        walk(&mut originals);
        Noter { replica: self, target, originals: originals.0.into_iter(), own_types: Vec::new() }
    }
}

/// Every expression, in the order in which a `Noter` meets its clone.
#[derive(Default)]
struct Originals<'a>(Vec<&'a Expr>);

impl<'a> Visit<'a> for Originals<'a> {
    fn visit_expr(&mut self, expr: &'a Expr) {
        self.0.push(expr);
        visit::visit_expr(self, expr);
    }
}

/// Has each witness note its subject.
struct Noter<'a> {
    replica: &'a Replica<'a>,
    /// The target whose code this is, if it is not shared.
    target: Option<usize>,
    originals: std::vec::IntoIter<&'a Expr>,
    /// The types and traits that the code declares.
    own_types: Vec<String>,
}

impl VisitMut for Noter<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let original = self.originals.next();
        visit_mut::visit_expr_mut(self, expr);
        if let Expr::Closure(syn::ExprClosure { body, .. }) = expr {
            **body = parse_quote!({ loop {} (#body) });
        }
        let (Some(original), Replica { claims, measured, .. }) = (original, self.replica) else {
            return;
        };
        if let (Expr::MethodCall(asked), Expr::MethodCall(call)) = (original, &*expr)
            && let witnesses @ [_, ..] =
                &claims.witnesses_of(Subject::Method(asked), self.target)[..]
            && let Some(test) = Test::of(asked)
        {
            *expr = noted_call(call, witnesses, test);
        }
        if let Expr::Binary(syn::ExprBinary { left, op, right, .. }) = &*expr
            && measured.contains(&std::ptr::from_ref(original))
        {
            // A margin settles the types that a comparison leaves open, so this must as well.
            *expr = parse_quote!((match (&(#left), &(#right)) {
                (__left, __right) => (
                    *__left #op *__right,
                    (&__amci::Leaf(__left)).number(),
                    (&__amci::Leaf(__right)).number(),
                ).0
            }));
        }
        for witness in claims.witnesses_of(Subject::Value(original), self.target) {
            *expr = parse_quote!(#witness.note(#expr));
        }
    }

    /// Leaves out each `impl` that holds for the whole crate, as a second one would conflict.
    fn visit_block_mut(&mut self, block: &mut Block) {
        self.own_types.extend(block.stmts.iter().filter_map(declared_type));
        visit_mut::visit_block_mut(self, block);
        block.stmts.retain(|statement| {
            let Stmt::Item(Item::Impl(item)) = statement else { return true };
            let (implemented, own) = (item.trait_.as_ref().map(|it| &it.1), &item.self_ty);
            let mut header = quote!(#implemented #own).into_iter();
            header.any(|token| self.own_types.iter().any(|name| is_word(&token, name)))
        });
    }
}

fn declared_type(statement: &Stmt) -> Option<String> {
    match statement {
        Stmt::Item(
            Item::Struct(syn::ItemStruct { ident, .. })
            | Item::Enum(syn::ItemEnum { ident, .. })
            | Item::Union(syn::ItemUnion { ident, .. })
            | Item::Trait(syn::ItemTrait { ident, .. }),
        ) => Some(ident.to_string()),
        _ => None,
    }
}

/// The same call, after which each witness has the outcome of `test`.
fn noted_call(call: &ExprMethodCall, witnesses: &[&Ident], test: Test) -> Expr {
    let ExprMethodCall { receiver, method, turbofish, args, .. } = call;
    // A repeated call needs its argument twice, out of the decoys' sight.
    let is_repeated = matches!(test, Test::ReceiverOrDecoy(_) | Test::Borrows);
    let held = args.first().filter(|_| is_repeated);
    let name = held.map(|_| quote!(__argument));
    let arguments = name.clone().unwrap_or_else(|| args.to_token_stream());
    let by_type = |group: &str| {
        let group = format_ident!("{group}");
        quote!((&__amci::receiver(__amci::methods::#group, __receiver)).__finding())
    };
    let finding = match test {
        Test::Receiver(group) => by_type(group),
        Test::ReceiverOrDecoy(group) => {
            let by_type = by_type(group);
            quote!((#by_type, { use __amci::decoys::*; (*__receiver).#method(#name) }))
        }
        Test::Decoy => margin::decoy_call(&quote!((*__receiver)), method),
        Test::Borrows => quote!({
            use __amci::decoys::*;
            let __boxed = __amci::boxed(__receiver);
            || { loop {} (*__boxed).#method(#name); }
        }),
    };
    parse_quote!((match (&(#receiver), #held) {
        (__receiver, #name) => {
            let __result = (*__receiver).#method #turbofish(#arguments);
            let __finding = #finding;
            #(#witnesses.note(__finding);)*
            __result
        }
    }))
}
