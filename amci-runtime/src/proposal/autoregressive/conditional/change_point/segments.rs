//! Scores for the segment of a series between two places.
//!
//! How well two change points fit is not a sum of a score for each, because the level between them is
//! unknown. Near the series' own level, the rest is linear in a few terms of the segment's length and sum.

use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

use super::running_sums::add_scaled;
use crate::net::{Graph, Matrix, Node};

/// How many terms a segment has. The first few depend on its length alone.
pub(crate) const SEGMENT_TERMS: usize = 14;
const LENGTH_TERMS: usize = 6;

/// One for each term.
type Factors = [f32; SEGMENT_TERMS];

/// One query's series.
pub(crate) struct Segments {
    /// Over the rows before each place, of the standard scores of their numbers.
    sums: Vec<f32>,
    /// How many rows lie before each place that gets a score.
    ends: Range<usize>,
    by_length: Arc<Lengths>,
}

/// What depends only on a segment's signed length, from minus the series' length up.
pub(crate) struct Lengths {
    terms: [Vec<f32>; LENGTH_TERMS],
    signs: Vec<f32>,
    /// One over the rows inside it, and over those outside, each plus one.
    inside: Vec<f32>,
    outside: Vec<f32>,
    /// Multiples of the roots of the first of those, and of the same for all the rows.
    root_inside: Vec<f32>,
    root_all: Vec<f32>,
}

#[derive(Default)]
struct Scratch {
    powers: [Vec<f32>; 3],
    values: Vec<f32>,
}

impl Lengths {
    pub fn new(rows: usize) -> Self {
        let all = rows as f32;
        let table = |f: &dyn Fn(f32) -> f32| (0..=2 * rows).map(|at| f(at as f32 - all)).collect();
        let inside = |len: f32| (1.0 + len.abs()).recip();
        let outside = |len: f32| (1.0 + all - len.abs()).recip();
        Self {
            terms: [
                table(&|len| 4.0 * f32::from(len < 0.0)),
                table(&|len| 2.0 * f32::from(len == 0.0)),
                table(&|len| 2.0 * inside(len)),
                table(&|len| 0.5 * inside(len).ln()),
                table(&|len| 0.5 * outside(len).ln()),
                table(&|len| len.abs() / (1.0 + all).sqrt()),
            ],
            signs: table(&f32::signum),
            inside: table(&inside),
            outside: table(&outside),
            root_inside: table(&|len| 0.5 * inside(len).sqrt()),
            root_all: table(&|_| inside(all).sqrt()),
        }
    }
}

impl Segments {
    pub fn new(sums: Vec<f32>, ends: Range<usize>, by_length: Arc<Lengths>) -> Self {
        let ends = ends.start.min(sums.len() - 1)..ends.end.min(sums.len());
        Self { sums, ends, by_length }
    }

    /// Calls `visit` with each term's number, and its values for the segments from one row to each end.
    fn each_term(&self, from: usize, scratch: &mut Scratch, mut visit: impl FnMut(usize, &[f32])) {
        let (rows, by, Scratch { powers, values }) =
            (self.sums.len() - 1, &*self.by_length, scratch);
        let lengths = self.ends.start + rows - from..self.ends.end + rows - from;
        let [sums, squares, signed_squares] = powers;
        let (ends, start) = (&self.sums[self.ends.clone()], self.sums[from]);
        refill(
            sums,
            ends.iter().zip(&by.signs[lengths.clone()]).map(|(end, sign)| sign * (end - start)),
        );
        refill(squares, sums.iter().map(|sum| 0.25 * sum * sum));
        refill(signed_squares, sums.iter().map(|sum| 0.25 * sum * sum.abs()));
        let products: [_; SEGMENT_TERMS - LENGTH_TERMS] = [
            (&*squares, &by.inside),
            (squares, &by.outside),
            (signed_squares, &by.inside),
            (signed_squares, &by.outside),
            (&*sums, &by.inside),
            (sums, &by.outside),
            (sums, &by.root_inside),
            (sums, &by.root_all),
        ];
        by.terms.iter().enumerate().for_each(|(term, table)| visit(term, &table[lengths.clone()]));
        for (term, (powers, table)) in (LENGTH_TERMS..).zip(products) {
            refill(
                values,
                powers.iter().zip(&table[lengths.clone()]).map(|(power, by)| power * by),
            );
            visit(term, values);
        }
    }

    /// Adds the score of each segment from one row.
    fn add_scores(&self, from: usize, factors: Factors, scratch: &mut Scratch, scores: &mut [f32]) {
        self.each_term(from, scratch, |term, values| add_scaled(scores, values, factors[term]));
    }

    /// The gradient by the factors, given that by those scores.
    fn by_factors(&self, from: usize, by_score: &[f32], scratch: &mut Scratch) -> Factors {
        let mut by_factor = [0.0; SEGMENT_TERMS];
        self.each_term(from, scratch, |term, values| by_factor[term] = dot(values, by_score));
        by_factor
    }
}

