//! What the commands share: the model, its estimator, its targets and its tables.

use std::io;
use std::ops::Range;
use std::path::Path;

use super::{Error, args, terminal};
use crate::estimator::Engine;
use crate::model::{Program, Spec};
use crate::report::Provenance;
use crate::table::{Input, Needs, ReadError, Reader, Row, nearest, printable};

pub(super) struct Invocation {
    pub program: Program,
    pub embedded: Option<&'static [u8]>,
    pub seed: u64,
    pub pool: rayon::ThreadPool,
}

/// A target, and which of its answers are wanted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Asked {
    pub target: usize,
    pub elements: Range<usize>,
}

/// A table being read, and its name for messages.
pub(super) struct Source<'a> {
    pub name: String,
    pub reader: Reader<'a>,
}

impl Invocation {
    pub fn spec(&self) -> &Spec {
        &self.program.spec
    }

    /// The estimator in `from`, or else the built-in one.
    pub fn load(&self, from: Option<&Path>) -> Result<Engine, Error> {
        let program = self.program.clone();
        let engine = self.pool.install(|| match from {
            Some(path) => {
                Engine::load(program, path).map_err(|cause| Error::estimator(path.display(), cause))
            }
            None => Engine::from_bytes(program, self.embedded.unwrap_or_default())
                .map_err(|cause| Error::estimator("the built-in estimator", cause)),
        })?;
        engine.warnings().iter().for_each(terminal::warn);
        Ok(engine)
    }

    /// Opens a table, or standard input for `-`, and checks its header.
    pub fn open(
        &self,
        path: &Path,
        needs: Needs,
        table: &args::Table,
    ) -> Result<Source<'_>, Error> {
        let (name, input) = match path == Path::new("-") {
            true => ("standard input".to_owned(), Ok(Input::Stream(Box::new(io::stdin())))),
            false => (path.display().to_string(), Input::open(path)),
        };
        let needs = Needs { group_by: table.group_by.clone(), decimal: table.decimal, ..needs };
        let reader =
            input.map_err(ReadError::Io).and_then(|input| Reader::new(&self.program, input, needs));
        match reader {
            Ok(reader) => Ok(Source { name, reader }),
            Err(cause) => Err(Error::Read { name, cause }),
        }
    }

    /// The targets with these names. With no names, all of them.
    pub fn select(&self, names: &[String]) -> Result<Vec<Asked>, Error> {
        let targets = self.spec().targets.iter().enumerate();
        let whole = targets.map(|(target, spec)| Asked { target, elements: 0..spec.width() });
        if names.is_empty() {
            return Ok(whole.collect());
        }
        let find = |name: &String| {
            let found = whole.clone().find_map(|asked| {
                let target = &self.spec().targets[asked.target];
                if target.name == name.trim() {
                    return Some(asked);
                }
                let element = asked.elements.clone().find(|&at| target.label(at) == name.trim())?;
                Some(Asked { elements: element..element + 1, ..asked })
            });
            found.ok_or_else(|| {
                let near = nearest(name, self.spec().targets.iter().map(|target| target.name));
                let hint =
                    near.map(|near| format!(" (the nearest is `{near}`)")).unwrap_or_default();
                Error::UnknownTarget { name: printable(name, 60), known: self.target_names(), hint }
            })
        };
        names.iter().map(find).collect()
    }

    pub fn target_names(&self) -> String {
        let names = self.spec().targets.iter().map(|target| match target.width() {
            0 | 1 => format!("`{}`", target.label(0)),
            width => format!("`{}` to `{}`", target.label(0), target.label(width - 1)),
        });
        names.collect::<Vec<_>>().join(", ")
    }

    /// The head of a report: `facts`, then the estimator and the seed.
    pub fn provenance(
        &self,
        engine: Option<&Engine>,
        from: Option<&Path>,
        mut facts: Vec<(&'static str, String)>,
    ) -> Provenance {
        let unnamed = if self.embedded.is_some() { "built in" } else { "trained for this run" };
        let name = from.map_or(unnamed.to_owned(), |path| path.display().to_string());
        facts.push(("Estimator", engine.map_or("none: each row was adapted".to_owned(), |_| name)));
        facts.push(("Seed", self.seed.to_string()));
        Provenance { facts, warnings: engine.map_or(&[][..], Engine::warnings).to_vec() }
    }
}

impl Source<'_> {
    pub fn next_row(&mut self) -> Result<Option<Row>, Error> {
        self.reader.next_row().map_err(|cause| Error::Read { name: self.name.clone(), cause })
    }

    pub fn show_warnings(&mut self) {
        for warning in self.reader.take_warnings() {
            terminal::warn(format_args!("{}: {warning}", self.name));
        }
    }
}

/// Warns of the first few rows that are left out, and counts the rest.
#[derive(Default)]
pub(super) struct Skipped(pub u64);

impl Skipped {
    const SHOWN: u64 = 5;

    pub fn add(&mut self, problem: &str) {
        self.0 += 1;
        if self.0 <= Self::SHOWN {
            terminal::warn(format_args!("left out {problem}"));
        }
    }

    pub fn summarise(&self) {
        if self.0 > Self::SHOWN {
            terminal::warn(format_args!("left out {} rows in all", self.0));
        }
    }
}
