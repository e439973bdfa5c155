//! The stored files, their models, and queries for them.

use amci_runtime::prelude::*;

// Never replace these files, nor change their models. A new format adds files of its own.
pub const FORMAT_1: &[u8] = include_bytes!("../../fixtures/format-1.amci");
pub const FORMAT_1_SERIES: &[u8] = include_bytes!("../../fixtures/format-1-series.amci");
pub const FORMAT_1_SPELL: &[u8] = include_bytes!("../../fixtures/format-1-spell.amci");
pub const FORMAT_1_GROUPS: &[u8] = include_bytes!("../../fixtures/format-1-groups.amci");
pub const FORMAT_2: &[u8] = include_bytes!("../../fixtures/format-2.amci");

model! {
    /// Has discrete, array and varying variables, gaps, an event and a signed target.
    pub Fixture {
        given {
            n: usize ~ DiscreteUniform(0..=3);
            t[i in 0..n] ~ LogNormal(0, 1);
        }
        prior {
            on: bool ~ Bernoulli(0.5);
            k: u64 ~ Poisson(2);
            x[i in 0..2] ~ Normal(if i == 0 { 0.0 } else { x[0] }, 1);
        }
        likelihood {
            #[missing(0.2)]
            y[i in 0..n] ~ Normal(x[0] * t[i].ln(), 1);
            z ~ Normal(x[1] + f64::from(on) + k as f64, 1);
        }
        target exceeds(theta ~ Uniform(0, 3)) { x[1] > theta }
        target cube { x[0].powi(3) }
    }

    /// Has a change point and a table. Its file was trained so briefly that its heads read scores.
    pub Series {
        given { n: usize ~ DiscreteUniform(20..=30); }
        prior {
            level ~ Normal(0, 1);
            at: usize ~ DiscreteUniform(1..n as u64 - u64::from(level > 0.0));
            rate ~ LogNormal(1, 1);
        }
        likelihood {
            #[missing(0.1)]
            y[i in 0..n]: u64 ~ Poisson(if i < at { 2.0 } else { rate });
            pairs[i in 0..4, j in 0..2] ~ Normal(level + rate.ln(), 3);
        }
        target mean { rate + level }
    }

    /// Has two real change points, declared last, among rows that come in any order.
    pub Spell {
        given { t[i in 0..8] ~ Uniform(0, 10); }
        prior {
            level ~ Normal(0, 2);
            start ~ Normal(3, 2);
            end ~ Normal(7, 2);
        }
        likelihood { y[i in 0..8] ~ Normal(if start < t[i] && t[i] < end { level } else { 0.0 }, 1); }
        target mean { level }
    }

    /// Has change points by index and by share, a vector, a plate and an array of answers. Its file was
    /// trained on rows, and stopped early.
    pub Groups {
        given { n: usize ~ DiscreteUniform(6..=8); }
        prior {
            step ~ Uniform(0, 8);
            share ~ Uniform(0, 1);
            centre: [f64; 2] ~ MvNormal([0.0, 9.0], [[1.0, 0.5], [0.5, 1.0]]);
            effect[g in 0..3, j in 0..2] ~ Normal(centre[j], 1);
        }
        likelihood {
            y[i in 0..n] ~ Normal(if (i as f64) < step { 0.0 } else { 2.0 }, 1);
            w[i in 0..n] ~ Normal(if (i as f64) < share * n as f64 { 0.0 } else { 2.0 }, 1);
            scores[g in 0..3, j in 0..2] ~ Normal(effect[g][j], 1);
        }
        target means: [f64; 3] { [step, share, centre[1]] }
    }

    /// Has a solved edge on either side, one of them with a short reach.
    pub Edges {
        prior { load ~ Normal(50, 5); area ~ Normal(10, 1); }
        likelihood { y ~ Normal(area, 1); }
        target mean { load }
        target heavy { std::hint::black_box(load.sinh()) > 1e28 }
        target fails(limit ~ Uniform(7, 10)) { std::hint::black_box(load / area) > limit }
    }
}

pub fn spell_answer(estimator: &Estimator<Spell>, samples: usize) -> Answer {
    let t = [4.5, 1.0, 9.0, 6.0, 2.5, 7.5, 3.0, 5.0];
    let data = Spell { t, y: [2.0, -0.5, 0.0, 1.5, 0.5, 1.0, 2.5, 1.0] };
    estimator.estimate(&data.mean(), &Sampling::new().samples(samples))
}

pub fn series_answer(estimator: &Estimator<Series>, samples: usize) -> Answer {
    let y = (0..24).map(|i| (i != 5).then_some(i % 3 + i / 12)).collect();
    let data = Series { y, pairs: [[0.5, 1.0], [2.0, 1.5], [-1.0, 0.0], [3.0, 0.5]] };
    estimator.estimate(&data.mean(), &Sampling::new().samples(samples))
}

pub fn answers(estimator: &Estimator<Fixture>) -> [Answer; 3] {
    let full = Fixture { t: vec![0.5, 2.0, 3.0], y: vec![Some(-0.4), None, Some(1.0)], z: 3.0 };
    let empty = Fixture { t: vec![], y: vec![], z: 1.0 };
    let sampling = Sampling::new().samples(4096);
    [full.exceeds(2.0), empty.exceeds(3.0), full.cube()]
        .map(|query| estimator.estimate(&query, &sampling))
}

pub fn groups() -> Groups {
    Groups {
        y: vec![0.5, -1.0, 0.0, 2.5, 1.0, 2.0, 3.0],
        w: vec![-0.5, 0.5, 1.0, 0.0, -1.0, 2.5, 1.5],
        scores: [[0.5, 9.0], [-1.0, 10.5], [1.5, 8.0]],
    }
}

pub fn edge_answers(estimator: &Estimator<Edges>, samples: usize) -> [Answer; 2] {
    let (data, sampling) = (Edges { y: 9.0 }, Sampling::new().samples(samples));
    [data.heavy(), data.fails(9.0)].map(|query| estimator.estimate(&query, &sampling))
}
