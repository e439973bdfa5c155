//! A large regression, whose posterior is a thin, tilted sliver of a vague prior.

use std::array::from_fn;

use amci_runtime::Query;
use amci_runtime::prelude::*;

use crate::exact::{Truth, log_normal, log_tail};
use crate::gallery::uniform;
use crate::measure::{Case, Source};

const ROWS: usize = 1000;
const BANDS: usize = 10;
const PRIOR_SD: f64 = 100.0;

type Vector = [f64; BANDS];

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

model! {
    /// The protein in samples of grain, from their absorbance in ten neighbouring bands of light.
    Spectra {
        given { n: usize; absorbance[i in 0..n]: [f64; 10]; }
        prior {
            slope[j in 0..10] ~ Normal(0, PRIOR_SD);
            noise ~ LogNormal(0, 0.5);
        }
        likelihood { protein[i in 0..n] ~ Normal(dot(&absorbance[i], &slope), noise); }
        target steep(cut ~ Normal(0.5, 1.5)) { slope[4] > cut }
    }
}

pub fn cases() -> Vec<Case> {
    vec![Case::on_data("spectra", spectra)]
}

/// Given the noise the slopes are normal. That leaves one dimension to integrate.
fn spectra(rng: &mut Source) -> (Spectra, Query<Spectra>, Truth) {
    // As with real data, the slopes are far smaller than the prior allows.
    let slope: Vector = from_fn(|_| rng.wide_normal());
    let noise = (0.5 * rng.wide_normal()).exp();
    let spectrum = |_| -> Vector {
        let mut level = 3.0 + rng.normal();
        from_fn(|_| {
            level += 0.15 * rng.normal();
            level
        })
    };
    let absorbance: Vec<Vector> = (0..ROWS).map(spectrum).collect();
    let protein: Vec<f64> =
        absorbance.iter().map(|row| dot(row, &slope) + noise * rng.normal()).collect();

    let rows = || absorbance.iter().zip(&protein);
    let gram: [Vector; BANDS] = from_fn(|j| from_fn(|k| rows().map(|(x, _)| x[j] * x[k]).sum()));
    let (inverse, _) = invert(gram);
    let moments: Vector = from_fn(|j| rows().map(|(x, y)| x[j] * y).sum());
    let fitted: Vector = inverse.map(|row| dot(&row, &moments));
    let squares: f64 = rows().map(|(x, y)| (y - dot(x, &fitted)).powi(2)).sum();
    let cut = fitted[4] + uniform(rng, 0.0, 7.0) * noise * inverse[4][4].sqrt();

    // Measured from the least-squares fit, so that no large terms cancel.
    let pull: Vector = fitted.map(|slope| -slope / PRIOR_SD.powi(2));
    let given_noise = |log_noise: f64| {
        let variance = (2.0 * log_noise).exp();
        let (covariance, log_determinant) = invert(from_fn(|j| {
            from_fn(|k| gram[j][k] / variance + f64::from(j == k) / PRIOR_SD.powi(2))
        }));
        let shift: Vector = covariance.map(|row| dot(&row, &pull));
        let log_density = log_normal(log_noise, 0.0, 0.5) - ROWS as f64 * log_noise
            + 0.5 * (dot(&pull, &shift) - squares / variance - log_determinant);
        (log_density, log_tail(fitted[4] + shift[4], covariance[4][4].sqrt(), cut))
    };
    let centre = 0.5 * (squares / ROWS as f64).ln();
    let range = centre - 1.0..centre + 1.0;
    let truth =
        Truth::rare_event(range.clone(), range, |at| given_noise(at).0, |at| given_noise(at).1);
    let data = Spectra { absorbance, protein };
    let query = data.steep(cut);
    (data, query, truth)
}

/// The inverse and log determinant of a positive definite matrix, by Gauss–Jordan elimination.
fn invert(mut matrix: [Vector; BANDS]) -> ([Vector; BANDS], f64) {
    let mut log_determinant = 0.0;
    for j in 0..BANDS {
        let pivot = std::mem::replace(&mut matrix[j][j], 1.0);
        log_determinant += pivot.ln();
        let scaled: Vector = matrix[j].map(|entry| entry / pivot);
        for row in &mut matrix {
            let multiple = std::mem::take(&mut row[j]);
            *row = from_fn(|k| row[k] - multiple * scaled[k]);
        }
        matrix[j] = scaled;
    }
    (matrix, log_determinant)
}
