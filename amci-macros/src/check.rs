//! The mistakes that only show once a model's names are resolved.

use quote::{ToTokens, quote};
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Ident};

use crate::analyse::{Analysis, Binding, Declaration, Scope};
use crate::errors::Errors;
use crate::names::{self, Mention, Usage};
use crate::syntax::{as_name, as_number, bare, name, text};
use crate::tree::{Distribution, Role, Scalar, Statement, Target, Variable};

/// The most dimensions that the runtime's records hold.
const MAX_RANK: usize = 4;

pub fn model(analysis: &Analysis<'_>, errors: &mut Errors) {
    let mut checker = Checker { analysis, errors };
    for (place, statement) in analysis.model.statements.iter().enumerate() {
        let scope = &analysis.scopes[place];
        match statement {
            Statement::Variable(_) => {
                analysis.declared_at(place).into_iter().for_each(|it| checker.declaration(it));
            }
            Statement::Let(local) => {
                checker.defined(&names::in_let(local), scope);
                if let Some(init) = &local.init {
                    checker.stays(&init.expr);
                    init.diverge.iter().for_each(|(_, otherwise)| checker.stays(otherwise));
                }
            }
            Statement::Factor(expr) => {
                checker.defined(&names::in_expr(expr), scope);
                checker.stays(expr);
            }
        }
    }
    for (index, target) in analysis.model.targets.iter().enumerate() {
        for parameter in &analysis.parameters[index] {
            checker.declaration(parameter);
            checker.shared_parameter(parameter);
        }
        checker.target(index, target);
        crate::hidden_models::check(analysis, index, checker.errors);
    }
}

struct Checker<'a> {
    analysis: &'a Analysis<'a>,
    errors: &'a mut Errors,
}

