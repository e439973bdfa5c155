//! Finds where the expectation meets a level.
//!
//! Rough answers from the same points locate it. Three precise ones from fresh points then straddle it:
//! their errors, and how far the middle one lies off the chord of the others, give its error.

use super::curve::{CAREFUL_DRAWS, CLEAR, Care, Curve, Point};
use crate::answer::{Answer, Solution, Status};
use crate::estimate::quantile::FAR;
use crate::math::brief;

const SCAN_POINTS: usize = 13;
const MAX_STEPS: usize = 24;

/// The log that stands for a value of zero.
const LOG_OF_NOTHING: f64 = -700.0;

/// Measures how far a point is from the level: as a log ratio if the curve keeps one sign, since a
/// tail is nearly straight that way.
#[derive(Clone, Copy)]
struct Gap {
    level: f64,
    is_log: bool,
}

impl Gap {
    fn of(self, point: &Point) -> f64 {
        if self.is_log {
            (point.value / self.level).ln().max(LOG_OF_NOTHING)
        } else {
            point.value - self.level
        }
    }

    /// What a gap of 1 is in the expectation's units, near the level.
    fn unit(self) -> f64 {
        if self.is_log { self.level.abs() } else { 1.0 }
    }

    fn error(self, point: &Point) -> f64 {
        point.error / if self.is_log { point.value.abs().max(f64::MIN_POSITIVE) } else { 1.0 }
    }

    fn parts(self, one: &Point, other: &Point) -> bool {
        (one.value < self.level) != (other.value < self.level)
    }

    fn slope(self, left: &Point, right: &Point) -> f64 {
        (self.of(right) - self.of(left)) / (right.at - left.at)
    }

    fn root(self, left: &Point, right: &Point) -> f64 {
        left.at - self.of(left) / self.slope(left, right)
    }
}

pub fn find(curve: &mut Curve<'_, '_>, level: f64) -> Solution {
    let quick = search(curve, level, Care::Quick);
    let is_settled = quick.as_ref().map_or(true, |it| {
        matches!(it.answer.status, Status::Ok | Status::Impossible | Status::Invalid)
    });
    let found = match is_settled || !curve.can_take_more_care() {
        true => quick,
        false => search(curve, level, Care::Paired(CAREFUL_DRAWS)),
    };
    found.unwrap_or_else(|ends| {
        let [low, high] =
            ends.each_ref().map(|end| format!("{} at {}", brief(end.value), brief(end.at)));
        let note = format!(
            "the expectation does not cross {} in the range: it is {low}, and {high}",
            brief(level)
        );
        Solution::none(Answer {
            answered_by: ends[0].answer.answered_by,
            ..Answer::empty(Status::Failed, note)
        })
    })
}

/// The error holds the ends of a range that has no crossing.
fn search(curve: &mut Curve<'_, '_>, level: f64, care: Care) -> Result<Solution, Box<[Point; 2]>> {
    let mut points = match curve.scan(SCAN_POINTS, care) {
        Ok(points) => points,
        Err(answer) => return Ok(Solution::none(*answer)),
    };
    let gap = Gap {
        level,
        is_log: level != 0.0 && points.iter().all(|point| point.value / level >= 0.0),
    };
    let mut brackets = brackets_among(&points, gap);
    if brackets.is_empty() {
        // Rough answers can be on the wrong side of a level that an end only just passes.
        let ends = [0, points.len() - 1];
        for end in ends {
            let error = (points[end].value - level).abs().min(0.1 * points[end].value.abs())
                / (10.0 * CLEAR);
            let precise = curve.point(points[end].at, Care::Within(error.max(1e-3 * level.abs())));
            points[end] = if precise.value.is_nan() { points[end].clone() } else { precise };
        }
        brackets = brackets_among(&points, gap);
    }
    let ends = || Box::new([points[0].clone(), points[points.len() - 1].clone()]);
    let [left, right] = brackets.first().ok_or_else(ends)?.map(Point::clone);
    let (centre, slope, noise) = narrow(curve, gap, [left, right], care);
    let mut solution =
        straddle(curve, gap, (centre, slope), (CLEAR * noise).max(1.5 * curve.tolerance))
            .ok_or_else(ends)?;
    if brackets.len() > 1 {
        let others =
            Vec::from_iter(brackets[1..].iter().map(|[left, right]| brief(gap.root(left, right))));
        solution.answer.add_note(&format!(
            "this is the lowest of several crossings; there is also one near {}",
            others.join(", ")
        ));
    }
    Ok(solution)
}

/// Neighbours on either side of the level. Points that noise could put on either count only if no others do.
fn brackets_among(points: &[Point], gap: Gap) -> Vec<[&Point; 2]> {
    let among = |clear: f64| {
        let sure = Vec::from_iter(
            points.iter().filter(|it| (it.value - gap.level).abs() >= clear * it.error),
        );
        Vec::from_iter(
            sure.windows(2).filter(|it| gap.parts(it[0], it[1])).map(|it| [it[0], it[1]]),
        )
    };
    Some(among(CLEAR))
        .filter(|found| !found.is_empty())
        .unwrap_or_else(|| among(0.0).into_iter().take(1).collect())
}

