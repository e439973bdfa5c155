//! Runs the model at known values or coordinates of its unknowns, with no proposal.

use super::categories::are_labels;
use super::draw::Rounded;
use super::site::Site;
use crate::dist::{Domain, Support};
use crate::math::Interval;
use crate::model::{Block, Lane, Program, Record, Reply, Request};

/// The coordinates that replayed values have in their charts, by variable id.
#[derive(Default)]
pub(crate) struct Coordinates(Vec<Option<Seen>>);

/// What the runs have shown of one unknown.
struct Seen {
    /// Each with its place in the variable.
    numbers: Vec<(usize, f64)>,
    /// The first support, and whether others had different ends.
    support: Support,
    varies: bool,
    /// The least and the greatest end of any support.
    span: [f64; 2],
    /// Whether some support was of categories or labels, and whether some was of other numbers.
    has_labels: bool,
    has_numbers: bool,
}

impl Coordinates {
    fn seen(&self, variable: usize) -> Option<&Seen> {
        self.0.get(variable)?.as_ref()
    }

    pub fn numbers(&self, variable: usize) -> &[(usize, f64)] {
        self.seen(variable).map_or(&[], |seen| &seen.numbers)
    }

    /// The most categories that a variable had. Zero if it is not categorical.
    pub fn categories(&self, variable: usize) -> usize {
        let seen = self.seen(variable).filter(|seen| seen.has_labels && !seen.has_numbers);
        seen.map_or(0, |seen| seen.span[1] as usize + 1)
    }

    /// The least and the greatest value that a bounded count or a category could take.
    pub fn whole_span(&self, variable: usize) -> Option<[usize; 2]> {
        let Seen { support, span, .. } = self.seen(variable)?;
        let is_bounded = span[0] >= 0.0 && span[1] <= f64::from(u32::MAX);
        (support.domain != Domain::Continuous && is_bounded).then(|| span.map(|end| end as usize))
    }

    /// The ends of a variable's support, or infinities if they vary.
    pub fn fixed_range(&self, variable: usize) -> [f64; 2] {
        let fixed = self.seen(variable).filter(|seen| !seen.varies);
        fixed.map_or([f64::NEG_INFINITY, f64::INFINITY], |seen| seen.span)
    }

    /// The support of each unknown in words.
    pub fn supports(&self) -> Vec<Option<String>> {
        let describe = |&Seen { support, varies, .. }: &Seen| {
            let numbers = match support.domain {
                Domain::Continuous | Domain::Point => "real numbers",
                Domain::Counts => "whole numbers",
                Domain::Categories => "categories",
            };
            match (support.lower.is_finite(), support.upper.is_finite()) {
                _ if varies => format!("{numbers} in a range that varies"),
                (false, false) => format!("all {numbers}"),
                (true, false) => format!("{numbers} from {} up", support.lower),
                (false, true) => format!("{numbers} up to {}", support.upper),
                (true, true) => format!("{numbers} from {} to {}", support.lower, support.upper),
            }
        };
        self.0.iter().map(|seen| seen.as_ref().map(describe)).collect()
    }

    fn push(&mut self, Request { variable, index, support }: Request, value: f64) {
        self.0.resize_with(self.0.len().max(variable + 1), || None);
        let seen = self.0[variable].get_or_insert_with(|| Seen {
            numbers: Vec::new(),
            support,
            varies: false,
            span: [support.lower, support.upper],
            has_labels: false,
            has_numbers: false,
        });
        seen.varies |= seen.span != [support.lower, support.upper];
        seen.span = [seen.span[0].min(support.lower), seen.span[1].max(support.upper)];
        let site = Site::new(support, Interval::ALL);
        let domain = site.support.domain;
        if domain == Domain::Categories || are_labels(&support) {
            seen.has_labels = true;
        } else {
            seen.has_numbers |= domain != Domain::Point;
        }
        if site.is_number() {
            seen.numbers.push((index, site.coordinate(value, cell_fraction(seen.numbers.len()))));
        }
    }
}

/// Steps evenly through a count's cell, which gives even a constant count a spread.
fn cell_fraction(step: usize) -> f64 {
    (0.5 + step as f64 * 0.618_034).fract()
}

