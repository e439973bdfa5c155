//! Writes rows as CSV or JSON Lines, and answers in those forms or as an aligned table.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;
use std::io::{self, BufWriter, Write};
use std::time::{Duration, Instant};

use super::cell::{printable, trim};
use super::number::is_number;
use super::{Aligned, Cell, Rounded, significant};
use crate::{Answer, Status};

const ANSWER_COLUMNS: [&str; 11] = [
    "target",
    "estimate",
    "std_error",
    "lower",
    "upper",
    "log_evidence",
    "samples",
    "ess",
    "pareto_k",
    "status",
    "note",
];
/// These follow. They came later, so an input column with one of their names keeps it.
const LATER_COLUMNS: [&str; 3] = ["answered_by", "evaluations", "log_evidence_error"];
/// An aligned table has the first of those, this far from its end, since its last column is ragged.
const ANSWERED_BY_PLACE: usize = 2;
/// The longest that a terminal waits for lines that are ready.
const PAGE_TIME: Duration = Duration::from_secs(1);
/// How many lines of an aligned table are measured together.
const PAGE_LINES: usize = 1000;
const CELL_LETTERS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Csv,
    Jsonl,
    Table,
}

/// Rows for other programs to read.
pub(crate) enum RowWriter<'a> {
    Csv(Box<csv::Writer<&'a mut dyn Write>>),
    /// Holds each name as a JSON string.
    Jsonl(BufWriter<&'a mut dyn Write>, Vec<String>),
}

impl<'a> RowWriter<'a> {
    pub fn csv(out: &'a mut dyn Write, names: &[String]) -> io::Result<Self> {
        let mut writer = Self::Csv(Box::new(csv::Writer::from_writer(out)));
        writer.write(&names.iter().cloned().map(Cell::Text).collect::<Vec<_>>())?;
        Ok(writer)
    }

    pub fn jsonl(out: &'a mut dyn Write, names: &[String]) -> Self {
        Self::Jsonl(BufWriter::new(out), json_keys(names))
    }

    pub fn write<'c>(&mut self, cells: impl IntoIterator<Item = &'c Cell>) -> io::Result<()> {
        match self {
            Self::Csv(writer) => {
                let mut fields = cells.into_iter().map(defused);
                (fields.try_for_each(|field| writer.write_field(field.as_bytes())))
                    .and_then(|()| writer.write_record(None::<&[u8]>))
                    .map_err(|error| match error.into_kind() {
                        // The crate's own conversion would hide a closed pipe.
                        csv::ErrorKind::Io(error) => error,
                        other => io::Error::other(format!("{other:?}")),
                    })
            }
            Self::Jsonl(out, keys) => {
                let entries = keys.iter().zip(cells).filter(|(_, cell)| **cell != Cell::Absent);
                out.write_all(b"{")?;
                for (index, (key, cell)) in entries.enumerate() {
                    write!(out, "{}{key}:{}", if index == 0 { "" } else { "," }, cell.to_json())?;
                }
                out.write_all(b"}\n")
            }
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Csv(writer) => writer.flush(),
            Self::Jsonl(out, _) => out.flush(),
        }
    }
}

/// One line for each row and target: the input's columns, then the answer's.
pub(crate) struct AnswerWriter<'a> {
    sink: Sink<'a>,
    inputs: usize,
    pub tally: Tally,
}

enum Sink<'a> {
    Rows(RowWriter<'a>),
    Table(Table<'a>),
}

struct Table<'a> {
    out: BufWriter<&'a mut dyn Write>,
    lines: Aligned,
    screen_width: Option<usize>,
    /// How many of the input's columns fit. Settled when the first lines are written.
    shown: Option<usize>,
    last_flush: Instant,
}

