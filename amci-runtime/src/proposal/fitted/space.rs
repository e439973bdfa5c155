//! Runs the model for one query, at points in the space of its unknowns.

use std::cell::Cell;

use nalgebra::DMatrix;
use smallvec::SmallVec;

use super::Frame;
use super::score_map::ScoreMap;
use crate::dist::{Bijector, Domain, Support};
use crate::math::{Interval, LN_SQRT_2PI, mix_seed};
use crate::model::{Block, Lane, Program, Record, Request, Role};
use crate::proposal::site::{Rounded, Site};

/// Counts below this are treated as categories.
const SMALL_COUNTS: f64 = 16.0;

/// A count is vast if it is this many times a large one from its prior.
const VAST: f64 = 1000.0;

thread_local! {
    static LANES: Cell<Vec<Lane>> = Cell::default();
}

/// A column for each point, with a row for each number of the unknowns.
pub(crate) type Points = DMatrix<f64>;

/// One number of an unknown, in each of its forms.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Number {
    pub score: f64,
    /// In its support's bijector.
    pub coordinate: f64,
    /// The log of the coordinate's derivative by the score.
    pub log_slope: f64,
    pub value: f64,
    /// How many values it can take, from 0, if they are categories or small counts. Otherwise 0.
    pub categories: u32,
}

/// One run of the model.
#[derive(Clone, Debug)]
pub(crate) struct Particle {
    /// With few of them, a heap would take a fifth of the time.
    pub numbers: SmallVec<[Number; 3]>,
    /// `ln p(x, y)`, as a density of the scores. It is finite or `-inf`.
    pub log_joint: f64,
    /// The log of what multiplies the joint density in the integral at hand.
    pub log_value: f64,
    /// How far it is from the event at hand. `-inf` if nothing tells.
    pub margin: f64,
}

impl Particle {
    /// The log of the whole integrand.
    #[inline]
    pub fn log_integrand(&self) -> f64 {
        self.log_joint + self.log_value
    }
}

/// A block of finished runs.
pub(crate) struct Runs {
    pub lanes: Vec<Lane>,
    pub particles: Vec<Particle>,
    pub rounded: Vec<Rounded>,
}

impl Drop for Runs {
    fn drop(&mut self) {
        LANES.set(std::mem::take(&mut self.lanes));
    }
}

/// The unknowns of one complete query.
pub(crate) struct Space<'a> {
    pub program: &'a Program,
    pub query: &'a Record,
    /// By variable id, where its numbers start. One more entry holds their count.
    starts: Vec<usize>,
}

impl<'a> Space<'a> {
    pub fn new(program: &'a Program, query: &'a Record) -> Self {
        let (lengths, mut starts) = ((program.lengths)(query), vec![0]);
        for (id, variable) in program.spec.variables.iter().enumerate() {
            let is_unknown = variable.role == Role::Unknown;
            let size: usize =
                if is_unknown { variable.shape(&lengths).iter().product() } else { 0 };
            starts.push(starts[id] + size);
        }
        Self { program, query, starts }
    }

