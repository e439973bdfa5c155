//! Writes answers beside their queries: as rows for other programs, or as an aligned table.

use std::collections::HashSet;
use std::io::{self, BufWriter, Write};
use std::time::{Duration, Instant};

use super::rows::json_keys;
use super::{Aligned, Cell, Format, RowWriter, Tally, printable, rounded_numbers, significant};
use crate::Answer;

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
/// These follow [`ANSWER_COLUMNS`]. They were added later, so on a clash of names the input's column
/// keeps its name and ours is renamed.
const LATER_COLUMNS: [&str; 3] = ["answered_by", "evaluations", "log_evidence_error"];
/// Of those, an aligned table shows only `answered_by`. This many columns follow it, so that the
/// ragged `note` stays last.
const ANSWERED_BY_PLACE: usize = 2;
/// The longest that a terminal waits for lines that are ready.
const PAGE_TIME: Duration = Duration::from_secs(1);
/// How many lines of an aligned table are measured together.
const PAGE_LINES: usize = 1000;
const CELL_LETTERS: usize = 32;

/// One line for each row and target: the input's columns, then the answer's.
pub(crate) struct AnswerWriter<'a> {
    sink: Sink<'a>,
    inputs: usize,
    tally: Tally,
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
        let mut names = output_names(inputs);
        let sink = match format {
            Format::Csv | Format::Jsonl => Sink::Rows(RowWriter::new(out, format, &names)?),
            Format::Table => {
                names.truncate(names.len() + 1 - LATER_COLUMNS.len());
                let last = names.len() - 1;
                names[last - ANSWERED_BY_PLACE..].rotate_right(1);
                let header = names.iter().map(|name| printable(name, CELL_LETTERS)).collect();
                let (out, lines) = (BufWriter::new(out), Aligned::new(header));
                let last_flush = Instant::now();
                Sink::Table(Table { out, lines, screen_width, shown: None, last_flush })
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
    let [estimate, std_error, lower, upper] = rounded_numbers(answer);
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
