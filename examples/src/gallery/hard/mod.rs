//! Models that one network, trained on simulated queries, serves badly.

mod modes;
mod namesake;
mod rates;
mod regression;
mod reliability;
mod structures;

use crate::measure::Case;

pub fn cases() -> Vec<Case> {
    let groups = [
        rates::cases,
        modes::cases,
        regression::cases,
        structures::cases,
        reliability::cases,
        namesake::cases,
    ];
    groups.into_iter().flat_map(|group| group()).collect()
}
