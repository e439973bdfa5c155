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
