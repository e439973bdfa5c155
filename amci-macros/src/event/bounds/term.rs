//! Numeric expressions, as the runtime's `Term`s.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{BinOp, Expr, ExprMethodCall, GenericArgument, Lit, Stmt, UnOp};

use super::condition::Wanted;
use super::names::{Meaning, Names, is_transparent};
use super::{Compiler, unknown};
use crate::event::effects::{REAL_FUNCTIONS, real_function};
use crate::event::shape::{Shape, bindings, is_finite_iterator, simple_closure};
use crate::syntax::bare;

/// The id after those of all unknowns.
pub const NEVER: usize = usize::MAX;

#[derive(Clone)]
pub struct Term {
    pub code: TokenStream,
    /// The unknowns that it is followed as a function of.
    pub unknowns: BTreeSet<usize>,
    /// The first unknown at which anything may be known of it.
    pub from: usize,
}

impl Term {
    pub fn known(code: TokenStream) -> Self {
        Self { code, unknowns: BTreeSet::new(), from: 0 }
    }

    fn foreign() -> Self {
        Self { from: NEVER, ..Self::known(quote!(__amci::Term::FOREIGN)) }
    }

    /// A function that needs both of its arguments.
    fn with(self, other: &Self, code: TokenStream) -> Self {
        Self { code, unknowns: &self.unknowns | &other.unknowns, from: self.from.max(other.from) }
    }

    /// A function, such as `max`, of which either argument tells something.
    fn or(self, other: &Self, code: TokenStream) -> Self {
        let from =
            [&self, other].iter().filter(|it| !it.unknowns.is_empty()).map(|it| it.from).min();
        let both = self.with(other, code);
        Self { from: from.unwrap_or(both.from), ..both }
    }

