//! Finds where the expectation is least.
//!
//! Three points whose middle one is clearly lowest hold an optimum between them. They are drawn closer
//! for as long as that stays clear. Their parabola is believed only if it bends as the wider one did,
//! since a cost often has kinks.

use super::curve::{CAREFUL_DRAWS, CLEAR, Care, Curve, Point, contrast};
use crate::answer::Solution;
use crate::estimate::Sampling;
use crate::math::{brief, sorted_by};

const SCAN_POINTS: usize = 25;
/// The most valleys that are followed to their floors.
const MAX_VALLEYS: usize = 3;
const MAX_MOVES: usize = 10;
/// What each step divides the spacing by, and what the draws are multiplied by when they are too few.
const SHRINKING: f64 = 3.0;
const GROWTH: usize = 4;

/// How much a smooth curve's curvature may change between two spacings, as a share.
const SMOOTH: f64 = 0.3;

/// Three evenly spaced points around an optimum.
#[derive(Clone)]
struct Stencil {
    points: [Point; 3],
    half: f64,
    draws: usize,
    /// The lowest place of their parabola, with its noise.
    vertex: (f64, f64),
    /// The second difference, with its noise.
    curvature: (f64, f64),
    is_clear: bool,
    /// Whether an end of the range is lowest.
    is_on_edge: bool,
    /// Of the vertex, as an estimate of the optimum.
    error: f64,
}

/// `sign` is 1 for a minimum, and −1 for a maximum.
pub fn find(curve: &mut Curve<'_, '_>, sign: f64) -> Solution {
    let draws = curve.fixed_samples().unwrap_or(CAREFUL_DRAWS);
    let points = match curve.scan(SCAN_POINTS, Care::Paired(draws)) {
        Ok(points) => points,
        Err(answer) => return Solution::none(*answer),
    };
    let floors = valleys(&points, sign).into_iter().map(|at| floor_of(curve, &points, at, sign));
    let height = |floor: &(Solution, f64)| sign * floor.0.expectation.unwrap_or(f64::NAN);
    let mut floors = sorted_by(floors, height);
    let mut best = floors.remove(0);
    for other in floors {
        let is_tied = height(&other) - height(&best) < CLEAR * other.1.hypot(best.1);
        let (answer, Some(at)) = (&mut best.0.answer, other.0.answer.estimate) else { continue };
        if is_tied {
            answer.add_note(&format!("another optimum, near {}, is as good", brief(at)));
            answer.std_error = answer
                .std_error
                .zip(answer.estimate)
                .map(|(error, own)| error.max(0.5 * (own - at).abs()));
            answer.lower = answer.lower.zip(other.0.answer.lower).map(|it| it.0.min(it.1));
            answer.upper = answer.upper.zip(other.0.answer.upper).map(|it| it.0.max(it.1));
        }
    }
    best.0
}

fn is_clearly_above(high: &Point, low: &Point, sign: f64) -> bool {
    let (rise, error) = contrast([(sign, high), (-sign, low)]);
    rise > CLEAR * error
}

/// The lowest of the points, then the floors of other valleys that could go lower between their points.
fn valleys(points: &[Point], sign: f64) -> Vec<usize> {
    let height = |at: usize| sign * points[at].value;
    let order = sorted_by(0..points.len(), |&at| height(at));
    let mut found = vec![order[0]];
    for at in order.into_iter().skip(1) {
        let sides = [at.saturating_sub(1), (at + 1).min(points.len() - 1)]
            .map(|it| height(it) - height(at));
        let is_apart = |&other: &usize| {
            points[at.min(other)..at.max(other)]
                .iter()
                .any(|it| is_clearly_above(it, &points[at], sign))
        };
        let could_win =
            height(at) - sides[0].max(sides[1]) - CLEAR * points[at].error <= height(found[0]);
        if sides[0].min(sides[1]) >= 0.0
            && could_win
            && found.iter().all(is_apart)
            && found.len() < MAX_VALLEYS
        {
            found.push(at);
        }
    }
    found
}

/// The optimum near one of the scanned points, with the standard error of the expectation there.
fn floor_of(curve: &mut Curve<'_, '_>, points: &[Point], at: usize, sign: f64) -> (Solution, f64) {
    const FLAT: &str = "the optimum is flat, so the draws cannot place it more closely";
    let start = &points[at];
    let Some(found) = close_in(curve, start.at, sign) else {
        let is_wall = |point: &&Point| is_clearly_above(point, start, sign);
        let low = points[..at].iter().rfind(is_wall).map_or(curve.range[0], |it| it.at);
        let high = points[at..].iter().find(is_wall).map_or(curve.range[1], |it| it.at);
        let error = 0.5 * (start.at - low).max(high - start.at);
        let mut solution =
            curve.solution((start.at, error), std::slice::from_ref(start), f64::round);
        (solution.answer.lower, solution.answer.upper) = (Some(low), Some(high));
        solution.answer.add_note(FLAT);
        return (solution, start.error);
    };
    // The search has favoured points whose noise made them look low.
    curve.refresh();
    let fresh = Stencil::around(curve, found.vertex.0, (found.half, found.draws), sign);
    let last = if fresh.points.iter().any(|point| point.value.is_nan()) { &found } else { &fresh };
    let vertex = if last.is_clear { last.vertex.0 } else { found.vertex.0 };
    let error = found.error.max((last.vertex.0 - found.vertex.0).abs() / CLEAR);
    let there = curve.point(curve.snap(vertex), Care::Paired(found.draws));
    let behind = Vec::from_iter(
        Some(there).filter(|it| !it.value.is_nan()).into_iter().chain(last.points.clone()),
    );
    let mut solution = curve.solution((vertex, error), &behind, f64::round);
    if last.is_on_edge && found.is_on_edge {
        solution.answer.add_note("the optimum is on an edge of the range, and may lie beyond it");
    } else if error > curve.tolerance && curve.fixed_samples().is_none() && !curve.is_exhausted() {
        solution.answer.add_note(FLAT);
    }
    (solution, behind[0].error)
}