impl Checker<'_> {
    fn declaration(&mut self, declaration: &Declaration<'_>) {
        let Declaration { variable, scope, .. } = declaration;
        if scope.get(&variable.name).is_some() {
            let message = format!("`{}` is already defined: choose another name", variable.name);
            self.errors.add(&variable.name, message);
        }
        self.shape(declaration);
        let mut unresolved = declaration.mentions();
        unresolved.retain(|mention| {
            variable.index_named(&mention.name).is_none()
                && declaration.resolve(&mention.name).is_none()
        });
        let (own, others): (Vec<_>, Vec<_>) = unresolved.into_iter().partition(|mention| {
            name(&mention.name) == name(&variable.name) && is_certain(mention)
        });
        if let Some(mention) = own.first() {
            self.errors.add(&mention.name, self_reference(&variable.name));
        }
        self.defined(&others, scope);
        if let Some(distribution) = &variable.distribution {
            self.drawn_type(variable, distribution);
            for expr in distribution.expressions() {
                self.stays(expr);
                LaterElements { variable, errors: self.errors }.visit_expr(expr);
            }
        }
        for (share, kind) in [(&variable.missing, "missing"), (&variable.censored, "censored")] {
            let Some(share) = share else { continue };
            self.constant(share, scope, &format!("the share of {kind} values"));
            if as_number(share).is_some_and(|share| !(0.0..1.0).contains(&share)) {
                self.errors
                    .add(share, format!("the share of {kind} values is at least 0 and below 1"));
            }
        }
        if variable.censored.is_some()
            && (variable.element.scalar == Scalar::Bool || !variable.element.lengths.is_empty())
        {
            self.errors
                .add(&variable.name, "only a number or a count can be censored, one for each draw");
        }
    }

    /// Forbids repeated indices, too many dimensions, and lengths that a query does not tell.
    fn shape(&mut self, Declaration { variable, scope, .. }: &Declaration<'_>) {
        if variable.rank() > MAX_RANK {
            let message = format!("`{}` has more than {MAX_RANK} dimensions", variable.name);
            self.errors.add(&variable.name, message);
        }
        for (position, index) in variable.indices.iter().enumerate() {
            if let Some(ident) = &index.name
                && (variable.index_named(ident) != Some(position) || *ident == variable.name)
            {
                self.errors.add(ident, format!("`{ident}` is taken: give this index another name"));
            }
            for mention in names::in_expr(&index.end) {
                let is_scalar_given = |binding| {
                    matches!(binding, Binding::Variable(id) if self.analysis.role(id) == Role::Given
                        && self.analysis.variables[id].variable.rank() == 0)
                };
                let is_index = variable.index_named(&mention.name).is_some_and(|it| it < position);
                if is_index || scope.get(&mention.name).is_some_and(|it| !is_scalar_given(it)) {
                    let message = format!(
                        "a length cannot read `{}`: use a constant, or a scalar from `given`, such \
                         as `n: usize ~ DiscreteUniform(0..=20);`",
                        mention.name
                    );
                    self.errors.add(&mention.name, message);
                } else {
                    self.defined(&[mention], scope);
                }
            }
            if let Some(Binding::Variable(id)) = as_name(&index.end).and_then(|it| scope.get(it))
                && let given = self.analysis.variables[id].variable
                && (given.role, given.rank()) == (Role::Given, 0)
                && matches!(given.element.scalar, Scalar::F64 | Scalar::Bool)
                && given.distribution.iter().flat_map(|it| it.calls()).all(|call| {
                    // Otherwise the same mistake is reported at the declaration.
                    call.builtin.is_none_or(|it| it.scalar == given.element.scalar)
                })
            {
                let message = format!("a length is a count: declare `{}: usize`", given.name);
                self.errors.add(&index.end, message);
            }
        }
        for length in &variable.element.lengths {
            if !scope.uses(length).is_empty() {
                let message = format!(
                    "a length in a type is constant: for a varying one write `{}[i in 0..{}]`",
                    variable.name,
                    text(length)
                );
                self.errors.add(length, message);
            }
        }
    }

    /// Forbids a type that cannot hold what a built-in distribution draws.
    fn drawn_type(&mut self, variable: &Variable, distribution: &Distribution) {
        let Variable { name, element, .. } = variable;
        let place = element.written.clone().unwrap_or_else(|| name.to_token_stream());
        if element.lengths.len() > 1 {
            let message = format!(
                "one draw is at most a vector: write `{name}[i in 0..{}]` for the outer length",
                text(&element.lengths[0])
            );
            return self.errors.add(place, message);
        }
        let is_count = matches!(element.scalar, Scalar::U64 | Scalar::Usize);
        let misfit = distribution.calls().iter().filter_map(|call| call.builtin).find(|builtin| {
            let holds =
                element.scalar == builtin.scalar || is_count && builtin.scalar != Scalar::F64;
            !holds || builtin.is_vector == element.lengths.is_empty()
        });
        let Some(builtin) = misfit else { return };
        let scalar = builtin.scalar.name();
        let indices = if variable.indices.is_empty() { "" } else { "[…]" };
        let length = element.lengths.first().map(text);
        let advice = match (builtin.is_vector, length) {
            (true, length) => {
                let length = length.unwrap_or_else(|| "N".to_owned());
                format!("a vector: write `{name}{indices}: [{scalar}; {length}] ~ …`")
            }
            (false, Some(length)) if builtin.scalar == Scalar::F64 => {
                format!("one number: write `{name}[i in 0..{length}] ~ …`")
            }
            (false, Some(length)) => {
                format!("one value: write `{name}[i in 0..{length}]: {scalar} ~ …`")
            }
            (false, None) => format!("`{scalar}`: write `{name}{indices}: {scalar} ~ …`"),
        };
        self.errors.add(place, format!("`{}` draws {advice}", builtin.name));
    }

    /// Forbids parameters that share a name, and so a column, but not a type.
    fn shared_parameter(&mut self, parameter: &Declaration<'_>) {
        let (first, own) = (self.analysis.variables[parameter.id].variable, parameter.variable);
        if first.type_text() != own.type_text() {
            let message = format!(
                "`{}` is `{}` in an earlier target, and equal names share a column: give it that \
                 type, or another name",
                own.name,
                first.type_text()
            );
            self.errors.add(&own.name, message);
        }
    }

    fn target(&mut self, index: usize, target: &Target) {
        let scope = self.analysis.target_scope(index);
        let earlier = &self.analysis.model.targets[..index];
        if earlier.iter().any(|other| name(&other.name) == name(&target.name)) {
            let message = format!("there is already a target `{}`: rename one", target.name);
            self.errors.add(&target.name, message);
        }
        if let Some(output) = &target.output
            && (output.lengths.len() > 1 || matches!(output.scalar, Scalar::U64 | Scalar::Usize))
        {
            let message = "a target is `f64`, `bool`, `[f64; N]` or `[bool; N]`";
            self.errors.add(&output.written, message);
        }
        if target.body.stmts.is_empty() {
            self.errors.add(&target.body, "a target needs a value, such as `{ x > 0.0 }`");
        }
        target.len().into_iter().for_each(|len| self.constant(len, &scope, "a target's length"));
        target.shift.iter().for_each(|shift| self.constant(shift, &scope, "a shift"));
        self.defined(&names::in_block(&target.body), &scope);
    }

    /// Forbids the model's names where a value is needed before any query.
    fn constant(&mut self, expr: &Expr, scope: &Scope, what: &str) {
        if let Some(mention) = names::in_expr(expr).iter().find(|it| scope.get(&it.name).is_some())
        {
            let message = format!("{what} is a constant, so it cannot read `{}`", mention.name);
            self.errors.add(&mention.name, message);
        }
    }

    /// Forbids names that the model defines only later, or only for another target.
    fn defined(&mut self, mentions: &[Mention], scope: &Scope) {
        let mut reported = Vec::new();
        for Mention { name: ident, .. } in mentions.iter().filter(|it| is_certain(it)) {
            if scope.get(ident).is_some() || reported.contains(&ident) {
                continue;
            }
            let model = self.analysis.model;
            let has_it = |target: &&Target| target.parameters.iter().any(|it| it.name == *ident);
            let message = if self.analysis.scopes[model.statements.len()].get(ident).is_some() {
                format!("`{ident}` is used before it is defined: move its statement above this one")
            } else if let Some(owner) = model.targets.iter().find(has_it) {
                format!(
                    "`{ident}` is a parameter of `{}`, and in scope only after its declaration \
                     there: declare it here too, or move it to `given`",
                    owner.name
                )
            } else {
                continue;
            };
            self.errors.add(ident, message);
            reported.push(ident);
        }
    }

    /// Forbids leaving a statement early, which would end the run with a part of its density.
    fn stays(&mut self, expr: &Expr) {
        if let Some(exit) = names::early_exit(expr) {
            let message = "a statement cannot be left early: to rule a draw out, write \
                `factor if allowed { 0.0 } else { f64::NEG_INFINITY };`";
            self.errors.add(quote!(#exit), message);
        }
    }
}

/// A called name may be a function that a later variable shadows.
fn is_certain(mention: &Mention) -> bool {
    !matches!(mention.usage, Usage::Called | Usage::Possible)
}

fn self_reference(name: &Ident) -> String {
    format!("`{name}` cannot depend on itself: only an array's elements may read earlier ones")
}

/// Forbids `x[i]` and `x[i + 1]` in the distribution of `x[i]`.
struct LaterElements<'a> {
    variable: &'a Variable,
    errors: &'a mut Errors,
}

impl Visit<'_> for LaterElements<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        let Variable { name, indices, .. } = self.variable;
        let is_own =
            |expr: &Expr| as_name(expr).and_then(|it| self.variable.index_named(it)) == Some(0);
        match expr {
            // These may bind the names anew.
            Expr::Closure(_) | Expr::ForLoop(_) | Expr::Match(_) | Expr::Block(_) => {}
            Expr::Index(element) if as_name(&element.expr) == Some(name) => {
                let is_later = match bare(&element.index) {
                    Expr::Binary(sum) if matches!(sum.op, BinOp::Add(_)) => {
                        is_own(&sum.left) && as_number(&sum.right).is_some_and(|step| step > 0.0)
                    }
                    index => is_own(index) && indices.len() == 1,
                };
                if is_later {
                    let message = format!(
                        "`{}` is not drawn yet: an element may read only earlier ones",
                        text(element)
                    );
                    self.errors.add(element, message);
                }
            }
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_block(&mut self, block: &syn::Block) {
        if let [only] = &block.stmts[..] {
            self.visit_stmt(only);
        }
    }
}
