//! Parquet files, if the program was built with them.

#[cfg(feature = "parquet")]
mod reading;
#[cfg(feature = "parquet")]
mod writing;

#[cfg(feature = "parquet")]
pub(super) use {reading::read, writing::Writer};

pub(super) const REFUSAL: &str = "this program was built without Parquet; turn on the `parquet` feature of amci-runtime, or use CSV";

#[cfg(not(feature = "parquet"))]
pub(super) fn read(_: super::Input) -> Result<Box<dyn super::frame::CellSource>, super::ReadError> {
    Err(super::ReadError::Packed(format!("it is a Parquet file, and {REFUSAL}")))
}
