//! Decides, for a table with no estimator, whether training would finish sooner than adapting.

use std::time::Duration;

use crate::train::DEFAULT_SECONDS;

/// The least time that one thread takes to adapt to a row. It is assumed until a row has been timed.
const LEAST_ROW_SECONDS: f64 = 0.01;

/// A model that is slow to adapt is slow to train well too, so fewer rows than this never pay for it.
const FEWEST_ROWS: f64 = 100.0;

/// The time that adapting has taken so far.
#[derive(Default)]
pub(super) struct Forecast {
    rows: usize,
    seconds: f64,
}

impl Forecast {
    pub fn add(&mut self, rows: usize, time: Duration) {
        (self.rows, self.seconds) = (self.rows + rows, self.seconds + time.as_secs_f64());
    }

    pub fn is_fresh(&self) -> bool {
        self.rows == 0
    }

    /// `waiting` rows are at hand. With them, this `fraction` of the input has been read, if it is a file.
    pub fn favours_training(&self, waiting: usize, fraction: Option<f64>, threads: usize) -> bool {
        let row_seconds = match self.rows {
            0 => LEAST_ROW_SECONDS / threads as f64,
            rows => self.seconds / rows as f64,
        };
        let rows_left = match fraction.filter(|&fraction| fraction > 0.0) {
            Some(fraction) => (self.rows + waiting) as f64 / fraction - self.rows as f64,
            // A stream is taken to go on for as long again. That is never worse than twice the better way.
            None => self.rows as f64,
        };
        rows_left * row_seconds > DEFAULT_SECONDS && rows_left >= FEWEST_ROWS
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_many_rows_that_would_outlast_training_favour_it() {
        let after = |rows, seconds| Forecast { rows, seconds };
        assert!(!after(0, 0.0).favours_training(5, Some(1.0), 2));
        assert!(after(0, 0.0).favours_training(8, Some(8e-6), 2));
        assert!(!after(8, 0.1).favours_training(16, Some(0.024), 2));
        assert!(after(8, 1.0).favours_training(16, Some(0.024), 2));
        assert!(!after(8, 80.0).favours_training(8, Some(0.8), 2));
        assert!(!after(400, 40.0).favours_training(8, None, 2));
        assert!(after(600, 60.0).favours_training(8, None, 2));
    }
}
