//! The size of a step: a cosine schedule, cut down by a trust region.

const PEAK_LEARNING_RATE: f64 = 7e-3;
/// The most that one step at the peak rate may move a proposal of one dimension, as a
/// Kullback–Leibler divergence.
const MAX_MOVEMENT: f64 = 0.05;

pub(super) struct LearningRate {
    dimensions: f64,
    /// The share of the scheduled rate that is used. A narrow posterior needs a small one, or each step
    /// would throw the proposal off it.
    trust_region: f64,
    /// The most that it may grow to. Each collapse halves this.
    ceiling: f64,
}

fn cosine(progress: f64) -> f64 {
    0.501 + 0.5 * (std::f64::consts::PI * progress).cos()
}

impl LearningRate {
    pub fn new(dimensions: usize) -> Self {
        Self { dimensions: dimensions as f64, trust_region: 1e-3, ceiling: 1.0 }
    }

    pub fn at(&self, progress: f64) -> f64 {
        PEAK_LEARNING_RATE * self.trust_region * cosine(progress)
    }

    /// Whether to measure how far the step after this many moves the proposal.
    pub fn measures(steps: u64) -> bool {
        steps < 40 || steps.is_multiple_of(10)
    }

    /// `movement` is the divergence that the last step caused, or 0 if it was not measured.
    pub fn observe(&mut self, movement: f64, progress: f64) {
        if movement > 0.0 {
            let allowed = MAX_MOVEMENT * self.dimensions.sqrt() * cosine(progress).powi(2);
            let change = (allowed / movement).powf(0.25).clamp(0.5, 1.25);
            self.trust_region = (self.trust_region * change).clamp(1e-4, self.ceiling);
        }
    }

    /// Goes on more gently after a collapse.
    pub fn back_off(&mut self) {
        self.ceiling *= 0.5;
        self.trust_region = 0.1 * self.ceiling;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rate that it settles at, if a step's movement is its square times `sensitivity`.
    fn settled(rate: &mut LearningRate, sensitivity: f64) -> f64 {
        (0..100).for_each(|_| rate.observe(sensitivity * rate.at(0.0).powi(2), 0.0));
        rate.at(0.0)
    }

    #[test]
    fn a_sensitive_proposal_gets_small_steps_and_a_collapse_halves_the_largest() {
        let rate = &mut LearningRate::new(1);
        assert!((1e9 * settled(rate, 1e9).powi(2) / MAX_MOVEMENT - 1.0).abs() < 0.01);
        let before = settled(rate, 1.0);
        rate.back_off();
        assert_eq!(settled(rate, 1.0), 0.5 * before);
    }
}
