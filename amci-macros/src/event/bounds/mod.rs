//! `Program::bounds`: where the next number must lie for the integrand to be other than zero.
//!
//! The macro sees no types, so it follows only syntax whose meaning it knows, as arithmetic on the
//! runtime's `Term`s. Anything else is copied as plain Rust if all it reads is known by then, and
//! otherwise bounds nothing. A name never settles a meaning: each method, function and distribution
//! that is followed is one of the `claims`, and bounds nothing unless its type bears that out.

mod claims;
mod condition;
mod items;
mod names;
mod plain;
mod replica;
mod term;

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::{BinOp, Expr};

use super::shape::range_tests;
use crate::analyse::{Analysis, Declaration};
use crate::syntax::bare;
use crate::tree::{Call, Distribution, Role, Statement};
use claims::Claims;
use condition::{Bound, Wanted};
use names::{Meaning, Names};
use term::Term;

/// How many expressions one target or statement may expand to. A `let` is expanded at each use.
const BUDGET: usize = 600;

pub struct Bounds {
    pub function: TokenStream,
    /// The unknowns that the likelihood may bound.
    pub by_density: BTreeSet<usize>,
    pub by_target: Vec<BTreeSet<usize>>,
}

struct Compiler<'a> {
    analysis: &'a Analysis<'a>,
    budget: usize,
    /// How many private names have been handed out.
    fresh: usize,
    /// The variables that plain Rust reads.
    copied: BTreeSet<usize>,
    /// Cells for costly values that are the same in every lane.
    cells: Vec<Ident>,
    claims: Claims,
}

pub fn compile(analysis: &Analysis<'_>) -> Bounds {
    let mut compiler = Compiler {
        analysis,
        budget: 0,
        fresh: 0,
        copied: BTreeSet::new(),
        cells: Vec::new(),
        claims: Claims::default(),
    };
    let mut names = Names::default();
    let mut density = Bound::all();
    for (place, statement) in analysis.model.statements.iter().enumerate() {
        compiler.budget = BUDGET;
        let bound = match (statement, analysis.declared_at(place)) {
            (_, Some(declaration)) => {
                let before = names.clone();
                names.declare(declaration);
                let is_array = !declaration.variable.indices.is_empty();
                compiler.observation(declaration, if is_array { &names } else { &before })
            }
            (Statement::Let(local), _) => {
                names = compiler.define(local, &names);
                continue;
            }
            (Statement::Factor(expr), _) => compiler.condition(expr, &names, Wanted::Possible),
            _ => continue,
        };
        if !bound.unknowns.is_empty() {
            density = density.and(bound);
        }
    }
    let targets: Vec<_> =
        (0..analysis.model.targets.len()).map(|target| compiler.target(target, &names)).collect();
    Bounds {
        function: compiler.function(&density, &targets),
        by_density: density.unknowns,
        by_target: targets.into_iter().map(|bound| bound.unknowns).collect(),
    }
}

