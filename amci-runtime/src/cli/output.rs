//! Where results go. A file is replaced whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use super::{Error, link};
use crate::table::{Aligned, Cell, ColumnType, Format, RowWriter, printable};

pub(super) struct Output {
    name: String,
    sink: Sink,
}

enum Sink {
    Stdout(io::Stdout),
    /// What will be sent to the client of `serve`.
    Client(Vec<u8>),
    /// A device or a named pipe, which cannot be replaced.
    Stream(File),
    /// The draft has no name, so a run that is killed leaves nothing behind.
    Draft {
        draft: File,
        path: PathBuf,
    },
}

impl Output {
    pub fn stdout() -> Self {
        let sink =
            if link::is_open() { Sink::Client(Vec::new()) } else { Sink::Stdout(io::stdout()) };
        Self { name: "standard output".to_owned(), sink }
    }

    /// Fails now, rather than after the work, if `path` cannot be written.
    pub fn create(path: &Path) -> Result<Self, Error> {
        if [Path::new("-"), Path::new("/dev/stdout")].contains(&path) {
            return Ok(Self::stdout());
        }
        let name = path.display().to_string();
        match open(path) {
            Ok(sink) => Ok(Self { name, sink }),
            Err(cause) => Err(Error::Write { name, cause }),
        }
    }

    /// Whether it is a regular file, or will be one.
    pub fn is_file(&self) -> bool {
        matches!(self.sink, Sink::Draft { .. })
    }

    /// The width of the terminal, if it is one.
    pub fn screen_width(&self) -> Option<usize> {
        matches!(&self.sink, Sink::Stdout(stdout) if stdout.is_terminal())
            .then(|| usize::from(console::Term::stdout().size().1))
    }

    /// The format to use when the user names none.
    pub fn usual_format(&self) -> Format {
        let name = self.name.to_lowercase();
        match self.screen_width() {
            Some(_) => Format::Table,
            None if name.ends_with(".jsonl") || name.ends_with(".ndjson") => Format::Jsonl,
            None if name.ends_with(".parquet") => Format::Parquet,
            None => Format::Csv,
        }
    }

    /// Refuses a format that this program cannot write here.
    pub fn check(&self, format: Format) -> Result<(), Error> {
        if format == Format::Parquet && self.screen_width().is_some() {
            return Err(Error::Conflict(
                "Parquet is not for a terminal; send it to a file".to_owned(),
            ));
        }
        format.check().map_err(|refusal| Error::Conflict(refusal.to_owned()))
    }

    pub fn writer(&mut self) -> &mut dyn Write {
        match &mut self.sink {
            Sink::Stdout(stdout) => stdout,
            Sink::Client(bytes) => bytes,
            Sink::Stream(file) | Sink::Draft { draft: file, .. } => file,
        }
    }

    /// Puts this output's name on an error.
    pub fn blame(&self) -> impl Fn(io::Error) -> Error + use<> {
        let name = self.name.clone();
        move |cause| Error::Write { name: name.clone(), cause }
    }

