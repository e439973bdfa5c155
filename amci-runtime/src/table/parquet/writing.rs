//! Writes a Parquet file. The type of a passed-on column shows only in its last cell, so the rows wait in a
//! temporary file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::sync::Arc;

use parquet::basic::{Compression, ConvertedType, Repetition, Type as Physical};
use parquet::data_type::{BoolType, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::Result;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;
use serde_json::Value;

use crate::table::{Cell, ColumnType};

/// A row group ends once its cells take this many bytes as text.
const GROUP_BYTES: usize = 8 << 20;

pub(crate) struct Writer {
    columns: Vec<Column>,
    rows: BufWriter<File>,
}

struct Column {
    name: String,
    /// It stays `Passed` for as long as every cell is null.
    kind: ColumnType,
    is_inferred: bool,
    /// How deep in lists its values lie, and the deepest list so far.
    depth: Option<usize>,
    deepest_list: usize,
}

impl Writer {
    pub fn new(names: &[String], types: &[ColumnType]) -> io::Result<Self> {
        let column = |(name, &kind): (&String, _)| Column {
            name: name.clone(),
            kind,
            is_inferred: kind == ColumnType::Passed,
            depth: None,
            deepest_list: 0,
        };
        Ok(Self {
            columns: names.iter().zip(types).map(column).collect(),
            rows: BufWriter::new(tempfile::tempfile()?),
        })
    }

    pub fn write<'c>(&mut self, cells: impl IntoIterator<Item = &'c Cell>) -> io::Result<()> {
        let value = |cell: &Cell| {
            serde_json::from_str(&cell.to_json()).unwrap_or_else(|_| Value::from(cell.as_str()))
        };
        let values = Vec::from_iter(cells.into_iter().map(value));
        self.columns.iter_mut().zip(&values).for_each(|(column, value)| column.learn(value, 0));
        serde_json::to_writer(&mut self.rows, &values)?;
        self.rows.write_all(b"\n")
    }

    pub fn finish(self, out: &mut dyn Write) -> io::Result<()> {
        let (mut rows, mut file) = (self.rows.into_inner()?, tempfile::tempfile()?);
        rows.rewind()?;
        convert(&self.columns, rows, &file).map_err(io::Error::other)?;
        file.rewind()?;
        io::copy(&mut file, out).map(drop)
    }
}

fn convert(columns: &[Column], rows: File, file: &File) -> Result<()> {
    let fields = columns
        .iter()
        .map(|column| column.schema(&column.name, column.shape().1))
        .collect::<Result<_>>()?;
    let schema = Type::group_type_builder("schema").with_fields(fields).build()?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = SerializedFileWriter::new(file, Arc::new(schema), Arc::new(properties))?;
    let mut lines = BufReader::new(rows).lines().peekable();
    while lines.peek().is_some() {
        let (mut rows, mut bytes) = (Vec::<Value>::new(), 0);
        while let Some(line) = lines.next_if(|_| bytes < GROUP_BYTES).transpose()? {
            bytes += line.len();
            rows.push(serde_json::from_str(&line).map_err(io::Error::from)?);
        }
        let mut group = writer.next_row_group()?;
        for (index, column) in columns.iter().enumerate() {
            let Some(mut sink) = group.next_column()? else { break };
            let ((kind, depth), values) = (column.shape(), rows.iter().map(|row| &row[index]));
            match kind {
                ColumnType::Real => shred::<DoubleType>(&mut sink, values, depth, |it| {
                    it.as_f64().or_else(|| it.as_str()?.parse().ok())
                }),
                ColumnType::Whole => shred::<Int64Type>(&mut sink, values, depth, Value::as_i64),
                ColumnType::Flag => shred::<BoolType>(&mut sink, values, depth, Value::as_bool),
                _ => shred::<ByteArrayType>(&mut sink, values, depth, |it| {
                    Some(
                        it.as_str()
                            .map_or_else(|| it.to_string(), str::to_owned)
                            .into_bytes()
                            .into(),
                    )
                }),
            }?;
            sink.close()?;
        }
        group.close()?;
    }
    writer.close().map(drop)
}

