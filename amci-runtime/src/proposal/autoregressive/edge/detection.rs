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
        let known = lines_through(program, target, number, runs);
        REACHES.into_iter().find_map(|reach| {
            let scans = parallel::map(&known, |(line, own)| {
                let (all, lanes) = (vec![line.clone()], &mut Vec::new());
                let lines = Lines { program, target, queries: runs, trace, number, all, lanes };
                Scan::of(lines, *own, reach.into())
            });
            let scans = scans.into_iter().collect::<Option<Vec<_>>>()?;
            let (falls, rises) = (scans.iter().any(|it| it.falls), scans.iter().any(|it| it.rises));
            let gains = |scan: &&Scan| {
                is_unbounded[scan.lane] && scan.can_miss && (scan.falls || scan.rises)
            };
            let edge = Self { variable, index, is_lower: rises, reach };
            (falls != rises && is_most(scans.iter().filter(gains).count())).then_some(edge)
        })
    }
}

/// What the margin does along one line.
struct Scan {
    lane: usize,
    falls: bool,
    rises: bool,
    can_miss: bool,
}

impl Scan {
    /// Nothing if a trial at the run's own score does not give its own margin. The target then depends on more than
    /// the macro could see, as it may through a `Cell`.
    fn of(mut lines: Lines<'_>, [own_score, own_margin]: [f64; 2], reach: f64) -> Option<Self> {
        let (lane, [from, usual, to]) = (lines.all[0].lane, lines.all[0].span(reach));
        // Most points lie where the prior has mass. Far out, a model can be slow.
        let (sd, mut rng) = (reach / 4.0, Rng::new(lane as u64));
        let [least, most] = [from, to].map(|end| normal_cdf(end / sd));
        let share = |point: usize| (point as f64 + rng.uniform()) / POINTS as f64;
        let shares = (0..POINTS).map(share).map(|share| least + share * (most - least));
        let scores = normal_scores(&Vec::from_iter(shares)).into_iter().map(|score| sd * score);
        let trials = [usual, own_score].into_iter().chain(scores).map(|score| (0, score));
        let mut at_known = lines.margins(&Vec::from_iter(trials), reach);
        let mut margins = at_known.split_off(2);
        margins.retain(|margin| !margin.is_nan());
        let [falls, rises] = ways(&margins);
        let can_miss = margins.iter().any(|&margin| margin < 0.0 && margin.is_finite());
        (ways(&[own_margin, at_known[1]]) == [false; 2]).then_some(Self {
            lane,
            falls,
            rises,
            can_miss,
        })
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
        let value = number_of(runs[lane], request.variable, request.index);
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
            trace.push(id, &Vec::from_iter(runs.iter().map(|run| number_of(run, id, index))));
        }
    }
    trace
}

fn number_of(run: &Record, variable: usize, index: usize) -> f64 {
    run.numbers(variable).get(index).copied().unwrap_or(f64::NAN)
}