impl<'a> Compiler<'a> {
    fn function(&mut self, density: &Bound, targets: &[Bound]) -> TokenStream {
        let variables = &self.analysis.variables;
        let (drawn, inputs): (Vec<_>, Vec<_>) = (self.copied.iter().map(|&id| &variables[id]))
            .partition(|declaration| declaration.variable.role == Role::Unknown);
        let inputs = inputs.iter().map(|input| hold(input, &input.decode()));
        let drawn = drawn.iter().map(|declaration| {
            let (unknown, stored) = (unknown(declaration.id), declaration.stored_type());
            hold(declaration, &quote!(#unknown.value::<#stored>(__probe)))
        });
        let unknowns = variables.iter().filter(|it| it.variable.role == Role::Unknown).map(|it| {
            let (id, name, kind) = (it.id, unknown(it.id), it.kind());
            let shape = it.shape_in_record(self.analysis);
            quote!(let #name = __amci::Unknown { variable: #id, kind: #kind, shape: #shape };)
        });
        let arms = targets.iter().enumerate().filter(|(_, bound)| !bound.unknowns.is_empty());
        let arms = arms.map(
            |(index, Bound { code, .. })| quote!(::core::option::Option::Some(#index) => #code,),
        );
        let (cells, density) = (&self.cells, &density.code);
        let bound =
            quote!(#density.and(|| match __target { #(#arms)* _ => __amci::Interval::ALL }));
        self.claims.keep_those_in(&bound);
        let replica = replica::statements(self.analysis, &self.claims);
        quote! {
            |__record, __target, __probes| {
                #replica
                #(#inputs)*
                #(#unknowns)*
                #(let #cells = ::core::cell::OnceCell::<__amci::Term>::new();)*
                __amci::bound_each(__probes, |__probe| {
                    #(#drawn)*
                    #bound
                });
            }
        }
    }

    fn target(&mut self, index: usize, names: &Names<'a>) -> Bound {
        let target = &self.analysis.model.targets[index];
        // With a shift, the integrand is not zero where the target is.
        if target.len().is_some() || target.shift.is_some() {
            return Bound::all();
        }
        let mut names = names.clone();
        self.analysis.parameters[index].iter().for_each(|parameter| names.declare(parameter));
        self.budget = BUDGET;
        self.claims.target = Some(index);
        self.body(&target.body.stmts, &names)
    }

    /// An observation lies within its distribution's support, whose ends may be unknowns.
    fn observation(&mut self, declaration: &Declaration<'a>, names: &Names<'a>) -> Bound {
        let variable = declaration.variable;
        let (Some(distribution), Role::Observed) = (&variable.distribution, variable.role) else {
            return Bound::all();
        };
        let mut names = names.clone();
        let positions = declaration.positions();
        for (index, position) in variable.indices.iter().zip(&positions) {
            if let Some(name) = &index.name {
                names.insert(name, Meaning::Item(position.clone()));
            }
        }
        let observed = Term::known(quote!(__amci::Term::real(__observed)));
        let mut bound = Bound::all();
        for End { operator, end, builtin } in support(distribution) {
            let end = self.term(end, &names);
            let mut test = Bound::compare(&observed, &operator, &end, true);
            if let Some(call) = builtin {
                test = test.only_if(&self.claims.constructor(call));
            }
            if !test.unknowns.is_empty() {
                bound = bound.and(test);
            }
        }
        let (id, shape, test) =
            (declaration.id, declaration.shape_in_record(self.analysis), &bound.code);
        // A missing observation drops out, and with it all that its distribution would compute.
        let innermost = quote! {
            if let ::core::option::Option::Some(&__observed) = __numbers.next() {
                if !__observed.is_nan() {
                    __bound = __bound.and(|| #test);
                }
            }
        };
        let loops = positions.iter().enumerate().rev().fold(
            innermost,
            |inner, (depth, position)| quote!(for #position in 0..__shape[#depth] { #inner }),
        );
        let rank = variable.rank();
        let code = quote!(({
            let __shape: [usize; #rank] = #shape;
            let mut __numbers = __record.numbers(#id).iter();
            let mut __bound = __amci::Interval::ALL;
            #loops
            __bound
        }));
        Bound { code, ..bound }
    }

    fn fresh(&mut self, kind: &str) -> Ident {
        self.fresh += 1;
        format_ident!("__{kind}{}", self.fresh)
    }

    /// False once the generated code would be too long.
    fn spend(&mut self) -> bool {
        self.budget = self.budget.saturating_sub(1);
        self.budget > 0
    }
}

/// A comparison `value operator end` that holds for every value of a scalar distribution.
struct End<'a> {
    operator: BinOp,
    end: &'a Expr,
    /// The call that has to be the built-in for it to hold. `in range` needs none.
    builtin: Option<&'a Call>,
}

fn support(distribution: &Distribution) -> Vec<End<'_>> {
    fn within(range: &Expr) -> Vec<(BinOp, &Expr)> {
        let Expr::Range(range) = bare(range) else { return Vec::new() };
        let closed = |(operator, end)| match operator {
            BinOp::Lt(_) => (BinOp::Le(Default::default()), end),
            _ => (operator, end),
        };
        range_tests(range).map(closed).collect()
    }
    let (at_least, at_most) = (BinOp::Ge(Default::default()), BinOp::Le(Default::default()));
    let call = match distribution {
        Distribution::Truncated { inner, range } => {
            let cut = |(operator, end)| End { operator, end, builtin: None };
            return support(inner).into_iter().chain(within(range).into_iter().map(cut)).collect();
        }
        Distribution::Call(call) => call,
        _ => return Vec::new(),
    };
    let argument = |position: usize| &call.arguments[position].1;
    let ends = match call.builtin.map(|builtin| builtin.name) {
        Some("Uniform") => vec![(at_least, argument(0)), (at_most, argument(1))],
        Some("Triangular") => vec![(at_least, argument(0)), (at_most, argument(2))],
        Some("Pareto") => vec![(at_least, argument(1))],
        Some("Binomial" | "BetaBinomial") => vec![(at_most, argument(0))],
        Some("DiscreteUniform") => within(argument(0)),
        _ => Vec::new(),
    };
    ends.into_iter().map(|(operator, end)| End { operator, end, builtin: Some(call) }).collect()
}

/// Gives a variable the name by which plain Rust reads it.
fn hold(declaration: &Declaration<'_>, value: &TokenStream) -> TokenStream {
    let name = copy(declaration.id);
    let slice = declaration.has_varying_length().then(|| quote!(let #name = &#name[..];));
    quote!(let #name = #value; #slice)
}

/// The name of a variable's typed value.
fn copy(id: usize) -> Ident {
    format_ident!("__variable{id}")
}

/// The name of an unknown's `Unknown`.
fn unknown(id: usize) -> Ident {
    format_ident!("__unknown{id}")
}
