//! The statements of a section, and a target's parameters.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Expr, Ident, RangeLimits, Stmt, Token, Type};

use super::attributes::{Attributes, ON_OBSERVATIONS};
use super::{distribution, pieces};
use crate::errors::{Errors, fail, nearest};
use crate::syntax::{as_number, bare, is_group, is_punct, is_word, text};
use crate::tree::{Element, Index, Role, Scalar, Statement, Variable};

const NESTED_DRAW: &str = "`~` cannot be nested in other code: give the draw a statement of its \
    own, and put any condition in its arguments, as in `x ~ Normal(if c { a } else { b }, 1.0);`";
const INDEX_FORM: &str = "an index is written with its range, as in `y[i in 0..8]`";

pub fn section(tokens: TokenStream, role: Role, errors: &mut Errors) -> Vec<Statement> {
    let pieces = pieces::statements(tokens);
    pieces.into_iter().filter_map(|piece| statement(piece, role, errors)).collect()
}

pub fn parameters(tokens: TokenStream, errors: &mut Errors) -> Vec<Variable> {
    let pieces = pieces::list(tokens);
    pieces.into_iter().filter_map(|piece| variable(piece, Role::Parameter, errors)).collect()
}

fn statement(piece: TokenStream, role: Role, errors: &mut Errors) -> Option<Statement> {
    let (attributes, code) = pieces::attributes(piece.clone());
    let tokens: Vec<_> = code.clone().into_iter().collect();
    let Some(first) = tokens.first() else {
        errors.add(piece, "expected a statement after this");
        return None;
    };
    let is_factor = is_word(first, "factor") && !names_a_variable(&tokens);
    if !(is_factor || is_word(first, "let") || pieces::is_control(first)) {
        return variable(piece, role, errors).map(Box::new).map(Statement::Variable);
    }
    Attributes::read(attributes, &[], errors);
    errors.keep(if is_factor { factor(&tokens, role) } else { rust_statement(&tokens) })
}

/// Whether a statement that starts with `factor` declares a variable of that name.
fn names_a_variable(tokens: &[TokenTree]) -> bool {
    match tokens {
        [_, colon, next, ..] if is_punct(colon, ':') => !is_punct(next, ':'),
        [_, next, ..] if is_group(next, Delimiter::Bracket) => {
            tokens.iter().any(|token| is_punct(token, '~'))
        }
        [_, next, ..] => is_punct(next, '~'),
        _ => false,
    }
}

fn factor(tokens: &[TokenTree], role: Role) -> syn::Result<Statement> {
    if role == Role::Given {
        return fail(&tokens[0], "`factor` goes in `prior` or `likelihood`");
    }
    if tokens.len() == 1 {
        return fail(&tokens[0], "`factor` needs a log density, as in `factor -x.abs();`");
    }
    let code: TokenStream = tokens[1..].iter().cloned().collect();
    forbid_draw(&code)?;
    Ok(Statement::Factor(syn::parse2(code)?))
}

