#![deny(deprecated)]

use amci_runtime::prelude::*;

struct Triangular;

impl Triangular {
    fn new(lower: f64, upper: f64, mode: f64) -> amci_runtime::dist::Triangular {
        amci_runtime::dist::Triangular::new(lower, mode, upper)
    }
}

model! {
    Named {
        prior {
            centre ~ Uniform(upper = 1, lower = 0);
            x ~ Triangular(lower = 0, upper = 1, mode = centre);
        }
        target mean { x }
    }
}

fn main() {}
