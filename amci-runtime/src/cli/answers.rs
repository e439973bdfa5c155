//! Writes each row's answers, and gathers them for a report.

use super::output::Output;
use super::session::Session;
use super::terminal::{say, warn};
use super::{Error, Outcome};
use crate::estimate::Inquiry;
use crate::report::{AnswerReport, Line, Provenance};
use crate::table::{AnswerWriter, Format, Reader, Row, printable};
use crate::{Answer, Sampling, Status};

/// How many rows get a picture in the report.
const PICTURES: usize = 3;

/// What is known once every row has been answered.
pub(super) struct Answered {
    pub outcome: Outcome,
    pub report: AnswerReport,
    /// The first few answers that have a number, each the first of its subject in its row.
    pub pictured: Vec<(Row, Line)>,
}

impl Session<'_> {
    pub fn answer(
        &mut self,
        (mut output, has_report): (Output, bool),
        (sampling, lines_per_row, has_solutions): (&Sampling, usize, bool),
        ask: impl Fn(&mut Inquiry<'_>, &Row) -> Vec<Line> + Sync,
    ) -> Result<Answered, Error> {
        self.prepare()?;
        let (mut names, blame, screen_width) =
            (self.source.reader.names().len(), output.blame(), output.screen_width());
        let mut writer = AnswerWriter::new(
            output.writer(),
            self.format,
            self.source.reader.names(),
            (screen_width, has_solutions),
        )
        .map_err(&blame)?;
        writer.flush(false).map_err(&blame)?;
        let (mut report, mut pictured) = (AnswerReport::default(), Vec::new());
        let deliver = |reader: &Reader<'_>, rows: &[Row], lines: Vec<Vec<Line>>| {
            if let Some(name) = reader.names().get(names) {
                if !writer.widen(reader.names()) {
                    warn(format_args!(
                        "the key `{}` first came after the header was written, so it is not passed \
                         on; name the file instead of piping it, or use `--format jsonl`",
                        printable(name, 40)
                    ));
                }
                names = reader.names().len();
            }
            for (row, lines) in rows.iter().zip(lines) {
                lines
                    .iter()
                    .try_for_each(|it| {
                        writer.write((row.line, &row.cells), &it.label, &it.solution)
                    })
                    .map_err(&blame)?;
                for lines in
                    lines.chunk_by(|one, other| one.subject == other.subject).filter(|_| has_report)
                {
                    lines.iter().for_each(|line| report.add(row.line, &row.cells, line));
                    if pictured.len() < PICTURES
                        && (has_solutions || lines[0].solution.answer.estimate.is_some())
                    {
                        pictured.push((row.clone(), lines[0].clone()));
                    }
                }
            }
            writer.flush(!reader.is_ready()).map_err(&blame)
        };
        self.work((sampling, lines_per_row), ask, deliver)?;

        let tally = writer.finish().map_err(&blame)?;
        let is_tally_shown = self.format == Format::Table && !output.is_file();
        let is_worth_saying =
            output.is_file() || tally.count(Status::Ok) < tally.total() || tally.total() == 0;
        output.commit()?;
        if is_worth_saying && !is_tally_shown {
            say(tally);
        }
        let outcome =
            if tally.all_have_numbers() { Outcome::Complete } else { Outcome::SomeRowsUnanswered };
        Ok(Answered { outcome, report, pictured })
    }

    pub fn provenance(&self) -> Provenance {
        let facts =
            vec![("Input", self.source.name.clone()), ("Method", self.asking.method.to_string())];
        self.invocation.provenance(self.way.engine(), self.asking.from.as_deref(), facts)
    }
}

/// Adds to an answer what only the table knows: the line of a bad query, or a key that it lacked.
pub(super) fn locate(answer: &mut Answer, row: &Row) {
    if answer.status == Status::Invalid {
        answer.note = format!("line {}: {}", row.line, answer.note);
    } else if let Some(absence) = &row.absence {
        answer.add_note(absence);
    }
}
