//! Numbers for people to read.

use crate::Answer;

/// An answer's estimate, standard error, lower end and upper end, each cut where the standard error
/// makes further digits noise.
pub(crate) fn rounded_numbers(answer: &Answer) -> [String; 4] {
    let error = answer.std_error.filter(|error| error.is_finite() && *error > 0.0);
    let round = |number: Option<f64>| match (number, error) {
        (None, _) => String::new(),
        (Some(number), Some(error)) => to_place(number, exponent(error, 2) - 1),
        (Some(number), None) if answer.std_error == Some(0.0) => significant(number, 12),
        (Some(number), None) => significant(number, 4),
    };
    let std_error = answer.std_error.map(|error| significant(error, 2)).unwrap_or_default();
    [round(answer.estimate), std_error, round(answer.lower), round(answer.upper)]
}

/// A number to this many digits, with an exponent if it is very large or small.
pub(crate) fn significant(number: f64, digits: usize) -> String {
    if number == 0.0 || !number.is_finite() {
        return number.to_string();
    }
    let scientific = format!("{number:.*e}", digits - 1);
    match exponent(number, digits) {
        exponent @ -3..6 => {
            let decimals = (digits as i32 - 1 - exponent).max(0) as usize;
            format!("{:.decimals$}", scientific.parse().unwrap_or(number))
        }
        _ => scientific,
    }
}

/// A number whose last digit counts `10^place`.
fn to_place(number: f64, place: i32) -> String {
    let digits = |rounded_to| (exponent(number, rounded_to) - place + 1).clamp(1, 16) as usize;
    // Rounding can carry into a new first digit.
    significant(number, digits(digits(17)))
}

/// The power of ten of a number's first digit, once it is rounded to `digits`.
fn exponent(number: f64, digits: usize) -> i32 {
    let scientific = format!("{number:.*e}", digits - 1);
    scientific.split_once('e').and_then(|(_, exponent)| exponent.parse().ok()).unwrap_or(0)
}