fn rust_statement(tokens: &[TokenTree]) -> syn::Result<Statement> {
    let (first, code) = (&tokens[0], quote!(#(#tokens)*));
    let draws = pieces::find_tilde(code.clone()).is_some();
    let has_equals = tokens.iter().any(|token| is_punct(token, '='));
    if draws && is_word(first, "for") {
        return fail(first, "`~` cannot be in a loop: write an array, as in `y[i in 0..8] ~ …;`");
    }
    if is_word(first, "let") && !has_equals {
        let message = match draws {
            true => "a draw takes no `let`: write `x ~ …;`",
            false => "this `let` needs a value: write `let x = …;`",
        };
        return fail(first, message);
    }
    forbid_draw(&code)?;
    if !is_word(first, "let") {
        return fail(first, format!("`{first}` goes inside a `let`: write `let x = {first} …;`"));
    }
    let end = Token![;](tokens[tokens.len() - 1].span());
    match syn::parse2(quote!(#code #end))? {
        Stmt::Local(local) => Ok(Statement::Let(Box::new(local))),
        _ => fail(code, "expected `let name = value;`"),
    }
}

/// A `~` in Rust code is a nested draw, or the next statement after a forgotten `;`.
fn forbid_draw(code: &TokenStream) -> syn::Result<()> {
    if let Some(tilde) = code.clone().into_iter().find(|token| is_punct(token, '~')) {
        return fail(tilde, "this `~` is in the previous statement: end that one with `;`");
    }
    pieces::find_tilde(code.clone()).map_or(Ok(()), |tilde| fail(tilde, NESTED_DRAW))
}

/// A variable is kept even if its distribution is wrong, so that its users raise no more errors.
fn variable(piece: TokenStream, role: Role, errors: &mut Errors) -> Option<Variable> {
    let (attributes, code) = pieces::attributes(piece);
    let allowed = if role == Role::Observed { ON_OBSERVATIONS } else { &[] };
    let attributes = Attributes::read(attributes, allowed, errors);
    let [missing, censored] = ["missing", "censored"].map(|name| attributes.number(name, errors));
    let docs = attributes.docs;
    let tokens: Vec<_> = code.into_iter().collect();
    let sign = (tokens.iter().position(|token| is_punct(token, '~')))
        .or_else(|| tokens.iter().position(|token| is_punct(token, '=')));
    let (left, right) = tokens.split_at(sign.unwrap_or(tokens.len()));
    let Some(first) = left.first() else {
        errors.add(right.first(), "expected the name of a variable before this");
        return None;
    };
    let (name, indices, element) = declaration(first, &left[1..], errors)?;
    let source: TokenStream = right.iter().skip(1).cloned().collect();
    let parsed = match right {
        [] if role == Role::Given && left.len() > 1 => Ok(None),
        [] => fail(&name, no_distribution(&name, role)),
        [sign, ..] if is_punct(sign, '=') => fail(sign, equals_for_tilde(&name, role)),
        [sign] => fail(sign, "expected a distribution after `~`, such as `Normal(0.0, 1.0)`"),
        _ => forbid_draw(&source).and_then(|()| distribution::parse(source.clone(), errors)),
    };
    let distribution = errors.keep(parsed).flatten();
    // With its type unreadable, whether the variable suits its distribution is moot.
    let (element, distribution) = element.map_or((Element::real(), None), |it| (it, distribution));
    Some(Variable { docs, role, name, indices, element, distribution, source, missing, censored })
}

fn no_distribution(name: &Ident, role: Role) -> String {
    match role {
        Role::Given => format!("`{name}` needs a type or a distribution: write `{name}: f64;`"),
        Role::Parameter => {
            format!("`{name}` needs the values to train for: write `{name} ~ Uniform(0.0, 1.0)`")
        }
        _ => format!("`{name}` needs a distribution: write `{name} ~ …;`, or move it to `given`"),
    }
}

fn equals_for_tilde(name: &Ident, role: Role) -> String {
    match role {
        Role::Parameter => format!("write `{name} ~ …`, with `~` in place of `=`"),
        _ => format!("write `{name} ~ …` to draw from a distribution, or `let {name} = …`"),
    }
}

/// `name[indices]: type`. The type is `None` if it is wrong.
fn declaration(
    first: &TokenTree,
    mut rest: &[TokenTree],
    errors: &mut Errors,
) -> Option<(Ident, Vec<Index>, Option<Element>)> {
    let Ok(name) = syn::parse2::<Ident>(first.to_token_stream()) else {
        errors.add(first, "expected `name ~ distribution`, `let` or `factor`");
        return None;
    };
    let mut indices = Vec::new();
    while let [token @ TokenTree::Group(group), after @ ..] = rest
        && is_group(token, Delimiter::Bracket)
    {
        if group.stream().is_empty() {
            errors.add(group, INDEX_FORM);
        } else if !indices.is_empty() {
            errors.add(group, "indices share one pair of brackets: `y[i in 0..8, j in 0..2]`");
        }
        let parser = |input: ParseStream<'_>| {
            Punctuated::<_, Token![,]>::parse_terminated_with(input, index)
        };
        indices.extend(errors.keep(parser.parse2(group.stream())).into_iter().flatten());
        rest = after;
    }
    let element = match rest {
        [] => Ok(Element::real()),
        [colon] if is_punct(colon, ':') => fail(colon, "expected a type, such as `u64`"),
        [colon, written @ ..] if is_punct(colon, ':') => {
            syn::parse2(quote!(#(#written)*)).and_then(|written| element(&written))
        }
        [other, ..] => {
            match nearest(&name.to_string(), &["factor", "let"]) {
                Some(meant) => errors.add(&name, format!("expected `~`: did you mean `{meant}`?")),
                None => errors.add(other, format!("expected `~` after `{name}`")),
            }
            return None;
        }
    };
    Some((name, indices, errors.keep(element)))
}

fn index(input: ParseStream<'_>) -> syn::Result<Index> {
    if !(input.peek(Ident) || input.peek(Token![_])) || !input.peek2(Token![in]) {
        return fail(input.parse::<TokenStream>()?, INDEX_FORM);
    }
    let name = if input.parse::<Option<Token![_]>>()?.is_some() { None } else { input.parse()? };
    input.parse::<Token![in]>()?;
    let written: Expr = input.parse()?;
    let Expr::Range(range) = bare(&written) else {
        return fail(&written, "expected a range from 0, such as `0..8`");
    };
    let Some(end) = range.end.as_deref().cloned() else {
        return fail(range, "this range needs an end, as in `0..8`");
    };
    if range.start.as_deref().and_then(as_number) != Some(0.0) {
        return fail(range, format!("an array's indices start at 0: write `0..{}`", text(end)));
    }
    Ok(Index { name, end, inclusive: matches!(range.limits, RangeLimits::Closed(_)) })
}

pub fn element(written: &Type) -> syn::Result<Element> {
    let mut lengths = Vec::new();
    let mut inner = written;
    loop {
        inner = match inner {
            Type::Array(array) => {
                lengths.push(array.len.clone());
                &array.elem
            }
            Type::Group(group) => &group.elem,
            _ => break,
        };
    }
    let name = text(inner);
    match Scalar::ALL.into_iter().find(|scalar| name == scalar.name()) {
        Some(scalar) => Ok(Element { scalar, lengths, written: Some(written.to_token_stream()) }),
        None if name.starts_with("Vec") => {
            fail(inner, "for data of varying length, write an index: `y[i in 0..n]`")
        }
        None => fail(inner, "expected `f64`, `u64`, `usize`, `bool`, or an array of one of them"),
    }
}