    fn count(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// A query with no unknowns gets one idle dimension, so that no matrix is empty.
    pub fn dimension(&self) -> usize {
        self.count().max(1)
    }

    /// The numbers that a particle has for one unknown.
    pub fn numbers<'p>(&self, particle: &'p Particle, variable: usize) -> &'p [Number] {
        &particle.numbers[self.starts[variable]..self.starts[variable + 1]]
    }

    /// A particle's unknowns, as flat lists, added to `record`.
    pub fn record(&self, particle: &Particle, mut record: Record) -> Record {
        for (id, _) in self.program.spec.with_role(Role::Unknown) {
            let values: Vec<f64> = self.numbers(particle, id).iter().map(|it| it.value).collect();
            record.set(id, &[values.len()], &values);
        }
        record
    }

    /// Runs one lane for each point. `frame_of(lane)` says how to read that point.
    pub fn run<'f>(
        &self,
        points: &Points,
        frame_of: impl Fn(usize) -> &'f Frame,
        target: Option<usize>,
        margin_units: &[f64],
    ) -> Runs {
        let score = |lane, row, entry, (_, score_map): (&Site, &ScoreMap)| {
            if frame_of(lane).is_centred(row) { score_map.score(entry) } else { entry }
        };
        self.run_by(points, score, target, margin_units)
    }

    /// The same, for points that a search has thrown far out. A model may loop over a count, or allocate
    /// by it, so one that is vastly larger than its prior's usual values is taken to be impossible.
    pub fn probe(
        &self,
        points: &Points,
        frame: &Frame,
        target: Option<usize>,
        margin_units: &[f64],
    ) -> Runs {
        let score = |_, row, entry, (site, score_map): (&Site, &ScoreMap)| {
            let score = if frame.is_centred(row) { score_map.score(entry) } else { entry };
            let Support { domain, bijector, spread, .. } = site.support;
            let is_unbounded_count = domain == Domain::Counts && bijector != Bijector::Linear;
            if is_unbounded_count && (score - 3.0) * spread > VAST.ln() { f64::NAN } else { score }
        };
        self.run_by(points, score, target, margin_units)
    }

    /// Runs one lane for each column of the unknowns' values.
    pub fn locate(&self, values: &Points, target: Option<usize>, margin_units: &[f64]) -> Runs {
        let score = |lane, row, value, (site, score_map): (&Site, &ScoreMap)| {
            // Counts are scattered over their cells. A fit to their middles would be a spike, too
            // narrow for its own draws to be scored by.
            let fraction =
                (f64::from(mix_seed(lane as u64, row as u64) as u32) + 0.5) / 2_f64.powi(32);
            score_map.score(site.coordinate(value, fraction))
        };
        self.run_by(values, score, target, margin_units)
    }

    /// `score(lane, row, entry, _)` reads one entry of `points`. It is not finite outside the support.
    fn run_by(
        &self,
        points: &Points,
        score: impl Fn(usize, usize, f64, (&Site, &ScoreMap)) -> f64,
        target: Option<usize>,
        margin_units: &[f64],
    ) -> Runs {
        let start = |point: &[f64]| Particle {
            numbers: point.iter().map(|&score| Number { score, ..Number::default() }).collect(),
            log_joint: if self.count() == 0 { log_normal(point[0]) } else { 0.0 },
            log_value: 0.0,
            margin: f64::NEG_INFINITY,
        };
        let mut particles: Vec<_> = points.as_slice().chunks(points.nrows()).map(start).collect();
        let (mut lanes, mut rounded) = (LANES.take(), Vec::new());
        lanes.resize_with(particles.len(), Lane::default);
        lanes.iter_mut().for_each(|lane| lane.reset(0));

        let block = Block { queries: &[self.query], target, margin_units, lanes: &lanes };
        // A number mostly has the same prior in every lane.
        let mut latest =
            vec![(Support::point(f64::NAN), Site::idle(), ScoreMap::IDENTITY); points.nrows()];
        self.program.run_answering(&block, |lane, &Request { variable, index, ref support }| {
            let row = self.starts[variable] + index;
            let (prior, site, score_map) = &mut latest[row];
            if prior != support {
                (*prior, *site) = (*support, Site::new(*support, Interval::ALL));
                *score_map = score_map.moved_to(site);
            }
            let Particle { numbers, log_joint, .. } = &mut particles[lane];
            let number = &mut numbers[row];
            let score = score(lane, row, number.score, (site, score_map));
            let is_inside = score.is_finite();
            number.score = if is_inside { score } else { 0.0 };
            (number.coordinate, number.log_slope) = score_map.coordinate(number.score);
            let (reply, log_derivative) = site.reply(number.coordinate);
            (number.value, number.categories) = (reply.value, categories(&site.support));
            *log_joint += match site.support.domain {
                _ if !is_inside => f64::NEG_INFINITY,
                // A fixed number has no density, so its idle score is given one.
                Domain::Point => log_normal(number.score),
                _ => number.log_slope + log_derivative,
            };
            if let Some(edge) = reply.edge {
                rounded.push(Rounded { lane, variable, index, edge });
            }
            reply
        });
        for (lane, particle) in lanes.iter_mut().zip(&mut particles) {
            // A point outside the support ran at a stand-in, whose fate says nothing.
            if !particle.log_joint.is_finite() {
                lane.reset(0);
            }
            let log_joint = particle.log_joint + lane.log_joint();
            particle.log_joint = if log_joint.is_finite() { log_joint } else { f64::NEG_INFINITY };
        }
        Runs { lanes, particles, rounded }
    }
}

fn categories(support: &Support) -> u32 {
    let is_small = support.domain == Domain::Counts
        && support.bijector == Bijector::Linear
        && support.upper < SMALL_COUNTS;
    if is_small || support.domain == Domain::Categories { support.upper as u32 + 1 } else { 0 }
}

fn log_normal(score: f64) -> f64 {
    -0.5 * score * score - LN_SQRT_2PI
}
