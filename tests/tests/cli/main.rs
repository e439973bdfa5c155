//! Runs whole programs, as their users do.

mod adapting;
mod commands;
mod estimate;
mod estimator_files;
mod files;
mod formats;
mod harness;
#[cfg(unix)]
mod interruptions;
mod questions;
