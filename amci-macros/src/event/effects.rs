//! Whether code can be run again, or run where the user's would not be.

use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Ident};

use crate::syntax::{as_integer, as_name, bare};

/// The methods of `f64` that take nothing else and give an `f64`.
pub const REAL_FUNCTIONS: &[&str] = &[
    "abs",
    "acos",
    "acosh",
    "asin",
    "asinh",
    "atan",
    "atanh",
    "cbrt",
    "ceil",
    "cos",
    "cosh",
    "exp",
    "exp2",
    "exp_m1",
    "floor",
    "fract",
    "ln",
    "ln_1p",
    "log10",
    "log2",
    "recip",
    "round",
    "signum",
    "sin",
    "sinh",
    "sqrt",
    "tan",
    "tanh",
    "to_degrees",
    "to_radians",
    "trunc",
];

/// Other methods of numbers, slices and iterators that are quick.
const QUICK_METHODS: &[&str] = &[
    "abs_diff",
    "all",
    "any",
    "atan2",
    "chunks",
    "clamp",
    "cloned",
    "contains",
    "copied",
    "count",
    "enumerate",
    "filter",
    "fold",
    "from",
    "hypot",
    "into_iter",
    "is_empty",
    "is_finite",
    "is_nan",
    "iter",
    "len",
    "log",
    "map",
    "max",
    "min",
    "mul_add",
    "pow",
    "powf",
    "powi",
    "product",
    "rev",
    "saturating_sub",
    "skip",
    "step_by",
    "sum",
    "take",
    "windows",
    "zip",
];

/// Standard macros, which neither leave their block nor bind a name in it.
const PLAIN_MACROS: &[&str] = &[
    "assert",
    "assert_eq",
    "assert_ne",
    "dbg",
    "debug_assert",
    "debug_assert_eq",
    "eprintln",
    "format",
    "matches",
    "panic",
    "println",
    "todo",
    "unimplemented",
    "unreachable",
    "vec",
];

/// Whether any expression in `expr`, itself included, passes `test`.
pub fn contains(expr: &Expr, test: impl Fn(&Expr) -> bool) -> bool {
    struct Search<F>(F, bool);
    impl<F: Fn(&Expr) -> bool> Visit<'_> for Search<F> {
        fn visit_expr(&mut self, expr: &Expr) {
            self.1 |= self.0(expr);
            visit::visit_expr(self, expr);
        }

        fn visit_stmt_macro(&mut self, statement: &syn::StmtMacro) {
            let mac = statement.mac.clone();
            self.visit_expr(&Expr::Macro(syn::ExprMacro { attrs: Vec::new(), mac }));
        }

        // An item can give any name a new meaning, which makes it as unreadable as raw tokens.
        fn visit_item(&mut self, _: &syn::Item) {
            self.visit_expr(&Expr::Verbatim(proc_macro2::TokenStream::new()));
        }
    }
    let mut search = Search(test, false);
    search.visit_expr(expr);
    search.1
}

fn is_quick(method: &Ident) -> bool {
    REAL_FUNCTIONS.iter().chain(QUICK_METHODS).any(|quick| method == quick)
}

/// The `name` in `f64::name`.
pub fn real_function(callee: &Expr) -> Option<&Ident> {
    let Expr::Path(syn::ExprPath { qself: None, path, .. }) = bare(callee) else { return None };
    (path.segments.len() == 2 && path.segments[0].ident == "f64").then(|| &path.segments[1].ident)
}

/// Whether it runs code of the user's, or a loop, which can take any time.
pub fn is_costly(expr: &Expr) -> bool {
    contains(expr, |expr| match expr {
        Expr::Call(call) => real_function(&call.func).is_none(),
        Expr::MethodCall(call) => !is_quick(&call.method),
        Expr::Macro(_) | Expr::Loop(_) | Expr::While(_) | Expr::Verbatim(_) => true,
        _ => false,
    })
}

/// Whether it may panic or hang when a test before it has failed.
pub fn needs_guard(expr: &Expr) -> bool {
    is_costly(expr)
        || contains(expr, |expr| {
            matches!(expr, Expr::Index(element)
                if as_name(&element.index).is_none() && as_integer(&element.index).is_none())
        })
}

/// Whether it may change a variable around it. `is_mutable` knows those declared with `mut`.
pub fn may_write(expr: &Expr, is_mutable: impl Fn(&Ident) -> bool) -> bool {
    let names_mutable =
        |expr: &Expr| crate::names::in_expr(expr).iter().any(|mention| is_mutable(&mention.name));
    contains(expr, |expr| match expr {
        Expr::Assign(_) | Expr::Unsafe(_) => true,
        Expr::Binary(binary) => is_assignment(&binary.op),
        Expr::Reference(reference) => reference.mutability.is_some(),
        Expr::MethodCall(call) => names_mutable(&call.receiver),
        Expr::Call(call) => names_mutable(&call.func),
        Expr::Macro(_) => names_mutable(expr),
        _ => false,
    })
}

fn is_assignment(operator: &BinOp) -> bool {
    use BinOp::*;
    matches!(
        operator,
        AddAssign(_)
            | SubAssign(_)
            | MulAssign(_)
            | DivAssign(_)
            | RemAssign(_)
            | BitXorAssign(_)
            | BitAndAssign(_)
            | BitOrAssign(_)
            | ShlAssign(_)
            | ShrAssign(_)
    )
}

/// Whether a macro in it could expand to a `return` or a `let`.
pub fn has_hidden_flow(expr: &Expr) -> bool {
    contains(expr, |expr| {
        matches!(expr, Expr::Macro(call)
            if !PLAIN_MACROS.iter().any(|plain| call.mac.path.is_ident(plain))
                || call.mac.tokens.to_string().contains("return"))
    })
}
