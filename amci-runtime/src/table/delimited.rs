//! CSV and its relatives: finds the header and the separator, and gives one row at a time.
//!
//! The `csv` crate splits the cells. Where a row ends is decided here, because that crate lets one
//! stray quote swallow every row after it.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};

use super::cell::trim;
use super::number::is_number;
use super::text::Text;
use super::{Cell, MAX_LINE_BYTES, MAX_VALUES, RawRow, ReadError};

/// A header with one column gets the first, so that a comma below it stays in its number.
const SEPARATORS: [u8; 4] = *b"\t,;|";
/// Stands for any run of spaces and tabs. Titles have spaces too, so it is tried last.
const BLANKS: u8 = b' ';
const MAX_LINES_ABOVE_HEADER: usize = 100;
const MAX_LINES_IN_ROW: usize = 1000;

pub(super) struct Delimited {
    pub text: Text,
    pub names: Vec<String>,
    pub separator: u8,
    /// How many lines with something on them stood above the header.
    pub title_lines: usize,
    /// Lines that are read but not consumed. `None` is one that was too long to keep.
    ahead: VecDeque<Option<String>>,
    /// The number of the first of them.
    line: u64,
    in_long_line: bool,
    splitter: csv::Reader<VecDeque<u8>>,
    fields: csv::StringRecord,
}

/// How well a line would serve as the header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fit {
    pub is_complete: bool,
    pub known_names: usize,
}

/// A row as a header: its fit, its separator, its names and its count of lines.
type Split = (Fit, u8, Vec<String>, usize);

impl Delimited {
    /// Reads up to the first line that is a complete header. If none is, the names are those of the
    /// best one, for the caller to say what it lacks.
    pub fn new(text: Text, fit: impl Fn(&[String]) -> Fit) -> Result<Self, ReadError> {
        let mut table = Self {
            text,
            names: Vec::new(),
            separator: b',',
            title_lines: 0,
            ahead: VecDeque::new(),
            line: 1,
            in_long_line: false,
            splitter: splitter(b','),
            fields: csv::StringRecord::new(),
        };
        let mut separators = SEPARATORS.to_vec();
        let mut best = (Fit::default(), Vec::new());
        while table.title_lines < MAX_LINES_ABOVE_HEADER && table.has_line(0)? {
            let Some(line) = table.ahead[0].as_deref().map(trim) else {
                return Err(ReadError::Unreadable { line: table.line, problem: too_long() });
            };
            if let Some(separator) = declared_separator(table.ahead[0].as_deref().unwrap_or(line)) {
                separators = vec![separator];
            } else if !line.is_empty() {
                let mut split = table.best_split(&separators, &fit)?;
                if !split.0.is_complete && separators.len() > 1 {
                    split =
                        table.split_by_blanks(&fit)?.filter(|it| it.0 > split.0).unwrap_or(split);
                }
                let (fit, separator, names, lines) = split;
                if fit.is_complete {
                    table.use_separator(separator);
                    table.consume(lines);
                    table.names = names;
                    return Ok(table);
                }
                let is_data = names.iter().any(|name| is_number(name));
                if (fit, names.len()) > (best.0, best.1.len()) {
                    best = (fit, names);
                }
                table.title_lines += 1;
                // A program that has sent a wrong header and a row is now waiting to be told.
                if is_data && table.ahead.len() == 1 && !table.has_arrived() {
                    break;
                }
            }
            table.consume(1);
        }
        table.names = best.1;
        if table.title_lines == 0 { Err(ReadError::Empty) } else { Ok(table) }
    }

    /// Whether the next row can be had without waiting for another program.
    pub fn is_ready(&self) -> bool {
        !self.ahead.is_empty() || self.has_arrived()
    }

