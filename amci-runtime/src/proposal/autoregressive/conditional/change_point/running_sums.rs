//! Scores for the places along a series, built up as running sums.

use std::ops::Range;

use crate::net::{Graph, Matrix, Node};

/// Each query has a run of places, and a run of draws. For each place of each query, this gives its
/// number, its column, and the columns of the query's draws.
fn each_place(
    queries: usize,
    places: usize,
    draws: usize,
) -> impl DoubleEndedIterator<Item = (usize, usize, Range<usize>)> {
    (0..queries).flat_map(move |query| {
        let draws = query * draws..(query + 1) * draws;
        (0..places).map(move |place| (place, query * places + place, draws.clone()))
    })
}

impl Graph {
    /// A row for each place: `level + 0.3 Σ (rise + factors · terms) / √places`, summed up to that place.
    ///
    /// `own` holds the level and the rise. Like `terms`, which get no gradient, it has `places` columns
    /// for each query. `factors` and the result have a column for each draw.
    pub fn running_scores(
        &mut self,
        own: &Node,
        terms: &Node,
        factors: &Node,
        places: usize,
    ) -> Node {
        let (queries, columns) = (own.matrix().columns() / places, factors.matrix().columns());
        // In larger units, one step of training would move the far end of a long series too much.
        let unit = 0.3 / (places as f32).sqrt();
        let (mut scores, mut sums) = (Matrix::zeros(places, columns), vec![0.0; columns]);
        for (place, column, draws) in each_place(queries, places, columns / queries) {
            let sums = &mut sums[draws.clone()];
            for row in 0..terms.matrix().rows() {
                let term = terms.matrix().row(row)[column];
                add_scaled(sums, &factors.matrix().row(row)[draws.clone()], term);
            }
            let [level, rise] = [0, 1].map(|row| own.matrix().row(row)[column]);
            for (score, sum) in scores.row_mut(place)[draws].iter_mut().zip(sums) {
                *sum += rise;
                *score = unit * *sum + level;
            }
        }
        let (terms, factor_rows) = (terms.clone(), factors.matrix().rows());
        self.operation(scores, [own, factors], move |by_score| {
            let terms = terms.matrix();
            let mut by_own = Matrix::zeros(2, queries * places);
            let mut by_factor = Matrix::zeros(factor_rows, columns);
            let mut later = vec![0.0; columns];
            for (place, column, draws) in each_place(queries, places, columns / queries).rev() {
                let (here, later) =
                    (&by_score.row(place)[draws.clone()], &mut later[draws.clone()]);
                add_scaled(later, here, unit);
                by_own.row_mut(0)[column] = here.iter().sum();
                by_own.row_mut(1)[column] = later.iter().sum();
                for row in 0..terms.rows() {
                    let term = terms.row(row)[column];
                    add_scaled(&mut by_factor.row_mut(row)[draws.clone()], later, term);
                }
            }
            [by_own, by_factor]
        })
    }
}

pub(super) fn add_scaled(sums: &mut [f32], values: &[f32], factor: f32) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}
