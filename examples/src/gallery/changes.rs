//! Change points. Each exact answer sums over every place, with the levels integrated out.

use amci_runtime::prelude::*;

use super::{uniform, wide_gamma};
use crate::exact::{Truth, gamma_exceeds, tail};
use crate::measure::{Case, Source};

// ANCHOR: change
model! {
    /// Whether the yearly rate of accidents rose fivefold, in a year that is not known.
    LongChange {
        prior {
            at: usize ~ DiscreteUniform(1..=110);
            early ~ Gamma(shape = 2, rate = 0.5);
            late ~ Gamma(shape = 2, rate = 0.5);
        }
        likelihood { y[i in 0..111]: u64 ~ Poisson(if i < at { early } else { late }); }
        target jumped { late > 5.0 * early }
    }
}
// ANCHOR_END: change

model! {
    /// Whether a rate rose fivefold, at a time that is not known.
    Change {
        prior {
            at: usize ~ DiscreteUniform(1..=11);
            early ~ Gamma(shape = 2, rate = 0.5);
            late ~ Gamma(shape = 2, rate = 0.5);
        }
        likelihood { y[i in 0..12]: u64 ~ Poisson(if i < at { early } else { late }); }
        target jumped { late > 5.0 * early }
    }

    /// A shift in the mean, in a series of varying length.
    Shift {
        given { n: usize ~ DiscreteUniform(20..=80); }
        prior {
            at: usize ~ DiscreteUniform(1..n as u64);
            early ~ Normal(0, 1);
            late ~ Normal(0, 1);
        }
        likelihood { y[i in 0..n] ~ Normal(if i < at { early } else { late }, 1); }
        target rose { late > early + 1.0 }
    }

    /// [`LongChange`], at any moment of the year.
    RealChange {
        prior {
            at ~ Uniform(0, 110);
            early ~ Gamma(shape = 2, rate = 0.5);
            late ~ Gamma(shape = 2, rate = 0.5);
        }
        likelihood { y[i in 0..111]: u64 ~ Poisson(if (i as f64) < at { early } else { late }); }
        target jumped { late > 5.0 * early }
    }

    TwoChanges {
        prior {
            first: usize ~ DiscreteUniform(1..=58);
            second: usize ~ DiscreteUniform(first as u64 + 1..=59);
            level[k in 0..3] ~ Normal(0, 1);
        }
        likelihood {
            y[i in 0..60] ~ Normal(level[usize::from(i >= first) + usize::from(i >= second)], 1);
        }
        target rose { level[1] > level[0] + 1.0 }
    }

    /// A spell at another level, between two moments that may come in either order.
    Episode {
        prior {
            a ~ Uniform(0, 39);
            b ~ Uniform(0, 39);
            usual ~ Normal(0, 1);
            during ~ Normal(0, 1);
        }
        likelihood {
            y[i in 0..40] ~ Normal(if (a > i as f64) == (b > i as f64) { usual } else { during }, 1);
        }
        target rose { during > usual + 1.0 }
    }
}

// ANCHOR: threshold
model! {
    /// Whether the response steps up by more than 1, at a dose that is not known.
    Threshold {
        given {
            n: usize ~ DiscreteUniform(10..=40);
            dose[i in 0..n] ~ Uniform(0, 10);
        }
        prior {
            at ~ Normal(5, 3);
            low ~ Normal(0, 1);
            high ~ Normal(0, 1);
        }
        likelihood { y[i in 0..n] ~ Normal(if dose[i] < at { low } else { high }, 1); }
        target rose { high > low + 1.0 }
    }
}
// ANCHOR_END: threshold

/// A whole number from `first` to `last`.
fn whole(rng: &mut Rng, first: usize, last: usize) -> usize {
    first + ((last + 1 - first) as f64 * rng.uniform()) as usize
}

/// Counts as [`LongChange`] simulates them, and the chance that their rate jumped.
pub fn change<const N: usize>(rng: &mut Source) -> ([u64; N], Truth) {
    let at = whole(rng, 1, N - 1);
    let rates = [(); 2].map(|()| wide_gamma(rng, 2.0, 0.5));
    let y: [u64; N] = std::array::from_fn(|i| Poisson::new(rates[usize::from(i >= at)]).draw(rng));
    let term = |at: usize| {
        let [(early, early_rate), (late, late_rate)] = [&y[..at], &y[at..]]
            .map(|part| (2 + part.iter().sum::<u64>(), 0.5 + part.len() as f64));
        let log_mass =
            |shape: u64, rate: f64| libm::lgamma(shape as f64) - shape as f64 * rate.ln();
        let chance = gamma_exceeds((late, late_rate), 5.0, (early, early_rate));
        (log_mass(early, early_rate) + log_mass(late, late_rate), chance)
    };
    (y, Truth::event(Truth::weighted((1..N).map(term)).mean))
}

