//! Counts answers by their status.

use std::fmt;

use crate::Status;

/// How many answers have each status.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally([u64; 5]);

impl Tally {
    const STATUSES: [Status; 5] =
        [Status::Ok, Status::Unreliable, Status::Impossible, Status::Failed, Status::Invalid];

    pub fn add(&mut self, status: Status) {
        self.0[status as usize] += 1;
    }

    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }

    pub fn count(&self, status: Status) -> u64 {
        self.0[status as usize]
    }

    pub fn all_have_numbers(&self) -> bool {
        self.count(Status::Ok) + self.count(Status::Unreliable) == self.total()
    }

    /// The statuses that occur, with their counts.
    pub fn counts(&self) -> impl Iterator<Item = (Status, u64)> {
        let counts = Self::STATUSES.map(|status| (status, self.count(status)));
        counts.into_iter().filter(|(_, count)| *count > 0)
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} row{}", self.total(), if self.total() == 1 { "" } else { "s" })?;
        for (index, (status, count)) in self.counts().enumerate() {
            write!(formatter, "{} {count} {status}", if index == 0 { ":" } else { "," })?;
        }
        Ok(())
    }
}
