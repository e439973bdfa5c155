//! Censored values, as tables write them: in the cell, or with a flag beside it.

use super::cell::{printable, trim};
use super::number::{Notation, is_number, to_ascii};
use crate::Censored;
use crate::model::{Kind, Variable};

/// A column that says whether the value beside it is a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flag {
    Below,
    Above,
    /// Survival analysis's event flag: a value that is not exact is a lower limit.
    Exact,
}

impl Flag {
    pub const ALL: [Self; 3] = [Self::Below, Self::Above, Self::Exact];

    pub fn column(self, variable: &Variable) -> String {
        format!("{}.{}", variable.name, ["below", "above", "exact"][self as usize])
    }
}

/// The lower and the upper limit in a cell such as `<0.5` or `3..5`. `None` if it is no such cell.
pub(super) fn limits(
    text: &str,
    kind: Kind,
    notation: &Notation,
) -> Option<Result<[f64; 2], String>> {
    let text = to_ascii(trim(text));
    let number = |text: &str| is_number(trim(text)).then(|| notation.value(text, kind));
    let after = |signs: [&str; 2]| signs.iter().find_map(|sign| number(text.strip_prefix(sign)?));
    let censored = (after(["<=", "≤"])
        .map(|it| it.map(|limit| Censored::Between(f64::NAN, limit))))
    .or_else(|| after([">=", "≥"]).map(|it| it.map(|limit| Censored::Between(limit, f64::NAN))))
    .or_else(|| after(["<"; 2]).map(|it| it.map(Censored::Below)))
    .or_else(|| after([">"; 2]).map(|it| it.map(Censored::Above)))
    .or_else(|| {
        let (lower, upper) = text.split_once("..").filter(|it| !it.1.starts_with('.'))?;
        let (lower, upper) = (number(lower)?, number(upper)?);
        Some(lower.and_then(|lower| Ok(Censored::Between(lower, upper?))))
    })?;
    let limits =
        censored.map(|it| it.numbers(kind == Kind::Count)).map(|[_, lower, upper]| [lower, upper]);
    Some(limits.map_err(|problem| format!("is `{}`, whose limit {problem}", printable(&text, 40))))
}

/// The cell for these limits, both included, if there is either.
pub(crate) fn limits_text([lower, upper]: [f64; 2], kind: Kind) -> Option<String> {
    let (step, text) =
        (f64::from(kind == Kind::Count), |number| super::Cell::number(number).as_str().to_owned());
    match (lower.is_nan(), upper.is_nan()) {
        (true, true) => None,
        (true, false) => Some(format!("<{}", text(upper + step))),
        (false, true) => Some(format!(">{}", text(lower - step))),
        (false, false) => Some(format!("{}..{}", text(lower), text(upper))),
    }
}

/// One element's value and limits, from its number, the limits in its cell, and its flags in the order of
/// [`Flag::ALL`]. A flag is `None` if it has no column. The error completes "`y` …".
pub(super) fn combine(
    number: f64,
    limits: [f64; 2],
    flags: [Option<f64>; 3],
    kind: Kind,
) -> Result<[f64; 3], &'static str> {
    let [below, above, exact] = flags;
    let (is_below, is_above) = (below == Some(1.0), above == Some(1.0));
    let [has_lower, has_upper] = limits.map(|limit| !limit.is_nan());
    if number.is_nan() {
        return if is_below || is_above {
            Err("is marked as a limit, but has no value")
        } else {
            Ok([f64::NAN; 3])
        };
    }
    let is_censored = is_below || is_above || has_lower || has_upper;
    if (is_below && (is_above || has_lower))
        || (is_above && has_upper)
        || (is_censored && exact == Some(1.0))
    {
        return Err("has flags that contradict each other, or its value");
    }
    let censored = match exact {
        _ if has_lower || has_upper => Censored::Between(limits[0], limits[1]),
        _ if is_below => Censored::Below(number),
        _ if is_above || exact == Some(0.0) => Censored::Above(number),
        Some(flag) if flag.is_nan() => {
            return Err("has an empty `exact` flag, so it may or may not be a limit");
        }
        _ => Censored::Exact(number),
    };
    Ok(censored.numbers(kind == Kind::Count))
}
