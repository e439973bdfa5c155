//! Rewrites a target's body so that it also measures how far a draw is from the event.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{BinOp, Block, Expr, ExprIf, ExprRange, Ident, Pat, Stmt};

use super::effects::{contains, has_hidden_flow, may_write, needs_guard};
use super::shape::{Shape, bindings, range_tests, relation};
use crate::analyse::{Analysis, Scope};
use crate::names;
use crate::syntax::{as_name, bare, name};
use crate::tree::Role;

pub struct Measured {
    /// A block that gives the body's `bool`, and leaves the margin in `__margins`.
    pub body: TokenStream,
    pub comparisons: usize,
}

/// `None` unless `body` is an event with a comparison that reads an unknown.
pub fn measure(analysis: &Analysis<'_>, target: usize, body: &Block) -> Option<Measured> {
    let mut rewriter = Rewriter::new(analysis, target);
    let event = rewriter.block(body, &Locals::default())?;
    let comparisons = rewriter.comparisons;
    (comparisons > 0).then(|| Measured { body: quote!({ __margins.settle(#event) }), comparisons })
}

/// The comparisons of a target, and of the `let`s that it names, that a margin would measure.
pub fn comparisons(analysis: &Analysis<'_>, target: usize) -> Vec<*const Expr> {
    let (mut rewriter, mut locals) = (Rewriter::new(analysis, target), Locals::default());
    for (_, local) in analysis.lets() {
        rewriter.local(local, &mut locals);
    }
    rewriter.block(&analysis.model.targets[target].body, &locals);
    if rewriter.comparisons > 0 { rewriter.rewritten } else { Vec::new() }
}

/// A call of `all` or `any` whose type is the runtime's `Standard` only if the method is.
pub fn decoy_call(items: &TokenStream, method: &Ident) -> TokenStream {
    quote!({ use __amci::decoys::*; #items.#method(|_| true) })
}

struct Rewriter<'a> {
    analysis: &'a Analysis<'a>,
    scope: Scope,
    definitions: Vec<Definition<'a>>,
    comparisons: usize,
    /// Each `<`, `<=`, `>` and `>=` so far, whether it reads an unknown or not.
    rewritten: Vec<*const Expr>,
}

/// A `let name = value;`, which is rewritten only if the event turns out to name it.
struct Definition<'a> {
    value: &'a Expr,
    locals: Locals,
    event: Option<TokenStream>,
}

/// The names that the body has bound so far, innermost last.
#[derive(Clone, Default)]
struct Locals(Vec<Local>);

#[derive(Clone)]
struct Local {
    name: String,
    reads_unknown: bool,
    is_mutable: bool,
    definition: Option<usize>,
}

impl Locals {
    fn get(&self, ident: &Ident) -> Option<&Local> {
        self.0.iter().rfind(|local| local.name == name(ident))
    }

    fn bind(&mut self, pattern: &Pat, reads_unknown: bool, definition: Option<usize>) {
        self.0.extend(names::bound_by(pattern).into_iter().map(|binder| {
            let is_mutable = binder.mutability.is_some();
            let reads_unknown = reads_unknown || is_mutable;
            Local { name: name(&binder.ident), reads_unknown, is_mutable, definition }
        }));
    }
}

impl<'a> Rewriter<'a> {
    fn new(analysis: &'a Analysis<'a>, target: usize) -> Self {
        let scope = analysis.target_scope(target);
        Self { analysis, scope, definitions: Vec::new(), comparisons: 0, rewritten: Vec::new() }
    }

    /// An expression for the runtime's `Event`, if `expr` has a comparison to measure.
    fn event(&mut self, expr: &'a Expr, locals: &Locals) -> Option<TokenStream> {
        match Shape::of(expr) {
            Shape::Compare(_, BinOp::Eq(_) | BinOp::Ne(_), _) | Shape::Literal(_) => None,
            Shape::Compare(left, operator, right) => {
                self.rewritten.push(bare(expr));
                let reads_unknown = self.reads_unknown(expr, locals);
                let event = self.compare(operator, reads_unknown, right.span());
                let (left_name, right_name) = sides(right.span());
                Some(quote!((match (&(#left), &(#right)) { (#left_name, #right_name) => #event })))
            }
            Shape::Contains(range, value) => self.contains(range, value, locals),
            Shape::Not(inner) => self.event(inner, locals).map(|inner| quote!((!#inner))),
            Shape::Both { is_and, left, right } => {
                let events = (self.event(left, locals), self.event(right, locals));
                (events.0.is_some() || events.1.is_some()).then(|| {
                    let events = (or_opaque(events.0, left), or_opaque(events.1, right));
                    self.both(is_and, (left, right), events, locals)
                })
            }
            Shape::Each { is_all, items, test } => {
                let mut inner = locals.clone();
                self.bind_item(&test.inputs[0], items, locals, &mut inner);
                let (item, event) = (&test.inputs[0], self.event(&test.body, &inner)?);
                let look_ahead = self.look_ahead(expr, locals).unwrap_or(quote!(false));
                let method = format_ident!("{}", if is_all { "all" } else { "any" });
                let decoy = decoy_call(&quote!(__items), &method);
                Some(quote!((match (#items) {
                    mut __items => {
                        let __witness = __amci::Witness::NEW;
                        if false { loop {} __witness.note(#decoy); }
                        let __each = __amci::Each::new(#is_all, #look_ahead);
                        let __holds = __witness
                            .__measured(__items, &__each)
                            .#method(|#item| __each.note(#event));
                        __each.finish(__holds)
                    }
                })))
            }
            Shape::If(branch, otherwise) => self.branch(branch, otherwise, locals),
            Shape::Block(block) => self.block(block, locals),
            Shape::Name(ident) => self.named(locals.get(ident)?.definition?),
            Shape::Other => self.arms(expr, locals),
        }
    }

    fn block(&mut self, block: &'a Block, locals: &Locals) -> Option<TokenStream> {
        let (Stmt::Expr(tail, None), statements) = block.stmts.split_last()? else { return None };
        let mut locals = locals.clone();
        let defined: Vec<_> = statements.iter().map(|it| self.statement(it, &mut locals)).collect();
        let event = self.event(tail, &locals)?;
        let statements = statements.iter().zip(defined).map(|(statement, definition)| {
            match (
                statement,
                definition.and_then(|it| Some((it, self.definitions[it].event.as_ref()?))),
            ) {
                (Stmt::Local(local), Some((definition, event))) => {
                    let (pattern, kept) = (&local.pat, kept(definition));
                    quote!(let #kept = #event; let #pattern = #kept.holds();)
                }
                _ => quote!(#statement),
            }
        });
        Some(quote!(({ #(#statements)* #event })))
    }

    /// Binds a statement's names. If it may define an event, gives its place in `definitions`.
    fn statement(&mut self, statement: &'a Stmt, locals: &mut Locals) -> Option<usize> {
        let Stmt::Local(local) = statement else {
            // A macro may have bound any name anew.
            if matches!(statement, Stmt::Macro(_))
                && has_hidden_flow(&syn::parse_quote!({ #statement }))
            {
                locals.0.iter_mut().for_each(|local| local.definition = None);
            }
            return None;
        };
        self.local(local, locals)
    }

    fn local(&mut self, local: &'a syn::Local, locals: &mut Locals) -> Option<usize> {
        let is_name = matches!(untyped(&local.pat), Pat::Ident(it)
            if it.mutability.is_none() && it.by_ref.is_none());
        let value = local.init.as_ref().map(|init| &*init.expr);
        let is_plain = local.attrs.is_empty() && local.init.iter().all(|it| it.diverge.is_none());
        let definition = value.filter(|_| is_name && is_plain).map(|value| {
            self.definitions.push(Definition { value, locals: locals.clone(), event: None });
            self.definitions.len() - 1
        });
        let reads_unknown = value.is_none_or(|value| self.reads_unknown(value, locals));
        locals.bind(&local.pat, reads_unknown, definition);
        definition
    }

    fn named(&mut self, definition: usize) -> Option<TokenStream> {
        let Definition { value, locals, event } = &self.definitions[definition];
        if event.is_none() {
            let (value, locals) = (*value, locals.clone());
            self.definitions[definition].event = Some(self.event(value, &locals)?);
        }
        let kept = kept(definition);
        Some(quote!(#kept))
    }

    /// Compares the references that [`sides`] names.
    fn compare(
        &mut self,
        operator: &BinOp,
        is_counted: bool,
        span: proc_macro2::Span,
    ) -> TokenStream {
        let id = self.comparisons;
        self.comparisons += usize::from(is_counted);
        let id = if is_counted { quote!(Some(#id)) } else { quote!(None) };
        let (relation, (left, right)) = (relation(operator), sides(span));
        let holds = quote_spanned!(span=> *#left #operator *#right);
        quote! {
            __margins.compare(
                ::core::option::Option::#id,
                #holds,
                (&__amci::Leaf(#left)).number(),
                #relation,
                (&__amci::Leaf(#right)).number(),
            )
        }
    }

    fn contains(
        &mut self,
        range: &ExprRange,
        value: &Expr,
        locals: &Locals,
    ) -> Option<TokenStream> {
        let span = value.span();
        let (left, right) = sides(span);
        let (mut ends, mut names, mut tests) = (Vec::new(), Vec::new(), Vec::new());
        for (operator, end) in range_tests(range) {
            let is_counted = self.reads_unknown(value, locals) || self.reads_unknown(end, locals);
            let (test, name) =
                (self.compare(&operator, is_counted, span), format_ident!("__end{}", ends.len()));
            tests.push(quote!(.and({ let #right = &#name; #test })));
            names.push(name);
            ends.push(end);
        }
        // The value comes from the call itself, as `contains` may be the user's own.
        let (start, limits) = (range.start.as_ref().and(names.first()), &range.limits);
        let end = range.end.as_ref().and(names.last());
        (!tests.is_empty()).then(|| {
            quote! {
                (match (#((#ends),)* &(#value)) {
                    (#(#names,)* #left) => __amci::Event::opaque(true) #(#tests)*
                        .or_opaque((#start #limits #end).contains(#left))
                })
            }
        })
    }

    /// `left && right`, or by De Morgan's law `left || right`.
    fn both(
        &self,
        is_and: bool,
        (left, right): (&Expr, &Expr),
        (left_event, right_event): (TokenStream, TokenStream),
        locals: &Locals,
    ) -> TokenStream {
        let not = (!is_and).then(|| quote!(!));
        let look_ahead =
            self.look_ahead(right, locals).filter(|_| !self.guards(left, right, locals));
        let both = match look_ahead {
            Some(look_ahead) => quote!(__so_far.and_then(#look_ahead, || #not #right_event)),
            None => {
                quote!(if __so_far.holds() { __so_far.and(#not #right_event) } else { __so_far })
            }
        };
        quote!((#not { let __so_far = #not #left_event; #both }))
    }

    fn branch(
        &mut self,
        branch: &'a ExprIf,
        otherwise: &'a Expr,
        locals: &Locals,
    ) -> Option<TokenStream> {
        let (condition, then) = (&*branch.cond, &branch.then_branch);
        let mut inner = locals.clone();
        for binding in bindings(condition) {
            inner.bind(&binding.pat, self.reads_unknown(condition, locals), None);
        }
        let events = (self.block(then, &inner), self.event(otherwise, locals));
        let then: Expr = syn::parse_quote!(#then);
        let literals = (literal(&then), literal(otherwise));
        if (events.0.is_none() && events.1.is_none()) && literals == (None, None) {
            return None;
        }
        let (then_event, else_event) = (or_opaque(events.0, &then), or_opaque(events.1, otherwise));
        if !bindings(condition).is_empty() {
            return Some(quote!((if #condition { #then_event } else { #else_event })));
        }
        let test = or_opaque(self.event(condition, locals), condition);
        Some(match literals {
            (_, Some(value)) => {
                let test = if value { quote!((!#test)) } else { test };
                self.both(!value, (condition, &then), (test, then_event), locals)
            }
            (Some(value), _) => {
                let test = if value { test } else { quote!((!#test)) };
                self.both(!value, (condition, otherwise), (test, else_event), locals)
            }
            _ => quote!(({
                let __test = #test;
                __test.choose(if __test.holds() { #then_event } else { #else_event })
            })),
        })
    }

    /// A `match` has the margin of the arm that it takes.
    fn arms(&mut self, expr: &'a Expr, locals: &Locals) -> Option<TokenStream> {
        let Expr::Match(choice) = bare(expr) else { return None };
        let subject = &choice.expr;
        let mut is_event = false;
        let mut arms = Vec::new();
        for syn::Arm { pat, guard, body, .. } in &choice.arms {
            let mut inner = locals.clone();
            inner.bind(pat, self.reads_unknown(subject, locals), None);
            let event = self.event(body, &inner);
            is_event |= event.is_some();
            let (guard, event) =
                (guard.as_ref().map(|(_, test)| quote!(if #test)), or_opaque(event, body));
            arms.push(quote!(#pat #guard => #event,));
        }
        is_event.then(|| quote!((match (#subject) { #(#arms)* })))
    }

    /// Binds a closure's argument, telling apart the halves of `enumerate` and `zip`.
    fn bind_item(&self, pattern: &Pat, items: &Expr, outer: &Locals, inner: &mut Locals) {
        if let Expr::MethodCall(call) = bare(items) {
            let halves = match untyped(pattern) {
                Pat::Tuple(pair) if pair.elems.len() == 2 => Some((&pair.elems[0], &pair.elems[1])),
                _ => None,
            };
            match (call.method.to_string().as_str(), halves, call.args.first()) {
                ("enumerate", Some((position, item)), _) => {
                    inner.bind(position, false, None);
                    return self.bind_item(item, &call.receiver, outer, inner);
                }
                ("zip", Some((first, second)), Some(other)) => {
                    self.bind_item(first, &call.receiver, outer, inner);
                    return self.bind_item(second, other, outer, inner);
                }
                ("skip" | "take" | "rev" | "step_by" | "filter", ..) => {
                    return self.bind_item(pattern, &call.receiver, outer, inner);
                }
                _ => {}
            }
        }
        // A position in `0..x.len()` is no more random than one in `0..8`.
        let is_position = matches!(bare(items), Expr::Range(_));
        inner.bind(pattern, !is_position && self.reads_unknown(items, outer), None);
    }

    /// Whether to evaluate `skipped` for its margin where Rust would not. `None` means never.
    fn look_ahead(&self, skipped: &Expr, locals: &Locals) -> Option<TokenStream> {
        let is_mutable = |ident: &Ident| match locals.get(ident) {
            Some(local) => local.is_mutable,
            None => self.scope.get(ident).is_some_and(|it| self.analysis.is_mutable(it)),
        };
        if may_write(skipped, is_mutable)
            || has_hidden_flow(skipped)
            || names::early_exit(skipped).is_some()
        {
            return None;
        }
        Some(if needs_guard(skipped) {
            quote!(::core::cfg!(panic = "unwind"))
        } else {
            quote!(true)
        })
    }

    /// Whether `left` checks a name against a constant, and `right` then relies on that name, as
    /// in `rate > 0.0 && time_to_fill(rate) > limit`.
    fn guards(&self, left: &Expr, right: &Expr, locals: &Locals) -> bool {
        let is_constant = |expr: &Expr| {
            let is_outside = |ident| locals.get(ident).is_none() && self.scope.get(ident).is_none();
            names::in_expr(expr).iter().all(|mention| is_outside(&mention.name))
        };
        let relied_on = names::in_expr(right);
        let is_checked = |side: &Expr, other: &Expr| {
            as_name(side).is_some_and(|side| relied_on.iter().any(|it| it.name == *side))
                && is_constant(other)
        };
        needs_guard(right)
            && contains(left, |expr| {
                matches!(Shape::of(expr), Shape::Compare(left, _, right)
                    if is_checked(left, right) || is_checked(right, left))
            })
    }

    fn reads_unknown(&self, expr: &Expr, locals: &Locals) -> bool {
        let end = self.analysis.model.statements.len();
        names::in_expr(expr).iter().any(|mention| match locals.get(&mention.name) {
            Some(local) => local.reads_unknown,
            None => {
                let reads =
                    self.analysis.reads(self.scope.get(&mention.name).into_iter().collect(), end);
                reads.keys().any(|&id| self.analysis.role(id) == Role::Unknown)
            }
        })
    }
}

fn or_opaque(event: Option<TokenStream>, expr: &Expr) -> TokenStream {
    event.unwrap_or_else(|| quote!(__amci::Event::opaque(#expr)))
}

/// The names of a comparison's sides. They have the user's span, so that type errors point there.
fn sides(span: proc_macro2::Span) -> (Ident, Ident) {
    (Ident::new("__left", span), Ident::new("__right", span))
}

/// The variable that holds the event of a definition.
fn kept(definition: usize) -> Ident {
    format_ident!("__event{definition}")
}

fn untyped(pattern: &Pat) -> &Pat {
    match pattern {
        Pat::Type(typed) => &typed.pat,
        _ => pattern,
    }
}

/// The value of `true` or `{ false }`.
fn literal(expr: &Expr) -> Option<bool> {
    match Shape::of(expr) {
        Shape::Literal(value) => Some(value),
        Shape::Block(Block { stmts, .. }) => match &stmts[..] {
            [Stmt::Expr(only, None)] => literal(only),
            _ => None,
        },
        _ => None,
    }
}
