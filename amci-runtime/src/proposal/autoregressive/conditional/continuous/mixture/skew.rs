//! A penalty that keeps a component's two scales near each other.
//!
//! A component with one very short side is a cliff. No draw falls beyond it, so if it stands inside an
//! event, nothing shows the mass that it cuts off, and the gradient pushes it further in.

use super::{LEARNED, OUTPUTS};
use crate::net::Matrix;

/// The most that the penalty pulls on one skew, for each draw. It is slight, so that draws can outweigh it.
const MAX_PULL: f32 = 0.01;

/// The gradient, by a head's outputs, of a Huber penalty on scales that differ by over `max_ratio`. Each column
/// serves `draws` draws.
pub fn skew_penalty(outputs: &Matrix, draws: usize, max_ratio: f64) -> Matrix {
    let (max_skew, pull) = (0.5 * max_ratio.ln() as f32, MAX_PULL * draws as f32);
    let mut gradient = Matrix::zeros(OUTPUTS, outputs.columns());
    for row in (0..LEARNED).map(|component| 5 + 4 * component) {
        for (slope, skew) in gradient.row_mut(row).iter_mut().zip(outputs.row(row)) {
            if skew.abs() > max_skew {
                *slope = pull * (skew.abs() - max_skew).min(1.0).copysign(*skew);
            }
        }
    }
    gradient
}
