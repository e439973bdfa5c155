//! Small models that several tests use.

use amci_runtime::prelude::*;

/// An event with no margin to follow.
pub fn is_within(point: &[f64], radius: f64) -> bool {
    point.iter().map(|x| x * x).sum::<f64>() < radius * radius
}

model! {
    /// A level, from one noisy reading.
    pub Level {
        prior { x ~ Normal(0, 1); }
        likelihood { y ~ Normal(x, 1); }
        target mean { x }
    }

    /// Its networks lack one of the modes of [`TwoSided`].
    pub OneSided {
        prior { x ~ Normal(0, 1); }
        likelihood { y ~ Normal(x, 0.1); }
        target mean { x + 3.0 }
    }

    /// Each posterior has a mirror image.
    pub TwoSided {
        prior { x ~ Normal(0, 1); }
        likelihood { y ~ Normal(x.abs(), 0.1); }
        target mean { x + 3.0 }
    }

    /// Its target is NaN where it would be small.
    pub Root {
        prior { x ~ Normal(0, 1); }
        target growth { (x + 2.0).sqrt() * (3.0 * x).exp() }
    }
}
