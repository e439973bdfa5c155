//! From bytes in any usual encoding to UTF-8 whose lines end in `\n`.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek};
use std::sync::Arc;

use encoding_rs::{Decoder, UTF_16BE, UTF_16LE, WINDOWS_1252};

use flate2::read::MultiGzDecoder;

use super::{Frame, ReadError};

const BLOCK_BYTES: usize = 64 << 10;

/// How files that are not text begin, once any gzip around them is unpacked.
const SIGNATURES: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a compressed workbook or zip archive"),
    (b"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook"),
    (b"\x1f\x8b", "compressed with gzip twice"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"PAR1\x15", "a compressed Parquet file"),
    (b"%PDF-", "a PDF document"),
    (b"\xff\xfe\0\0", "text in UTF-32"),
];

/// Where a table's bytes come from.
pub(crate) enum Input {
    /// A regular file, which can be read twice and never keeps a reader waiting.
    File(Arc<File>),
    Stream(Box<dyn Read>),
    Frame(Arc<Frame>),
}

impl Input {
    pub fn open(path: &std::path::Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let is_regular = file.metadata()?.is_file();
        Ok(if is_regular { Self::File(Arc::new(file)) } else { Self::Stream(Box::new(file)) })
    }

    /// Its first few bytes, and all of it again.
    pub(super) fn start(self) -> io::Result<(Vec<u8>, Self)> {
        match self {
            Self::File(mut file) => {
                file.rewind()?;
                Ok((read_start(&mut file)?, Self::File(file)))
            }
            Self::Stream(mut stream) => {
                let start = read_start(&mut stream)?;
                Ok((start.clone(), Self::Stream(Box::new(io::Cursor::new(start).chain(stream)))))
            }
            Self::Frame(_) => Ok((Vec::new(), self)),
        }
    }

    /// Two readings of it, for one after the other.
    pub fn twice(self) -> io::Result<[Self; 2]> {
        match self {
            Self::Frame(frame) => Ok([Arc::clone(&frame), frame].map(Self::Frame)),
            other => other.into_file().map(|file| [Arc::clone(&file), file].map(Self::File)),
        }
    }

    /// The same bytes in a file.
    pub(super) fn into_file(self) -> io::Result<Arc<File>> {
        match self {
            Self::Frame(_) => Err(io::Error::other("a frame has no bytes")),
            Self::File(file) => Ok(file),
            Self::Stream(mut stream) => {
                let mut file = tempfile::tempfile()?;
                io::copy(&mut stream, &mut file)?;
                Ok(Arc::new(file))
            }
        }
    }
}

/// Decoded text. It never reads more than it is asked for, so it can serve a slow pipe.
pub(super) struct Text {
    bytes: Box<dyn Read>,
    /// A regular file, with its size.
    file: Option<(Arc<File>, u64)>,
    bytes_read: u64,
    utf16: Option<Decoder>,
    /// The bytes of a UTF-8 character that the last block cut short.
    unfinished: Vec<u8>,
    decoded: Vec<u8>,
    position: usize,
    after_return: bool,
    ended: bool,
    /// Whether some bytes were not UTF-8, and were read as Windows-1252.
    pub used_code_page: bool,
}

impl Text {
    pub fn new(input: Input) -> Result<Self, ReadError> {
        let (mut bytes, file): (Box<dyn Read>, _) = match input {
            Input::Stream(stream) => (stream, None),
            other => {
                let mut file = other.into_file()?;
                file.rewind()?;
                let size = file.metadata()?.len();
                (Box::new(Arc::clone(&file)), Some((file, size)))
            }
        };
        let mut start = read_start(&mut bytes)?;
        if start.starts_with(b"\x1f\x8b") {
            bytes = Box::new(Unpacked(MultiGzDecoder::new(io::Cursor::new(start).chain(bytes))));
            start = read_start(&mut bytes)?;
        }
        let mut text = Self {
            bytes,
            file,
            bytes_read: 0,
            utf16: detect_utf16(&start)?,
            unfinished: Vec::new(),
            decoded: Vec::new(),
            position: 0,
            after_return: false,
            ended: false,
            used_code_page: false,
        };
        text.decode(&start);
        Ok(text)
    }

