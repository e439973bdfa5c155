//! Reads and edits a file's manifest.

use serde_json::Value;
use sha2::{Digest, Sha256};

fn header_and_data(file: &[u8]) -> (Value, &[u8]) {
    let (length, rest) = file.split_first_chunk().unwrap();
    let (header, data) = rest.split_at(u64::from_le_bytes(*length) as usize);
    (serde_json::from_slice(header).unwrap(), data)
}

pub fn manifest_of(file: &[u8]) -> Value {
    serde_json::from_str(header_and_data(file).0["__metadata__"]["amci"].as_str().unwrap()).unwrap()
}

/// The file with its manifest edited, and a checksum to match.
pub fn rewritten(file: &[u8], edit: impl FnOnce(&mut Value)) -> Vec<u8> {
    let ((mut header, data), mut manifest) = (header_and_data(file), manifest_of(file));
    edit(&mut manifest);
    header["__metadata__"]["amci"] = manifest.to_string().into();
    let header = header.to_string();
    let length = (header.len() as u64).to_le_bytes();
    let body = [&length, header.as_bytes(), &data[..data.len() - 32]].concat();
    [&body[..], &Sha256::digest(&body)].concat()
}