/// The narrowest clear stencil. `None` if not even the widest is clear.
fn close_in(curve: &mut Curve<'_, '_>, mut centre: f64, sign: f64) -> Option<Stencil> {
    let mut half = (curve.range[1] - curve.range[0]) / (SCAN_POINTS - 1) as f64;
    let mut draws = curve.fixed_samples().unwrap_or(CAREFUL_DRAWS);
    let most = curve.fixed_samples().unwrap_or(Sampling::MAX_ADAPTIVE_SAMPLES);
    let finest = if curve.is_whole { 1.0 } else { 2.0 * curve.tolerance };
    let (mut clear, mut withdrawn) = (Vec::<Stencil>::new(), None);
    while !curve.is_exhausted() {
        let mut stencil = Stencil::around(curve, centre, (half, draws), sign);
        let wider = clear.last_mut();
        let is_smooth = wider.as_ref().is_some_and(|wider| stencil.bends_like(wider));
        if stencil.is_clear {
            if let Some(wider) = wider.filter(|_| is_smooth) {
                // The vertex's bias falls with the square of the spacing. Kinks can hide below a few of them.
                let bias =
                    (stencil.vertex.0 - wider.vertex.0).hypot(stencil.half / SHRINKING) / 4.0;
                stencil.error = stencil.error.min(stencil.vertex.1.hypot(bias));
            }
            let is_finest = stencil.half <= finest;
            if is_finest && curve.is_whole {
                stencil.error = 0.0;
            }
            (centre, half) = (stencil.vertex.0, stencil.half / SHRINKING);
            clear.push(stencil);
            if is_finest {
                break;
            }
            continue;
        }
        let error = wider.map_or(f64::INFINITY, |wider| {
            wider.error = if is_smooth { wider.error } else { 0.5 * wider.half };
            wider.error
        });
        if error <= curve.tolerance || draws >= most {
            break;
        }
        draws = (draws * GROWTH).min(most);
        if let Some(wider) = clear.pop() {
            (centre, half) = (wider.vertex.0, wider.half);
            withdrawn = Some(wider);
        }
    }
    clear.pop().or(withdrawn)
}

impl Stencil {
    /// Moves downhill from `centre` until its middle is lowest, or an end of the range is.
    fn around(
        curve: &mut Curve<'_, '_>,
        mut centre: f64,
        (half, draws): (f64, usize),
        sign: f64,
    ) -> Self {
        let (mut known, mut has_centred, mut moves) = (Vec::<Point>::new(), false, 0);
        loop {
            let points = curve.triple(centre, half).map(|at| {
                let found = known.iter().find(|point| (point.at - at).abs() < 1e-9 * half).cloned();
                found.unwrap_or_else(|| curve.point(at, Care::Paired(draws)))
            });
            known.extend_from_slice(&points);
            let stencil = Self::of(points, draws, curve.range, sign);
            let (vertex, middle) = (stencil.vertex.0, stencil.points[1].at);
            let is_inside = (vertex - middle).abs() < 0.99 * stencil.half;
            let is_off_centre = (vertex - middle).abs() > 0.25 * stencil.half && !has_centred;
            moves += 1;
            if stencil.is_on_edge || (is_inside && !is_off_centre) || moves == MAX_MOVES {
                return stencil;
            }
            (centre, has_centred) = (vertex, has_centred || is_inside);
        }
    }

    fn of(points: [Point; 3], draws: usize, [low, high]: [f64; 2], sign: f64) -> Self {
        let [left, middle, right] = &points;
        let half = (middle.at - left.at).max(right.at - middle.at);
        let curvature = contrast([(sign, left), (-2.0 * sign, middle), (sign, right)]);
        let (rise, noise) = contrast([(sign, right), (-sign, left)]);
        let (lower, higher) = if rise > 0.0 { (left, right) } else { (right, left) };
        let lower_is_edge = lower.at == low || lower.at == high;
        let is_side_lowest = sign * lower.value < sign * middle.value;
        let vertex = match is_side_lowest {
            true => (lower.at, half),
            false if curvature.0 > 0.0 => {
                (middle.at - 0.5 * half * rise / curvature.0, 0.5 * half * noise / curvature.0)
            }
            false => (middle.at, half),
        };
        let is_clear = match is_side_lowest {
            true => lower_is_edge && is_clearly_above(higher, lower, sign),
            false => {
                is_clearly_above(higher, middle, sign)
                    && (lower_is_edge || is_clearly_above(lower, middle, sign))
            }
        };
        let is_on_edge = is_side_lowest && lower_is_edge;
        Self { points, half, draws, vertex, curvature, is_clear, is_on_edge, error: 0.5 * half }
    }

    fn bends_like(&self, wider: &Self) -> bool {
        let expected = wider.curvature.0 * (self.half / wider.half).powi(2);
        let is_alike =
            (self.curvature.0 - expected).abs() <= CLEAR * self.curvature.1 + SMOOTH * expected;
        is_alike && !self.is_on_edge && !wider.is_on_edge
    }
}
