use std::f64::consts::PI;

use super::{Amci, Draws, Reuse};
use crate::dist::{Gamma, Normal, StudentT, Truncated, Uniform, Weibull};
use crate::math::normal_cdf;
use crate::methods::tests::{assert_agrees, assert_covers};
use crate::{Method, Status};

/// A standard normal, scaled far below the range of `f64`.
fn log_density(x: &f64) -> f64 {
    -0.5 * x * x - 5000.0
}

/// `P(x > threshold)`, from proposals that are good but not perfect.
fn exceeds(threshold: f64) -> Amci<'static, f64> {
    let beyond = Truncated::new(Normal::new(0.0, 1.2), threshold..);
    Amci::new(log_density, move |&x| f64::from(x > threshold), beyond, Normal::new(0.1, 1.1))
}

#[test]
fn perfect_proposals_are_exact_from_one_draw_each() {
    let normal = Normal::new(0.0, 1.0);
    let f = |&x: &f64| 3.0 * f64::from(x > 9.0) - 2.0 * f64::from(x < -8.9);
    let amci = Amci::new(log_density, f, Truncated::new(normal, 9.0..), normal)
        .negative(Truncated::new(normal, ..-8.9));
    let truth = 3.0 * normal_cdf(-9.0) - 2.0 * normal_cdf(-8.9);
    for seed in 0..20 {
        let answer = amci.estimate(&Draws::new(1).seed(seed));
        assert!((answer.estimate.unwrap() / truth - 1.0).abs() < 1e-9, "{answer}");
        assert!((answer.log_evidence.unwrap() + 5000.0 - 0.5 * (2.0 * PI).ln()).abs() < 1e-9);
        assert_eq!((answer.status, answer.std_error), (Status::Unreliable, None));
    }
    assert_agrees(&amci.estimate(&Draws::new(64)), truth);
}

#[test]
fn a_known_normaliser_a_shift_and_a_plain_integral_are_exact_too() {
    // x exp(−x²/2) is a Weibull density.
    let rayleigh = Weibull::with_shape_scale(2.0, 2.0_f64.sqrt());
    let log_normaliser = 0.5 * (2.0 * PI).ln() - 5000.0;
    let shifted =
        Amci::with_normaliser(log_density, |x| 7.0 + x.max(0.0), rayleigh, log_normaliser);
    let estimate = shifted.shift(7.0).estimate(&Draws::new(1)).estimate.unwrap();
    assert!((estimate - 7.0 - (2.0 * PI).sqrt().recip()).abs() < 1e-9);

    let factorial =
        Amci::integral(|&x: &f64| x.powi(4) * (-x).exp(), Gamma::with_shape_rate(5.0, 1.0));
    assert!((factorial.estimate(&Draws::new(1)).estimate.unwrap() - 24.0).abs() < 1e-9);
    let sine = Amci::integral(|x: &f64| x.sin(), Uniform::new(0.0, 5.0));
    assert_covers(1.0 - 5.0_f64.cos(), |seed| sine.estimate(&Draws::new(500).seed(seed)));
}

#[test]
fn intervals_cover_with_separate_counts_reuse_and_baselines() {
    let amci = exceeds(0.5);
    for draws in [
        Draws::new(400).denominator(100),
        Draws::new(200).reuse(Reuse::Fixed { alpha: 0.8, beta: 0.0 }),
        Draws::new(200).reuse(Reuse::Estimated),
        Draws::new(400).method(Method::Snis),
        Draws::new(400).method(Method::SnisMixture),
    ] {
        assert_covers(normal_cdf(-0.5), |seed| amci.estimate(&draws.clone().seed(seed)));
    }
}

#[test]
fn estimated_reuse_helps_when_the_proposals_are_alike_and_is_harmless_when_not() {
    let error = |amci: &Amci<'_, f64>, truth: f64, reuse| {
        let estimate =
            |seed| amci.estimate(&Draws::new(64).reuse(reuse).seed(seed)).estimate.unwrap();
        (0..600).map(|seed| (estimate(seed) / truth - 1.0).powi(2)).sum::<f64>()
    };
    let wide = StudentT::new(5.0, 0.0, 1.3);
    let alike = Amci::new(log_density, |x| (0.1 * x).exp(), wide, wide);
    let truth = 0.005_f64.exp();
    assert!(error(&alike, truth, Reuse::Estimated) < 0.1 * error(&alike, truth, Reuse::None));
    let (apart, truth) = (exceeds(6.0), normal_cdf(-6.0));
    assert!(error(&apart, truth, Reuse::Estimated) < 1.01 * error(&apart, truth, Reuse::None));
}

#[test]
fn proposals_that_miss_their_integrand_are_never_ok() {
    let normal = Normal::new(0.0, 1.0);
    let too_far =
        Amci::new(log_density, |&x| f64::from(x > 0.0), Truncated::new(normal, 0.5..), normal);
    let too_near = Amci::new(log_density, |x| x * x, normal, Uniform::new(-1.0, 1.0));
    for (answer, cause) in [
        (too_far.estimate(&Draws::new(1000)), "numerator's proposal misses"),
        (too_near.estimate(&Draws::new(1000)), "denominator's proposal misses"),
        (
            exceeds(-3.5).estimate(&Draws::new(1000).reuse(Reuse::Fixed { alpha: 1.0, beta: 0.5 })),
            "`beta`",
        ),
        (exceeds(-1.0).shift(0.5).estimate(&Draws::new(1000).method(Method::SnisTarget)), "biased"),
    ] {
        assert!(answer.status == Status::Unreliable && answer.note.contains(cause), "{answer}");
    }
}

#[test]
fn bad_settings_name_their_cause() {
    let bad = Amci::integral(|_: &f64| 1.0, Normal::new(0.0, -1.0));
    let not_a_number = Amci::integral(|x: &f64| x.sqrt(), Normal::new(0.0, 1.0));
    for (answer, cause) in [
        (exceeds(1.0).estimate(&Draws::new(8).denominator(0)), "is 0"),
        (exceeds(1.0).estimate(&Draws::new(8).method(Method::Dpis)), "`dpis`"),
        (bad.estimate(&Draws::new(8)), "`sd`"),
        (not_a_number.estimate(&Draws::new(100)), "NaN"),
    ] {
        assert!(answer.estimate.is_none() && answer.note.contains(cause), "{answer}");
    }
}

#[test]
fn draws_of_no_density_do_not_pass_for_variety() {
    let half_normal = |&x: &f64| if x > 0.0 { log_density(&x) } else { f64::NEG_INFINITY };
    let normal = Normal::new(0.0, 1.0);
    let all_but_sure = Amci::new(half_normal, |&x| f64::from(x < 5.0), normal, normal);
    let answer = all_but_sure.estimate(&Draws::new(1000).method(Method::Snis));
    assert!(answer.status == Status::Unreliable && answer.note.contains("same value"), "{answer}");
}
