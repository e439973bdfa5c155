//! Finds real unknowns that cut a series in two, and the value at which each row changes sides.
//!
//! The likelihood jumps at those values, however the model spells the comparison. So they are found
//! by bisection on simulated runs, and then explained by a straight line.

use super::series::{Column, columns_beside, row_count};
use crate::math::{Rng, sorted_by};
use crate::model::{Kind, Program, Record, Role, Spec};
use crate::proposal::replay;

/// How many runs are searched: first to see whether the likelihood jumps at all, then for the line.
const PILOT_RUNS: usize = 8;
const RUNS: usize = 64;
/// Enough to exhaust an `f64`.
const BISECTIONS: usize = 64;
/// A smaller step of the log likelihood does a smooth proposal no harm.
const LEAST_JUMP: f64 = 1e-3;
/// The share of the jumps that the line must explain.
const LEAST_EXPLAINED: f64 = 0.8;

/// A row changes sides where the unknown is `origin + step · position`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Thresholds {
    pub position: RowPosition,
    pub origin: f64,
    pub step: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RowPosition {
    Index,
    /// The index over the length of the series.
    Share,
    /// One of the row's own numbers, such as its time.
    Input(Column),
}

impl RowPosition {
    fn of(self, query: &Record, row: usize, rows: usize) -> f64 {
        match self {
            Self::Index => row as f64,
            Self::Share => row as f64 / rows as f64,
            Self::Input(column) => column.number(query, row, rows),
        }
    }
}

impl Thresholds {
    /// Each row's mark and index, by rising mark. A row with no position never changes sides.
    pub fn marks(&self, query: &Record, rows: usize) -> Vec<(f64, usize)> {
        let mark = |row| self.step.mul_add(self.position.of(query, row, rows), self.origin);
        sorted_by((0..rows).map(|row| (mark(row).min(f64::INFINITY), row)), |it| it.0)
    }

    /// The line through most of these pairs of a position and a mark, if there is one.
    fn fit(position: RowPosition, pairs: Vec<[f64; 2]>) -> Option<Self> {
        let pairs = sorted_by(pairs, |pair| pair[0]);
        let through = |(first, last): (&[f64; 2], &[f64; 2])| {
            let step = (last[1] - first[1]) / (last[0] - first[0]);
            let thresholds = Self { position, origin: first[1] - step * first[0], step };
            let slack = 1e-9 * (first[1].abs() + last[1].abs());
            let is_on_line =
                |[at, mark]: &&[f64; 2]| (thresholds.origin + step * at - mark).abs() <= slack;
            let on_line: Vec<_> = pairs.iter().filter(is_on_line).collect();
            // Any two positions lie on a line.
            let is_tested = on_line.chunk_by(|a, b| a[0] == b[0]).count() > 2;
            let is_enough = on_line.len() as f64 >= LEAST_EXPLAINED * pairs.len() as f64;
            (step.is_normal() && is_tested && is_enough).then_some(thresholds)
        };
        pairs.iter().zip(pairs.iter().rev()).find_map(through)
    }
}

/// If the real unknown `id` cuts an observed series: that series, and where each row changes sides.
/// `runs` hold the unknowns as well as the inputs.
pub(super) fn detect(
    program: &Program,
    id: usize,
    runs: &[&Record],
) -> Option<(usize, Thresholds)> {
    let (spec, own) = (&program.spec, &program.spec.variables[id]);
    if own.role != Role::Unknown || own.kind != Kind::Real || !own.dims.is_empty() {
        return None;
    }
    let (series, _) = spec.with_role(Role::Observed).find(|(_, variable)| {
        variable.indices > 0 && variable.reads.iter().any(|read| read.variable == id)
    })?;
    let search = Search { program, unknown: id, series };
    search.jumps(&with_prior_draws(program, &runs[..PILOT_RUNS.min(runs.len())])).first()?;
    Some((series, search.thresholds(&search.jumps(&with_prior_draws(program, runs)))?))
}

/// The first runs, each with other unknowns from the prior. Those of one data set's posterior may all lie
/// between the same two rows.
fn with_prior_draws<'a>(program: &Program, runs: &[&'a Record]) -> Vec<(&'a Record, Record)> {
    let mut rng = Rng::new(0);
    let redraw = |&run: &&'a Record| {
        let data = program.complete(run, None).ok()?;
        Some((run, program.simulate_runs(&[Some(&data)], None, &mut rng).pop()?.ok()?))
    };
    runs.iter().take(RUNS).filter_map(redraw).collect()
}

struct Search<'a> {
    program: &'a Program,
    unknown: usize,
    series: usize,
}

/// A run, and values of the unknown just either side of a jump in its likelihood.
type Jump<'a> = (&'a Record, [f64; 2]);