    pub fn next_row(&mut self) -> io::Result<Option<RawRow>> {
        while self.has_line(0)? {
            let line = self.line;
            let (cells, lines) = match self.split()? {
                Ok(split) => split,
                Err(problem) => {
                    self.consume(1);
                    return Ok(Some(RawRow::unreadable(line, problem)));
                }
            };
            // This is how pandas and R write a missing value in a table of one column.
            let is_lone_gap = self.names.len() == 1 && self.ahead[0].as_deref() == Some("\"\"");
            self.consume(lines);
            if is_lone_gap || !self.is_filler(&cells) {
                return Ok(Some(RawRow { line, cells, problem: None }));
            }
        }
        Ok(None)
    }

    /// An empty row, a comment, or the header again, as in files that were joined.
    fn is_filler(&self, cells: &[Cell]) -> bool {
        let is_comment = matches!(cells, [only] if only.as_str().starts_with("# ")
            || only.as_str().starts_with("```"));
        let is_rule =
            |cell: &Cell| cell.as_str().len() > 1 && cell.as_str().bytes().all(|byte| byte == b'-');
        let is_remark = cells.first().is_some_and(|first| first.as_str() == "#");
        is_comment
            || (self.separator == BLANKS && (is_remark || cells.iter().all(is_rule)))
            || cells.iter().all(Cell::is_empty)
            || cells.iter().map(Cell::as_str).eq(self.names.iter().map(String::as_str))
    }

    fn has_arrived(&self) -> bool {
        let is_row = |line: &[u8]| {
            line.ends_with(b"\n")
                && !line.starts_with(b"# ")
                && line.iter().any(u8::is_ascii_alphanumeric)
        };
        !self.text.may_wait()
            || self.text.buffered().split_inclusive(|&byte| byte == b'\n').any(is_row)
    }

    /// The next row as a header, under the separator that suits it best.
    fn best_split(
        &mut self,
        separators: &[u8],
        fit: impl Fn(&[String]) -> Fit,
    ) -> io::Result<Split> {
        let mut best = (Fit::default(), separators[0], Vec::new(), 1);
        for &separator in separators {
            self.use_separator(separator);
            let Ok((cells, lines)) = self.split()? else { continue };
            let names: Vec<_> = cells.iter().map(|cell| cell.as_str().to_owned()).collect();
            let fit = fit(&names);
            if (fit, names.len()) > (best.0, best.2.len()) {
                best = (fit, separator, names, lines);
            }
        }
        Ok(best)
    }

    /// The same with blanks for a separator, if a line soon after it is a row of such a table.
    fn split_by_blanks(&mut self, fit: impl Fn(&[String]) -> Fit) -> io::Result<Option<Split>> {
        let (_, _, words, lines) = self.best_split(&[BLANKS], |_| Fit::default())?;
        let mut names: Vec<String> = Vec::new();
        for word in words {
            // A unit, or the rest of a bracket, belongs to the name before it.
            let is_open = |name: &&mut String| {
                name.matches(['(', '[']).count() > name.matches([')', ']']).count()
            };
            match names.last_mut().filter(|name| word.starts_with(['(', '[']) || is_open(name)) {
                Some(name) => *name += &format!(" {word}"),
                None => names.push(word),
            }
        }
        let own = fit(&names);
        for offset in (lines..lines + 3).filter(|_| names.len() > 1 && own > Fit::default()) {
            let line =
                if self.has_line(offset)? { self.ahead[offset].as_deref() } else { Some("0 0") };
            let cells = Vec::from_iter(line.unwrap_or_default().split_whitespace());
            if cells.iter().any(|cell| is_number(cell)) && cells.len() > 1 {
                return Ok(Some((own, BLANKS, names, lines)));
            }
            // Units, a rule or an empty line may come first, but no other header.
            let is_header = |&mark: &u8| {
                fit(&Vec::from_iter(
                    line.unwrap_or_default()
                        .split(char::from(mark))
                        .map(|it| trim(it).trim_matches('"').to_owned()),
                ))
                .is_complete
            };
            if SEPARATORS.iter().chain(&[BLANKS]).any(is_header) {
                break;
            }
        }
        Ok(None)
    }

    fn use_separator(&mut self, separator: u8) {
        self.separator = separator;
        self.splitter = splitter(separator);
    }