impl Column {
    fn learn(&mut self, value: &Value, depth: usize) {
        let kind = match value {
            Value::Null => return,
            Value::Array(items) => {
                self.deepest_list = self.deepest_list.max(depth + 1);
                return items.iter().for_each(|item| self.learn(item, depth + 1));
            }
            Value::Bool(_) => ColumnType::Flag,
            Value::Number(number) if number.is_i64() => ColumnType::Whole,
            Value::Number(number) if number.is_f64() => ColumnType::Real,
            _ => ColumnType::Text,
        };
        self.depth = Some(self.depth.map_or(depth, |own| own.min(depth)));
        self.kind = match (self.kind, kind) {
            (own, _) if !self.is_inferred || own == kind => own,
            (ColumnType::Passed, _) => kind,
            (ColumnType::Whole | ColumnType::Real, ColumnType::Whole | ColumnType::Real) => {
                ColumnType::Real
            }
            _ => ColumnType::Text,
        };
    }

    /// The type of its values, and how deep in lists they lie. Lists among plain values become text.
    fn shape(&self) -> (ColumnType, usize) {
        match self.depth {
            Some(depth) if depth < self.deepest_list => (ColumnType::Text, 0),
            None if self.is_inferred => (ColumnType::Real, self.deepest_list),
            _ => (self.kind, self.deepest_list),
        }
    }

    fn schema(&self, name: &str, depth: usize) -> Result<Arc<Type>> {
        let group = |name, repetition, inner| {
            Type::group_type_builder(name).with_repetition(repetition).with_fields(vec![inner])
        };
        if depth > 0 {
            let list =
                group("list", Repetition::REPEATED, self.schema("element", depth - 1)?).build()?;
            return group(name, Repetition::OPTIONAL, Arc::new(list))
                .with_converted_type(ConvertedType::LIST)
                .build()
                .map(Arc::new);
        }
        let (physical, converted) = match self.shape().0 {
            ColumnType::Real => (Physical::DOUBLE, ConvertedType::NONE),
            ColumnType::Whole => (Physical::INT64, ConvertedType::NONE),
            ColumnType::Flag => (Physical::BOOLEAN, ConvertedType::NONE),
            _ => (Physical::BYTE_ARRAY, ConvertedType::UTF8),
        };
        Type::primitive_type_builder(name, physical)
            .with_repetition(Repetition::OPTIONAL)
            .with_converted_type(converted)
            .build()
            .map(Arc::new)
    }
}

/// Writes values with their definition and repetition levels. Each list adds two to the first, and one to the second.
fn shred<'v, T: DataType>(
    sink: &mut SerializedColumnWriter<'_>,
    values: impl Iterator<Item = &'v Value>,
    depth: usize,
    leaf: fn(&Value) -> Option<T::T>,
) -> Result<()> {
    let (mut leaves, mut definitions, mut repetitions) = (Vec::new(), Vec::new(), Vec::new());
    for value in values {
        let mut pending = vec![(value, 0_i16, 0_i16)];
        while let Some((value, level, repetition)) = pending.pop() {
            let is_defined = match value.as_array().filter(|_| (level as usize) < depth) {
                Some(items) if !items.is_empty() => {
                    let items = items.iter().enumerate().rev();
                    pending.extend(items.map(|(at, item)| {
                        (item, level + 1, if at == 0 { repetition } else { level + 1 })
                    }));
                    continue;
                }
                Some(_) => true,
                None => Some(value)
                    .filter(|it| !it.is_null())
                    .and_then(leaf)
                    .map(|it| leaves.push(it))
                    .is_some(),
            };
            definitions.push(2 * level + i16::from(is_defined));
            repetitions.push(repetition);
        }
    }
    sink.typed::<T>()
        .write_batch(&leaves, Some(&definitions), Some(&repetitions[..]).filter(|_| depth > 0))
        .map(drop)
}
