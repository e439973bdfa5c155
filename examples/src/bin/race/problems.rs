//! Reliability problems. Those with an `rp` number are from TNO's Black-box Reliability Challenge of 2019.

use std::f64::consts::FRAC_1_SQRT_2;

use amci_runtime::prelude::*;

/// Two inputs on axes that are turned by an eighth of a circle.
fn turned([first, second]: [f64; 2]) -> [f64; 2] {
    [(first + second) * FRAC_1_SQRT_2, (first - second) * FRAC_1_SQRT_2]
}

model! {
    /// Two parabolas and two planes, in series.
    pub FourBranch {
        prior { x[i in 0..2] ~ Normal(0, 1); }
        target fails {
            let [sum, gap] = turned(x);
            (sum.abs() - 3.0 - 0.2 * gap * gap).max(gap.abs() - 3.5) > 0.0
        }
    }

    /// rp35, with three design points.
    pub Ridge {
        prior { x[i in 0..2] ~ Normal(0, 1); }
        target fails {
            let crest = 2.0 + (-0.1 * x[0] * x[0]).exp() + (0.2 * x[0]).powi(4);
            (x[1] - crest).max(x[0] * x[1] - 4.5) > 0.0
        }
    }

    /// rp111, with four.
    pub Hyperbolas {
        prior { x[i in 0..2] ~ Normal(0, 1); }
        target fails { (x[0] * x[1]).abs() > 12.5 }
    }

    /// rp54.
    pub Lifetimes {
        prior { x[i in 0..20] ~ Exponential(rate = 1.0); }
        target fails { x.iter().sum::<f64>() < 8.951 }
    }

    /// rp63.
    pub Paraboloid {
        prior { x[i in 0..100] ~ Normal(0, 1); }
        target fails { x[0] + 4.5 > 0.1 * x.iter().skip(1).map(|x| x * x).sum::<f64>() }
    }

    /// rp22. This and the rest have one design point.
    pub Parabola {
        prior { x[i in 0..2] ~ Normal(0, 1); }
        target fails {
            let [sum, gap] = turned(x);
            sum > 2.5 + 0.2 * gap * gap
        }
    }

    /// rp31.
    pub Quartic {
        prior { x[i in 0..2] ~ Normal(0, 1); }
        target fails { x[1] > 2.0 + 256.0 * x[0].powi(4) }
    }

    /// rp107.
    pub Plane {
        prior { x[i in 0..10] ~ Normal(0, 1); }
        target fails { x.iter().sum::<f64>() > 5.0 * 10_f64.sqrt() }
    }

    /// A load beside a resistance.
    pub Overload {
        prior {
            resistance ~ LogNormal(1.0, 0.1);
            load ~ LogNormal(0.0, 0.2);
        }
        target fails { load > resistance }
    }
}
