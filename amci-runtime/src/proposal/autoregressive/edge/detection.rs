//! Decides from simulated runs whether an event's edge can be solved for.

use super::bracket::NOISE;
use super::{Line, Lines, SolvedEdge};
use crate::event::{Probes, Trace};
use crate::math::{Interval, Rng, normal_cdf, parallel};
use crate::model::{Program, Record, Reply, Role};
use crate::proposal::normal_scores;
use crate::proposal::replay::run;

/// How far a line runs, in standard deviations of the prior. The second serves a model that divides by a normal
/// unknown, or squares it, and so turns round where that would be zero.
const REACHES: [u8; 2] = [16, 8];
/// The points on each run's line.
const POINTS: usize = 16;

impl SolvedEdge {
    /// The edge of an event whose margin moves only one way on the lines through `runs`, unless its generated
    /// bounds already serve most of those.
    pub fn detect(program: &Program, target: usize, runs: &[&Record]) -> Option<Self> {
        let number @ (variable, index) = Self::last_number(&program.spec, target)?;
        let trace = &trace_before(program, number, runs);
        let is_unbounded = |lane: usize| {
            let [with, without] = [Some(target), None].map(|target| {
                let mut own = [Interval::ALL];
                let (lanes, bounds) = (lane..lane + 1, &mut own);
                let probes = Probes { trace, variable, index, lanes, bounds };
                program.find_bounds(runs[lane], target, probes);
                own
            });
            with == without
        };
        let is_unbounded = Vec::from_iter((0..runs.len()).map(is_unbounded));
        let is_most = |count: usize| 2 * count > runs.len();
        if !is_most(is_unbounded.iter().filter(|&&it| it).count()) {
            return None;
        }
        let scans = scans(program, target, number, runs, trace);
        let gaining = scans.iter().filter(|scan| is_unbounded[scan.lane] && scan.has_edge());
        let on_side = |is_lower| Self { variable, index, is_lower, reach: REACHES[0] };
        let found = || [true, false].into_iter().find_map(|side| on_side(side).borne_out(&scans));
        is_most(gaining.count()).then(found).flatten()
    }

    /// This edge, perhaps with a shorter reach, if the lines through `runs` bear it out.
    pub fn confirm(self, program: &Program, target: usize, runs: &[&Record]) -> Option<Self> {
        let number = (self.variable, self.index);
        self.borne_out(&scans(program, target, number, runs, &trace_before(program, number, runs)))
    }

    fn borne_out(self, scans: &[Scan]) -> Option<Self> {
        let edges = REACHES.map(|reach| Self { reach, ..self }).into_iter();
        edges
            .filter(|it| it.reach <= self.reach)
            .find(|&it| scans.iter().all(|scan| scan.allows(it)))
    }
}

/// What the margin does along the line through one run.
struct Scan {
    lane: usize,
    own_score: f64,
    /// Whether a trial there gives the run's own margin. If not, the target depends on more than the macro could
    /// see, as it may through a `Cell`.
    is_faithful: bool,
    /// Rising scores, with their margins.
    points: Vec<(f64, f64)>,
}

fn scans(
    program: &Program,
    target: usize,
    number: (usize, usize),
    runs: &[&Record],
    trace: &Trace,
) -> Vec<Scan> {
    parallel::map(lines_through(program, target, number, runs), |(line, own)| {
        let (all, lanes) = (vec![line], &mut Vec::new());
        Scan::of(Lines { program, target, queries: runs, trace, number, all, lanes }, own)
    })
}

impl Scan {
    fn of(mut lines: Lines<'_>, [own_score, own_margin]: [f64; 2]) -> Self {
        let (lane, reach) = (lines.all[0].lane, f64::from(REACHES[0]));
        let [from, usual, to] = lines.all[0].span(reach);
        // Most points lie where the prior has mass. Far out, a model can be slow.
        let (sd, mut rng) = (reach / 4.0, Rng::new(lane as u64));
        let [least, most] = [from, to].map(|end| normal_cdf(end / sd));
        let share = |point: usize| (point as f64 + rng.uniform()) / POINTS as f64;
        let shares = (0..POINTS).map(share).map(|share| least + share * (most - least));
        let scores = normal_scores(&Vec::from_iter(shares)).into_iter().map(|score| sd * score);
        let scores = Vec::from_iter([usual, own_score].into_iter().chain(scores));
        let margins = lines.margins(&Vec::from_iter(scores.iter().map(|&it| (0, it))), reach);
        let is_faithful = ways(&[own_margin, margins[1]]) == [false; 2];
        let points = scores.into_iter().zip(margins).skip(2).filter(|(_, it)| !it.is_nan());
        Self { lane, own_score, is_faithful, points: points.collect() }
    }

    fn margins_within(&self, reach: u8) -> Vec<f64> {
        let within = self.points.iter().filter(|(score, _)| score.abs() <= reach.into());
        within.map(|&(_, margin)| margin).collect()
    }

    /// Whether the line can miss the event, by a margin that moves.
    fn has_edge(&self) -> bool {
        let margins = self.margins_within(REACHES[0]);
        ways(&margins) != [false; 2] && margins.iter().any(|&it| it < 0.0 && it.is_finite())
    }

    /// Whether its margin never moves against `edge`, and nothing that matters lies out of reach behind that.
    fn allows(&self, edge: SolvedEdge) -> bool {
        let margins = self.margins_within(edge.reach);
        let is_behind = |score: f64| edge.sign() * score < -f64::from(edge.reach);
        let has_far_branch = margins.iter().any(|&margin| margin < 0.0)
            && self.points.iter().any(|&(score, margin)| is_behind(score) && margin > 0.0);
        let moves_against = ways(&margins)[usize::from(!edge.is_lower)];
        self.is_faithful && !moves_against && !has_far_branch && !is_behind(self.own_score)
    }
}

/// Whether some margin is clearly below an earlier one, and whether some is clearly above.
fn ways(margins: &[f64]) -> [bool; 2] {
    [-1.0, 1.0].map(|sign| {
        let mut least = f64::INFINITY;
        margins.iter().map(|margin| sign * margin).any(|margin| {
            least = least.min(margin);
            margin - least > NOISE * margin.abs().min(least.abs())
        })
    })
}

/// The line through each run that has one, with the run's own score on it and its own margin.
fn lines_through(
    program: &Program,
    target: usize,
    number: (usize, usize),
    runs: &[&Record],
) -> Vec<(Line, [f64; 2])> {
    let mut lines = Vec::new();
    let lanes = run(program, runs, Some(target), |lane, request| {
        let value = runs[lane].number(request.variable, request.index);
        if (request.variable, request.index) == number {
            let line = Line::new(lane, lane, request.support, Interval::ALL);
            lines.extend(line.map(|line| (line, value)));
        }
        Reply { value, edge: None }
    });
    let with_own = |(line, value): (Line, f64)| {
        let own = [line.score(value), lanes[line.lane].margin.get().unwrap_or(f64::NAN)];
        (line, own)
    };
    lines.into_iter().map(with_own).collect()
}

/// The numbers of `runs` that are drawn before this one.
fn trace_before(program: &Program, number: (usize, usize), runs: &[&Record]) -> Trace {
    let mut trace = Trace::default();
    trace.reset(program.spec.variables.len(), runs.len());
    for (id, _) in program.spec.with_role(Role::Unknown) {
        let len = runs.iter().map(|run| run.numbers(id).len()).max().unwrap_or(0);
        for index in (0..len).take_while(|&index| (id, index) < number) {
            trace.push(id, &Vec::from_iter(runs.iter().map(|run| run.number(id, index))));
        }
    }
    trace
}
