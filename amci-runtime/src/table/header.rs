//! The ways in which a column's name can spell a variable's.

use std::collections::HashMap;

use super::ReadError;
use super::cell::printable;
use super::number::to_ascii;
use crate::model::{Spec, split_subscripts};

/// Columns, each with the subscripts in its name.
pub(super) type Found = Vec<(usize, Vec<usize>)>;

/// A spelling counts only if no column has an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Spelling {
    /// `time`, `Time` or `y[2]`.
    Plain,
    /// `Time (h)` or `y[2] [mg]`.
    WithUnit,
    /// `y.3`, as R and Stan write an element.
    Dotted,
}

pub(super) struct Header<'a> {
    spec: &'a Spec,
    names: &'a [String],
    /// The stem and the subscripts of each name, in each spelling.
    parsed: [Vec<(String, Vec<usize>)>; 3],
    /// The model's names, and the headers that the user has chosen for them.
    aliases: &'a [(String, String)],
}

impl<'a> Header<'a> {
    pub fn new(spec: &'a Spec, names: &'a [String], aliases: &'a [(String, String)]) -> Self {
        let readings: [fn(&str) -> _; 3] = [
            split_name,
            |name| split_name(without_unit(name)),
            |name| split_dotted(without_unit(name)),
        ];
        Self {
            spec,
            names,
            parsed: readings.map(|read| names.iter().map(|name| read(name)).collect()),
            aliases,
        }
    }

    /// The columns for `name`, in the first of `spellings` that has any. A header that the user chose and
    /// the table lacks is added to `missing`.
    pub fn find(
        &self,
        name: &str,
        spellings: &[Spelling],
        missing: &mut Vec<String>,
    ) -> Result<(Found, Spelling), ReadError> {
        let (mut found, mut spelling) = (Found::new(), Spelling::Plain);
        let mut aliases =
            Vec::from_iter(self.aliases.iter().map(|(own, header)| (split_name(own), header)));
        aliases.retain(|((stem, _), _)| stem == name);
        let whole =
            aliases.iter().find(|((_, subscripts), _)| subscripts.is_empty()).map(|it| it.1);
        match whole.map(|header| (header, self.position(header))) {
            Some((_, Some(column))) => found.push((column, Vec::new())),
            _ => {
                for &next in spellings {
                    (found, spelling) = (self.spelt(whole.map_or(name, |it| it), next)?, next);
                    if !found.is_empty() {
                        break;
                    }
                }
                missing.extend(whole.filter(|_| found.is_empty()).cloned());
            }
        }
        let elements = aliases.iter().filter(|((_, subscripts), _)| !subscripts.is_empty());
        let elements = Vec::from_iter(elements.filter_map(|((_, subscripts), header)| {
            missing.extend(self.position(header).is_none().then(|| header.to_string()));
            Some((self.position(header)?, subscripts.clone()))
        }));
        found.retain(|(column, subscripts)| {
            elements.iter().all(|it| it.0 != *column && it.1 != *subscripts)
        });
        found.extend(elements);
        Ok((found, spelling))
    }

    /// The column that has this whole name.
    pub fn position(&self, wanted: &str) -> Option<usize> {
        let find =
            |is_match: &dyn Fn(&str) -> bool| self.names.iter().position(|name| is_match(name));
        (find(&|name| name == wanted))
            .or_else(|| find(&|name| loosely(name) == loosely(wanted)))
            .or_else(|| find(&|name| loosely(without_unit(name)) == loosely(wanted)))
    }

    /// Each column's stem and subscripts.
    pub fn stems(&self) -> &[(String, Vec<usize>)] {
        &self.parsed[Spelling::WithUnit as usize]
    }

    /// Another letter case counts only if the exact name is absent.
    fn spelt(&self, name: &str, spelling: Spelling) -> Result<Found, ReadError> {
        let (parsed, loose_name) = (&self.parsed[spelling as usize], loosely(name));
        let is_exact = |column: usize| parsed[column].0 == name;
        let is_loose = |column: usize| {
            let stem = &parsed[column].0;
            !is_exact(column)
                && loosely(stem) == loose_name
                && self.spec.variables.iter().all(|other| other.name != stem)
        };
        let exact = (0..parsed.len()).filter(|&column| is_exact(column));
        let (mut found, mut taken) = (Found::new(), HashMap::<&[usize], usize>::new());
        for column in exact.chain((0..parsed.len()).filter(|&column| is_loose(column))) {
            let subscripts = &parsed[column].1;
            let is_outranked = |other: usize| is_exact(other) && !is_exact(column);
            let is_other_form = |(first, own): &(usize, Vec<usize>)| {
                is_outranked(*first) && own.len() != subscripts.len()
            };
            match taken.get(&subscripts[..]) {
                Some(&other) if is_outranked(other) => {}
                Some(&other) => {
                    let [first, second] =
                        [other, column].map(|at| (at + 1, printable(&self.names[at], 40)));
                    return Err(ReadError::DuplicateColumn {
                        name: name.to_owned(),
                        first,
                        second,
                    });
                }
                None if found.first().is_some_and(is_other_form) => {}
                None => {
                    taken.insert(subscripts, column);
                    found.push((column, subscripts.clone()));
                }
            }
        }
        Ok(found)
    }
}

/// A stem and subscripts. A flag's name may have them on either side: `y.below[2]` or `y[2].below`.
pub(super) fn split_name(name: &str) -> (String, Vec<usize>) {
    let name = to_ascii(name);
    let (element, flag) = name.rfind("].").map_or((&name[..], ""), |end| name.split_at(end + 1));
    let (stem, subscripts) = split_subscripts(element);
    (format!("{stem}{flag}"), subscripts)
}

/// Splits `y.2.1`, or `y.2.`, which is what R makes of `y[2]`.
fn split_dotted(name: &str) -> (String, Vec<usize>) {
    let (mut stem, mut subscripts) = (name.trim_end_matches('.'), Vec::new());
    while let Some((rest, digits)) = stem.rsplit_once('.')
        && let Ok(subscript) = digits.parse()
    {
        stem = rest.trim_end_matches('.');
        subscripts.insert(0, subscript);
    }
    (if subscripts.is_empty() { name } else { stem }.to_owned(), subscripts)
}

/// A name without the bracket at its end, unless that holds subscripts.
fn without_unit(name: &str) -> &str {
    let (open, close) = if name.ends_with(')') { ('(', ')') } else { ('[', ']') };
    let mut depth = 0;
    let start = name.rfind(|letter| {
        depth += i32::from(letter == close) - i32::from(letter == open);
        depth == 0
    });
    let is_unit = |&start: &usize| {
        name.ends_with(close)
            && name[start..].contains(|it: char| !it.is_ascii_digit() && !"[](), ".contains(it))
    };
    start.filter(is_unit).map_or(name, |start| name[..start].trim_end_matches([' ', '_']))
}

/// A name without its letter case, and with spaces as underscores.
pub(super) fn loosely(name: &str) -> String {
    name.to_lowercase().split_whitespace().collect::<Vec<_>>().join("_")
}

/// The candidate that is spelt most like `name`, unless none is at all alike.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    let name = loosely(name);
    let likeness = |candidate: &str| {
        let candidate = loosely(&printable(candidate, 100));
        strsim::normalized_damerau_levenshtein(&name, &candidate)
            .max(strsim::jaro_winkler(&name, &candidate) - 0.3)
    };
    let scored = candidates.take(10_000).map(|candidate| (likeness(candidate), candidate));
    let best = scored.min_by(|one, other| other.0.total_cmp(&one.0))?;
    (best.0 > 0.0).then_some(best.1)
}