/// Runs one lane for each query, answering each request with `answer(lane, request)`.
fn run(
    program: &Program,
    queries: &[&Record],
    target: Option<usize>,
    mut answer: impl FnMut(usize, Request) -> Reply,
) -> Vec<Lane> {
    let mut lanes: Vec<Lane> = queries.iter().map(|_| Lane::default()).collect();
    lanes.iter_mut().enumerate().for_each(|(query, lane)| lane.reset(query));
    program.run_block(
        &Block { queries, target, margin_units: &[], lanes: &lanes },
        &mut |advance| {
            let mut is_waiting = true;
            while std::mem::take(&mut is_waiting) {
                advance();
                for (index, lane) in lanes.iter().enumerate() {
                    if let Some(request) = lane.request.take() {
                        lane.reply.set(answer(index, request));
                        is_waiting = true;
                    }
                }
            }
        },
    );
    lanes
}

fn stored(run: &Record, request: Request) -> Reply {
    Reply {
        value: run.numbers(request.variable).get(request.index).copied().unwrap_or(f64::NAN),
        edge: None,
    }
}

/// One finished lane for each of `runs`, which hold the unknowns as well as the inputs.
pub(crate) fn replay(
    program: &Program,
    runs: &[&Record],
    target: Option<usize>,
    mut coordinates: Option<&mut Coordinates>,
) -> Vec<Lane> {
    run(program, runs, target, |lane, request| {
        let reply = stored(runs[lane], request);
        if let Some(coordinates) = coordinates.as_deref_mut() {
            coordinates.push(request, reply.value);
        }
        reply
    })
}

/// For each rounded number, its lane run again with that number a factor of two further inside.
/// `number(lane, variable, index)` gives what was drawn.
pub(crate) fn replay_inside(
    program: &Program,
    query: &Record,
    target: Option<usize>,
    number: impl Fn(usize, usize, usize) -> Option<f64>,
    rounded: &[Rounded],
) -> Vec<Lane> {
    run(program, &vec![query; rounded.len()], target, |run, Request { variable, index, .. }| {
        let moved = rounded[run];
        let value = if (variable, index) == (moved.variable, moved.index) {
            moved.edge.values[0]
        } else {
            number(moved.lane, variable, index).unwrap_or(f64::NAN)
        };
        Reply { value, edge: None }
    })
}

/// The coordinates of each run's unknowns, in drawing order.
pub(crate) fn locate(program: &Program, runs: &[&Record]) -> Vec<Vec<f64>> {
    let mut located = vec![Vec::new(); runs.len()];
    run(program, runs, None, |lane, request| {
        let site = Site::new(request.support, Interval::ALL);
        let fraction = cell_fraction(lane * 31 + located[lane].len());
        let coordinate = site.coordinate(stored(runs[lane], request).value, fraction);
        located[lane].push(coordinate);
        site.reply(coordinate).0
    });
    located
}

/// The model at one list of coordinates.
#[derive(Clone, Default)]
pub(crate) struct Position {
    pub coordinates: Vec<f64>,
    /// The prior's density of the coordinates.
    pub log_prior: f64,
    /// `-inf` wherever the joint density is zero.
    pub log_likelihood: f64,
    /// Each number, with its variable's id.
    values: Vec<(usize, f64)>,
}

impl Position {
    /// `query`, with these unknowns added as flat lists.
    pub fn record(&self, query: &Record) -> Record {
        let mut record = query.clone();
        for numbers in self.values.chunk_by(|a, b| a.0 == b.0) {
            record.set(
                numbers[0].0,
                &[numbers.len()],
                &numbers.iter().map(|&(_, number)| number).collect::<Vec<_>>(),
            );
        }
        record
    }
}

/// Runs one query at each list of coordinates.
pub(crate) fn evaluate(
    program: &Program,
    query: &Record,
    coordinates: &[Vec<f64>],
) -> Vec<Position> {
    let start = |coordinates: &Vec<f64>| Position {
        coordinates: coordinates.clone(),
        ..Position::default()
    };
    let mut positions: Vec<Position> = coordinates.iter().map(start).collect();
    let lanes = run(program, &vec![query; positions.len()], None, |lane, request| {
        let (position, site) = (&mut positions[lane], Site::new(request.support, Interval::ALL));
        let coordinate =
            position.coordinates.get(position.values.len()).copied().unwrap_or(f64::NAN);
        let is_inside = (site.range[0]..site.range[1]).contains(&coordinate);
        let (reply, log_derivative) =
            site.reply(if is_inside { coordinate } else { site.support.centre });
        position.log_prior += if is_inside { log_derivative } else { f64::NEG_INFINITY };
        position.values.push((request.variable, reply.value));
        reply
    });
    for (position, lane) in positions.iter_mut().zip(&lanes) {
        position.log_prior += lane.log_prior.get();
        let is_possible = (position.log_prior + lane.log_joint()).is_finite();
        position.log_likelihood =
            if is_possible { lane.log_likelihood.get() } else { f64::NEG_INFINITY };
    }
    positions
}