    /// Nothing is known of it, unless `claim` holds.
    fn only_if(self, claim: &TokenStream) -> Self {
        let code = &self.code;
        Self { code: quote!((if #claim { #code } else { __amci::Term::FOREIGN })), ..self }
    }

    /// The same, for a function that is followed only where its arguments are known.
    fn once_known(self) -> Self {
        Self { unknowns: BTreeSet::new(), ..self }
    }
}

impl<'a> Compiler<'a> {
    pub fn term(&mut self, expr: &'a Expr, names: &Names<'a>) -> Term {
        if !self.spend() {
            return Term::foreign();
        }
        match self.followed_term(expr, names) {
            Some(term) if term.from != NEVER => term,
            followed => self.plain_term(expr, names).or(followed).unwrap_or_else(Term::foreign),
        }
    }

    pub fn meaning_term(&mut self, meaning: &Meaning<'a>) -> Term {
        match self.follow(meaning) {
            Meaning::Part(part) if !self.is_array(&part) => {
                let (unknown, indices) = (unknown(part.id), &part.indices);
                let from = part.reads.iter().map(|id| id + 1).fold(part.id, usize::max);
                let code = quote!(#unknown.at(__probe, [#(#indices),*]));
                Term { code, unknowns: BTreeSet::from([part.id]), from }
            }
            Meaning::Expression(expr, names) => self.term(expr, &names),
            Meaning::Item(item) => Term::known(leaf(&item)),
            Meaning::Term(name) => Term::known(quote!(#name)),
            _ => Term::foreign(),
        }
    }

    fn plain_term(&mut self, expr: &'a Expr, names: &Names<'a>) -> Option<Term> {
        let plain = self.plain(expr, names)?;
        let mut code = plain.guarded(leaf, &quote!(__amci::Term::FOREIGN));
        if plain.is_costly && plain.is_shared() {
            let cell = self.fresh("cell");
            code = quote!((*#cell.get_or_init(|| #code)));
            self.cells.push(cell);
        }
        Some(Term { from: plain.reads.last().map_or(0, |id| id + 1), ..Term::known(code) })
    }

    /// `term`, or plain Rust in the runs where it meets a type that it cannot follow.
    fn or_plain(&mut self, term: Term, expr: &'a Expr, names: &Names<'a>) -> Term {
        let Some(plain) = self.plain_term(expr, names) else { return term };
        let (code, fallback) = (&term.code, &plain.code);
        Term { code: quote!(#code.or_else(|| #fallback)), from: term.from.min(plain.from), ..term }
    }

    fn followed_term(&mut self, expr: &'a Expr, names: &Names<'a>) -> Option<Term> {
        if let Some(meaning) = self.follow_expression(expr, names) {
            return Some(self.meaning_term(&meaning));
        }
        if let Some((len, claim)) = self.length(expr, names) {
            return Some(Term::known(leaf(&len)).only_if(&claim));
        }
        match bare(expr) {
            Expr::Lit(literal) => literal_term(&literal.lit),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => {
                let inner = self.term(&unary.expr, names);
                let code = &inner.code;
                Some(Term { code: quote!((-#code)), ..inner })
            }
            Expr::Binary(syn::ExprBinary { left, op, right, .. }) if is_arithmetic(op) => {
                let (left, right) = (self.term(left, names), self.term(right, names));
                let (left_code, right_code) = (&left.code, &right.code);
                let code = quote!((#left_code #op #right_code));
                let term = left.with(&right, code);
                Some(if matches!(op, BinOp::Rem(_)) { term.once_known() } else { term })
            }
            Expr::Cast(cast) => {
                let written = &cast.ty;
                let conversion = match written.to_token_stream().to_string().as_str() {
                    "f64" => quote!(to_real()),
                    "i64" | "isize" => quote!(to_whole(true)),
                    "u64" | "usize" => quote!(to_whole(false)),
                    _ => return None,
                };
                let inner = self.term(&cast.expr, names);
                let code = &inner.code;
                let primitive = format_ident!("{}", written.to_token_stream().to_string());
                let claim =
                    quote!(__amci::Witness::<#written>::NEW.is::<::core::primitive::#primitive>());
                let cast = Term { code: quote!(#code.#conversion), ..inner }.only_if(&claim);
                Some(self.or_plain(cast, expr, names))
            }
            Expr::Call(call) => {
                let arguments: Vec<_> = call.args.iter().collect();
                let (receiver, rest) = arguments.split_first()?;
                let term = self.method_term(real_function(&call.func)?, receiver, rest, names)?;
                Some(term.only_if(&self.claims.function(&call.func)))
            }
            Expr::MethodCall(call) if is_finite_iterator(&call.receiver) => {
                let total = self.reduction(call, names)?.only_if(&self.claims.method(call));
                // A type of the user's can say how numbers are summed into it.
                let total = total.only_if(&self.claims.number(bare(expr)));
                Some(self.or_plain(total, expr, names))
            }
            Expr::MethodCall(call) => {
                let arguments: Vec<_> = call.args.iter().collect();
                let term = self.method_term(&call.method, &call.receiver, &arguments, names)?;
                Some(term.only_if(&self.claims.method(call)))
            }
            _ => self.chosen_term(expr, names),
        }
    }

    fn chosen_term(&mut self, expr: &'a Expr, names: &Names<'a>) -> Option<Term> {
        match Shape::of(expr) {
            Shape::Block(block) => self.block_term(&block.stmts, names),
            Shape::If(branch, otherwise) if bindings(&branch.cond).is_empty() => {
                let holds = self.condition(&branch.cond, names, Wanted::True);
                let fails = self.condition(&branch.cond, names, Wanted::False);
                let then = self.block_term(&branch.then_branch.stmts, names)?;
                let otherwise = self.term(otherwise, names);
                let [holds_code, fails_code, then_code, else_code] =
                    [&holds.code, &fails.code, &then.code, &otherwise.code];
                let code = quote!((
                    if #fails_code == __amci::Interval::EMPTY { #then_code }
                    else if #holds_code == __amci::Interval::EMPTY { #else_code }
                    else { __amci::Term::FOREIGN }
                ));
                let from = then.from.min(otherwise.from).max(holds.from.min(fails.from));
                Some(Term { from, ..then.with(&otherwise, code) })
            }
            _ => None,
        }
    }

    fn block_term(&mut self, statements: &'a [Stmt], names: &Names<'a>) -> Option<Term> {
        let (tail, names) = self.tail(statements, names)?;
        Some(self.term(tail, &names))
    }

    /// A method of `f64` or of the integers.
    fn method_term(
        &mut self,
        method: &Ident,
        receiver: &'a Expr,
        arguments: &[&'a Expr],
        names: &Names<'a>,
    ) -> Option<Term> {
        let name = method.to_string();
        let is_known = match arguments {
            [] => name == "from" || REAL_FUNCTIONS.contains(&name.as_str()),
            [_] => ["max", "min", "pow", "powf", "powi"].contains(&name.as_str()),
            _ => false,
        };
        let receiver = is_known.then(|| self.term(receiver, names))?;
        let argument = arguments.first().map(|argument| self.term(argument, names));
        Some(apply(method, receiver, argument))
    }

    /// `sum`, `product` and `fold`.
    fn reduction(&mut self, call: &'a ExprMethodCall, names: &Names<'a>) -> Option<Term> {
        let is_primitive = |argument: &GenericArgument| matches!(argument, GenericArgument::Type(it) if is_transparent(it));
        if !call.turbofish.iter().flat_map(|it| &it.args).all(is_primitive) {
            return None;
        }
        let mut items = self.items(&call.receiver, names)?;
        let total = self.fresh("total");
        let arguments: Vec<_> = call.args.iter().collect();
        let (start, step, continues) = match (call.method.to_string().as_str(), &arguments[..]) {
            (method @ ("sum" | "product"), []) => {
                let (start, operator) =
                    if method == "sum" { (0.0, quote!(+)) } else { (1.0, quote!(*)) };
                let item = self.meaning_term(&items.item);
                let code = &item.code;
                let step = Term { code: quote!(#total #operator #code), ..item };
                (
                    Term::known(quote!(__amci::Term::whole(#start))),
                    step,
                    quote!(#total.is_followed()),
                )
            }
            ("fold", [start, function]) => {
                let step = match (real_function(function), simple_closure(function, 2)) {
                    (Some(method), _) if method == "max" || method == "min" => {
                        let item = self.meaning_term(&items.item);
                        apply(method, Term::known(quote!(#total)), Some(item))
                            .only_if(&self.claims.function(function))
                    }
                    (_, Some(closure)) => {
                        let mut inner = self.bind_item(&mut items, &closure.inputs[1], names);
                        self.destructure(
                            &closure.inputs[0],
                            Meaning::Term(total.clone()),
                            &mut inner,
                        );
                        self.term(&closure.body, &inner)
                    }
                    _ => return None,
                };
                (self.term(start, names), step, quote!(true))
            }
            _ => return None,
        };
        let foreign = quote!(__amci::Term::FOREIGN);
        let code = items.fold((&total, start.code.clone()), &step.code, &continues, &foreign);
        let term = start.with(&step, code);
        Some(Term { from: items.reads.last().map_or(0, |id| id + 1).max(term.from), ..term })
    }
}

fn apply(method: &Ident, receiver: Term, argument: Option<Term>) -> Term {
    let own = receiver.code.clone();
    let name = method.to_string();
    let method =
        Ident::new(if name == "pow" { "powi" } else { &name }, proc_macro2::Span::call_site());
    let Some(argument) = argument else {
        return match name.as_str() {
            "from" => Term { code: quote!(#own.to_real()), ..receiver },
            "abs" | "exp" | "ln" | "recip" | "sqrt" => {
                Term { code: quote!(#own.#method()), ..receiver }
            }
            _ => Term { code: quote!(#own.map(<::core::primitive::f64>::#method)), ..receiver }
                .once_known(),
        };
    };
    let other = &argument.code;
    let code = quote!(#own.#method(#other));
    match name.as_str() {
        "max" | "min" if receiver.from != NEVER => receiver.or(&argument, code),
        _ => receiver.with(&argument.once_known(), code),
    }
}

/// A Rust value of any type.
pub fn leaf(value: &impl ToTokens) -> TokenStream {
    quote!(__amci::Term::of((&__amci::Leaf(&(#value))).number()))
}

fn literal_term(literal: &Lit) -> Option<Term> {
    let code = match literal {
        Lit::Float(real) if real.suffix() != "f32" => quote!(__amci::Term::real(#real)),
        Lit::Int(whole) if whole.suffix().is_empty() => {
            let value: f64 = whole.base10_parse().ok().filter(|value: &f64| value.is_finite())?;
            quote!(__amci::Term::whole(#value))
        }
        _ => return None,
    };
    Some(Term::known(code))
}

fn is_arithmetic(operator: &BinOp) -> bool {
    matches!(
        operator,
        BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_) | BinOp::Rem(_)
    )
}
