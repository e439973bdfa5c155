//! Recognises a row of units under a header.

use super::RawRow;
use super::columns::Columns;
use super::number::{Notation, is_number};
use crate::model::Spec;

const PREFIXES: [&str; 13] = ["", "p", "n", "u", "µ", "μ", "mc", "m", "c", "d", "h", "k", "g"];
const SYMBOLS: &str = "g l m s h d y t n j w v a k c f pa bar psi hz mol iu u eq gy sv db min hr hrs sec yr yrs wk mo \
                       in ft lb lbs oz mmhg rpm bpm ppm ppb pct deg rad usd eur gbp wh";
const WORDS: &str = "second minute hour day week month year metre meter litre liter gram tonne percent degree \
                     unit count cycle unitless dimensionless";

/// Whether a row has no number, no value for the model, and a unit in one of the model's columns.
pub(super) fn is_units(spec: &Spec, columns: &Columns, row: &RawRow) -> bool {
    let has_value = |source: &super::columns::Source| {
        let value = |column| {
            Notation::default()
                .value(row.cell(column).as_str(), spec.variables[source.variable].kind)
        };
        source.columns.iter().any(|it| value(it.0).is_ok_and(|number| !number.is_nan()))
    };
    let mut texts = columns.used().map(|column| row.cell(column).as_str());
    !row.cells.iter().any(|cell| is_number(cell.as_str()))
        && !columns.inputs.iter().any(has_value)
        && texts.any(is_unit)
}

fn is_unit(text: &str) -> bool {
    let text = text.to_lowercase();
    let is_known = |word: &str| {
        let is_symbol = |rest: &str| SYMBOLS.split(' ').any(|symbol| symbol == rest);
        PREFIXES.iter().filter_map(|prefix| word.strip_prefix(prefix)).any(is_symbol)
            || WORDS.split(' ').any(|it| word.trim_end_matches('s').ends_with(it))
    };
    let mut words = text
        .split(|letter: char| !letter.is_alphabetic())
        .filter(|word| !word.is_empty())
        .peekable();
    let has_sign = text.contains(['%', '°', '$', '€', '£']) || ["[-]", "(-)"].contains(&&*text);
    let is_value = text.starts_with(|it: char| it.is_ascii_digit() || "<>+-.".contains(it))
        && !text.starts_with("1/");
    let is_price = text.contains(|it: char| it.is_ascii_digit()) && words.peek().is_none();
    !is_value
        && !is_price
        && !super::number::is_missing_word(&text)
        && (has_sign || words.peek().is_some())
        && words.all(is_known)
}
