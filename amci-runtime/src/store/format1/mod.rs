//! Format 1, which every later release must still read whole.

mod codec;
mod convert;
mod schema;
mod signature;

pub(crate) use codec::check_size;
pub(super) use codec::{contents, decode};