    pub fn commit(mut self) -> Result<(), Error> {
        let blame = self.blame();
        self.writer().flush().map_err(&blame)?;
        match self.sink {
            Sink::Draft { draft, path } => replace(&path, draft).map_err(blame),
            Sink::Client(bytes) => {
                link::send(&serde_json::json!({ "bytes": bytes.len() }), &bytes);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Writes all there is to write.
    pub fn commit_text(mut self, text: &str) -> Result<(), Error> {
        self.writer().write_all(text.as_bytes()).map_err(self.blame())?;
        self.commit()
    }

    /// Writes a short table of figures to standard output. An aligned table rounds them.
    pub fn print_rows(format: Format, header: &[&str], rows: &[Vec<Cell>]) -> Result<(), Error> {
        let header: Vec<_> = header.iter().map(|&name| name.to_owned()).collect();
        let mut output = Self::stdout();
        output.check(format)?;
        let written =
            Rows::new(output.writer(), format, &header, &vec![ColumnType::Passed; header.len()])
                .and_then(|mut writer| {
                    rows.iter().try_for_each(|row| writer.write(0, row))?;
                    writer.finish()
                });
        written.map_err(output.blame())?;
        output.commit()
    }
}

/// Rows in any format. An aligned table rounds their numbers.
pub(super) enum Rows<'a> {
    Aligned(&'a mut dyn Write, Aligned),
    Exact(RowWriter<'a>),
}

impl<'a> Rows<'a> {
    pub fn new(
        out: &'a mut dyn Write,
        format: Format,
        names: &[String],
        types: &[ColumnType],
    ) -> io::Result<Self> {
        match format {
            Format::Table => Ok(Self::Aligned(
                out,
                Aligned::new(names.iter().map(|name| printable(name, 60)).collect()),
            )),
            _ => RowWriter::new(out, format, names, types).map(Self::Exact),
        }
    }

    pub fn write(&mut self, line: u64, cells: &[Cell]) -> io::Result<()> {
        match self {
            Self::Aligned(_, table) => {
                table.push(cells.iter().map(|cell| printable(&cell.rounded(), 200)).collect())
            }
            Self::Exact(writer) => writer.write(line, cells)?,
        }
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Aligned(out, table) => table.flush(out, 0..0),
            Self::Exact(writer) => writer.flush(),
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        if let Self::Exact(writer) = self { writer.finish() } else { self.flush() }
    }
}

/// The files that a command reads or writes, so that none of its outputs replaces another of them.
#[derive(Default)]
pub(super) struct Claims(Vec<(Option<Handle>, PathBuf, &'static str)>);

impl Claims {
    /// `-` stands for standard input, which may be a file too.
    pub fn reads(&mut self, path: Option<&Path>, what: &'static str) {
        match path {
            Some(path) if path == Path::new("-") => {
                self.0.push((Handle::stdin().ok(), PathBuf::new(), what));
            }
            Some(path) => self.0.push((handle(path), resolve(path), what)),
            None => {}
        }
    }

    pub fn writes(
        &mut self,
        flag: &'static str,
        path: &Path,
        what: &'static str,
    ) -> Result<Output, Error> {
        let output = Output::create(path)?;
        let (handle, place) = (handle(path), resolve(path));
        let clash =
            self.0.iter().find(|other| other.1 == place || handle.is_some() && other.0 == handle);
        if let Some(&(_, _, what)) = clash.filter(|_| output.is_file()) {
            return Err(Error::Overwrite { flag, path: path.display().to_string(), what });
        }
        self.0.push((handle, place, what));
        Ok(output)
    }

    pub fn report(&mut self, path: Option<&Path>) -> Result<Option<Output>, Error> {
        path.map(|path| self.writes("--report", path, "the report")).transpose()
    }
}

/// Only a regular file is opened, since opening a named pipe waits for its other end.
fn handle(path: &Path) -> Option<Handle> {
    path.is_file().then(|| Handle::from_path(path).ok())?
}

/// The path with its links followed, whether or not the file exists yet.
pub(super) fn resolve(path: &Path) -> PathBuf {
    let path = &crate::store::follow_links(path).unwrap_or_else(|_| path.to_owned());
    path.canonicalize().unwrap_or_else(|_| {
        let folder = folder(path).canonicalize().unwrap_or_else(|_| folder(path).to_owned());
        folder.join(path.file_name().unwrap_or_default())
    })
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn open(path: &Path) -> io::Result<Sink> {
    match OpenOptions::new().write(true).open(path) {
        Ok(file) if !file.metadata()?.is_file() => return Ok(Sink::Stream(file)),
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    let path = resolve(path);
    if names_folder || !folder(&path).is_dir() {
        return Err(io::Error::new(io::ErrorKind::NotFound, "its folder does not exist"));
    }
    // The crate's message would name a temporary file that the user has never heard of.
    let draft = tempfile::tempfile_in(folder(&path)).map_err(|error| {
        io::Error::new(
            error.kind(),
            format!("no file can be made in its folder ({})", error.kind()),
        )
    })?;
    Ok(Sink::Draft { draft, path })
}

fn replace(path: &Path, mut draft: File) -> io::Result<()> {
    // Made by `File`, it gets the permissions of any new file, where a temporary one would be private.
    let mut copy = tempfile::Builder::new().make_in(folder(path), |path| File::create_new(path))?;
    if let Ok(old) = fs::metadata(path) {
        copy.as_file().set_permissions(old.permissions())?;
    }
    draft.rewind()?;
    io::copy(&mut draft, copy.as_file_mut())?;
    copy.as_file().sync_all()?;
    copy.persist(path)?;
    Ok(())
}
