//! Models with exact answers, shared by the benchmarks and the tests.

pub mod exact;
pub mod gallery;
pub mod measure;
pub mod questions;

// The example programs double as modules, so that what is measured is what is shown.
#[allow(dead_code)]
#[path = "bin/ab_test.rs"]
pub mod ab_test;
#[allow(dead_code)]
#[path = "bin/girder.rs"]
pub mod girder;
#[allow(dead_code)]
#[path = "bin/overdose.rs"]
pub mod overdose;
#[allow(dead_code)]
#[path = "bin/tail_1d.rs"]
pub mod tail_1d;
#[allow(dead_code)]
#[path = "bin/tail_5d.rs"]
pub mod tail_5d;
#[allow(dead_code)]
#[path = "bin/tumour.rs"]
pub mod tumour;
