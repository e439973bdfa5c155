//! Small questions about Rust syntax.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::{Expr, ExprLit, Ident, Lit, LitInt, UnOp};

/// A name without its `r#`.
pub fn name(ident: &Ident) -> String {
    ident.unraw().to_string()
}

/// The expression inside any parentheses.
pub fn bare(expr: &Expr) -> &Expr {
    match expr {
        Expr::Paren(inner) => bare(&inner.expr),
        Expr::Group(inner) => bare(&inner.expr),
        _ => expr,
    }
}

/// The name that an expression is, if it is nothing more.
pub fn as_name(expr: &Expr) -> Option<&Ident> {
    match bare(expr) {
        Expr::Path(path) if path.qself.is_none() => path.path.get_ident(),
        _ => None,
    }
}

/// An integer literal with no suffix.
pub fn as_integer(expr: &Expr) -> Option<&LitInt> {
    match bare(expr) {
        Expr::Lit(ExprLit { lit: Lit::Int(int), .. }) if int.suffix().is_empty() => Some(int),
        _ => None,
    }
}

/// The value of a numeric literal, which may be negated.
pub fn as_number(expr: &Expr) -> Option<f64> {
    match bare(expr) {
        Expr::Lit(ExprLit { lit: Lit::Int(int), .. }) => int.base10_parse().ok(),
        Expr::Lit(ExprLit { lit: Lit::Float(float), .. }) => float.base10_parse().ok(),
        Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => Some(-as_number(&unary.expr)?),
        _ => None,
    }
}

pub fn is_punct(token: &TokenTree, symbol: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == symbol)
}

pub fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}

pub fn is_group(token: &TokenTree, delimiter: Delimiter) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == delimiter)
}

/// The line and column at which a span starts.
pub fn start(span: Span) -> (usize, usize) {
    (span.unwrap().line(), span.unwrap().column())
}

/// Code as the user wrote it, on one line and without comments.
pub fn text(code: impl ToTokens) -> String {
    let mut text = String::new();
    write_tokens(code.into_token_stream(), &mut text);
    text
}

fn write_tokens(tokens: TokenStream, text: &mut String) {
    let mut previous_end = None;
    for token in tokens {
        let is_attached = is_punct(&token, '.') || is_punct(&token, ',') || is_punct(&token, ';');
        if previous_end.is_some_and(|end| end != start(token.span())) && !is_attached {
            text.push(' ');
        }
        previous_end = Some(start(token.span().unwrap().end().into()));
        let TokenTree::Group(group) = token else {
            text.push_str(&token.to_string());
            continue;
        };
        let (open, close) = match group.delimiter() {
            Delimiter::Parenthesis => ("(", ")"),
            Delimiter::Bracket => ("[", "]"),
            Delimiter::Brace => ("{ ", " }"),
            Delimiter::None => ("", ""),
        };
        text.push_str(open);
        write_tokens(group.stream(), text);
        text.push_str(close);
    }
}

/// Whether a macro of this name is one of the standard library's that define nothing.
pub fn is_plain_macro(name: &str) -> bool {
    let families = ["assert", "debug_assert", "print", "eprint", "format", "write", "include_"];
    let others = ["vec", "matches", "panic", "unreachable", "todo", "dbg", "concat", "env", "cfg"];
    families.iter().any(|start| name.starts_with(start)) || others.contains(&name)
}

/// The name of the macro that these tokens start by calling, if they do.
pub fn called_macro(tokens: &[TokenTree]) -> Option<String> {
    let [TokenTree::Ident(name), bang, TokenTree::Group(_), ..] = tokens else { return None };
    // A keyword, as in `if !(…)`, does not parse as a name.
    let is_name = syn::parse2::<Ident>(name.to_token_stream()).is_ok();
    (is_punct(bang, '!') && is_name).then(|| name.to_string())
}

/// Whether `word` stands anywhere in this code.
pub fn has_word(code: TokenStream, word: &str) -> bool {
    code.into_iter().any(|token| match token {
        TokenTree::Group(group) => has_word(group.stream(), word),
        token => is_word(&token, word),
    })
}

/// Whether a second copy of this code could clash with the first, or keep a state of its own.
pub fn may_define_items(code: TokenStream) -> bool {
    let tokens = Vec::from_iter(code);
    (0..tokens.len()).any(|at| match &tokens[at] {
        TokenTree::Group(group) => may_define_items(group.stream()),
        token if is_word(token, "impl") || is_word(token, "static") => true,
        _ => called_macro(&tokens[at..]).is_some_and(|name| !is_plain_macro(&name)),
    })
}
