//! What the commands share: the model, its estimator, its targets and its tables.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::{Error, args, terminal};
use crate::estimator::Engine;
use crate::model::{Program, Quantity, Record, Selection, Spec};
use crate::report::Provenance;
use crate::table::{Frame, Input, Needs, ReadError, Reader, Row, nearest, printable};

/// How many estimators stay loaded between the commands of one client.
const KEPT_ESTIMATORS: usize = 8;

pub(super) struct Invocation {
    pub program: Program,
    pub embedded: Option<&'static [u8]>,
    pub seed: u64,
    pub pool: rayon::ThreadPool,
    /// What `-` stands for, in place of standard input.
    pub frame: Option<Arc<Frame>>,
    /// By path, newest first. A client never changes a file that it has named.
    loaded: Mutex<Vec<(Option<PathBuf>, Arc<Engine>)>>,
}

/// A table being read, and its name for messages.
pub(super) struct Source<'a> {
    pub name: String,
    pub reader: Reader<'a>,
    peeked: Option<Row>,
}

impl Invocation {
    pub fn new(
        program: Program,
        embedded: Option<&'static [u8]>,
        seed: u64,
        pool: rayon::ThreadPool,
    ) -> Self {
        Self { program, embedded, seed, pool, frame: None, loaded: Mutex::default() }
    }

    pub fn spec(&self) -> &Spec {
        &self.program.spec
    }

    /// The estimator in `from`, or else the built-in one.
    pub fn load(&self, from: Option<&Path>) -> Result<Arc<Engine>, Error> {
        let loaded = || self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, engine)) = loaded().iter().find(|(path, _)| path.as_deref() == from) {
            return Ok(Arc::clone(engine));
        }
        let program = self.program.clone();
        let engine = self.pool.install(|| match from {
            Some(path) => {
                Engine::load(program, path).map_err(|cause| Error::estimator(path.display(), cause))
            }
            None => Engine::from_bytes(program, self.embedded.unwrap_or_default())
                .map_err(|cause| Error::estimator("the built-in estimator", cause)),
        })?;
        engine.warnings().iter().for_each(terminal::warn);
        let (engine, mut loaded) = (Arc::new(engine), loaded());
        loaded.insert(0, (from.map(Path::to_owned), Arc::clone(&engine)));
        loaded.truncate(KEPT_ESTIMATORS);
        Ok(engine)
    }

    /// Opens a table, or standard input for `-`, and checks its header.
    pub fn open(
        &self,
        path: &Path,
        needs: Needs,
        table: &args::Table,
    ) -> Result<Source<'_>, Error> {
        let (name, input) = self.input(path)?;
        self.read(name, input, self.needs(needs, table))
    }

    /// Adds what the options say of the table.
    pub fn needs(&self, needs: Needs, table: &args::Table) -> Needs {
        let args::Table {
            group_by,
            decimal,
            column: aliases,
            set: constants,
            one_based: is_one_based,
            sheet,
        } = table.clone();
        Needs { group_by, decimal, aliases, constants, is_one_based, sheet, ..needs }
    }

    /// A table's name for messages, and its contents.
    pub fn input(&self, path: &Path) -> Result<(String, Input), Error> {
        let name = path.display().to_string();
        match (path == Path::new("-"), &self.frame) {
            (true, Some(frame)) => Ok(("the table".to_owned(), Input::Frame(Arc::clone(frame)))),
            (true, None) if super::link::is_open() => Err(Error::NoInput),
            (true, None) => Ok(("standard input".to_owned(), Input::Stream(Box::new(io::stdin())))),
            (false, _) => Input::open(path)
                .map(|input| (name.clone(), input))
                .map_err(|cause| Error::Read { name, cause: ReadError::Io(cause) }),
        }
    }

    pub fn read(&self, name: String, input: Input, needs: Needs) -> Result<Source<'_>, Error> {
        match Reader::new(&self.program, input, needs) {
            Ok(reader) => Ok(Source { name, reader, peeked: None }),
            Err(cause) => Err(Error::Read { name, cause }),
        }
    }

    /// `-` is standard input, even beside a file of that name.
    pub fn can_reread(&self, data: &Path) -> bool {
        if data == Path::new("-") { self.frame.is_some() } else { data.is_file() }
    }

    /// The targets, and then perhaps the unknowns.
    pub fn quantities(&self, with_unknowns: bool) -> impl Iterator<Item = Quantity> {
        let unknowns = self.spec().unknowns().filter(move |_| with_unknowns);
        (0..self.spec().targets.len()).map(Quantity::Target).chain(unknowns)
    }

    /// Those of them with these names. With no names, all the targets.
    pub fn select(&self, names: &[String], with_unknowns: bool) -> Result<Vec<Selection>, Error> {
        let spec = self.spec();
        if names.is_empty() {
            return Ok(self
                .quantities(false)
                .map(|quantity| Selection { quantity, subscripts: Vec::new() })
                .collect());
        }
        let find = |name: &String| {
            spec.select(name, self.quantities(with_unknowns)).ok_or_else(|| {
                let near = nearest(name, self.quantities(with_unknowns).map(|it| it.name(spec)));
                let mut hint =
                    near.map(|near| format!(" (the nearest is `{near}`)")).unwrap_or_default();
                if with_unknowns {
                    hint += &format!("; it can also be an unknown: {}", spec.list(spec.unknowns()));
                }
                Error::UnknownTarget {
                    name: printable(name, 60),
                    known: spec.list(self.quantities(false)),
                    hint,
                }
            })
        };
        names.iter().map(find).collect()
    }

    /// The target and the element that `name` means, or the model's only ones.
    pub fn select_one(&self, name: Option<&str>) -> Result<(usize, usize), Error> {
        let place = |it: &Selection| {
            Some((it.quantity.target()?, it.elements(&self.program, &Record::default()).ok()?.0))
        };
        match &self.select(name.map(str::to_owned).as_slice(), false)?[..] {
            [only] => place(only)
                .filter(|it| it.1.len() == 1)
                .map(|(target, elements)| (target, elements.start)),
            _ => None,
        }
        .ok_or_else(|| Error::SeveralTargets { known: self.spec().list(self.quantities(false)) })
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
        let next = self.peeked.take().map_or_else(|| self.reader.next_row(), |row| Ok(Some(row)));
        next.map_err(|cause| Error::Read { name: self.name.clone(), cause })
    }

    pub fn peek(&mut self) -> Result<Option<&Row>, Error> {
        self.peeked = self.next_row()?;
        Ok(self.peeked.as_ref())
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
