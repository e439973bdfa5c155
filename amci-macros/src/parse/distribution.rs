//! What follows a `~`.

use proc_macro2::TokenStream;
use syn::parse::{ParseStream, Parser};
use syn::{Expr, ExprCall, Ident, Path, Token, token};

use super::{pieces, unknown_family};
use crate::builtins::{Builtin, families, takes_distributions};
use crate::errors::{Errors, alternatives, fail, nearest};
use crate::expand::distribution::{arguments, constructor};
use crate::syntax::{as_name, bare, name};
use crate::tree::{Call, Distribution, Parameter};

/// The longest tuple of components that the runtime takes.
const MAX_COMPONENTS: usize = 8;

/// `None` if a call's arguments are wrong, which has then been noted in `errors`.
pub fn parse(tokens: TokenStream, errors: &mut Errors) -> syn::Result<Option<Distribution>> {
    let parser = |input: ParseStream<'_>| {
        let distribution = truncated(input, errors)?;
        if !input.is_empty() {
            return Err(input.error("expected the statement to end, or `in` and a range"));
        }
        Ok(distribution)
    };
    parser.parse2(tokens)
}

fn truncated(input: ParseStream<'_>, errors: &mut Errors) -> syn::Result<Option<Distribution>> {
    let inner =
        if starts_mixture(input) { mixture(input, errors)? } else { simple(input, errors)? };
    let Some(keyword) = input.parse::<Option<Token![in]>>()? else { return Ok(inner) };
    if input.is_empty() {
        return fail(keyword, "expected a range after `in`, such as `0.0..`");
    }
    let range: Expr = input.parse()?;
    if matches!(bare(&range), Expr::Tuple(_) | Expr::Array(_) | Expr::Lit(_)) {
        return fail(range, "expected a range, such as `0.0..1.0` or `0.0..`");
    }
    Ok(inner.map(|inner| Distribution::Truncated { inner: Box::new(inner), range }))
}

fn starts_mixture(input: ParseStream<'_>) -> bool {
    let ahead = input.fork();
    ahead.parse::<Path>().is_ok()
        && ahead.peek(token::Paren)
        && ahead.parse().is_ok_and(|list: proc_macro2::Group| pieces::has_arrow(list.stream()))
}

fn mixture(input: ParseStream<'_>, errors: &mut Errors) -> syn::Result<Option<Distribution>> {
    let path: Path = input.parse()?;
    let list;
    syn::parenthesized!(list in input);
    let mut components = Vec::new();
    while !list.is_empty() {
        let weight: Expr = list.parse()?;
        if list.parse::<Option<Token![=>]>>()?.is_none() {
            return fail(weight, "each component needs a weight: `0.3 => Normal(0.0, 1.0)`");
        }
        components.push(truncated(&list, errors)?.map(|component| (weight, component)));
        if !list.is_empty() {
            list.parse::<Token![,]>()?;
        }
    }
    if !(2..=MAX_COMPONENTS).contains(&components.len()) {
        let message = format!(
            "a mixture written with `=>` has 2 to {MAX_COMPONENTS} components; for any other \
             number, pass two arrays: `Mixture(weights, components)`"
        );
        return fail(path, message);
    }
    let components = components.into_iter().collect::<Option<_>>();
    Ok(components.map(|components| Distribution::Mixture { path, components }))
}

fn simple(input: ParseStream<'_>, errors: &mut Errors) -> syn::Result<Option<Distribution>> {
    let expr: Expr = input.parse()?;
    match bare(&expr) {
        Expr::Call(written) => {
            if let Some(path) = type_path(&written.func) {
                return Ok(errors.keep(call(path, written)).map(Distribution::Call));
            }
        }
        Expr::Path(path) => {
            if let Some(builtin) = Builtin::find(&path.path) {
                return fail(path, format!("write {}", alternatives(builtin.spellings())));
            }
        }
        Expr::If(branch) if has_bare_call(&branch.then_branch) => {
            let message = "a distribution cannot be chosen by `if`: put the condition in its \
                arguments, as in `Normal(if c { a } else { b }, 1.0)`, or use a `Mixture`";
            return fail(branch.if_token, message);
        }
        _ => {}
    }
    Ok(Some(Distribution::Plain(expr)))
}

/// Whether a block ends in `Normal(..)` or its like, which only a `~` gives a meaning.
fn has_bare_call(block: &syn::Block) -> bool {
    matches!(block.stmts.last(), Some(syn::Stmt::Expr(Expr::Call(call), None))
        if type_path(&call.func).and_then(Builtin::find).is_some())
}

/// The path, if it names a type and not a function.
fn type_path(callee: &Expr) -> Option<&Path> {
    let Expr::Path(callee) = bare(callee) else { return None };
    let is_type = name(&callee.path.segments.last()?.ident).starts_with(char::is_uppercase);
    (is_type && callee.qself.is_none()).then_some(&callee.path)
}

