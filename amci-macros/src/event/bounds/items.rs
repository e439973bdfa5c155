//! Iterators, as loops whose items may be parts of unknowns.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Expr, ExprMethodCall, Pat};

use super::Compiler;
use super::names::{Meaning, Names};
use crate::event::shape::simple_closure;
use crate::syntax::bare;

pub struct Items<'a> {
    /// The `let`s that `source` needs.
    prelude: TokenStream,
    /// A Rust iterator, with positions in place of the parts of unknowns.
    source: TokenStream,
    pattern: TokenStream,
    /// The statements that start each turn of the loop.
    bindings: TokenStream,
    pub item: Meaning<'a>,
    /// The unknowns that must be wholly drawn before the loop can run.
    pub reads: BTreeSet<usize>,
    /// The claims that the methods which gave these items are the standard ones.
    claims: Vec<TokenStream>,
}

impl Items<'_> {
    /// Updates `total` by `step` for each item, while it `continues`.
    pub fn fold(
        &self,
        (total, start): (&syn::Ident, TokenStream),
        step: &TokenStream,
        continues: &TokenStream,
        otherwise: &TokenStream,
    ) -> TokenStream {
        let Self { prelude, source, pattern, bindings, claims, .. } = self;
        let known = quote!({
            #prelude
            let mut #total = #start;
            for #pattern in #source {
                #bindings
                #total = #step;
                if !(#continues) { break; }
            }
            #total
        });
        let is_drawn =
            self.reads.last().map_or(quote!(true), |last| quote!(__probe.is_drawn(#last)));
        quote!((if #(#claims &&)* #is_drawn #known else { #otherwise }))
    }
}

impl<'a> Compiler<'a> {
    /// The items of an iterator, or of what `zip` turns into one.
    pub fn items(&mut self, expr: &'a Expr, names: &Names<'a>) -> Option<Items<'a>> {
        if let Some(Meaning::Part(part)) = self.follow_expression(expr, names) {
            let len = part.len();
            return (self.is_array(&part) && part.reads.is_empty())
                .then(|| self.positions(quote!(0..#len), |at| Meaning::Part(part.element(at))));
        }
        if let Expr::MethodCall(call) = bare(expr)
            && let Some(mut items) = self.method_items(call, names)
        {
            items.claims.push(self.claims.method(call));
            return Some(items);
        }
        if let Expr::Range(range) = bare(expr)
            && range.start.as_deref().and_then(crate::syntax::as_number).is_some()
            && matches!(range.limits, syn::RangeLimits::HalfOpen(_))
            && let Some((len, claim)) = range.end.as_deref().and_then(|end| self.length(end, names))
        {
            let (start, position) = (&range.start, self.fresh("item"));
            let items =
                Items::new(quote!(#start..#len), &position, Meaning::Item(position.clone()));
            return Some(Items { claims: vec![claim], ..items });
        }
        let plain = self.plain(expr, names).filter(|plain| !plain.is_costly)?;
        let (value, item) = (&plain.value, self.fresh("item"));
        let source =
            quote!((match (#value) { __items => (&__amci::Leaf(&__items)).__iterate()(__items) }));
        let items = Items::new(source, &item, Meaning::Item(item.clone()));
        Some(Items { prelude: plain.prelude, reads: plain.reads, ..items })
    }

    /// The value of `x.len()`, which is known before `x` is, and the claim that it is the length.
    pub fn length(
        &mut self,
        expr: &'a Expr,
        names: &Names<'a>,
    ) -> Option<(TokenStream, TokenStream)> {
        let Expr::MethodCall(call) = bare(expr) else { return None };
        match self.follow_expression(&call.receiver, names)? {
            Meaning::Part(part) if call.method == "len" && self.is_array(&part) => {
                Some((part.len(), self.claims.method(call)))
            }
            _ => None,
        }
    }

    /// The names in a closure whose argument is an item.
    pub fn bind_item(
        &mut self,
        items: &mut Items<'a>,
        pattern: &Pat,
        names: &Names<'a>,
    ) -> Names<'a> {
        let mut inner = names.clone();
        items.bindings.extend(self.destructure(pattern, items.item.clone(), &mut inner));
        inner
    }

    fn method_items(&mut self, call: &'a ExprMethodCall, names: &Names<'a>) -> Option<Items<'a>> {
        let (method, argument) = (&call.method, call.args.first());
        if let Some(Meaning::Part(part)) = self.follow_expression(&call.receiver, names) {
            return match (method.to_string().as_str(), argument) {
                ("iter" | "into_iter", None) => self.items(&call.receiver, names),
                ("windows", Some(width)) if self.is_array(&part) => {
                    let (len, width) = (part.len(), self.fixed_index(width, names)?);
                    let starts = quote!(0..<usize>::saturating_sub(#len + 1, #width));
                    Some(self.positions(starts, |at| Meaning::Part(part.sliced(at, width.clone()))))
                }
                _ => None,
            };
        }
        if !crate::event::shape::is_finite_iterator(&call.receiver) {
            return None;
        }
        let mut items = self.items(&call.receiver, names)?;
        let (source, pattern) = (items.source.clone(), items.pattern.clone());
        match (method.to_string().as_str(), argument) {
            ("copied" | "cloned", None) if matches!(items.item, Meaning::Part(_)) => {}
            ("rev", None) => items.source = quote!((#source).rev()),
            ("skip" | "take" | "step_by", Some(count)) => {
                let count = self.fixed_index(count, names)?;
                items.source = quote!((#source).#method(#count));
            }
            ("enumerate", None) => {
                let position = self.fresh("item");
                items.source = quote!((#source).enumerate());
                items.pattern = quote!((#position, #pattern));
                items.item = Meaning::Pair(Box::new([Meaning::Item(position), items.item]));
            }
            ("zip", Some(other)) => {
                let other = self.items(other, names)?;
                let (other_source, other_pattern) = (&other.source, &other.pattern);
                items.source = quote!((#source).zip(#other_source));
                items.pattern = quote!((#pattern, #other_pattern));
                items.item = Meaning::Pair(Box::new([items.item, other.item]));
                items.prelude.extend(other.prelude);
                items.bindings.extend(other.bindings);
                items.reads.extend(other.reads);
                items.claims.extend(other.claims);
            }
            ("map", Some(function)) => {
                let function = simple_closure(function, 1)?;
                let inner = self.bind_item(&mut items, &function.inputs[0], names);
                items.item = Meaning::Expression(&function.body, inner);
            }
            _ => return None,
        }
        Some(items)
    }

    fn positions(
        &mut self,
        range: TokenStream,
        item: impl FnOnce(&TokenStream) -> Meaning<'a>,
    ) -> Items<'a> {
        let position = self.fresh("item");
        Items::new(range, &position, item(&quote!(#position)))
    }
}

impl<'a> Items<'a> {
    fn new(source: TokenStream, name: &syn::Ident, item: Meaning<'a>) -> Self {
        let (prelude, bindings) = (TokenStream::new(), TokenStream::new());
        Self {
            prelude,
            source,
            pattern: quote!(#name),
            bindings,
            item,
            reads: BTreeSet::new(),
            claims: Vec::new(),
        }
    }
}
