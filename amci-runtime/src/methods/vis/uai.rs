//! The text format of the UAI inference competitions.

use std::path::Path;

use super::graph::check_cardinality;
use super::{Error, FactorGraph};

impl FactorGraph {
    /// Reads a `MARKOV` or `BAYES` network from a file in the UAI format.
    pub fn read_uai(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let bytes = std::fs::read(path)
            .map_err(|source| Error::Unreadable { path: path.into(), source })?;
        parse(&String::from_utf8_lossy(&bytes), Some(path))
    }

    /// As [`read_uai`](Self::read_uai), from text. A `#` starts a comment, and so does a `c` that
    /// is the first word of its line.
    pub fn parse_uai(text: &str) -> Result<Self, Error> {
        parse(text, None)
    }
}

fn parse(text: &str, path: Option<&Path>) -> Result<FactorGraph, Error> {
    let words = text.trim_start_matches('\u{feff}').lines().zip(1..).flat_map(|(text, line)| {
        let text = if text.split_whitespace().next() == Some("c") { "" } else { text };
        let uncommented = text.split_once('#').map_or(text, |(before, _)| before);
        uncommented.split_whitespace().map(move |word| (line, word))
    });
    let mut reader = Reader { words, line: 1 };
    reader.graph().map_err(|message| Error::Malformed {
        path: path.map(Path::to_path_buf),
        line: reader.line,
        message,
    })
}

/// The words of a file, and the line of the last one taken.
struct Reader<Words> {
    words: Words,
    line: usize,
}

impl<'a, Words: Iterator<Item = (usize, &'a str)>> Reader<Words> {
    // Lists grow as they are read, because the counts in a damaged file can be enormous.
    fn graph(&mut self) -> Result<FactorGraph, String> {
        let known = |word: &str| ["MARKOV", "BAYES"].contains(&&*word.to_uppercase()).then_some(());
        self.take(format_args!("`MARKOV` or `BAYES`"), known)?;

        let mut cardinalities = Vec::new();
        for variable in 0..self.count(format_args!("the number of variables"))? {
            let states = self.count(format_args!("the number of states of variable {variable}"))?;
            check_cardinality(variable, states)?;
            cardinalities.push(states);
        }
        let mut graph = FactorGraph::new(&cardinalities).map_err(|error| error.to_string())?;

        let mut scopes = Vec::new();
        for factor in 0..self.count(format_args!("the number of factors"))? {
            let (mut scope, mut size) = (Vec::new(), 1);
            for _ in 0..self.count(format_args!("the number of variables in factor {factor}"))? {
                scope.push(self.count(format_args!("a variable of factor {factor}"))?);
                size = graph
                    .table_size(&scope)
                    .map_err(|cause| format!("factor {factor}: {cause}"))?;
            }
            scopes.push((scope, size));
        }

        for (factor, (scope, size)) in scopes.into_iter().enumerate() {
            let stated = self.count(format_args!("the number of entries of factor {factor}"))?;
            if stated != size {
                return Err(format!(
                    "factor {factor} has {stated} entries, but its variables need {size}"
                ));
            }
            let mut logs = Vec::new();
            for entry in 0..size {
                let expected =
                    format_args!("entry {entry} of factor {factor}, a finite number ≥ 0");
                logs.push(self.take(expected, parse_log)?);
            }
            graph.add_log_factor(&scope, &logs).map_err(|error| error.to_string())?;
        }

        if let Some((line, word)) = self.words.next() {
            self.line = line;
            return Err(format!("found `{}` after the last table", excerpt(word)));
        }
        Ok(graph)
    }

    fn count(&mut self, expected: std::fmt::Arguments) -> Result<usize, String> {
        self.take(expected, |word| word.parse().ok())
    }

    fn take<T>(
        &mut self,
        expected: std::fmt::Arguments,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<T, String> {
        let (line, word) =
            self.words.next().ok_or_else(|| format!("expected {expected}, but the text ends"))?;
        self.line = line;
        parse(word).ok_or_else(|| format!("expected {expected}, but found `{}`", excerpt(word)))
    }
}

/// The log of a non-negative number, even of one such as `1e-400` that no `f64` holds.
fn parse_log(word: &str) -> Option<f64> {
    let (mantissa, exponent) = word.split_once(['e', 'E']).unwrap_or((word, "0"));
    let (mantissa, exponent) = (mantissa.parse::<f64>().ok()?, exponent.parse::<i32>().ok()?);
    let log = mantissa.ln() + f64::from(exponent) * std::f64::consts::LN_10;
    (log < f64::INFINITY).then_some(log)
}

fn excerpt(word: &str) -> String {
    word.chars().take(40).flat_map(char::escape_debug).collect()
}
