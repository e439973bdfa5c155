//! Training on a table so long that the budget finds the posteriors of only a few of its rows.

use amci_runtime::prelude::*;

model! {
    /// A level, from readings of unknown noise.
    pub Batch {
        prior {
            level ~ Normal(0, 10);
            noise ~ LogNormal(0, 1);
        }
        likelihood { y[i in 0..8] ~ Normal(level, noise); }
        target mean { level }
    }

    /// Has so many inputs that a network can learn a few rows by heart.
    pub Line {
        given { x[i in 0..8] ~ Normal(0, 1); }
        prior {
            intercept ~ Normal(0, 10);
            slope ~ Normal(0, 10);
        }
        likelihood { y[i in 0..8] ~ Normal(intercept + slope * x[i], 1); }
        target mean { slope }
    }
}

const ROWS: usize = 2000;
const DRAWS: usize = 256;

/// Trains on `rows`. Returns the effective share of draws that nine in ten of them exceed.
fn efficiency<M: Model>(rows: &[M], steps: u64) -> f64 {
    let estimator = Estimator::<M>::training().on(rows).steps(steps).run().unwrap();
    let share = |row: &M| {
        let posterior = estimator.posterior(row, &Sampling::new().samples(DRAWS));
        let squares: f64 = posterior.weights().iter().map(|weight| weight * weight).sum();
        squares.recip() / DRAWS as f64
    };
    let mut shares: Vec<f64> = rows.iter().step_by(ROWS / 100).map(share).collect();
    shares.sort_by(f64::total_cmp);
    shares[shares.len() / 10]
}

#[test]
fn a_sorted_table_is_fitted_from_end_to_end() {
    let mut rng = Rng::new(1);
    let row = |index: usize| {
        let level = 20.0 * index as f64 / ROWS as f64 - 10.0;
        let noise = (0.5 * rng.normal()).exp();
        Batch { y: [(); 8].map(|()| level + noise * rng.normal()) }
    };
    let efficiency = efficiency(&(0..ROWS).map(row).collect::<Vec<_>>(), 700);
    assert!(efficiency > 0.7, "{efficiency}");
}

#[test]
fn the_few_rows_with_known_posteriors_do_not_crowd_out_the_rest() {
    let mut rng = Rng::new(1);
    let row = |_| {
        let (intercept, slope) = (3.0 * rng.normal(), 3.0 * rng.normal());
        let x = [(); 8].map(|()| rng.normal());
        Line { x, y: x.map(|x| intercept + slope * x + rng.normal()) }
    };
    let efficiency = efficiency(&(0..ROWS).map(row).collect::<Vec<_>>(), 1000);
    assert!(efficiency > 0.4, "{efficiency}");
}
