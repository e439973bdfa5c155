//! What simulated runs show of each unknown: its supports, and its values as coordinates.

use super::conditional::are_labels;
use crate::dist::{Domain, Support};
use crate::math::Interval;
use crate::model::{Lane, Program, Record, Reply, Request};
use crate::proposal::replay::run;
use crate::proposal::site::Site;

/// The coordinates that replayed values have in their bijectors, by variable id.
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
    /// Replays `runs`, which hold the unknowns as well as the inputs. Returns their finished lanes too.
    pub fn of(program: &Program, runs: &[&Record]) -> (Self, Vec<Lane>) {
        let mut coordinates = Self::default();
        let lanes = run(program, runs, None, |lane, request| {
            let value = runs[lane].number(request.variable, request.index);
            coordinates.push(*request, value);
            Reply { value, edge: None }
        });
        (coordinates, lanes)
    }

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