/// False position, until noise hides the rest. Gives the root, the gap's slope and the root's noise.
fn narrow(
    curve: &mut Curve<'_, '_>,
    gap: Gap,
    [mut left, mut right]: [Point; 2],
    care: Care,
) -> (f64, f64, f64) {
    let (mut slope, mut noise) = (gap.slope(&left, &right), 0.0);
    for _ in 0..MAX_STEPS {
        let (width, has_zero) =
            (right.at - left.at, gap.of(&left).min(gap.of(&right)) == LOG_OF_NOTHING);
        let share = if has_zero {
            0.5
        } else {
            ((gap.root(&left, &right) - left.at) / width).clamp(0.05, 0.95)
        };
        let at = curve.snap(left.at + share * width);
        if width <= curve.tolerance || at <= left.at || at >= right.at {
            break;
        }
        let point = curve.point(at, care);
        if point.value.is_nan() {
            break;
        }
        let (miss, error) = (gap.of(&point).abs(), gap.error(&point));
        if gap.parts(&left, &point) {
            right = point
        } else {
            left = point
        }
        if (gap.of(&right) - gap.of(&left)).abs() > 2.0 * CLEAR * error {
            slope = gap.slope(&left, &right);
        }
        noise = error / slope.abs();
        if !has_zero && miss <= error + 0.5 * curve.tolerance * slope.abs() {
            break;
        }
    }
    (gap.root(&left, &right), slope, noise)
}

/// `None` if the precise answers lead out of the range.
fn straddle(
    curve: &mut Curve<'_, '_>,
    gap: Gap,
    (mut centre, mut slope): (f64, f64),
    mut half: f64,
) -> Option<Solution> {
    let (mut found, [low, high]) = (None, curve.range);
    for _ in 0..MAX_STEPS {
        curve.refresh();
        let places = curve.triple(centre, half);
        half = (places[1] - places[0]).max(places[2] - places[1]);
        let wanted = (0.7 * curve.tolerance).min(half / (2.0 * CLEAR)) * slope.abs() * gap.unit();
        let points = places.map(|at| curve.point(at, Care::Within(wanted)));
        if let Some(failed) = points.iter().find(|point| point.value.is_nan()) {
            return found.or(Some(Solution::none(failed.answer.clone())));
        }
        let [left, middle, right] = &points;
        let Some([from, to]) =
            [[left, middle], [middle, right]].into_iter().find(|it| gap.parts(it[0], it[1]))
        else {
            let step = (-gap.of(middle) / slope).clamp(-8.0 * half, 8.0 * half);
            if (step < 0.0 && left.at == low) || (step > 0.0 && right.at == high) {
                return found;
            }
            (centre, half) = (middle.at + step, 2.0 * half);
            continue;
        };
        let (chord, error) =
            (gap.slope(left, right), points.iter().map(|it| gap.error(it)).fold(0.0, f64::max));
        let noise = (error / chord.abs()).min(high - low);
        let off_chord = (gap.of(middle) - gap.of(left) - chord * (middle.at - left.at)) / chord;
        // Three points on a staircase can line up by chance, so all that is sure is that the root is between
        // two. Between neighbouring whole numbers, though, nothing can bend or hide.
        let (bend, hidden) = match curve.is_whole && half <= 1.0 {
            true => (0.0, 0.0),
            false => (off_chord.abs().min(half), half / FAR),
        };
        let (root, total, is_jump) = (
            gap.root(from, to),
            noise.hypot(0.5 * bend).max(hidden),
            bend > (0.5 * half).max(CLEAR * noise),
        );

        let is_rising = from.value < to.value;
        let mut solution = curve
            .solution((root, total), &points, |it| if is_rising { it.floor() } else { it.ceil() });
        if curve.is_whole {
            solution
                .answer
                .add_note("this is the nearest whole value with an expectation below the level");
            solution.expectation =
                solution.answer.estimate.map(|at| curve.point(at, Care::Within(wanted)).value);
        } else if is_jump {
            solution.answer.add_note(&format!(
                "the expectation jumps here, from {} to {}",
                brief(from.value),
                brief(to.value)
            ));
        } else {
            solution.expectation =
                Some(from.value + (to.value - from.value) * (root - from.at) / (to.at - from.at));
        }
        let is_clear = half > CLEAR * noise || right.at - left.at >= high - low;
        if !is_clear {
            solution.answer.status = Status::Unreliable;
            solution.answer.add_note("the expectation is too flat here to place the crossing");
        }
        found = Some(solution);

        let is_capped =
            curve.fixed_samples().is_some() || points.iter().any(|point| point.error > wanted);
        let is_trusted = points.iter().all(|point| point.answer.status == Status::Ok);
        let is_done = total <= curve.tolerance || (hidden.max(0.5 * bend) <= noise && is_capped);
        if curve.is_exhausted() || (is_clear && is_done) || (!is_trusted && !is_jump) {
            break;
        }
        (centre, half) = match is_clear {
            false => (root, 3.0 * half),
            true if is_jump => (f64::midpoint(from.at, to.at), 0.55 * half),
            true => (root, (0.3 * half).max((CLEAR + 1.0) * noise).min(half)),
        };
        slope = if is_clear { chord } else { slope };
    }
    let unsettled =
        || Answer::empty(Status::Failed, "the search for the crossing did not settle".to_owned());
    found.or_else(|| Some(Solution::none(unsettled())))
}
