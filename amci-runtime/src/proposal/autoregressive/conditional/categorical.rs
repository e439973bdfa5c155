//! The probabilities that a head gives a categorical unknown: the prior's, reweighted.

use super::Conditional;
use super::continuous::is_uniform;
use super::step::{State, Step};
use crate::dist::{Domain, Support};
use crate::model::Reply;
use crate::net::{Graph, Matrix, Node};

/// Categories past this many share features.
const MAX_FEATURES: usize = 128;
/// The longest range of counts that can be drawn as categories.
pub(super) const MAX_COUNTS: usize = 8192;
/// Outputs are in these units, so that a rare category can become certain in few steps.
pub(super) const GAIN: f64 = 2.0;

/// Whether these are small counts with a uniform prior. Such an integer is usually an index, so
/// its posterior need not be smooth, and it does far better as a category.
pub fn are_labels(support: &Support) -> bool {
    is_uniform(support) && support.upper < MAX_FEATURES as f64
}

/// Turns a short range of counts into categories that start uniform. Anything else is left as it is.
pub fn relabel_counts(support: &mut Support, log_prior: &mut Vec<f64>) {
    if support.domain == Domain::Counts && support.upper - support.lower < MAX_COUNTS as f64 {
        support.domain = Domain::Categories;
        log_prior.clear();
    }
}

/// An unknown with this many categories.
pub(super) struct Categorical(pub usize);

impl Categorical {
    pub fn feature_count(&self) -> usize {
        self.0.clamp(1, MAX_FEATURES)
    }
}

impl Conditional for Categorical {
    fn draw(&self, step: &Step<'_>, state: &mut State, graph: &mut Graph, _: &Node, outputs: Node) {
        let mut gradients = step.zero_gradients(graph, &outputs);
        draw(step, state, Logits::plain(outputs.matrix()), gradients.as_mut());
        state.gradients.extend(gradients.map(|gradients| (outputs, gradients)));
        step.push_features(state, self.feature_count());
    }
}

/// Serves the lanes that ask for a category.
pub(super) fn draw(
    step: &Step<'_>,
    state: &mut State,
    logits: Logits<'_>,
    mut gradients: Option<&mut Matrix>,
) {
    let (mut choice, run) = (Choice::default(), step.lanes.len() / logits.outputs.columns());
    for lane in 0..step.lanes.len() {
        let Support { domain: Domain::Categories, lower, upper, .. } =
            state.current.sites[lane].support
        else {
            continue;
        };
        choice.set(&step.lanes[lane].categories.borrow(), [lower, upper], logits, lane / run);
        let (uniform, share) = logits.picking(state, lane);
        let picked =
            step.given(lane).map_or_else(|| choice.pick(uniform, share).0, |value| value as usize);
        choice.count_in(state, lane, picked, share);
        if let Some(gradients) = gradients.as_deref_mut() {
            choice.differentiate(picked, logits.first, gradients, lane);
        }
        step.reply(&mut state.current, lane, Reply { value: picked as f64, edge: None });
    }
}

/// The same, as an untrained head would.
pub fn draw_untrained_categories(step: &Step<'_>, state: &mut State) {
    if state.current.sites.iter().any(|site| site.support.domain == Domain::Categories) {
        draw(step, state, Logits::plain(&Matrix::empty(step.lanes.len())), None);
    }
}

/// A head's outputs, with a column for each lane or for each run of lanes.
#[derive(Clone, Copy)]
pub(super) struct Logits<'a> {
    pub outputs: &'a Matrix,
    /// The category of the first row.
    pub first: usize,
    /// How a category's share of the draws that are spread depends on its distances from the two ends.
    /// They are two arguments because an array would go through memory, in the innermost loop.
    pub spread: fn(f64, f64) -> f64,
    /// The least share of the draws that is spread.
    pub least_spread: f64,
}

impl<'a> Logits<'a> {
    fn plain(outputs: &'a Matrix) -> Self {
        Self { outputs, first: 0, spread: |_, _| 1.0, least_spread: 0.0 }
    }

    /// The uniform that picks a lane's category, and the share of its chance that is spread over them all.
    pub fn picking(self, state: &State, lane: usize) -> (f64, f64) {
        if let Some(&Some(uniform)) = state.current.pins.get(lane) {
            return (uniform, 1.0);
        }
        let share = state.overdispersions.get(lane).uniform_share().max(self.least_spread);
        (state.current.uniforms[lane], share)
    }
}

/// One lane's distribution over the categories.
#[derive(Default)]
pub(super) struct Choice {
    /// What it was made from. The lanes of one query mostly agree on all of that.
    source: Option<(usize, [f64; 2])>,
    log_prior: Vec<f64>,
    /// The category that the lists below start at.
    first: usize,
    /// `-inf` for a category that the prior or the bounds rule out.
    log_chances: Vec<f64>,
    chances: Vec<f64>,
    /// Where the share that overdispersion sets aside goes. They sum to 1.
    spread: Vec<f64>,
}

