//! Closes in on the root of a rising margin, one trial at a time, so that many searches can share a block.

/// A search ends once an outside point is this near the root.
const TOLERANCE: f64 = 1e-8;
/// Until the root is bracketed, each step that is not a guess is this many times the one before.
const GROWTH: f64 = 4.0;
/// Once the model has failed, the way to that point is halved at most this often. A failure can be slow.
const MAX_RETREATS: usize = 3;
/// A margin that moves the wrong way by less than this share of itself may only be rounded, or solved loosely.
pub(super) const NOISE: f64 = 1e-3;

#[derive(Clone, Copy)]
struct Point {
    score: f64,
    margin: f64,
}

pub(super) struct Bracket {
    /// The nearest points that lie outside the event and inside it. An end that has not been seen, or where the
    /// model failed, has a margin of NaN.
    ends: [Point; 2],
    /// The last three points, newest first.
    latest: [Point; 3],
    first_margin: f64,
    trial: f64,
    /// Whether the trial is a guess at the root, and how far to step when there is none.
    was_guessed: bool,
    stride: f64,
    has_failed: bool,
    retreats: usize,
}

impl Bracket {
    pub fn new(ends: [f64; 2], trial: f64) -> Self {
        let unseen = |score| Point { score, margin: f64::NAN };
        Self {
            ends: ends.map(unseen),
            latest: [unseen(f64::NAN); 3],
            first_margin: f64::NAN,
            trial,
            was_guessed: false,
            stride: 1.0,
            has_failed: false,
            retreats: 0,
        }
    }

    /// The score to try next.
    pub fn trial(&self) -> f64 {
        self.trial
    }

    /// The highest score that is known to lie outside the event, unless the margin fell on the way there.
    ///
    /// A level line is bounded too. Left free, its draws would take all of a soft event's weight from the others.
    pub fn last_outside(&self) -> Option<f64> {
        let [low, high] = self.ends;
        let has_fallen = high.margin.is_nan() && low.margin < self.first_margin;
        (low.margin < 0.0 && !has_fallen).then_some(low.score)
    }

    /// Takes in the margin at the trial, or NaN if the model failed there. Returns whether to make another.
    pub fn observe(&mut self, margin: f64) -> bool {
        let (point, [last, before, _]) = (Point { score: self.trial, margin }, self.latest);
        if margin.is_nan() {
            if last.margin.is_nan() || !self.is_open() {
                return false;
            }
            self.ends[usize::from(last.margin < 0.0)] = point;
            self.has_failed = true;
            return self.retreat();
        }
        let rise = (margin - last.margin) * (point.score - last.score).signum();
        if self.is_open() && rise < -NOISE * margin.abs() {
            // This line is unlike those that were surveyed, so its event may lie on either side.
            self.ends[0].margin = f64::NAN;
            return false;
        }
        self.ends[usize::from(margin > 0.0)] = point;
        self.latest = [point, last, before];
        if last.margin.is_nan() {
            self.first_margin = margin;
        }
        let ([low, high], root) = (self.ends, self.root());
        let is_near = margin < 0.0 && (0.0..TOLERANCE).contains(&(root - low.score));
        // Aiming just outside the root makes the last trial a bound.
        !is_near && high.score - low.score > TOLERANCE && self.aim(root - 0.5 * TOLERANCE)
    }

    /// Whether the root has yet to be bracketed.
    fn is_open(&self) -> bool {
        self.ends.iter().any(|end| end.margin.is_nan())
    }

    /// Where a hyperbola through the last three points is zero, or a straight line through two.
    fn root(&self) -> f64 {
        let [a, b, c] = self.latest;
        let slope = |other: Point| (other.margin - a.margin) / (other.score - a.score);
        let bent = (slope(c) * b.margin - slope(b) * c.margin) / (b.margin - c.margin);
        a.score - a.margin / if bent > 0.0 { bent } else { slope(b) }
    }

