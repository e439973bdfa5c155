//! The safeguards of training.

use amci_runtime::TrainError;
use amci_runtime::prelude::*;
use examples::tail_1d::Tail;
use tests::models::{OneSided, Root, TwoSided};
use tests::{answers, assert_agrees, is_near, trained};

/// For each of four seeds of training, the posterior's relative ESS on the median row.
fn relative_ess<M: Model>(row: impl Fn(&mut Rng) -> M) -> [f64; 4] {
    [0, 1, 2, 3].map(|seed| {
        let estimator = Estimator::<M>::training().steps(500).seed(seed).run().unwrap();
        let mut rng = Rng::new(0);
        let mut shares = [(); 41].map(|()| {
            let posterior = estimator.posterior(&row(&mut rng), &Sampling::new().samples(1024));
            posterior.weights().iter().map(|weight| 1024.0 * weight * weight).sum::<f64>().recip()
        });
        shares.sort_by(f64::total_cmp);
        shares[shares.len() / 2]
    })
}

#[test]
fn wild_simulated_queries_do_not_spoil_the_fit_to_usual_ones() {
    model! {
        Wild {
            prior { x ~ StudentT(0.5, 0, 1); z ~ Normal(x, 1); }
            likelihood { y ~ Normal(z, 1); }
            target mean { x.tanh() }
        }
    }
    let shares = relative_ess(|rng| Wild { y: 3.0 * rng.normal() });
    assert!(shares.iter().all(|&share| share > 0.9), "{shares:?}");
}

#[test]
fn a_poor_fit_goes_on_to_read_how_far_out_the_earlier_draws_were() {
    model! {
        /// The noise follows the level's distance from the reading, which is tiny beside its prior.
        Spread {
            prior { level ~ Uniform(-300, 300); noise ~ LogNormal(0, 1.5); }
            likelihood { y ~ Normal(level, noise); }
            target mean { noise }
        }
    }
    let shares = relative_ess(|rng| Spread { y: 500.0 * rng.uniform() - 250.0 });
    assert!(shares.iter().sum::<f64>() / 4.0 > 0.4, "{shares:?}");
}

#[test]
fn simulated_latents_bring_back_a_mode_that_a_proposal_lacks() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for seed in 0..3 {
        let first = Estimator::<OneSided>::training().steps(600).seed(seed).run().unwrap();
        std::fs::write(file.path(), first.to_bytes()).unwrap();
        let mended = Estimator::training().resume(file.path()).steps(400).seed(seed).run().unwrap();
        let posterior = mended.posterior(&TwoSided { y: 1.0 }, &Sampling::new().samples(1024));
        let below = posterior.values("x").unwrap().iter().filter(|&&x| x < 0.0).count();
        assert!((400..624).contains(&below), "{seed}: {below}");
    }
}

#[test]
fn training_follows_a_margin_to_an_event_that_it_would_not_hit() {
    model! {
        Corner {
            prior { x[i in 0..6] ~ Normal(0, 1); }
            target fails { x.iter().map(|x| x.sinh()).fold(f64::INFINITY, f64::min) > 3.0 }
        }
    }
    for seed in 0..2 {
        let estimator = Estimator::training().steps(600).seed(seed).run().unwrap();
        let answer = estimator.estimate(&Corner {}.fails(), &Sampling::new().samples(1024));
        assert!(answer.ess > Some(300.0), "{answer:?}");
    }
}

#[test]
fn rounding_does_not_pass_for_movement_and_stop_training() {
    model! {
        Sparse {
            prior { share ~ Beta(0.02, 0.02); level ~ Normal(0, 1); }
            likelihood { y ~ Normal(level + share, 0.2); }
            target mean { level }
        }
    }
    let shares = relative_ess(|rng| Sparse { y: rng.normal() });
    assert!(shares.iter().sum::<f64>() / 4.0 > 0.5, "{shares:?}");
}