/// Readings with noise 1, of up to three standard normal levels. `level` says which each row has.
fn readings(rng: &mut Source, level: impl Fn(usize) -> usize) -> impl FnMut(usize) -> f64 {
    let levels = [(); 3].map(|()| rng.wide_normal());
    move |row| levels[level(row)] + rng.normal()
}

/// The log evidence of such readings, up to a constant, and the chance that the second level is over 1
/// above the first.
fn rise(y: &[f64], level: impl Fn(usize) -> usize) -> (f64, f64) {
    let (mut sums, mut precisions) = ([0.0; 3], [1.0_f64; 3]);
    for (row, y) in y.iter().enumerate() {
        sums[level(row)] += y;
        precisions[level(row)] += 1.0;
    }
    let log_mass = |k: usize| 0.5 * (sums[k] * sums[k] / precisions[k] - precisions[k].ln());
    let gap = sums[1] / precisions[1] - sums[0] / precisions[0];
    let sd = (precisions[0].recip() + precisions[1].recip()).sqrt();
    ((0..3).map(log_mass).sum(), tail(gap, sd, 1.0))
}

fn event(terms: impl Iterator<Item = (f64, f64)>) -> Truth {
    Truth::event(Truth::weighted(terms).mean)
}

pub(super) fn cases() -> Vec<Case> {
    vec![
        Case::new("change", |rng| {
            let (y, truth) = change(rng);
            (Change { y }.jumped(), truth)
        }),
        Case::new("long_change", |rng| {
            let (y, truth) = change(rng);
            (LongChange { y }.jumped(), truth)
        }),
        Case::new("real_change", |rng| {
            let (y, truth) = change(rng);
            (RealChange { y }.jumped(), truth)
        }),
        Case::new("shift", |rng| {
            let n = whole(rng, 20, 80);
            let level = |at: usize| move |row| usize::from(row >= at);
            let at = whole(rng, 1, n - 1);
            let y: Vec<f64> = (0..n).map(readings(rng, level(at))).collect();
            let truth = event((1..n).map(|at| rise(&y, level(at))));
            (Shift { y }.rose(), truth)
        }),
        Case::new("threshold", |rng| {
            let dose: Vec<f64> = (0..whole(rng, 10, 40)).map(|_| uniform(rng, 0.0, 10.0)).collect();
            let level = |at: f64| {
                let dose = &dose;
                move |row: usize| usize::from(dose[row] >= at)
            };
            let at = 5.0 + 3.0 * rng.wide_normal();
            let y: Vec<f64> = (0..dose.len()).map(readings(rng, level(at))).collect();
            let mut marks = [&dose[..], &[f64::NEG_INFINITY, f64::INFINITY]].concat();
            marks.sort_by(f64::total_cmp);
            let truth = event(marks.windows(2).map(|cell| {
                let (log_mass, chance) = rise(&y, level(cell[1]));
                (log_mass + (tail(5.0, 3.0, cell[0]) - tail(5.0, 3.0, cell[1])).ln(), chance)
            }));
            (Threshold { dose, y }.rose(), truth)
        }),
        Case::new("two_changes", |rng| {
            let level = |cuts: [usize; 2]| move |row| cuts.iter().filter(|&&at| row >= at).count();
            let first = whole(rng, 1, 58);
            let second = whole(rng, first + 1, 59);
            let y = std::array::from_fn(readings(rng, level([first, second])));
            let pairs =
                (1..59).flat_map(|first| (first + 1..60).map(move |second| [first, second]));
            let truth = event(pairs.map(|cuts| {
                let (log_mass, chance) = rise(&y, level(cuts));
                (log_mass - ((59 - cuts[0]) as f64).ln(), chance)
            }));
            (TwoChanges { y }.rose(), truth)
        }),
        Case::new("episode", |rng| {
            let level = |[a, b]: [usize; 2]| move |row| usize::from((a > row) != (b > row));
            let cuts = [(); 2].map(|()| whole(rng, 1, 39));
            let y = std::array::from_fn(readings(rng, level(cuts)));
            let pairs = (1..40).flat_map(|a| (1..40).map(move |b| [a, b]));
            (Episode { y }.rose(), event(pairs.map(|cuts| rise(&y, level(cuts)))))
        }),
    ]
}
