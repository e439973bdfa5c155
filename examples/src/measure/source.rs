//! The randomness behind a case's queries.

use std::ops::{Deref, DerefMut};

use amci_runtime::prelude::Rng;

/// A random stream that can draw unknowns from priors `width` times as wide as the model's.
///
/// Noise, givens and the targets' parameters use it as a plain [`Rng`]. A width of 1 changes no bit.
#[derive(Clone, Debug)]
pub struct Source {
    rng: Rng,
    width: f64,
}

impl Source {
    /// The stream of `Rng::new(seed)`.
    pub fn new(seed: u64, width: f64) -> Self {
        Self { rng: Rng::new(seed), width }
    }

    /// How many times as wide the priors are.
    pub fn width(&self) -> f64 {
        self.width
    }

    /// An unknown with a standard normal prior.
    pub fn wide_normal(&mut self) -> f64 {
        self.width * self.rng.normal()
    }

    /// Moves a draw from a prior away from its centre, on the log scale.
    pub fn widen_positive(&self, value: f64, mean_log: f64) -> f64 {
        value * ((self.width - 1.0) * (value.ln() - mean_log)).exp()
    }

    /// The same for a share, on the scale of log odds.
    pub fn widen_share(&self, share: f64, mean_log_odds: f64) -> f64 {
        let odds = share / (1.0 - share);
        let growth = self.widen_positive(odds, mean_log_odds) / odds;
        share * growth / (1.0 + share * (growth - 1.0))
    }
}

impl Deref for Source {
    type Target = Rng;

    fn deref(&self) -> &Rng {
        &self.rng
    }
}

impl DerefMut for Source {
    fn deref_mut(&mut self) -> &mut Rng {
        &mut self.rng
    }
}
