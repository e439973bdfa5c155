//! The outer layer of a file: safetensors, a version and a checksum.

use std::collections::HashMap;

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensorError, SafeTensors};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::LoadError;

/// The newest format. A change that older releases would misread needs a new one, and a migration.
const VERSION: u64 = 2;
const KEY: &str = "amci";
const CHECKSUM: &str = "sha256";
const CHECKSUM_LEN: usize = 32;

/// A name, a shape and the values.
pub(super) type Tensor<'a> = (String, Vec<usize>, &'a [f32]);

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    format_version: u64,
    #[serde(flatten)]
    manifest: T,
}

pub(super) fn pack(
    format_version: u64,
    manifest: &impl Serialize,
    tensors: &[Tensor<'_>],
) -> Vec<u8> {
    let json = serde_json::to_string(&Versioned { format_version, manifest })
        .expect("a manifest is plain data");
    let data: Vec<Vec<u8>> = tensors
        .iter()
        .map(|(.., values)| values.iter().flat_map(|value| value.to_le_bytes()).collect())
        .collect();
    let view = |dtype, shape, data| {
        TensorView::new(dtype, shape, data).expect("a tensor has its own shape")
    };
    let views = tensors
        .iter()
        .zip(&data)
        .map(|((name, shape, _), data)| (name.as_str(), view(Dtype::F32, shape.clone(), data)));
    // safetensors orders by element size, so this one tensor of bytes comes last.
    let checksum = (CHECKSUM, view(Dtype::U8, vec![CHECKSUM_LEN], &[0; CHECKSUM_LEN]));
    let metadata = HashMap::from([(KEY.to_owned(), json)]);
    let mut bytes = safetensors::serialize(views.chain([checksum]), Some(metadata))
        .expect("a manifest's size is checked before training");
    let start = bytes.len() - CHECKSUM_LEN;
    let (body, checksum) = bytes.split_at_mut(start);
    checksum.copy_from_slice(&Sha256::digest(body));
    bytes
}

pub(super) struct Unpacked<'a> {
    pub version: u64,
    pub manifest: String,
    tensors: SafeTensors<'a>,
}

/// Checks what kind of file this is, then its version, then its checksum.
pub(super) fn unpack(bytes: &[u8]) -> Result<Unpacked<'_>, LoadError> {
    let (_, header) =
        SafeTensors::read_metadata(bytes).map_err(|error| unreadable(bytes, &error))?;
    let Some(manifest) = header.metadata().as_ref().and_then(|metadata| metadata.get(KEY)) else {
        return Err(LoadError::Foreign);
    };
    let Versioned::<HashMap<String, serde::de::IgnoredAny>> { format_version, .. } =
        serde_json::from_str(manifest).map_err(damaged)?;
    // A later format may well be checksummed in another way.
    if format_version > VERSION {
        return Err(LoadError::Newer { found: format_version, supported: VERSION });
    }
    let intact = bytes
        .split_last_chunk::<CHECKSUM_LEN>()
        .is_some_and(|(body, checksum)| Sha256::digest(body)[..] == *checksum);
    if !intact {
        return Err(damaged("its checksum does not match its contents"));
    }
    Ok(Unpacked {
        version: format_version,
        manifest: manifest.clone(),
        tensors: SafeTensors::deserialize(bytes).map_err(damaged)?,
    })
}

impl Unpacked<'_> {
    /// The values of a tensor, which must have this shape.
    pub fn read(&self, name: &str, shape: &[usize]) -> Result<Vec<f32>, LoadError> {
        match self.tensors.tensor(name) {
            Ok(tensor) if tensor.dtype() == Dtype::F32 && tensor.shape() == shape => {
                Ok(tensor.data().as_chunks().0.iter().copied().map(f32::from_le_bytes).collect())
            }
            _ => Err(damaged(format!("it has no tensor `{name}` of shape {shape:?}"))),
        }
    }
}

pub(super) fn damaged(cause: impl ToString) -> LoadError {
    LoadError::Damaged(cause.to_string())
}

/// Tells a broken file of ours from one that never was ours.
fn unreadable(bytes: &[u8], error: &SafeTensorError) -> LoadError {
    const OPENING: &[u8] = br#"{"__metadata__":{"amci":"#;
    let Some((header_len, rest)) = bytes.split_first_chunk::<8>() else {
        return LoadError::Foreign;
    };
    if rest.is_empty() || !OPENING.starts_with(&rest[..rest.len().min(OPENING.len())]) {
        return LoadError::Foreign;
    }
    let header_len = usize::try_from(u64::from_le_bytes(*header_len)).unwrap_or(usize::MAX);
    let Some((header, data)) = rest.split_at_checked(header_len) else {
        return LoadError::Truncated;
    };
    match serde_json::from_slice::<safetensors::tensor::Metadata>(header) {
        Ok(header) if data.len() < header.data_len() => LoadError::Truncated,
        _ => damaged(error),
    }
}
