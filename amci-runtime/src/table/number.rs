//! Numbers and truth values, as people and spreadsheets spell them.

use std::borrow::Cow;

use super::cell::{printable, trim};
use crate::model::Kind;

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

/// What is known of how one file writes its numbers.
///
/// Most spellings allow one reading. `1,234` and `1.234` allow two, and are read as fractions only
/// if nothing in the file speaks against that. They are read as thousands only when the user says so.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Notation {
    pub stated: Option<Decimal>,
    /// Semicolons separate cells where the comma is taken by numbers.
    pub has_semicolons: bool,
    pub seen_point: bool,
    pub seen_comma: bool,
}

impl Notation {
    /// Takes note of a number that allows only one decimal mark.
    pub fn learn(&mut self, text: &str) {
        let text = to_ascii(text);
        match (read(&text, Decimal::Point), read(&text, Decimal::Comma)) {
            (Some(_), None) => self.seen_point = true,
            (None, Some(_)) => self.seen_comma = true,
            _ => {}
        }
    }

    /// A cell's value, or NaN if it is marked as missing. The error completes "`y` …".
    pub fn value(&self, text: &str, kind: Kind) -> Result<f64, String> {
        let text = trim(text);
        let ascii = to_ascii(text);
        let is_one_of = |words: &[&str]| words.iter().any(|word| ascii.eq_ignore_ascii_case(word));
        let wrong = |rest: &str| format!("is `{}`, {rest}", printable(text, 40));
        if is_missing_word(&ascii) {
            return Ok(f64::NAN);
        }
        let number = self.number(&ascii).map_err(wrong)?;
        let expected = match (kind, number) {
            (Kind::Real, Some(number)) if number.is_finite() => return Ok(number + 0.0),
            (Kind::Count, Some(count)) if count >= 0.0 && count.fract() == 0.0 => {
                return Ok(count + 0.0);
            }
            (Kind::Bool, _) if number == Some(1.0) || is_one_of(&["true", "yes", "t", "y"]) => {
                return Ok(1.0);
            }
            (Kind::Bool, _) if number == Some(0.0) || is_one_of(&["false", "no", "f", "n"]) => {
                return Ok(0.0);
            }
            (Kind::Real, Some(_)) => "a finite number",
            (Kind::Real, None) => "a number",
            (Kind::Count, _) => "a whole number, 0 or more",
            (Kind::Bool, _) => "true or false",
        };
        let hint = match is_one_of(&["-", "?"]) {
            true => " (a missing value is an empty cell, `NA` or `null`)",
            false => "",
        };
        Err(wrong(&format!("but must be {expected}{hint}")))
    }

    fn number(&self, text: &str) -> Result<Option<f64>, &'static str> {
        let (with_point, with_comma) = (read(text, Decimal::Point), read(text, Decimal::Comma));
        let is_ambiguous = with_point.zip(with_comma).is_some_and(|(one, other)| one != other);
        match self.stated {
            Some(Decimal::Comma) if is_ambiguous => Ok(with_comma),
            None if is_ambiguous && text.contains(',') => {
                match !self.seen_point && (self.seen_comma || self.has_semicolons) {
                    true => Ok(with_comma),
                    false => Err("which is ambiguous: its comma may mark decimals or thousands \
                                  (choose with `--decimal comma` or `--decimal point`)"),
                }
            }
            None if is_ambiguous && self.seen_comma && !self.seen_point => {
                Err("which is ambiguous among decimal commas: its point may mark decimals or \
                     thousands (choose with `--decimal point` or `--decimal comma`)")
            }
            _ => Ok(with_point.or(with_comma)),
        }
    }
}

pub(super) fn is_missing_word(text: &str) -> bool {
    const WORDS: [&str; 9] = ["", ".", "NA", "N/A", "#N/A", "<NA>", "NaN", "None", "null"];
    WORDS.iter().any(|word| trim(text).eq_ignore_ascii_case(word))
}

/// Whether text is a number under either decimal mark.
pub(super) fn is_number(text: &str) -> bool {
    let text = to_ascii(text);
    read(&text, Decimal::Point).or_else(|| read(&text, Decimal::Comma)).is_some()
}

/// Replaces typographic and full-width signs, digits and letters by their plain forms.
pub(super) fn to_ascii(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let plain = |letter| match letter {
        '\u{2212}' | '\u{2010}'..='\u{2013}' => '-',
        '\u{2019}' => '\'',
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(letter) - 0xfee0) as u8),
        _ if letter.is_whitespace() => ' ',
        _ => letter,
    };
    text.chars().map(plain).collect::<String>().into()
}

/// The number that `text` is with this decimal mark. Thousands must come in whole groups of three.
fn read(text: &str, decimal: Decimal) -> Option<f64> {
    let (mark, other_mark) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    // `parse` would also take `inf` and `nan`.
    if !text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.,eE '".contains(&byte)) {
        return None;
    }
    let Some(separator) = text.chars().find(|letter| [other_mark, ' ', '\''].contains(letter))
    else {
        return if mark == '.' { text.parse() } else { text.replace(mark, ".").parse() }.ok();
    };
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once(mark).unwrap_or((unsigned, ""));
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let (first, groups) = whole.split_once(separator)?;
    let is_grouped = matches!(first.as_bytes(), [b'1'..=b'9', rest @ ..] if rest.len() < 3)
        && groups.split(separator).all(|group| group.len() == 3 && is_digits(group));
    (is_grouped && is_digits(first) && is_digits(fraction))
        .then(|| text.replace(separator, "").replace(mark, ".").parse().ok())?
}
