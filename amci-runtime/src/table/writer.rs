//! Writes answers beside their queries: as rows for other programs, or as an aligned table.

use std::collections::HashSet;
use std::io::{self, BufWriter, Write};
use std::time::{Duration, Instant};

use super::rows::json_keys;
use super::{
    Aligned, Cell, ColumnType, Format, RowWriter, Tally, printable, rounded_numbers, significant,
};
use crate::{Answer, Solution};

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
const LATER_COLUMNS: [&str; 4] =
    ["answered_by", "evaluations", "log_evidence_error", "expectation"];
const TYPES: [ColumnType; 15] = {
    use ColumnType::{Real, Text, Whole};
    [Text, Real, Real, Real, Real, Real, Whole, Real, Real, Text, Text, Text, Whole, Real, Real]
};
/// An aligned table shows these of our columns, in this order, so that the ragged `note` stays last.
const ALIGNED: [usize; 13] = [0, 1, 2, 3, 4, 14, 5, 6, 7, 8, 11, 9, 10];

/// The longest that a terminal waits for lines that are ready.
const PAGE_TIME: Duration = Duration::from_secs(1);
/// How many lines of an aligned table are measured together.
const PAGE_LINES: usize = 1000;
const CELL_LETTERS: usize = 32;

/// One line for each row and target: the input's columns, then the answer's.
pub(crate) struct AnswerWriter<'a> {
    sink: Sink<'a>,
    inputs: usize,
    /// How many columns follow those. Only solutions have the last.
    ours: usize,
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
    inputs: usize,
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
        (screen_width, has_solutions): (Option<usize>, bool),
    ) -> io::Result<Self> {
        let (count, ours) = (inputs.len(), TYPES.len() - usize::from(!has_solutions));
        let names = output_names(inputs, ours);
        let sink = if format == Format::Table {
            let shown =
                (0..count).chain(ALIGNED.into_iter().filter(|&at| at < ours).map(|at| count + at));
            let (out, lines) = (
                BufWriter::new(out),
                Aligned::new(shown.map(|at| printable(&names[at], CELL_LETTERS)).collect()),
            );
            Sink::Table(Table {
                out,
                lines,
                screen_width,
                inputs: count,
                shown: None,
                last_flush: Instant::now(),
            })
        } else {
            let types = [&vec![ColumnType::Passed; count], &TYPES[..ours]].concat();
            Sink::Rows(RowWriter::new(out, format, &names, &types)?)
        };
        Ok(Self { sink, inputs: count, ours, tally: Tally::default() })
    }

    /// Takes in columns that the input has gained. False if the format has no room for them.
    pub fn widen(&mut self, inputs: &[String]) -> bool {
        if let Sink::Rows(RowWriter::Jsonl(_, keys)) = &mut self.sink
            && inputs.len() > self.inputs
        {
            *keys = json_keys(&output_names(inputs, self.ours));
            self.inputs = inputs.len();
        }
        inputs.len() == self.inputs
    }

    pub fn write(
        &mut self,
        (line, cells): (u64, &[Cell]),
        target: &str,
        solution: &Solution,
    ) -> io::Result<()> {
        self.tally.add(solution.answer.status);
        let inputs = cells.iter().chain(std::iter::repeat(&Cell::Absent)).take(self.inputs);
        match &mut self.sink {
            Sink::Rows(rows) => {
                rows.write(line, inputs.chain(&exact_cells(target, solution)[..self.ours]))
            }
            Sink::Table(table) => {
                let inputs = inputs.map(|cell| printable(cell.as_str(), CELL_LETTERS));
                let ours = ALIGNED
                    .into_iter()
                    .zip(rounded_cells(target, solution))
                    .filter(|it| it.0 < self.ours);
                table.lines.push(inputs.chain(ours.map(|it| it.1)).collect());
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

    pub fn finish(self) -> io::Result<Tally> {
        match self.sink {
            Sink::Rows(rows) => rows.finish()?,
            Sink::Table(mut table) => {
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
        let (widths, inputs) = (self.lines.widths(), self.inputs);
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

/// The input's names, each made unlike `ours` and unlike the others.
pub(crate) fn passed_names(inputs: &[String], ours: &[String]) -> Vec<String> {
    let mut taken: HashSet<_> = inputs.iter().chain(ours).cloned().collect();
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
    inputs.iter().enumerate().map(rename).collect()
}

/// Those, then so many of ours.
fn output_names(inputs: &[String], count: usize) -> Vec<String> {
    let ours = ANSWER_COLUMNS.map(str::to_owned);
    let mut names = [&passed_names(inputs, &ours), &ours[..]].concat();
    for mut name in LATER_COLUMNS.map(str::to_owned).into_iter().take(count - ours.len()) {
        while names.contains(&name) {
            name.insert_str(0, "amci.");
        }
        names.push(name);
    }
    names
}

fn exact_cells(target: &str, Solution { answer, expectation }: &Solution) -> [Cell; TYPES.len()] {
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
        number(*expectation),
    ]
}

fn rounded_cells(
    target: &str,
    Solution { answer, expectation }: &Solution,
) -> [String; ALIGNED.len()] {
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
        expectation.map(|it| significant(it, 4)).unwrap_or_default(),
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
