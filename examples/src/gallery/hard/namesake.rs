//! A user's distribution that has a built-in's name, but not its meaning.

use amci_runtime::dist;
use amci_runtime::prelude::*;

use crate::exact::{Truth, log_share};
use crate::gallery::uniform;
use crate::measure::Case;

/// It takes the scale first, and the built-in takes the location first.
struct Logistic {
    scale: f64,
    location: f64,
}

impl Logistic {
    fn new(scale: f64, location: f64) -> Self {
        Self { scale, location }
    }
}

impl Distribution for Logistic {
    type Value = f64;

    fn log_density(&self, value: &f64) -> f64 {
        let log_odds = (value - self.location) / self.scale;
        log_share(log_odds) + log_share(-log_odds) - self.scale.ln()
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        let share = rng.uniform();
        self.location + self.scale * (share / (1.0 - share)).ln()
    }

    fn support(&self, earlier: &[f64]) -> Support {
        dist::Logistic::new(self.location, self.scale).support(earlier)
    }
}

model! {
    /// Whether a river is over its bank. The prior is valid in either order, so a mix-up is silent.
    River {
        prior { height ~ Logistic(0.8, 3.0); }
        likelihood { y[i in 0..3] ~ Logistic(0.4, height); }
        target floods(bank ~ Uniform(3, 9)) { height > bank }
    }
}

pub fn cases() -> Vec<Case> {
    vec![Case::new("namesake", |rng| {
        let height = Logistic::new(0.8 * rng.width(), 3.0).draw(rng);
        let y = [(); 3].map(|()| Logistic::new(0.4, height).draw(rng));
        let bank = uniform(rng, 3.0, 9.0);
        let log_density = |height: f64| {
            let readings = y.iter().map(|y| Logistic::new(0.4, height).log_density(y));
            Logistic::new(0.8, 3.0).log_density(&height) + readings.sum::<f64>()
        };
        let reach = 40.0 + height.abs();
        let truth = Truth::rare_event(-reach..reach, bank..reach, log_density, |_| 0.0);
        (River { y }.floods(bank), truth)
    })]
}
