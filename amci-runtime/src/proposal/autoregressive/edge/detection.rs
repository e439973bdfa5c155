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
    /// The edge of an event whose margin moves one way on the line through each of `runs`, unless the generated
    /// bounds already serve most of those.
    pub fn detect(program: &Program, target: usize, runs: &[&Record]) -> Option<Self> {
        let number @ (variable, index) = Self::last_number(&program.spec, target)?;
        let trace = &trace_before(program, number, runs);
        let mut bounds = vec![Interval::ALL; runs.len()];
        for (lane, bounds) in bounds.chunks_mut(1).enumerate() {
            let probes = Probes { trace, variable, index, lanes: lane..lane + 1, bounds };
            program.find_bounds(runs[lane], Some(target), probes);
        }
        let is_most = |count: usize| 2 * count > runs.len();
        if !is_most(bounds.iter().filter(|&&it| it == Interval::ALL).count()) {
            return None;
        }
        let mut all = Vec::new();
        run(program, runs, None, |lane, request| {
            if (request.variable, request.index) == number {
                all.extend(Line::new(lane, lane, request.support, bounds[lane]));
            }
            let value = runs[lane].numbers(request.variable).get(request.index);
            Reply { value: value.copied().unwrap_or(f64::NAN), edge: None }
        });
        REACHES.into_iter().find_map(|reach| {
            let scans = parallel::map(&all, |line| {
                let (all, lanes) = (vec![line.clone()], &mut Vec::new());
                let lines = Lines { program, target, queries: runs, trace, number, all, lanes };
                Scan::of(lines, reach.into(), &mut Rng::new(line.lane as u64))
            });
            let (falls, rises) = (scans.iter().any(|it| it.falls), scans.iter().any(|it| it.rises));
            let is_unserved = |(line, scan): &(&Line, &Scan)| {
                bounds[line.lane] == Interval::ALL && scan.can_miss && (scan.falls || scan.rises)
            };
            let unserved = all.iter().zip(&scans).filter(is_unserved).count();
            (falls != rises && is_most(unserved)).then_some(Self {
                variable,
                index,
                is_lower: rises,
                reach,
            })
        })
    }
}

/// What the margin does along one line.
struct Scan {
    falls: bool,
    rises: bool,
    can_miss: bool,
}

impl Scan {
    /// Most of its points lie where the prior has mass. Far out, a model can be slow.
    fn of(mut lines: Lines<'_>, reach: f64, rng: &mut Rng) -> Self {
        let ([from, usual, to], sd) = (lines.all[0].span(reach), reach / 4.0);
        let [least, most] = [from, to].map(|end| normal_cdf(end / sd));
        let share = |point: usize| (point as f64 + rng.uniform()) / POINTS as f64;
        let shares = (0..POINTS).map(share).map(|share| least + share * (most - least));
        let scores = normal_scores(&Vec::from_iter(shares)).into_iter().map(|score| sd * score);
        let trials = Vec::from_iter([usual].into_iter().chain(scores).map(|score| (0, score)));
        let mut margins = lines.margins(&trials, reach).split_off(1);
        margins.retain(|margin| !margin.is_nan());
        let [falls, rises] = [-1.0, 1.0].map(|sign| ever_rises(&margins, sign));
        let can_miss = margins.iter().any(|&margin| margin < 0.0 && margin.is_finite());
        Self { falls, rises, can_miss }
    }
}

/// Whether `sign` times some margin is clearly above an earlier one.
fn ever_rises(margins: &[f64], sign: f64) -> bool {
    let mut least = f64::INFINITY;
    margins.iter().map(|margin| sign * margin).any(|margin| {
        least = least.min(margin);
        margin - least > NOISE * margin.abs().min(least.abs())
    })
}

/// The numbers of `runs` that are drawn before this one.
fn trace_before(program: &Program, number: (usize, usize), runs: &[&Record]) -> Trace {
    let mut trace = Trace::default();
    trace.reset(program.spec.variables.len(), runs.len());
    for (id, _) in program.spec.with_role(Role::Unknown) {
        let len = runs.iter().map(|run| run.numbers(id).len()).max().unwrap_or(0);
        for index in (0..len).take_while(|&index| (id, index) < number) {
            let value = |run: &&Record| run.numbers(id).get(index).copied().unwrap_or(f64::NAN);
            trace.push(id, &Vec::from_iter(runs.iter().map(value)));
        }
    }
    trace
}
