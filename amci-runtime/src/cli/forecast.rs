//! Decides, for a table with no estimator, whether training would finish sooner than adapting.

use std::time::Duration;

/// About what the shortest training takes.
const TRAINING_SECONDS: f64 = 5.0;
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

    /// The rows that are left, if they are worth training for. `waiting` rows are at hand. With them, this
    /// `fraction` of the input has been read, if it is a file.
    pub fn rows_to_train_for(
        &self,
        waiting: usize,
        fraction: Option<f64>,
        threads: usize,
    ) -> Option<f64> {
        let row_seconds = match self.rows {
            0 => LEAST_ROW_SECONDS / threads as f64,
            rows => self.seconds / rows as f64,
        };
        let rows_left = match fraction.filter(|&fraction| fraction > 0.0) {
            Some(fraction) => (self.rows + waiting) as f64 / fraction - self.rows as f64,
            // A stream is taken to go on for as long again. That is never worse than twice the better way.
            None => self.rows as f64,
        };
        (rows_left * row_seconds > TRAINING_SECONDS && rows_left >= FEWEST_ROWS)
            .then_some(rows_left)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_many_rows_that_would_outlast_training_favour_it() {
        let trains = |(rows, seconds), waiting, fraction| {
            Forecast { rows, seconds }.rows_to_train_for(waiting, fraction, 2).map(f64::round)
        };
        assert_eq!(trains((0, 0.0), 5, Some(1.0)), None);
        assert_eq!(trains((0, 0.0), 8, Some(8e-6)), Some(1e6));
        assert_eq!(trains((8, 0.01), 16, Some(0.024)), None);
        assert_eq!(trains((8, 0.1), 16, Some(0.024)), Some(992.0));
        assert_eq!(trains((8, 80.0), 8, Some(0.8)), None);
        assert_eq!(trains((400, 4.0), 8, None), None);
        assert_eq!(trains((600, 6.0), 8, None), Some(600.0));
    }
}
