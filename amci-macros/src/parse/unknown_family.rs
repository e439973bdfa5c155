//! Tells a family that does not exist from one of the user's own.
//!
//! A macro cannot resolve names, so this reads the source file. It speaks only if nothing there could have
//! brought the name into scope, and otherwise leaves the matter to rustc.

use proc_macro2::{TokenStream, TokenTree};
use syn::{Ident, Path};

use crate::builtins::families;
use crate::errors::{alternatives, fail};
use crate::syntax::{called_macro, is_plain_macro, is_punct, is_word};

/// The words of the attributes that define no names.
const PLAIN_ATTRIBUTES: &str = "doc allow expect warn deny cfg test inline must_use derive Clone Copy Debug Default PartialEq Eq";

pub fn check(path: &Path) -> syn::Result<()> {
    let Some(name) =
        path.get_ident().filter(|name| *name != "Self" && families().all(|it| *name != it))
    else {
        return Ok(());
    };
    let source =
        name.span().unwrap().local_file().and_then(|file| std::fs::read_to_string(file).ok());
    let file = source.filter(|text| text.contains("model!")).and_then(|text| text.parse().ok());
    if file.is_none_or(|file| may_define(file, name)) {
        return Ok(());
    }
    let (typed, mut choices) = (name.to_string().to_lowercase(), Vec::from_iter(families()));
    let initials = |family: &str| {
        String::from_iter(family.chars().filter(char::is_ascii_uppercase)).to_lowercase()
    };
    let likeness = |family: &str| {
        if initials(family) == typed {
            2.0
        } else {
            strsim::sorensen_dice(&typed, &family.to_lowercase())
                + strsim::jaro_winkler(&typed, &family.to_lowercase())
        }
    };
    choices.sort_by(|one, other| likeness(other).total_cmp(&likeness(one)));
    let advice = "a type of your own must be in scope";
    fail(
        name,
        format!(
            "there is no distribution `{name}`: did you mean {}? If not, {advice}",
            alternatives(&choices[..3])
        ),
    )
}

/// Whether code outside the models has the name, a glob import of another crate's, or a macro that may define it.
fn may_define(code: TokenStream, name: &Ident) -> bool {
    let tokens = Vec::from_iter(code);
    let follows = |at: usize, back: usize, test: &dyn Fn(&TokenTree) -> bool| {
        at.checked_sub(back).is_some_and(|it| test(&tokens[it]))
    };
    let is_our_glob = |at| follows(at, 6, &|it| is_word(it, "amci_runtime") || is_word(it, "amci"));
    (0..tokens.len()).any(|at| match &tokens[at] {
        TokenTree::Group(_)
            if follows(at, 2, &|it| is_word(it, "model"))
                && follows(at, 1, &|it| is_punct(it, '!')) =>
        {
            false
        }
        TokenTree::Group(group) if follows(at, 1, &|it| is_punct(it, '#')) => {
            !is_plain_attribute(group.stream())
        }
        TokenTree::Group(group) => may_define(group.stream(), name),
        TokenTree::Ident(ident) => {
            ident == name
                || ident == "macro_rules"
                || called_macro(&tokens[at..])
                    .is_some_and(|it| it != "model" && !is_plain_macro(&it))
        }
        star if is_punct(star, '*') => {
            tokens.get(at + 1).is_none_or(|it| is_punct(it, ';') || is_punct(it, ','))
                && !is_our_glob(at)
        }
        _ => false,
    })
}

fn is_plain_attribute(code: TokenStream) -> bool {
    let is_plain = |token: &TokenTree| !matches!(token, TokenTree::Ident(word) if PLAIN_ATTRIBUTES.split(' ').all(|it| word != it));
    match &Vec::from_iter(code)[..] {
        [word, TokenTree::Group(list)] if is_word(word, "derive") => {
            list.stream().into_iter().all(|it| is_plain(&it))
        }
        tokens => tokens.first().is_none_or(is_plain),
    }
}
