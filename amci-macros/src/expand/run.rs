//! `Program::run` and `Program::evaluate`: the log density as straight-line code, and then one target.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Block, Expr, ExprBlock, Local, Stmt};

use super::distribution::{Hoisted, Prepared, real};
use crate::analyse::{Analysis, Binding, Declaration};
use crate::event::{Shape, is_costly, margin};
use crate::names;
use crate::syntax::name;
use crate::tree::{Role, Statement};

/// How the code gets its unknowns.
#[derive(Clone, Copy)]
pub enum Pace {
    /// It pauses at each, so that a whole block can be answered at once.
    Lockstep,
    Direct,
}

/// The function, and how many comparisons make up each target's margin.
pub fn function(analysis: &Analysis<'_>, pace: Pace) -> (TokenStream, Vec<usize>) {
    let mut run = Run {
        analysis,
        pace,
        deferred: deferred_lets(analysis),
        constants: Hoisted::default(),
        decoded: Vec::new(),
        named: BTreeSet::new(),
    };
    let density = run.density();
    let (arms, comparisons): (Vec<_>, _) =
        (0..analysis.model.targets.len()).map(|target| run.target(target)).unzip();
    let decoded = run.decoded.iter().map(|&id| analysis.variables[id].decode());
    let body = quote! {{
        let __record = __block.queries[__lane.query()];
        let __inputs = &__queries[__lane.query()];
        #density
        __lane.end_density()?;
        match __block.target {
            #(#arms)*
            _ => ::core::option::Option::Some(()),
        }
    }};
    let drive = run.constants.around(&match pace {
        Pace::Lockstep => quote!(__block.drive(__driver, |__lane| async move #body)),
        Pace::Direct => quote!(__block.each(__driver, move |__lane, __supply| #body)),
    });
    let function = quote! {
        |__block, __driver| {
            let __queries = &__amci::decode(__block, |__record| (#(#decoded,)*));
            #drive;
        }
    };
    (function, comparisons)
}

struct Run<'a> {
    analysis: &'a Analysis<'a>,
    pace: Pace,
    /// The places of the `let`s that run with the targets.
    deferred: BTreeSet<usize>,
    constants: Hoisted,
    /// The ids of the inputs that are decoded for each query, in the order of their tuple.
    decoded: Vec<usize>,
    /// The ids of the inputs that are in scope under their own names.
    named: BTreeSet<usize>,
}

impl Run<'_> {
    fn density(&mut self) -> TokenStream {
        let analysis = self.analysis;
        let mut code = TokenStream::new();
        let mut factors = 0_usize;
        for (place, statement) in analysis.model.statements.iter().enumerate() {
            match statement {
                Statement::Variable(_) => {
                    code.extend(analysis.declared_at(place).and_then(|it| self.variable(it)));
                }
                Statement::Let(_) if self.deferred.contains(&place) => {}
                Statement::Let(local) => {
                    code.extend([self.name_inputs(analysis.statement_uses(place)), quote!(#local)]);
                }
                Statement::Factor(expr) => {
                    let (uses, value) = (analysis.statement_uses(place), real(expr));
                    let score = self.skippable(&uses, quote!(__lane.factor(#factors, #value)?;));
                    code.extend([self.name_inputs(uses), score]);
                    factors += 1;
                }
            }
        }
        code
    }

    fn variable(&mut self, declaration: &Declaration<'_>) -> Option<TokenStream> {
        let (id, variable) = (declaration.id, declaration.variable);
        let distribution =
            variable.distribution.as_ref().filter(|_| variable.role != Role::Given)?;
        let mut uses = &declaration.uses() | &declaration.length_uses();
        uses.remove(&Binding::Variable(id));
        let inputs = self.name_inputs(uses.clone());
        let prepared = Prepared::new(self.analysis, declaration, distribution, &mut self.constants);
        if variable.role == Role::Unknown {
            let value = declaration.build(&prepared, |site| match self.pace {
                Pace::Lockstep => {
                    quote!(__amci::Site::unknown(#site, __lane, #id, __element).await?)
                }
                Pace::Direct => {
                    quote!(__amci::Site::supplied(#site, __supply, __lane, #id, __element)?)
                }
            });
            let bind = declaration.bind(quote!(__drawn));
            return Some(quote!(#inputs let __drawn = #value; #bind));
        }
        let censored = declaration.censored_ids(self.analysis);
        let observe = |site: &_| match &censored {
            Some(ids) => {
                quote!(__amci::Site::observe_censored(#site, __lane, #ids, __element, __record)?)
            }
            None => quote!(__amci::Site::observe(#site, __lane, #id, __element, __numbers)?),
        };
        let score = if declaration.reads_itself() {
            // Elements appear one by one, as in a simulation, so that none can read a later one.
            let (supplied, positions) = (self.input(id), declaration.positions());
            declaration.build(&prepared, |site| {
                let observe = observe(site);
                quote!({ #observe; #supplied #([#positions])* })
            })
        } else {
            declaration.for_each(&prepared, &observe(&prepared.site))
        };
        let score = quote!(let __numbers = __record.numbers(#id); let _ = #score;);
        let score = self.skippable(&uses, score);
        Some(quote!(#inputs #score))
    }

    /// Lets a lane that wants only the target pass over part of the likelihood, unless that may change a variable.
    fn skippable(&self, uses: &BTreeSet<Binding>, score: TokenStream) -> TokenStream {
        match uses.iter().any(|&binding| self.analysis.is_mutable(binding)) {
            true => score,
            false => quote!(if !__lane.skips_data() { #score }),
        }
    }

    /// The target's arm of the `match`, and how many comparisons make up its margin.
    fn target(&mut self, index: usize) -> (TokenStream, usize) {
        let analysis = self.analysis;
        let target = &analysis.model.targets[index];
        let mut uses = analysis.target_uses(index);
        let needed = analysis.closure(uses.clone(), analysis.model.statements.len());
        let mut stmts = Vec::new();
        for (place, local) in analysis.lets().filter(|(at, _)| needed.contains(&Binding::Let(*at)))
        {
            if self.deferred.contains(&place) || is_repeatable_event(analysis, place, local) {
                uses.extend(analysis.statement_uses(place));
                stmts.push(Stmt::Local(local.clone()));
            }
        }
        let outside = self.named.clone();
        let inputs = self.name_inputs(uses);
        self.named = outside;
        let written = ExprBlock { attrs: Vec::new(), label: None, block: target.body.clone() };
        stmts.push(Stmt::Expr(Expr::Block(written), None));
        let body = Block { stmts, ..target.body.clone() };
        let output = target.output.as_ref().and_then(|output| output.written.as_ref());
        let output = output.map(|written| quote!(-> #written));
        let span = target.body.stmts.last().map_or_else(|| body.span(), Spanned::span);
        let value = syn::Ident::new("__value", span);
        let measured = margin::measure(analysis, index, &body).filter(|_| target.len().is_none());
        let (body, margin, comparisons) = match measured {
            Some(it) => (it.body, quote!(__margins.margin(#value)), it.comparisons),
            None => (quote!(#body), quote!(::core::option::Option::None), 0),
        };
        let checked = match output {
            Some(_) => quote!(#value),
            None => quote_spanned!(span=> __amci::scalar(#value)),
        };
        let arm = quote! {
            ::core::option::Option::Some(#index) => {
                #inputs
                let __margins = __block.margins(__lane);
                let #value = (|| #output #body)();
                __lane.finish(#index, #checked, #margin)
            }
        };
        (arm, comparisons)
    }

    /// Names the inputs among `uses`. Doing so late keeps large ones out of the paused lanes.
    fn name_inputs(&mut self, uses: BTreeSet<Binding>) -> TokenStream {
        let mut code = TokenStream::new();
        for binding in uses {
            if let Binding::Variable(id) = binding
                && self.analysis.role(id) != Role::Unknown
                && self.named.insert(id)
            {
                let stored = self.input(id);
                code.extend(self.analysis.variables[id].bind(stored));
            }
        }
        code
    }

    fn input(&mut self, id: usize) -> TokenStream {
        if !self.decoded.contains(&id) {
            self.decoded.push(id);
        }
        let slot = self.decoded.iter().position(|&decoded| decoded == id).map(syn::Index::from);
        quote!(__inputs.#slot)
    }
}

/// The `let`s that only targets read, and that mean the same if they are moved there.
pub fn deferred_lets(analysis: &Analysis<'_>) -> BTreeSet<usize> {
    let end = analysis.model.statements.len();
    let targets = 0..analysis.model.targets.len();
    let for_targets =
        analysis.closure(targets.flat_map(|it| analysis.target_uses(it)).collect(), end);
    let mut deferred = BTreeSet::new();
    for (place, local) in analysis.lets().rev() {
        let binding = Binding::Let(place);
        let is_read_in_place = (place + 1..end).any(|later| {
            !deferred.contains(&later) && analysis.statement_uses(later).contains(&binding)
        });
        if for_targets.contains(&binding) && !is_read_in_place && is_movable(analysis, place, local)
        {
            deferred.insert(place);
        }
    }
    deferred
}

/// Whether a `let` that the density needs is an event that a target can redo, to get its margin.
fn is_repeatable_event(analysis: &Analysis<'_>, place: usize, local: &Local) -> bool {
    let is_quick_event = |value: &Expr| {
        let is_event = matches!(
            Shape::of(value),
            Shape::Compare(..)
                | Shape::Both { .. }
                | Shape::Not(_)
                | Shape::Each { .. }
                | Shape::Contains(..)
        );
        // `into_iter` may have moved what it reads.
        is_event && !is_costly(value) && !quote!(#value).to_string().contains("into_iter")
    };
    local.init.as_ref().is_some_and(|init| is_quick_event(&init.expr))
        && !analysis.is_mutable(Binding::Let(place))
        && is_movable(analysis, place, local)
}

/// Whether every name in a `let` still means the same at the start of each target.
fn is_movable(analysis: &Analysis<'_>, place: usize, local: &Local) -> bool {
    let binders = names::bound_by(&local.pat);
    let is_own = |ident| binders.iter().any(|binder| name(&binder.ident) == name(ident));
    let before = &analysis.scopes[place];
    let mentions = names::in_let(local);
    (0..analysis.model.targets.len()).all(|target| {
        let scope = analysis.target_scope(target);
        let binds_anew =
            |ident| before.get(ident).is_none() && scope.get(ident) == Some(Binding::Let(place));
        binders.iter().all(|binder| binds_anew(&binder.ident))
            && mentions.iter().all(|mention| {
                let meaning = before.get(&mention.name);
                (is_own(&mention.name) || scope.get(&mention.name) == meaning)
                    && !meaning.is_some_and(|binding| analysis.is_mutable(binding))
            })
    })
}