    /// Tries the guess next, if it lies between the ends and is not too far. Otherwise takes a step that makes sure
    /// progress. Returns whether there is one.
    fn aim(&mut self, guess: f64) -> bool {
        let ([low, high], [a, b, c]) = (self.ends, self.latest);
        let (is_between, step) = (low.score < guess && guess < high.score, (guess - a.score).abs());
        if !self.is_open() {
            let is_slow = step > 0.5 * (b.score - c.score).abs();
            self.trial = if is_between && !is_slow { guess } else { self.middle() };
            return true;
        }
        // Down a steep exponential, each guess gains about as much as the one before.
        let is_creeping = self.was_guessed && step > 0.5 * (a.score - b.score).abs();
        self.was_guessed = is_between && step < self.stride && !is_creeping;
        if self.was_guessed {
            self.trial = guess;
        } else if self.has_failed {
            return self.retreat();
        } else {
            self.trial = (a.score - self.stride.copysign(a.margin)).max(low.score).min(high.score);
            self.stride *= GROWTH;
        }
        true
    }

    /// Tries halfway to where the model failed. Returns whether that is still worth it.
    fn retreat(&mut self) -> bool {
        (self.trial, self.retreats) = (self.middle(), self.retreats + 1);
        self.retreats <= MAX_RETREATS
    }

    fn middle(&self) -> f64 {
        0.5 * (self.ends[0].score + self.ends[1].score)
    }
}

#[cfg(test)]
mod tests {
    use super::super::MAX_TRIALS;
    use super::*;

    /// The bound that a search ends with, and its trials.
    fn search(margin: impl Fn(f64) -> f64) -> (Option<f64>, usize) {
        let (mut bracket, mut trials) = (Bracket::new([-16.0, 16.0], 0.0), 1);
        while bracket.observe(margin(bracket.trial())) && trials < MAX_TRIALS {
            trials += 1;
        }
        (bracket.last_outside(), trials)
    }

    #[test]
    fn smooth_margins_give_a_bound_just_outside_their_root() {
        let shapes: [fn(f64) -> f64; 4] =
            [|gap| gap, f64::exp_m1, f64::atan, |gap| gap + gap.powi(3)];
        for (shape, most) in shapes.into_iter().zip([4, 14, 12, 13]) {
            for root in [-9.3, -2.1, 0.04, 0.7, 3.3, 6.1, 12.9] {
                let (bound, trials) = search(|score| shape(score - root));
                let gap = root - bound.unwrap();
                assert!(
                    0.0 < gap && gap < 2.0 * TOLERANCE && trials <= most,
                    "{root}: {gap}, {trials}"
                );
            }
        }
    }

    #[test]
    fn a_rough_margin_never_gives_a_bound_inside_its_event() {
        let shapes: [fn(f64) -> f64; 5] = [
            f64::signum,
            |gap| gap.min(1e-3),
            |gap| -(-3.0 * gap).exp_m1(),
            |gap| f64::INFINITY.copysign(gap),
            |gap| gap + 1e-5 * (1e9 * gap).sin().abs().copysign(gap),
        ];
        for shape in shapes {
            for root in [-9.3, -2.1, 0.04, 0.7, 3.3, 12.9] {
                let gap = root - search(|score| shape(score - root)).0.unwrap();
                assert!(0.0 < gap && gap < 0.5, "{root}: {gap}");
            }
        }
    }

    #[test]
    fn a_margin_that_runs_the_other_way_gives_no_bound() {
        assert_eq!(search(|score| -3.0 - score).0, None);
        assert_eq!(search(|score| (score - 4.0).abs() - 5.0).0, None);
        assert_eq!(search(|score| (-3.0 * score).exp() - 3000.0).0, None);
        assert_eq!([1.0, -1.0].map(|level| search(|_| level).0), [None, Some(16.0)]);
    }

    #[test]
    fn a_search_draws_back_from_failures_but_only_a_few_times() {
        let failing_beyond = |end: f64, root: f64| {
            search(|score| if score > end { f64::NAN } else { (score - root).exp_m1() })
        };
        assert!((failing_beyond(4.5, 4.0).0.unwrap() - 4.0).abs() < 2.0 * TOLERANCE);
        let (bound, trials) = failing_beyond(4.5, 9.0);
        assert!(bound.unwrap() <= 4.5 && trials < MAX_TRIALS - 4, "{trials}");
    }
}
