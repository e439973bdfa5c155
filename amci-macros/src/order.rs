//! Moves change points to the front of the prior.
//!
//! Given its place, a change point's other unknowns are easy. Drawn before it, they have a mode for
//! each place, and a proposal misses some. Saved estimators depend on the order that this gives.

use std::collections::BTreeSet;

use syn::visit::{self, Visit};
use syn::{BinOp, ExprBinary};

use crate::analyse::{Analysis, Binding, Declaration};
use crate::names::{self, Mention};
use crate::syntax::name;
use crate::tree::{Role, Scalar, Statement};

/// The statements in the order to run them in, unless moving them could change what they mean.
pub fn change_points_first(analysis: &Analysis<'_>) -> Option<Vec<Statement>> {
    let statements = &analysis.model.statements;
    let is_unknown = |it: &Statement| it.variable().is_some_and(|it| it.role == Role::Unknown);
    let first_unknown = statements.iter().position(is_unknown)?;

    let series = analysis.variables.iter().filter(|it| it.variable.role == Role::Observed);
    let mut needed: BTreeSet<Binding> =
        series.flat_map(|it| change_points(analysis, it)).map(Binding::Variable).collect();
    let mut moved_names = BTreeSet::new();
    let (mut front, mut rest) = (Vec::new(), Vec::new());
    for (place, statement) in statements.iter().enumerate().skip(first_unknown).rev() {
        let declaration = analysis.declared_at(place);
        let binding = declaration.map_or(Binding::Let(place), |it| Binding::Variable(it.id));
        if needed.contains(&binding) {
            needed.extend(analysis.statement_uses(place));
            needed.extend(declaration.into_iter().flat_map(Declaration::length_uses));
            moved_names.extend(bound_names(statement));
            front.push(statement);
        } else if moved_names.is_disjoint(&all_names(statement)) {
            rest.push(statement);
        } else {
            return None;
        }
    }
    let moved = front.into_iter().rev().chain(rest.into_iter().rev());
    let is_safe = !needed.iter().any(|&binding| analysis.is_mutable(binding));
    is_safe.then(|| statements[..first_unknown].iter().chain(moved).cloned().collect())
}

/// The scalar unknowns that may cut this array in two: a count that it reads beside its own index, or
/// a real number that it compares with something of each row.
fn change_points(analysis: &Analysis<'_>, series: &Declaration<'_>) -> Vec<usize> {
    let is_row = |mention: &Mention| series.variable.index_named(&mention.name) == Some(0);
    let compared: BTreeSet<Binding> = (comparisons(series).iter())
        .filter(|mentions| mentions.iter().any(is_row))
        .flat_map(|mentions| mentions.iter().filter_map(|mention| series.resolve(&mention.name)))
        .collect();
    let compared = analysis.reads(compared, analysis.model.statements.len());
    let may_cut = |id: &usize| {
        let variable = analysis.variables[*id].variable;
        let is_placed = match variable.element.scalar {
            Scalar::U64 | Scalar::Usize => series.is_positional() || compared.contains_key(id),
            Scalar::F64 => compared.contains_key(id),
            Scalar::Bool => false,
        };
        is_placed && variable.role == Role::Unknown && variable.rank() == 0
    };
    analysis.declaration_reads(series).into_keys().filter(may_cut).collect()
}

/// The names in each `<`, `<=`, `>` and `>=` of a distribution.
fn comparisons(declaration: &Declaration<'_>) -> Vec<Vec<Mention>> {
    struct Comparisons(Vec<Vec<Mention>>);
    impl Visit<'_> for Comparisons {
        fn visit_expr_binary(&mut self, binary: &ExprBinary) {
            if matches!(binary.op, BinOp::Lt(_) | BinOp::Le(_) | BinOp::Gt(_) | BinOp::Ge(_)) {
                self.0.push([names::in_expr(&binary.left), names::in_expr(&binary.right)].concat());
            }
            visit::visit_expr_binary(self, binary);
        }
    }
    let mut found = Comparisons(Vec::new());
    let expressions = declaration.variable.distribution.iter().flat_map(|it| it.expressions());
    expressions.for_each(|expr| found.visit_expr(expr));
    found.0
}

fn bound_names(statement: &Statement) -> Vec<String> {
    match statement {
        Statement::Variable(variable) => vec![name(&variable.name)],
        Statement::Let(local) => {
            names::bound_by(&local.pat).iter().map(|binder| name(&binder.ident)).collect()
        }
        Statement::Factor(_) => Vec::new(),
    }
}

/// Those that it binds, and those that it takes from around it.
fn all_names(statement: &Statement) -> BTreeSet<String> {
    let mentions = match statement {
        Statement::Variable(variable) => {
            let arguments = variable.distribution.iter().flat_map(|it| it.expressions());
            let ends = variable.indices.iter().map(|index| &index.end);
            arguments.chain(ends).flat_map(names::in_expr).collect()
        }
        Statement::Let(local) => names::in_let(local),
        Statement::Factor(expr) => names::in_expr(expr),
    };
    mentions.iter().map(|mention| name(&mention.name)).chain(bound_names(statement)).collect()
}
