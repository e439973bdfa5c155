//! Events, as intervals of the next number.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{BinOp, Expr, Stmt};

use super::Compiler;
use super::names::{Meaning, Names};
use super::term::{self, NEVER, Term};
use crate::event::effects::{has_hidden_flow, real_function};
use crate::event::shape::{Shape, bindings, range_tests, relation};
use crate::names::early_exit;
use crate::syntax::{as_number, bare};
use crate::tree::Scalar;

/// The values of an expression that keep the integrand alive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    True,
    False,
    /// Of a target, whose type is not known: `true`, or any number but zero.
    NonZero,
    /// Of a `factor`: anything but `f64::NEG_INFINITY`.
    Possible,
}

pub struct Bound {
    /// An expression for the runtime's `Interval`.
    pub code: TokenStream,
    /// The unknowns that it may bound.
    pub unknowns: BTreeSet<usize>,
    /// The first unknown at which it may rule anything out.
    pub from: usize,
}

impl Bound {
    pub fn all() -> Self {
        Self { code: quote!(__amci::Interval::ALL), unknowns: BTreeSet::new(), from: NEVER }
    }

    fn fixed(is_wanted: bool) -> Self {
        let never = Self { code: quote!(__amci::Interval::EMPTY), from: 0, ..Self::all() };
        if is_wanted { Self::all() } else { never }
    }