fn call(path: &Path, written: &ExprCall) -> syn::Result<Call> {
    let mut names: Vec<&Ident> = Vec::new();
    let mut values = Vec::new();
    for argument in &written.args {
        let named = match argument {
            Expr::Assign(assign) => as_name(&assign.left).map(|name| (name, &*assign.right)),
            _ => None,
        };
        if !values.is_empty() && named.is_some() == names.is_empty() {
            return fail(argument, "name all of the arguments, or none of them");
        }
        if let Some((name, _)) = named.filter(|(name, _)| names.contains(name)) {
            return fail(name, format!("`{name}` is given twice"));
        }
        names.extend(named.map(|(name, _)| name));
        values.push(named.map_or(argument, |(_, value)| value).clone());
    }
    unknown_family::check(path)?;
    if takes_distributions(path) {
        values.iter_mut().try_for_each(spell_out)?;
    }
    let builtin = Builtin::find(path);
    let span = path.segments.last().map_or_else(proc_macro2::Span::call_site, |it| it.ident.span());
    let (labels, arguments) = match builtin {
        Some(builtin) => builtin_arguments(builtin, written, &names, values)?,
        None => (
            names.iter().copied().map(name).collect(),
            values.into_iter().map(|value| (Parameter::Inferred, value)).collect(),
        ),
    };
    let constructor =
        if labels.is_empty() { "new".to_owned() } else { format!("with_{}", labels.join("_")) };
    let is_ordered_by_names =
        names.len() > 1 && labels.is_empty() && builtin.is_some_and(|it| !it.is_vector);
    let constructor = Ident::new(&constructor, span);
    Ok(Call { path: path.clone(), builtin, constructor, arguments, is_ordered_by_names })
}

/// Lets the families inside an argument be written as they are after a `~`.
fn spell_out(value: &mut Expr) -> syn::Result<()> {
    match value {
        Expr::Tuple(tuple) => tuple.elems.iter_mut().try_for_each(spell_out),
        Expr::Array(array) => array.elems.iter_mut().try_for_each(spell_out),
        Expr::Repeat(repeat) => spell_out(&mut repeat.expr),
        Expr::Call(written) => {
            let is_family = |path: &&Path| families().any(|family| path.is_ident(family));
            let Some(path) = type_path(&written.func).filter(is_family) else { return Ok(()) };
            let call = call(path, written)?;
            let (constructor, arguments) = (constructor(&call), arguments(&call));
            *value = syn::parse2(quote::quote!(#constructor(#(#arguments),*)))?;
            Ok(())
        }
        _ => Ok(()),
    }
}

/// The names in the constructor's own name, and the arguments in its order.
type Arguments = (Vec<String>, Vec<(Parameter, Expr)>);

fn builtin_arguments(
    builtin: &Builtin,
    written: &ExprCall,
    names: &[&Ident],
    values: Vec<Expr>,
) -> syn::Result<Arguments> {
    let family = builtin.name;
    let choices = alternatives(builtin.spellings());
    let mut labels: Vec<String> = names.iter().copied().map(name).collect();
    if names.is_empty() {
        let wanted = builtin.forms[0].len();
        if !builtin.has_positional {
            let message =
                format!("conventions for `{family}` differ, so name its arguments: {choices}");
            return fail(written, message);
        }
        if values.len() != wanted {
            let plural = if wanted == 1 { "" } else { "s" };
            let message = format!("`{family}` takes {wanted} argument{plural}: write {choices}");
            return fail(written, message);
        }
        labels = builtin.forms[0].iter().map(|&label| label.to_owned()).collect();
    }
    let known = builtin.forms.concat();
    if let Some(unknown) = names.iter().find(|ident| !known.contains(&name(ident).as_str())) {
        let advice = match nearest(&name(unknown), &known) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("write {choices}"),
        };
        return fail(unknown, format!("`{family}` has no argument `{unknown}`: {advice}"));
    }
    let position = |wanted: &&str| labels.iter().position(|label| label == wanted);
    let found = builtin.forms.iter().enumerate().find_map(|(index, form)| {
        let order: Vec<usize> = form.iter().map(position).collect::<Option<_>>()?;
        (order.len() == labels.len()).then_some((index, order))
    });
    let Some((form, order)) = found else {
        return fail(
            written,
            format!("these arguments do not define a `{family}`: write {choices}"),
        );
    };
    let arguments = order.iter().map(|&at| (builtin.parameter(&labels[at]), values[at].clone()));
    let is_new = form == 0 && builtin.has_positional;
    let labels_in_name = order.iter().filter(|_| !is_new).map(|&at| labels[at].clone());
    Ok((labels_in_name.collect(), arguments.collect()))
}