    /// The cells of the row that starts at the next line, and how many lines it takes.
    fn split(&mut self) -> io::Result<Result<(Vec<Cell>, usize), String>> {
        let mut row = Vec::new();
        let mut state = Quoting::CellStart;
        let mut lines = 0;
        while lines == 0 || state == Quoting::Quoted {
            let has_room = lines < MAX_LINES_IN_ROW && row.len() <= MAX_LINE_BYTES;
            let line = if has_room && self.has_line(lines)? { &self.ahead[lines] } else { &None };
            state = match line {
                Some(line) => state.after(line.as_bytes(), self.separator, &mut row),
                None if lines == 0 => return Ok(Err(too_long())),
                None => Quoting::Broken,
            };
            lines += 1;
        }
        if state == Quoting::Broken {
            return Ok(Err("a cell opens with a quote but does not end with one".to_owned()));
        }
        if row == b"\n" {
            return Ok(Ok((Vec::new(), lines)));
        }
        self.splitter.get_mut().extend(row);
        self.splitter.read_record(&mut self.fields)?;
        if self.fields.len() > MAX_VALUES {
            return Ok(Err(format!("it has more than the limit of {MAX_VALUES} cells")));
        }
        Ok(Ok((self.fields.iter().map(Cell::from_field).collect(), lines)))
    }

    /// Reads ahead to the line `offset` past the next. False if the text ends before it.
    fn has_line(&mut self, offset: usize) -> io::Result<bool> {
        while self.ahead.len() <= offset {
            if std::mem::take(&mut self.in_long_line) {
                self.text.skip_until(b'\n')?;
            }
            let mut line = Vec::new();
            if (&mut self.text).take(MAX_LINE_BYTES as u64 + 1).read_until(b'\n', &mut line)? == 0 {
                return Ok(false);
            }
            line.pop_if(|last| *last == b'\n');
            self.in_long_line = line.len() > MAX_LINE_BYTES;
            self.ahead.push_back(String::from_utf8(line).ok().filter(|_| !self.in_long_line));
        }
        Ok(true)
    }

    fn consume(&mut self, lines: usize) {
        self.ahead.drain(..lines);
        self.line += lines as u64;
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Quoting {
    CellStart,
    Bare,
    Quoted,
    /// After a quote that closes the cell, unless another follows at once.
    Closing,
    Closed,
    Broken,
}

impl Quoting {
    /// Follows one line, and appends it to `row` without the spaces that would hide its quotes.
    fn after(mut self, line: &[u8], separator: u8, row: &mut Vec<u8>) -> Self {
        let line = if separator == BLANKS { line.trim_ascii_end() } else { line };
        for &byte in line {
            let byte = if (separator, byte) == (BLANKS, b'\t') && self != Self::Quoted {
                BLANKS
            } else {
                byte
            };
            self = match (self, byte) {
                (Self::Quoted, b'"') => Self::Closing,
                (Self::Quoted, _) | (Self::CellStart | Self::Closing, b'"') => Self::Quoted,
                (Self::CellStart, b' ') => continue,
                _ if byte == separator => Self::CellStart,
                (Self::CellStart | Self::Bare, _) => Self::Bare,
                (_, b' ') => Self::Closed,
                _ => return Self::Broken,
            };
            row.push(byte);
        }
        row.push(b'\n');
        self
    }
}

fn splitter(separator: u8) -> csv::Reader<VecDeque<u8>> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true).from_reader(VecDeque::new())
}

/// The separator that a `sep=;` line names.
fn declared_separator(line: &str) -> Option<u8> {
    let (key, rest) = line.trim_start_matches([' ', '"']).split_at_checked(4)?;
    let separator = *rest.as_bytes().first()?;
    let is_usable = separator != b'"' && (separator.is_ascii_punctuation() || separator == b'\t');
    (key.eq_ignore_ascii_case("sep=") && is_usable).then_some(separator)
}

pub(super) fn too_long() -> String {
    format!("it is longer than the limit of {} MiB", MAX_LINE_BYTES >> 20)
}