    pub fn compare(left: &Term, operator: &BinOp, right: &Term, wanted: bool) -> Self {
        let (relation, left_code, right_code) = (relation(operator), &left.code, &right.code);
        let code = quote!(__amci::compare(#left_code, #relation, #right_code, #wanted));
        Self::new(code, &left.unknowns | &right.unknowns, left.from.max(right.from))
    }

    pub fn and(self, other: Self) -> Self {
        self.join(true, other)
    }

    /// No bound at all, unless `claim` holds.
    pub fn only_if(self, claim: &TokenStream) -> Self {
        let code = self.code;
        let code = quote!((if #claim { #code } else { __amci::Interval::ALL }));
        Self::new(code, self.unknowns, self.from)
    }

    fn join(self, is_and: bool, other: Self) -> Self {
        let (left, right, unknowns) = (self.code, other.code, &self.unknowns | &other.unknowns);
        match is_and {
            true => Self::new(quote!(#left.and(|| #right)), unknowns, self.from.min(other.from)),
            false => Self::new(quote!(#left.or(|| #right)), unknowns, self.from.max(other.from)),
        }
    }

    fn new(code: TokenStream, mut unknowns: BTreeSet<usize>, from: usize) -> Self {
        unknowns.retain(|&id| id >= from);
        if from == NEVER { Self::all() } else { Self { code, unknowns, from } }
    }
}

impl<'a> Compiler<'a> {
    /// A target's body, where `if test { return value; }` is one more branch.
    pub fn body(&mut self, statements: &'a [Stmt], names: &Names<'a>) -> Bound {
        if has_items(statements) {
            return Bound::all();
        }
        let mut names = names.clone();
        for (place, statement) in statements.iter().enumerate() {
            if let Some((test, value)) = early_return(statement) {
                let then = self.condition(value, &names, Wanted::NonZero);
                let otherwise = self.body(&statements[place + 1..], &names);
                return self.branches(test, then, otherwise, &names);
            }
            if can_leave(statement) {
                return Bound::all();
            }
            match statement {
                Stmt::Local(local) => names = self.define(local, &names),
                Stmt::Expr(tail, None) if place + 1 == statements.len() => {
                    return self.condition(tail, &names, Wanted::NonZero);
                }
                _ => {}
            }
        }
        Bound::all()
    }

    /// A block's last expression, and the names around it.
    pub fn tail(
        &mut self,
        statements: &'a [Stmt],
        names: &Names<'a>,
    ) -> Option<(&'a Expr, Names<'a>)> {
        let (Stmt::Expr(tail, None), before) = statements.split_last()? else { return None };
        if has_items(before) || before.iter().any(can_leave) {
            return None;
        }
        let mut names = names.clone();
        for statement in before {
            if let Stmt::Local(local) = statement {
                names = self.define(local, &names);
            }
        }
        Some((tail, names))
    }

    pub fn condition(&mut self, expr: &'a Expr, names: &Names<'a>, wanted: Wanted) -> Bound {
        if !self.spend() {
            return Bound::all();
        }
        let is_true = wanted != Wanted::False;
        let same = if is_true { Wanted::True } else { Wanted::False };
        match Shape::of(expr) {
            Shape::Block(block) => self.block(&block.stmts, names, wanted),
            Shape::If(branch, otherwise) if bindings(&branch.cond).is_empty() => {
                let then = self.block(&branch.then_branch.stmts, names, wanted);
                let otherwise = self.condition(otherwise, names, wanted);
                self.branches(&branch.cond, then, otherwise, names)
            }
            Shape::Literal(value) => Bound::fixed(value == is_true),
            Shape::Compare(left, operator, right) => {
                let (left, right) = (self.term(left, names), self.term(right, names));
                Bound::compare(&left, operator, &right, is_true)
            }
            Shape::Not(inner) => {
                let opposite = if is_true { Wanted::False } else { Wanted::True };
                let bound = self.condition(inner, names, opposite);
                // Where a number will do, `!` may flip the bits of an integer.
                match wanted {
                    Wanted::NonZero => bound.only_if(&self.claims.bool(inner)),
                    _ => bound,
                }
            }
            Shape::Both { is_and, left, right } => {
                let left = self.condition(left, names, same);
                left.join(is_and == is_true, self.condition(right, names, same))
            }
            Shape::Contains(range, value) => {
                let value = self.term(value, names);
                let bound =
                    range_tests(range).fold(Bound::fixed(is_true), |bound, (operator, end)| {
                        let end = self.term(end, names);
                        bound.join(is_true, Bound::compare(&value, &operator, &end, is_true))
                    });
                // `..` has no `contains` of its own.
                let has_end = range_tests(range).next().is_some();
                bound.only_if(&if has_end { self.claims.call(expr) } else { quote!(false) })
            }
            Shape::Each { is_all, items, test } => self
                .each(items, test, is_all == is_true, names, same)
                .map(|bound| bound.only_if(&self.claims.call(expr)))
                .unwrap_or_else(|| self.leaf(expr, names, wanted)),
            _ => match self.follow_expression(expr, names) {
                Some(Meaning::Expression(value, around)) => self.condition(value, &around, wanted),
                _ => self.leaf(expr, names, wanted),
            },
        }
    }

    fn block(&mut self, statements: &'a [Stmt], names: &Names<'a>, wanted: Wanted) -> Bound {
        let tail = self.tail(statements, names);
        tail.map_or_else(Bound::all, |(tail, names)| self.condition(tail, &names, wanted))
    }

    fn branches(
        &mut self,
        test: &'a Expr,
        then: Bound,
        otherwise: Bound,
        names: &Names<'a>,
    ) -> Bound {
        if then.from == NEVER && otherwise.from == NEVER {
            return Bound::all();
        }
        let then = self.condition(test, names, Wanted::True).and(then);
        then.join(false, self.condition(test, names, Wanted::False).and(otherwise))
    }

    /// The intersection over all items if `is_and`, or else the hull.
    fn each(
        &mut self,
        items: &'a Expr,
        test: &'a syn::ExprClosure,
        is_and: bool,
        names: &Names<'a>,
        wanted: Wanted,
    ) -> Option<Bound> {
        let mut items = self.items(items, names)?;
        let inner = self.bind_item(&mut items, &test.inputs[0], names);
        let Bound { code, unknowns, from } = self.condition(&test.body, &inner, wanted);
        let total = self.fresh("total");
        let (all, empty) = (quote!(__amci::Interval::ALL), quote!(__amci::Interval::EMPTY));
        let (start, step, end) = match is_and {
            true => (&all, quote!(#total.intersection(#code)), &empty),
            false => (&empty, quote!(#total.hull(#code)), &all),
        };
        let code = items.fold((&total, start.clone()), &step, &quote!(#total != #end), &all);
        Some(Bound::new(code, unknowns, items.reads.last().map_or(0, |id| id + 1).max(from)))
    }

    fn leaf(&mut self, expr: &'a Expr, names: &Names<'a>, wanted: Wanted) -> Bound {
        let is_flag = matches!(self.follow_expression(expr, names), Some(Meaning::Part(part))
            if self.analysis.variables[part.id].variable.element.scalar == Scalar::Bool);
        match wanted {
            Wanted::Possible if looks_impossible(expr) => {
                let value = Term::known(term::leaf(expr));
                let impossible =
                    Term::known(quote!(__amci::Term::real(<::core::primitive::f64>::NEG_INFINITY)));
                Bound::compare(&value, &BinOp::Ne(Default::default()), &impossible, true)
            }
            Wanted::Possible => Bound::all(),
            Wanted::NonZero if !is_flag => self.non_zero(expr, names).unwrap_or_else(Bound::all),
            _ => {
                let (flag, one) =
                    (self.term(expr, names), Term::known(quote!(__amci::Term::whole(1.0))));
                Bound::compare(&flag, &BinOp::Eq(Default::default()), &one, wanted != Wanted::False)
            }
        }
    }

    /// The forms of number that are zero on a whole range.
    fn non_zero(&mut self, expr: &'a Expr, names: &Names<'a>) -> Option<Bound> {
        if let Some(value) = as_number(expr) {
            return Some(Bound::fixed(value != 0.0));
        }
        let (function, arguments): (_, Vec<&Expr>) = match bare(expr) {
            Expr::Cast(cast) => return Some(self.condition(&cast.expr, names, Wanted::NonZero)),
            Expr::Binary(product) => return self.product(product, names),
            Expr::Call(call) => (real_function(&call.func)?, call.args.iter().collect()),
            Expr::MethodCall(call) => {
                (&call.method, std::iter::once(&*call.receiver).chain(&call.args).collect())
            }
            _ => return None,
        };
        let operator = match (function.to_string().as_str(), &arguments[..]) {
            ("from", [inner]) => {
                let bound = self.condition(inner, names, Wanted::NonZero);
                return Some(bound.only_if(&self.claims.call(expr)));
            }
            ("max", _) => BinOp::Gt(Default::default()),
            ("min", _) => BinOp::Lt(Default::default()),
            _ => return None,
        };
        let (value, zero) = match arguments[..] {
            [value, zero] | [zero, value] if as_number(zero) == Some(0.0) => (value, zero),
            _ => return None,
        };
        let (value, zero) = (self.term(value, names), self.term(zero, names));
        Some(Bound::compare(&value, &operator, &zero, true).only_if(&self.claims.call(expr)))
    }

    /// A product is zero where a factor is, unless the other has a `Mul` of the user's own.
    fn product(&mut self, product: &'a syn::ExprBinary, names: &Names<'a>) -> Option<Bound> {
        let (left, right) = (&*product.left, &*product.right);
        let factors = match product.op {
            BinOp::Mul(_) => vec![(left, right), (right, left)],
            BinOp::Div(_) => vec![(left, right)],
            _ => return None,
        };
        let mut bound = Bound::all();
        for (factor, other) in factors {
            let own = self.condition(factor, names, Wanted::NonZero);
            if !own.unknowns.is_empty() {
                let (code, Term { code: other, from, .. }) = (&own.code, self.term(other, names));
                let code = quote!((if #other.is_number() { #code } else { __amci::Interval::ALL }));
                bound = bound.and(Bound::new(
                    code,
                    own.unknowns,
                    if from == NEVER { from } else { own.from },
                ));
            }
        }
        Some(bound)
    }
}

/// The test and the value in `if test { return value; }`.
fn early_return(statement: &Stmt) -> Option<(&Expr, &Expr)> {
    let Stmt::Expr(Expr::If(branch), _) = statement else { return None };
    let [Stmt::Expr(Expr::Return(exit), _)] = &branch.then_branch.stmts[..] else { return None };
    let (test, value) = (&*branch.cond, exit.expr.as_deref()?);
    let stays = |expr| early_exit(expr).is_none() && !has_hidden_flow(expr);
    (branch.else_branch.is_none() && bindings(test).is_empty() && stays(test) && stays(value))
        .then_some((test, value))
}

fn can_leave(statement: &Stmt) -> bool {
    let block: Expr = syn::parse_quote!({ #statement });
    early_exit(&block).is_some() || has_hidden_flow(&block)
}

/// An item gives a name a new meaning all through its block.
fn has_items(statements: &[Stmt]) -> bool {
    statements.iter().any(|statement| matches!(statement, Stmt::Item(_)))
}

/// Whether it is spelt like minus infinity, so that its value is worth a look.
fn looks_impossible(expr: &Expr) -> bool {
    let text = bare(expr).to_token_stream().to_string().replace(' ', "");
    ["f64::NEG_INFINITY", "-f64::INFINITY", "std::f64::NEG_INFINITY"].contains(&text.as_str())
}