#[test]
fn a_proposal_does_not_learn_to_avoid_the_draws_on_which_a_target_fails() {
    let sampling = Sampling::new().samples(256).sampler(Sampler::Iid);
    let all = answers(&trained::<Root>(600), &Root {}.growth(), &sampling);
    assert!(all.iter().all(|it| it.status != Status::Ok), "{}", all[0]);
}

#[test]
fn a_sharply_peaked_target_keeps_both_of_its_modes() {
    /// Of a 4 × 4 grid whose neighbours strongly prefer to agree, in an uneven field.
    fn log_density(spins: &[bool]) -> f64 {
        let site = |at: usize| {
            let differs = |gap: usize| f64::from(at >= gap && spins[at] != spins[at - gap]);
            f64::from(spins[at]) * (at as f64).sin()
                - 10.0 * (f64::from(!at.is_multiple_of(4)) * differs(1) + differs(4))
        };
        (0..16).map(site).sum()
    }
    model! {
        Grid {
            prior { spin[i in 0..16]: bool ~ Bernoulli(0.5); }
            target weight { log_density(&spin).exp() }
        }
    }
    let spins = |state: u32| std::array::from_fn::<_, 16, _>(|at| state >> at & 1 == 1);
    let truth = (0..1 << 16).map(|state| log_density(&spins(state)).exp()).sum::<f64>() / 65_536.0;
    let answer = trained::<Grid>(1200).estimate(&Grid {}.weight(), &Sampling::new().samples(1024));
    assert_agrees(&answer, truth);
}

#[test]
fn training_warns_of_runs_that_panic_and_names_the_line() {
    let first_line = line!();
    model! {
        OffByOne {
            given { n: usize ~ DiscreteUniform(0..=3); t[i in 0..n] ~ Uniform(0, 1); }
            prior { slope ~ Normal(0, 1); }
            likelihood { y[i in 0..n] ~ Normal(slope * t[i + 1], 1); }
            target mean { slope }
        }
    }
    let warnings = trained::<OffByOne>(5).warnings().join("\n");
    let place = format!("safeguards.rs:{}:", first_line + 5);
    assert!(warnings.contains("out of bounds") && warnings.contains(&place), "{warnings}");
    assert!(trained::<Tail>(5).warnings().is_empty());
}

#[test]
fn a_model_that_cannot_run_names_its_statement() {
    model! {
        Broken {
            prior { x ~ Uniform(0, 1); }
            likelihood { y ~ Normal(x, x - 2.0); }
            target mean { x }
        }
    }
    let error = Estimator::<Broken>::train().unwrap_err();
    assert!(matches!(error, TrainError::BadModel(_)));
    assert!(error.to_string().contains("`y ~ Normal(x, x - 2.0)`"), "{error}");
}

#[test]
fn a_likelihood_that_overflows_on_some_draws_does_not_spoil_training() {
    model! {
        Cliff {
            prior { x ~ Normal(0, 1); }
            likelihood {
                y ~ Normal(x, 0.1);
                // Each term is finite, but their sum is not.
                calm[i in 0..4] ~ Normal(if x > 3.0 { 1.3e154 } else { 0.0 }, 1);
            }
            target mean { x }
        }
    }
    // Four equal values would be unlike any simulated row, and get a poorer fit for that alone.
    let (data, sampling) =
        (Cliff { y: 1.0, calm: [0.3, -1.1, 0.8, -0.2] }, Sampling::new().samples(1024));
    for seed in 0..4 {
        let estimator = Estimator::<Cliff>::training().steps(600).seed(seed).run().unwrap();
        let answer = estimator.estimate(&data.mean(), &sampling);
        // An answer's own ESS also depends on its overdispersion. The prior would give about 90 here.
        let weights = estimator.posterior(&data, &sampling).weights().to_vec();
        let ess = weights.iter().map(|weight| weight * weight).sum::<f64>().recip();
        assert!(is_near(&answer, 1.0 / 1.01) && ess > 950.0, "{seed}, {ess}: {answer:?}");
    }
}
