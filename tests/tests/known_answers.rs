//! Every model of the gallery, briefly trained, against its exact answers.
//!
//! The `accuracy` benchmark measures the same models after full training.

use amci_runtime::Sampling;
use examples::gallery;
use examples::measure::Budget;

/// An honest error bar from 8 replicates is this far out once in 50,000 answers.
const WORST_ERROR: f64 = 10.0;

/// `gain` is how far under the SNIS bound the error must be.
fn check(name: &str, steps: u64, seed: u64, gain: f64) {
    let case = gallery::case(name);
    let solver = case.train(Budget { steps: Some(steps), is_long: false, seed, queries: 20 });
    let score = solver.score(&case.queries(0, 20, 1.0), &Sampling::new().samples(1024), 5);
    // 100 honest intervals hold the truth 87 times or more, in all but one trial in 2,000.
    assert!(score.ok >= 0.9 && score.coverage >= 0.87, "{score:?}");
    assert!(score.worst < WORST_ERROR && score.gain > gain, "{score:?}");
}

macro_rules! cases {
    ($($(#[$attribute:meta])* $name:ident: $steps:literal steps, $gain:literal times;)*) => {$(
        #[test]
        $(#[$attribute])*
        fn $name() {
            check(stringify!($name), $steps, 0, $gain.into());
        }
    )*};
}

cases! {
    tail_1d: 600 steps, 10_000 times;
    tail_5d: 800 steps, 1_000 times;
    tumour: 600 steps, 1_000 times;
    sum: 600 steps, 100 times;
    product: 600 steps, 100 times;
    union: 1000 steps, 10 times;
    hidden: 1000 steps, 10 times;
    hidden_rare: 1000 steps, 10 times;
    margin: 1000 steps, 10 times;
    ring: 1000 steps, 10 times;
    ratio: 600 steps, 100 times;
    deep: 600 steps, 100 times;
    signed: 600 steps, 100 times;
    near_zero: 600 steps, 10 times;
    orders: 600 steps, 100 times;
    shortfall: 600 steps, 100 times;
    step: 600 steps, 10 times;
    modes: 1600 steps, 10 times;
    funnel: 800 steps, 10 times;
    correlated: 1000 steps, 10 times;
    #[ignore = "slow; `.ci/run` runs it"]
    narrow: 3000 steps, 10 times;
    heavy: 800 steps, 10 times;
    counts: 800 steps, 100 times;
    units: 600 steps, 100 times;
    edge: 400 steps, 10 times;
    nested: 300 steps, 100 times;
    maximum: 400 steps, 100 times;
    root: 400 steps, 100 times;
    classes: 600 steps, 10 times;
    #[ignore = "slow; `.ci/run` runs it"]
    change: 1600 steps, 100 times;
    #[ignore = "slow; `.ci/run` runs it"]
    long_change: 1600 steps, 10 times;
    #[ignore = "slow; `.ci/run` runs it"]
    shift: 400 steps, 10 times;
    #[ignore = "slow; `.ci/run` runs it"]
    threshold: 600 steps, 30 times;
    #[ignore = "slow; `.ci/run` runs it"]
    episode: 600 steps, 20 times;
    censored: 600 steps, 10 times;
    bearings: 600 steps, 10 times;
    beam: 400 steps, 10 times;
    pairs: 400 steps, 10 times;
    #[ignore = "slow; `.ci/run` runs it"]
    floods: 600 steps, 10 times;
    #[ignore = "slow; `.ci/run` runs it"]
    losses: 600 steps, 10 times;
    #[ignore = "slow; `.ci/run` runs it"]
    delays: 600 steps, 10 times;
    #[ignore = "slow; `.ci/run` runs it"]
    survey: 600 steps, 10 times;
    #[ignore = "slow; `.ci/run` runs it"]
    portfolio: 600 steps, 10 times;
    #[ignore = "slow; `.ci/run` runs it"]
    storm: 600 steps, 10 times;
    #[ignore = "slow; `.ci/run` runs it"]
    infusion: 300 steps, 10 times;
    #[ignore = "slow; `.ci/run` runs it"]
    binding: 150 steps, 10 times;
    census: 600 steps, 10 times;
    regression: 600 steps, 100 times;
    walk: 400 steps, 10 times;
    schools: 600 steps, 1 times;
    #[ignore = "slow; `.ci/run` runs it"]
    hierarchy: 200 steps, 1 times;
    overdose: 2000 steps, 20 times;
    girder: 600 steps, 100 times;
    ab_test: 500 steps, 1 times;
}

/// A proposal that forms a cliff inside a hidden event never finds its edge. Only some seeds lead there.
#[test]
#[ignore = "slow; `.ci/run` runs it"]
fn a_hidden_edge_is_found_with_every_seed() {
    (0..8).for_each(|seed| check("hidden_rare", 2500, seed, 100.0));
}