impl Search<'_> {
    fn log_likelihood(&self, run: &mut Record, value: f64) -> f64 {
        run.set(self.unknown, &[], &[value]);
        let lane = &replay(self.program, &[run], None)[0];
        if lane.log_joint().is_finite() { lane.log_likelihood.get() } else { f64::NAN }
    }

    /// Searches each run between its own value of the unknown and the one beside it.
    fn jumps<'a>(&self, starts: &[(&'a Record, Record)]) -> Vec<Jump<'a>> {
        let value = |run: &Record| run.numbers(self.unknown).first().copied();
        let search = |&(run, ref other): &(&'a Record, Record)| {
            Some((run, self.bisect(run.clone(), [value(run)?, value(other)?])?))
        };
        starts.iter().filter_map(search).collect()
    }

    /// Keeps the half over which the likelihood changes more. Only the first end need be possible.
    fn bisect(&self, mut run: Record, mut ends: [f64; 2]) -> Option<[f64; 2]> {
        let mut logs = ends.map(|end| self.log_likelihood(&mut run, end));
        for _ in 0..BISECTIONS {
            let middle = ends[0].midpoint(ends[1]);
            let log = self.log_likelihood(&mut run, middle);
            let moved = if (logs[1] - log).abs() > (log - logs[0]).abs() { 0 } else { 1 };
            (ends[moved], logs[moved]) = (middle, log);
            if (logs[1] - logs[0]).abs() < LEAST_JUMP {
                return None;
            }
        }
        (logs[1] - logs[0]).is_finite().then_some(ends)
    }

    /// The first row that shows a jump when all later ones are missing.
    fn row(&self, &(run, ends): &Jump<'_>) -> usize {
        let rows: Vec<usize> = (0..row_count(run, self.series)).collect();
        rows.partition_point(|&row| {
            let mut start = first_rows(&self.program.spec, run, self.series, row + 1);
            let [before, after] = ends.map(|end| self.log_likelihood(&mut start, end));
            (after - before).abs() < 0.5 * LEAST_JUMP
        })
    }

    fn thresholds(&self, jumps: &[Jump<'_>]) -> Option<Thresholds> {
        let rows: Vec<usize> = jumps.iter().map(|jump| self.row(jump)).collect();
        let inputs = columns_beside(&self.program.spec, self.series).map(RowPosition::Input);
        [RowPosition::Index, RowPosition::Share].into_iter().chain(inputs).find_map(|position| {
            let pair = |(&(run, [mark, _]), &row): (&Jump<'_>, &usize)| {
                [position.of(run, row, row_count(run, self.series)), mark]
            };
            Thresholds::fit(position, jumps.iter().zip(&rows).map(pair).collect())
        })
    }
}

/// `run`, with the later rows of `series` and of the observations beside it missing.
fn first_rows(spec: &Spec, run: &Record, series: usize, kept: usize) -> Record {
    let (mut start, rows) = (run.clone(), row_count(run, series));
    for (id, variable) in spec.with_role(Role::Observed) {
        if variable.dims.first() == spec.variables[series].dims.first() {
            let numbers = start.numbers_mut(id);
            let first = kept * (numbers.len() / rows);
            numbers[first..].fill(f64::NAN);
        }
    }
    start
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prelude::*;
    use crate::train::Queries;

    model! {
        Years {
            prior { at ~ Normal(1905, 4); }
            likelihood { y[i in 0..9]: u64 ~ Poisson(if 1900 + i < at as usize { 1.0 } else { 3.0 }); }
            target mean { at }
        }

        Shares {
            given { n: usize ~ DiscreteUniform(4..=9); }
            prior { at ~ Beta(2, 2); }
            likelihood { y[i in 0..n] ~ Normal(f64::from(i as f64 / n as f64 > 1.0 - at), 1); }
            target mean { at }
        }

        /// The likelihood slopes between its jumps.
        Doses {
            given { dose[i in 0..4] ~ Uniform(0, 10); }
            prior { at ~ Uniform(0, 1); }
            likelihood { y[i in 0..4] ~ Normal(if dose[i] < 10.0 * at { at } else { 2.0 }, 1); }
            target mean { at }
        }

        Smooth {
            prior {
                bend ~ Uniform(0, 9);
                ramp ~ Uniform(0, 9);
                sign ~ Normal(0, 1);
            }
            likelihood {
                y[i in 0..9] ~ Normal((i as f64 - bend).max(0.0) + (1e3 * (i as f64 - ramp)).tanh() + sign.signum(), 1);
            }
            target mean { bend }
        }
    }

    fn cuts<M: Model>() -> Vec<Thresholds> {
        let program = M::program();
        let examples =
            Queries::simulated(&program).draw_known(256, None, &mut Rng::new(1)).unwrap();
        let runs: Vec<_> = examples.iter().map(|example| &example.run).collect();
        (0..program.spec.variables.len())
            .filter_map(|id| Some(detect(&program, id, &runs)?.1))
            .collect()
    }

    fn assert_marks<M: Model>(data: &M, expected: &[(f64, usize)]) {
        let marks = cuts::<M>()[0].marks(&data.record(), expected.len());
        for (found, expected) in marks.iter().zip(expected) {
            assert!((found.0 - expected.0).abs() < 1e-9 && found.1 == expected.1, "{marks:?}");
        }
    }

    #[test]
    fn marks_are_where_the_rows_change_sides() {
        let years: Vec<_> = (0..9).map(|row| (1901.0 + row as f64, row)).collect();
        assert_marks(&Years { y: [0; 9] }, &years);
        assert_marks(&Shares { y: vec![0.0; 4] }, &[(0.25, 3), (0.5, 2), (0.75, 1), (1.0, 0)]);
        let doses = Doses { dose: [7.0, 1.0, 9.5, 4.0], y: [0.0; 4] };
        assert_marks(&doses, &[(0.1, 1), (0.4, 3), (0.7, 0), (0.95, 2)]);
    }

    #[test]
    fn marks_are_found_from_runs_that_all_agree() {
        let program = Years::program();
        let mut run = Years { y: [0, 1, 1, 0, 9, 7, 8, 6, 9] }.record();
        run.set(0, &[], &[1904.5]);
        let marks = detect(&program, 0, &[&run; RUNS]).unwrap().1.marks(&run, 9);
        assert!((marks[8].0 - 1909.0).abs() < 1e-9, "{marks:?}");
    }

    #[test]
    fn a_bend_a_steep_ramp_and_a_jump_of_all_the_rows_are_not_cuts() {
        assert!(cuts::<Smooth>().is_empty());
    }
}