fn refill(buffer: &mut Vec<f32>, values: impl Iterator<Item = f32>) {
    buffer.clear();
    buffer.extend(values);
}

/// In eight separate sums, which the compiler can keep in one vector.
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<8>(), b[..len].as_chunks::<8>());
    let sums =
        a.iter().zip(b).fold([0.0; 8], |sums: [f32; 8], (a, b)| from_fn(|k| sums[k] + a[k] * b[k]));
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// The factors are the last rows of a head's outputs.
fn factors_at(outputs: &Matrix, column: usize) -> Factors {
    from_fn(|term| outputs.row(outputs.rows() - SEGMENT_TERMS + term)[column])
}

fn set_factors(outputs: &mut Matrix, column: usize, factors: Factors) {
    for (row, factor) in (outputs.rows() - SEGMENT_TERMS..).zip(factors) {
        outputs.row_mut(row)[column] = factor;
    }
}

impl Graph {
    /// Adds to each draw's `scores` those of the segments from its earlier place, which has `starts` rows
    /// before it.
    pub fn add_segments(
        &mut self,
        scores: &Node,
        factors: &Node,
        series: &Arc<[Segments]>,
        starts: Vec<usize>,
    ) -> Node {
        let (series, mut sums) = (Arc::clone(series), scores.matrix().clone());
        let (places, draws) = (sums.rows(), starts.len() / series.len());
        let (mut scratch, mut added) = (Scratch::default(), vec![0.0; places]);
        for (column, &from) in starts.iter().enumerate() {
            added.fill(0.0);
            let factors = factors_at(factors.matrix(), column);
            series[column / draws].add_scores(from, factors, &mut scratch, &mut added);
            added
                .iter()
                .enumerate()
                .for_each(|(place, score)| sums.row_mut(place)[column] += score);
        }
        let factor_rows = factors.matrix().rows();
        self.operation(sums, [scores, factors], move |by_sum| {
            let mut by_factor = Matrix::zeros(factor_rows, starts.len());
            for (column, &from) in starts.iter().enumerate() {
                added
                    .iter_mut()
                    .enumerate()
                    .for_each(|(place, by)| *by = by_sum.row(place)[column]);
                let own = series[column / draws].by_factors(from, &added, &mut scratch);
                set_factors(&mut by_factor, column, own);
            }
            [by_sum.clone(), by_factor]
        })
    }

    /// The level and the rise of each place, with the level raised by the fit of all that could follow.
    ///
    /// `own` has a column for each place of each query. Its rows are the level, the rise, the place's
    /// score as the far end of a segment, and the factors of the segments that start at it. A log chance
    /// is `gain` times a score.
    pub fn look_ahead(&mut self, own: &Node, series: &Arc<[Segments]>, gain: f32) -> Node {
        let (series, given) = (Arc::clone(series), own.matrix());
        let (rows, columns) = (given.rows(), given.columns());
        let places = columns / series.len();
        let mut raised = Matrix::zeros(2, columns);
        (0..2).for_each(|row| raised.row_mut(row).copy_from_slice(given.row(row)));
        let (mut scratch, mut shares) = (Scratch::default(), Vec::new());
        for (segments, first) in series.iter().zip((0..).step_by(places)) {
            for (column, from) in (first..).zip(segments.ends.clone()) {
                let start = shares.len();
                shares.extend(&given.row(2)[first..first + segments.ends.len()]);
                let scores = &mut shares[start..];
                segments.add_scores(from, factors_at(given, column), &mut scratch, scores);
                raised.row_mut(0)[column] += soften(scores, gain);
            }
        }
        self.operation(raised, [own], move |by_raised| {
            let mut by_own = Matrix::zeros(rows, columns);
            (0..2).for_each(|row| by_own.row_mut(row).copy_from_slice(by_raised.row(row)));
            let mut rest = &shares[..];
            for (segments, first) in series.iter().zip((0..).step_by(places)) {
                for (column, from) in (first..).zip(segments.ends.clone()) {
                    let shares;
                    (shares, rest) = rest.split_at(segments.ends.len());
                    let by_level = by_raised.row(0)[column];
                    if by_level == 0.0 {
                        continue;
                    }
                    add_scaled(&mut by_own.row_mut(2)[first..], shares, by_level);
                    let by_factor = segments.by_factors(from, shares, &mut scratch);
                    set_factors(&mut by_own, column, by_factor.map(|by| by * by_level));
                }
            }
            [by_own]
        })
    }
}

/// The score of all of these together. Each is replaced by its share in that.
fn soften(scores: &mut [f32], gain: f32) -> f32 {
    let largest = scores.iter().copied().fold(f32::MIN, f32::max);
    scores.iter_mut().for_each(|score| *score = (gain * (*score - largest)).max(-30.0).exp());
    let total: f32 = scores.iter().sum();
    scores.iter_mut().for_each(|score| *score /= total);
    largest + total.ln() / gain
}
