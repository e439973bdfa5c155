use super::differences::NoiseControl;
use super::*;
use crate::Status;
use crate::dist::{Distribution, Normal, Rng, Support};
use crate::methods::tests::{assert_agrees, assert_covers};

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-10 * (1.0 + expected.abs()),
        "{found} is not {expected}"
    );
}

fn normal_moments(mean: f64, sd: f64) -> Moments {
    Moments::central(mean, &[sd.powi(2), 0.0, 3.0 * sd.powi(4), 0.0, 15.0 * sd.powi(6)]).unwrap()
}

/// Three correlated normals with the moments below.
struct Triple;
const MEAN: [f64; 3] = [1.0, -2.0, 0.5];
const COVARIANCE: [[f64; 3]; 3] = [[0.04, 0.02, 0.0], [0.02, 0.1, -0.03], [0.0, -0.03, 0.17]];

impl Distribution for Triple {
    type Value = [f64; 3];

    fn log_density(&self, &[x, y, z]: &[f64; 3]) -> f64 {
        let a = (x - 1.0) / 0.2;
        let b = (y + 2.0 - 0.1 * a) / 0.3;
        let c = (z - 0.5 + 0.1 * b) / 0.4;
        [a, b, c].iter().map(|z| Normal::new(0.0, 1.0).log_density(z)).sum::<f64>() - 0.024_f64.ln()
    }

    fn draw(&self, rng: &mut Rng) -> [f64; 3] {
        let [a, b, c] = [(); 3].map(|()| rng.normal());
        [1.0 + 0.2 * a, -2.0 + 0.1 * a + 0.3 * b, 0.5 - 0.1 * b + 0.4 * c]
    }

    fn support(&self, earlier: &[f64]) -> Support {
        Support::real(MEAN[earlier.len()], 0.3)
    }
}

#[test]
fn every_function_has_the_value_of_f64_and_the_derivatives_of_its_differences() {
    type Pair = (fn(Jet<4>) -> Jet<4>, fn(f64) -> f64);
    macro_rules! both {
        ($x:ident => $($body:expr),*) => { [$((|$x| $body, |$x| $body)),*] };
    }
    let shared: [Pair; 18] = both!(x =>
        x.exp(), x.exp_m1(), x.ln(), x.ln_1p(), x.recip(), x.sqrt(), x.powi(5), x.powi(-2),
        x.powf(1.7), x.sin(), x.cos(), x.tan(), x.atan(), x.tanh(), (-x).abs(), x.max(0.1),
        x.min(0.1), (2.0 - x) * x / (x * x + 1.0)
    );
    let erf: Pair = (Jet::erf, libm::erf);
    let inner = |t: Jet<4>| 0.5 * t + 0.3 * t * t * t;
    for (index, (jet, plain)) in shared.into_iter().chain([erf]).enumerate() {
        let at = |t: f64| jet(inner(Jet::new(t, 1.0)));
        assert_close(at(0.8).value(), plain(inner(0.8.into()).value()));
        assert_close(jet(0.8.into()).value(), plain(0.8));
        for order in 1..=4 {
            let lower = |t| at(t).derivative(order - 1).unwrap();
            let (found, expected) =
                (at(0.8).derivative(order).unwrap(), (lower(0.80001) - lower(0.79999)) / 2e-5);
            assert!(
                (found - expected).abs() < 1e-6 * (1.0 + expected.abs()),
                "{index} at order {order}"
            );
        }
        assert_eq!(at(0.8).derivative(5), None);
    }
    assert_eq!(Jet::<2>::new(0.0, 1.0).powf(2.0).derivative(2), Some(2.0));
}

#[test]
fn a_quadratic_is_exact_at_second_order_about_any_point() {
    let moments = Moments::new(&MEAN, &COVARIANCE).unwrap();
    let f = |x: &[Jet<2>]| 3.0 * x[0] * x[1] - x[2] * x[2] + x[1] * x[2] + 2.0 * x[0] + 7.0;
    let truth = 3.0 * (0.02 - 2.0) - (0.17 + 0.25) + (-0.03 - 1.0) + 2.0 + 7.0;
    for point in [MEAN, [0.0, 3.0, -1.0]] {
        let taylor = Taylor::around(&point, &moments, f).unwrap();
        assert_close(taylor.term(&[5.0, -9.0, 0.1]), truth);
        let answer = taylor.estimate(&Triple, 1_000, 1);
        assert_agrees(&answer, truth);
        assert!(answer.std_error.unwrap() < 1e-11);
    }
}

#[test]
fn a_polynomial_in_one_variable_is_exact_at_its_own_order() {
    // The exponential distribution, for which E[xⁿ] is n!.
    let moments = Moments::central(1.0, &[1.0, 2.0, 9.0, 44.0]).unwrap();
    let taylor =
        Taylor::around(&[0.3], &moments, |x: &[Jet<5>]| x[0].powi(5) - 2.0 * x[0].powi(3)).unwrap();
    assert_close(taylor.term(&[2.5]), 120.0 - 12.0);
}