    /// The text that has arrived and is not yet consumed.
    pub fn buffered(&self) -> &[u8] {
        &self.decoded[self.position..]
    }

    /// Whether reading past what is buffered may have to wait for another program.
    pub fn may_wait(&self) -> bool {
        self.file.is_none() && !self.ended
    }

    /// The share of a regular file that has been consumed.
    pub fn fraction(&self) -> Option<f64> {
        let consumed = self.bytes_read.saturating_sub(self.buffered().len() as u64);
        let (file, size) = self.file.as_ref()?;
        // The two counts of what has been read differ if the file is compressed.
        let read = (&**file).stream_position().ok()? as f64 / (*size).max(1) as f64;
        Some((read * consumed as f64 / self.bytes_read.max(1) as f64).min(1.0))
    }

    /// Adds a block to what is buffered. False at the end of the input.
    pub fn read_more(&mut self) -> io::Result<bool> {
        if self.ended {
            return Ok(false);
        }
        let mut block = Vec::new();
        read_block(&mut self.bytes, &mut block)?;
        self.decoded.drain(..std::mem::take(&mut self.position));
        self.decode(&block);
        Ok(true)
    }

    /// An empty block ends the input.
    fn decode(&mut self, block: &[u8]) {
        self.ended = block.is_empty();
        self.bytes_read += block.len() as u64;
        let text = match &mut self.utf16 {
            None => self.decode_utf8(block),
            Some(decoder) => {
                let mut text = String::with_capacity(3 * block.len() + 16);
                let _ = decoder.decode_to_string(block, &mut text, self.ended);
                text
            }
        };
        // Joined files have byte-order marks in the middle too.
        for byte in text.split('\u{feff}').flat_map(str::bytes) {
            if byte != b'\n' || !self.after_return {
                self.decoded.push(if byte == b'\r' { b'\n' } else { byte });
            }
            self.after_return = byte == b'\r';
        }
    }

    /// Falls back on Windows-1252 byte by byte, since a stream's first odd byte may come late.
    fn decode_utf8(&mut self, block: &[u8]) -> String {
        let bytes = [&std::mem::take(&mut self.unfinished), block].concat();
        let mut text = String::with_capacity(bytes.len());
        let mut chunks = bytes.utf8_chunks().peekable();
        while let Some(chunk) = chunks.next() {
            text.push_str(chunk.valid());
            if chunks.peek().is_none() && !self.ended {
                self.unfinished = chunk.invalid().to_vec();
            } else if !chunk.invalid().is_empty() {
                self.used_code_page = true;
                text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
            }
        }
        text
    }
}

impl Read for Text {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(target)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Text {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.buffered().is_empty() && self.read_more()? {}
        Ok(self.buffered())
    }

    fn consume(&mut self, count: usize) {
        self.position += count;
    }
}

/// Says in its errors that the input is compressed.
struct Unpacked<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let explain = |cause: io::Error| {
            io::Error::new(
                cause.kind(),
                format!("its gzip data are damaged or cut short ({cause})"),
            )
        };
        self.0.read(target).map_err(explain)
    }
}

/// Enough to tell a format by, without waiting for a second line.
fn read_start(bytes: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    while start.len() < 8 && !start.ends_with(b"\n") && read_block(bytes, &mut start)? {}
    Ok(start)
}

/// Appends what one read gives. False at the end of the input.
fn read_block(bytes: &mut dyn Read, block: &mut Vec<u8>) -> io::Result<bool> {
    let mut buffer = [0; BLOCK_BYTES];
    loop {
        match bytes.read(&mut buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            count => {
                let count = count?;
                block.extend_from_slice(&buffer[..count]);
                return Ok(count > 0);
            }
        }
    }
}

/// A decoder for UTF-16, or none for UTF-8 and Windows-1252.
fn detect_utf16(start: &[u8]) -> Result<Option<Decoder>, ReadError> {
    if let Some((_, kind)) = SIGNATURES.iter().find(|(signature, _)| start.starts_with(signature)) {
        return Err(ReadError::NotText(kind));
    }
    let encoding = match start {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ if start.iter().take(8).any(|&byte| byte == 0) => {
            return Err(ReadError::NotText("not text"));
        }
        _ => return Ok(None),
    };
    Ok(Some(encoding.new_decoder_without_bom_handling()))
}