impl<'a> AnswerWriter<'a> {
    /// A table leaves out the input columns that would not fit in `screen_width`.
    pub fn new(
        out: &'a mut dyn Write,
        format: Format,
        inputs: &[String],
        screen_width: Option<usize>,
    ) -> io::Result<Self> {
        let names = output_names(inputs);
        let sink = match format {
            Format::Csv => Sink::Rows(RowWriter::csv(out, &names)?),
            Format::Jsonl => Sink::Rows(RowWriter::jsonl(out, &names)),
            Format::Table => {
                let mut names = names;
                names.truncate(names.len() + 1 - LATER_COLUMNS.len());
                let last = names.len() - 1;
                names[last - ANSWERED_BY_PLACE..].rotate_right(1);
                let header = names.iter().map(|name| printable(name, CELL_LETTERS)).collect();
                let (out, lines) = (BufWriter::new(out), Aligned::new(header));
                Sink::Table(Table {
                    out,
                    lines,
                    screen_width,
                    shown: None,
                    last_flush: Instant::now(),
                })
            }
        };
        Ok(Self { sink, inputs: inputs.len(), tally: Tally::default() })
    }

    /// Takes in columns that the input has gained. False if the format has no room for them.
    pub fn widen(&mut self, inputs: &[String]) -> bool {
        if let Sink::Rows(RowWriter::Jsonl(_, keys)) = &mut self.sink
            && inputs.len() > self.inputs
        {
            *keys = json_keys(&output_names(inputs));
            self.inputs = inputs.len();
        }
        inputs.len() == self.inputs
    }

    pub fn write(&mut self, cells: &[Cell], target: &str, answer: &Answer) -> io::Result<()> {
        self.tally.add(answer.status);
        let inputs = cells.iter().chain(std::iter::repeat(&Cell::Absent)).take(self.inputs);
        match &mut self.sink {
            Sink::Rows(rows) => rows.write(inputs.chain(&exact_cells(target, answer))),
            Sink::Table(table) => {
                let inputs = inputs.map(|cell| printable(cell.as_str(), CELL_LETTERS));
                table.lines.push(inputs.chain(rounded_cells(target, answer)).collect());
                if table.lines.pending() < PAGE_LINES { Ok(()) } else { table.flush() }
            }
        }
    }

    /// Sends on what is written. A table holds its lines back unless the input has paused, or
    /// someone has been watching the screen for a while.
    pub fn flush(&mut self, has_paused: bool) -> io::Result<()> {
        match &mut self.sink {
            Sink::Rows(rows) => rows.flush(),
            Sink::Table(table) if (has_paused || table.is_awaited()) && self.tally.total() > 0 => {
                table.flush()
            }
            Sink::Table(_) => Ok(()),
        }
    }

    pub fn finish(mut self) -> io::Result<Tally> {
        match &mut self.sink {
            Sink::Rows(rows) => rows.flush()?,
            Sink::Table(table) => {
                table.flush()?;
                writeln!(table.out)?;
                if let Some(shown) = table.shown.filter(|&shown| shown < self.inputs) {
                    let of = self.inputs;
                    writeln!(
                        table.out,
                        "Showing {shown} of {of} input columns; `--format csv` has all."
                    )?;
                }
                writeln!(table.out, "{}", self.tally)?;
                table.out.flush()?;
            }
        }
        Ok(self.tally)
    }
}

impl Table<'_> {
    fn is_awaited(&self) -> bool {
        self.screen_width.is_some() && self.last_flush.elapsed() > PAGE_TIME
    }

    fn flush(&mut self) -> io::Result<()> {
        /// However narrow the screen, this many columns stay, to tell the rows apart.
        const ALWAYS_SHOWN: usize = 3;
        self.last_flush = Instant::now();
        let widths = self.lines.widths();
        let inputs = widths.len() - ANSWER_COLUMNS.len() - 1;
        let shown = *self.shown.get_or_insert_with(|| {
            let span = |widths: &[usize]| widths.iter().map(|width| width + 2).sum::<usize>();
            let answer = span(&widths[inputs..widths.len() - 1]);
            let mut room = self.screen_width.unwrap_or(usize::MAX).saturating_sub(answer);
            let fitting = widths[..inputs].iter().map_while(|width| {
                room = room.checked_sub(width + 2)?;
                Some(())
            });
            fitting.count().max(ALWAYS_SHOWN).min(inputs)
        });
        self.lines.flush(&mut self.out, shown..inputs)?;
        self.out.flush()
    }
}

/// How many answers have each status.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally([u64; 5]);

impl Tally {
    const STATUSES: [Status; 5] =
        [Status::Ok, Status::Unreliable, Status::Impossible, Status::Failed, Status::Invalid];