impl Choice {
    /// Reweights the prior by one column of `logits`. An empty `log_prior` is uniform over `range`.
    pub fn set(&mut self, log_prior: &[f64], range: [f64; 2], logits: Logits<'_>, column: usize) {
        let [lower, upper] = range;
        if self.source == Some((column, [lower, upper])) && self.log_prior == log_prior {
            return;
        }
        self.source = Some((column, [lower, upper]));
        log_prior.clone_into(&mut self.log_prior);
        log_prior.clone_into(&mut self.log_chances);
        self.first = if log_prior.is_empty() { lower as usize } else { 0 };
        if log_prior.is_empty() {
            self.log_chances.resize((upper - lower) as usize + 1, 0.0);
        }
        let is_inside = |category: usize| (lower..=upper).contains(&(category as f64));
        let has_room = (self.first..)
            .zip(&self.log_chances)
            .any(|(category, logit)| is_inside(category) && logit.is_finite());
        let rows = logits.outputs.rows();
        for (category, logit) in (self.first..).zip(&mut self.log_chances) {
            let row = category.checked_sub(logits.first).filter(|&row| row < rows);
            let output = row.map_or(0.0, |row| f64::from(logits.outputs.row(row)[column]));
            let is_possible = logit.is_finite() && (is_inside(category) || !has_room);
            *logit = if is_possible {
                *logit + GAIN * if output.is_finite() { output } else { 0.0 }
            } else {
                f64::NEG_INFINITY
            };
        }
        let largest = self.log_chances.iter().copied().fold(f64::MIN, f64::max);
        self.chances.clear();
        self.chances.extend(self.log_chances.iter().map(|logit| (logit - largest).exp()));
        let total = self.chances.iter().sum::<f64>().max(1.0);
        let log_total = largest + total.ln();
        self.chances.iter_mut().for_each(|chance| *chance /= total);
        self.log_chances.iter_mut().for_each(|logit| *logit -= log_total);

        let spread = |(category, log_chance): (usize, &f64)| match log_chance.is_finite() {
            true => (logits.spread)(category as f64 - lower, upper - category as f64),
            false => 0.0,
        };
        self.spread.clear();
        self.spread.extend((self.first..).zip(&self.log_chances).map(spread));
        let total: f64 = self.spread.iter().sum();
        self.spread.iter_mut().for_each(|share| *share /= total);
    }

    /// Adds a picked category to a lane's density. `share` of the chance was spread over them all.
    pub fn count_in(&self, state: &mut State, lane: usize, picked: usize, share: f64) {
        let log_chance = self.log_chance(picked);
        state.log_proposal[lane] += log_chance;
        if log_chance.is_finite() {
            let log_spread = self.widened_chance(picked, share).ln() - log_chance;
            state.log_overdispersion[lane] += log_spread;
            state.log_spread[lane] += log_spread;
        }
    }

    /// The chance of the categories before this one, and its own.
    pub fn span(&self, category: usize) -> [f64; 2] {
        [(self.first..category).map(|before| self.chance(before)).sum(), self.chance(category)]
    }

    fn log_chance(&self, category: usize) -> f64 {
        let found = self.log_chances.get(category.wrapping_sub(self.first));
        found.copied().unwrap_or(f64::NEG_INFINITY)
    }

    fn chance(&self, category: usize) -> f64 {
        self.chances.get(category.wrapping_sub(self.first)).copied().unwrap_or(0.0)
    }

    /// A possible category's chance once `uniform_share` of the mass is spread over them all.
    fn widened_chance(&self, category: usize, uniform_share: f64) -> f64 {
        (1.0 - uniform_share) * self.chance(category)
            + uniform_share * self.spread[category - self.first]
    }

    /// The category at `uniform` under the widened chances, and how far through its chance that is.
    pub fn pick(&self, uniform: f64, uniform_share: f64) -> (usize, f64) {
        let (mut left, mut picked, mut chance) = (uniform, self.first, 1.0);
        let all = (self.first..).zip(&self.log_chances);
        for (category, _) in all.filter(|(_, log_chance)| log_chance.is_finite()) {
            (picked, chance) = (category, self.widened_chance(category, uniform_share));
            left -= chance;
            if left < 0.0 {
                break;
            }
        }
        (picked, (1.0 + left / chance).clamp(f64::EPSILON, 1.0 - f64::EPSILON))
    }

    /// The derivatives of the log chance of `picked` by each output, whose rows start at `first`.
    pub fn differentiate(&self, picked: usize, first: usize, gradient: &mut Matrix, lane: usize) {
        for (category, row) in (first..).zip(0..gradient.rows()) {
            let slope = GAIN * (f64::from(category == picked) - self.chance(category));
            gradient.row_mut(row)[lane] = if slope.abs() > 1e-9 { slope as f32 } else { 0.0 };
        }
    }
}