#[test]
fn each_order_agrees_with_the_closed_form_and_lowers_the_error() {
    fn error<const ORDER: usize>() -> f64 {
        let taylor = Taylor::new(&normal_moments(1.0, 0.5), |x: &[Jet<ORDER>]| x[0].sin()).unwrap();
        let answer = taylor.estimate(&Normal::new(1.0, 0.5), 200_000, 1);
        assert_agrees(&answer, 1_f64.sin() * (-0.125_f64).exp());
        answer.std_error.unwrap()
    }
    assert!([error::<0>(), error::<1>(), error::<2>(), error::<3>()].is_sorted_by(|a, b| a > b));
}

#[test]
fn error_bars_cover_in_three_dimensions() {
    let moments = Moments::new(&MEAN, &COVARIANCE).unwrap();
    let taylor =
        Taylor::new(&moments, |x: &[Jet<1>]| x.iter().copied().sum::<Jet<1>>().cos()).unwrap();
    assert_covers(0.5_f64.cos() * (-0.145_f64).exp(), |seed| taylor.estimate(&Triple, 1_000, seed));
}

#[test]
fn the_test_of_benefit_matches_its_closed_form() {
    // For sin x under Normal(0, sd), the slope is exp(−sd² / 2), which is ½ at sd = 1.177.
    for (sd, helps) in [(0.5_f64, true), (1.1, true), (1.25, false), (2.0, false)] {
        let taylor = Taylor::new(&normal_moments(0.0, sd), |x: &[Jet<1>]| x[0].sin()).unwrap();
        let benefit = taylor.benefit(&Normal::new(0.0, sd), 100_000, 1).unwrap();
        assert!((benefit.slope - (-0.5 * sd * sd).exp()).abs() < 0.01);
        assert_eq!((benefit.helps(), benefit.variance_ratio > 1.0), (helps, helps));
    }
}

#[test]
fn wrong_moments_and_unseen_kinks_are_never_ok() {
    let normal = Normal::new(0.0, 1.0);
    let shifted =
        Taylor::new(&normal_moments(0.3, 1.0), |x: &[Jet<2>]| x[0] * x[0] + x[0]).unwrap();
    assert!(shifted.estimate(&normal, 10_000, 1).note.contains("stated moments"));
    let capped = Taylor::new(&normal_moments(0.0, 1.0), |x: &[Jet<1>]| x[0].min(5.0)).unwrap();
    assert!(capped.estimate(&normal, 1_000, 1).note.contains("no draw fell"));
}

#[test]
fn hopeless_requests_say_why() {
    let pair = Moments::independent(&[0.0, 1.0], &[1.0, 1.0]).unwrap();
    let too_high = Taylor::new(&pair, |x: &[Jet<3>]| x[0]).err();
    assert_eq!(too_high, Some(Error::Order { needed: 3, known: 2 }));
    assert!(matches!(Taylor::new(&pair, |x: &[Jet<1>]| x[0].sqrt()), Err(Error::NotFinite(_))));
    assert!(Moments::new(&[0.0, 0.0], &[[1.0, 0.5], [0.4, 1.0]]).is_err());
    assert!(Moments::new(&[0.0], &[[-1.0]]).is_err() && Moments::new(&[0.0], &COVARIANCE).is_err());
    assert!(
        Moments::independent(&[f64::NAN], &[1.0]).is_err()
            && Moments::central(0.0, &[-1.0]).is_err()
    );

    let log = Taylor::new(&normal_moments(1.0, 1.0), |x: &[Jet<1>]| x[0].ln()).unwrap();
    assert_eq!(log.estimate(&Normal::new(1.0, 1.0), 100, 1).status, Status::Failed);
    assert_eq!(log.estimate(&Normal::new(1.0, -1.0), 100, 1).status, Status::Invalid);
    assert_eq!(log.estimate(&Normal::new(1.0, 1.0), 0, 1).status, Status::Invalid);
    assert_eq!(log.estimate(&Triple, 100, 1).status, Status::Invalid);
}

#[test]
fn finite_differences_remove_the_terms_of_their_degree() {
    let f = |z: &[f64]| 4.0 + z[0] - 2.0 * z[2] + 3.0 * z[1] * z[1] + 0.5 * z[0] * z[2];
    let z = [0.3, -1.7, 2.2];
    for (has_cross_terms, left) in [(false, 0.5 * z[0] * z[2]), (true, 0.0)] {
        let control =
            NoiseControl::fit(3, has_cross_terms, |points| points.chunks(3).map(f).collect())
                .unwrap();
        assert_close(f(&z) - control.at(&z), 7.0 + left);
    }
    assert!(
        NoiseControl::fit(1, false, |points| points.iter().map(|z| z.ln()).collect()).is_none()
    );
}