    pub fn add(&mut self, status: Status) {
        self.0[status as usize] += 1;
    }

    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }

    pub fn count(&self, status: Status) -> u64 {
        self.0[status as usize]
    }

    pub fn all_have_numbers(&self) -> bool {
        self.count(Status::Ok) + self.count(Status::Unreliable) == self.total()
    }

    /// The statuses that occur, with their counts.
    pub fn counts(&self) -> impl Iterator<Item = (Status, u64)> {
        let counts = Self::STATUSES.map(|status| (status, self.count(status)));
        counts.into_iter().filter(|(_, count)| *count > 0)
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} row{}", self.total(), if self.total() == 1 { "" } else { "s" })?;
        for (index, (status, count)) in self.counts().enumerate() {
            write!(formatter, "{} {count} {status}", if index == 0 { ":" } else { "," })?;
        }
        Ok(())
    }
}

/// The input's names, each made unlike ours and unlike the others, then ours.
fn output_names(inputs: &[String]) -> Vec<String> {
    let ours = ANSWER_COLUMNS.map(str::to_owned);
    let mut taken: HashSet<_> = inputs.iter().chain(&ours).cloned().collect();
    let mut kept: HashSet<_> = ours.iter().collect();
    let rename = |(column, name): (usize, _)| {
        if kept.insert(name) {
            return String::clone(name);
        }
        let is_ours = ours.contains(name);
        let mut new =
            if is_ours { format!("input.{name}") } else { format!("{name}.{}", column + 1) };
        while !taken.insert(new.clone()) {
            new.insert_str(0, "input.");
        }
        new
    };
    let mut names: Vec<String> =
        inputs.iter().enumerate().map(rename).chain(ours.clone()).collect();
    for mut name in LATER_COLUMNS.map(str::to_owned) {
        while names.contains(&name) {
            name.insert_str(0, "amci.");
        }
        names.push(name);
    }
    names
}

fn json_keys(names: &[String]) -> Vec<String> {
    names.iter().map(|name| Cell::Text(name.clone()).to_json().into_owned()).collect()
}

/// A cell's text, behind a `'` if a spreadsheet would run it as a formula.
fn defused(cell: &Cell) -> Cow<'_, str> {
    let Cell::Text(text) = cell else { return cell.as_str().into() };
    let is_formula = text.starts_with(['\t', '\r'])
        || trim(text).starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    match is_formula && !is_number(text) && text != "-inf" {
        true => format!("'{text}").into(),
        false => text.into(),
    }
}

fn exact_cells(target: &str, answer: &Answer) -> [Cell; 14] {
    let number = |number: Option<f64>| number.map_or(Cell::Empty, Cell::number);
    [
        Cell::Text(target.to_owned()),
        number(answer.estimate),
        number(answer.std_error),
        number(answer.lower),
        number(answer.upper),
        number(answer.log_evidence),
        number(draws(answer).map(|draws| draws as f64)),
        number(answer.ess),
        number(answer.pareto_k),
        Cell::Text(answer.status.to_string()),
        Cell::Text(answer.note.clone()),
        answer.answered_by.map_or(Cell::Empty, |way| Cell::Text(way.to_string())),
        number(answer.answered_by.map(|_| answer.evaluations as f64)),
        number(answer.log_evidence_error),
    ]
}

fn rounded_cells(target: &str, answer: &Answer) -> [String; 12] {
    let Rounded { estimate, std_error, lower, upper } = Rounded::new(answer);
    let fixed = |number: Option<f64>, decimals: usize| match number {
        Some(number) if number.abs() < 1e9 => format!("{number:.decimals$}"),
        Some(number) => significant(number, 4),
        None => String::new(),
    };
    [
        target.to_owned(),
        estimate,
        std_error,
        lower,
        upper,
        fixed(answer.log_evidence, 3),
        draws(answer).map(|draws| draws.to_string()).unwrap_or_default(),
        fixed(answer.ess, 0),
        fixed(answer.pareto_k, 2),
        answer.answered_by.map(|way| way.to_string()).unwrap_or_default(),
        answer.status.to_string(),
        printable(&answer.note, 1000),
    ]
}

fn draws(answer: &Answer) -> Option<usize> {
    (answer.samples > 0).then_some(answer.samples)
}
