//! Estimator files.

mod damaged;
mod fixtures;
mod manifest;
mod released;
mod saving;
