use super::problem::NormalNoise;
use super::*;
use crate::Status;
use crate::dist::{Normal, Support};
use crate::methods::tests::{assert_agrees, assert_covers};

fn bell(x: &f64) -> f64 {
    -0.5 * x * x
}

fn standard() -> Normal {
    Normal::new(0.0, 1.0)
}

fn by_hand([scale_1, shift_1, scale_2, shift_2]: [f64; 4]) -> Maps {
    Maps::new(
        Affine::new(&[scale_1], &[shift_1]).unwrap(),
        Affine::new(&[scale_2], &[shift_2]).unwrap(),
    )
}

fn quadrature(integrand: impl Fn(f64) -> f64) -> f64 {
    (-3000..3000).map(|step| 0.005 * integrand(0.005 * (f64::from(step) + 0.5))).sum()
}

/// Equation 20 for `E[x²]` under a standard normal.
fn toy_variance(maps: &Maps) -> f64 {
    let density = |x: f64| standard().log_density(&x).exp();
    let moved = |map: &Affine, x: f64, power| {
        let (scale, shift) = (map.scale()[0], map.shift()[0]);
        scale.abs() * density(scale * x + shift) * (scale * x + shift).powi(power)
    };
    quadrature(|x| {
        (moved(maps.numerator(), x, 2) - moved(maps.denominator(), x, 0)).powi(2) / density(x)
    })
}

#[test]
fn fitted_maps_reach_the_least_variance_of_the_first_experiment() {
    assert!((toy_variance(&Maps::identity(1)) - 2.0).abs() < 1e-9);
    let dpis = Dpis::new(standard(), bell, |x| x * x).unwrap();
    for seed in 0..10 {
        let (double, shared) =
            (dpis.fit(2_000, seed).unwrap(), dpis.fit_shared(2_000, seed).unwrap());
        assert!(toy_variance(&double) <= 0.49, "{double:?}");
        assert_eq!(shared.numerator(), shared.denominator());
        assert!((1.14..1.2).contains(&toy_variance(&shared)), "{shared:?}");
    }
}

#[test]
fn the_error_bar_matches_equation_20() {
    let dpis = Dpis::new(standard(), bell, |x| x * x).unwrap();
    for maps in [[2.2, 0.0, 1.25, 0.0], [-1.8, 0.3, 1.1, -0.2], [1.0, 0.0, 1.0, 0.0]].map(by_hand) {
        let answer = dpis.estimate(&maps, 100_000, 1);
        assert_agrees(&answer, 1.0);
        assert!((1e5 * answer.std_error.unwrap().powi(2) / toy_variance(&maps) - 1.0).abs() < 0.05);
        assert!((answer.log_evidence.unwrap() - 0.5 * std::f64::consts::TAU.ln()).abs() < 0.01);
    }
}

#[test]
fn error_bars_cover_a_posterior_with_two_modes() {
    let log_density = |x: &f64| bell(x) + bell(&(4.0 - x * x)) - 2_000.0;
    let f = |x: &f64| bell(&(x - 3.0)).exp();
    let density = |x: f64| (log_density(&x) + 2_000.0).exp();
    let truth = quadrature(|x| f(&x) * density(x)) / quadrature(density);
    let dpis = Dpis::new(standard(), log_density, f).unwrap();
    let fits: Vec<Maps> = (0..10).map(|seed| dpis.fit(1_000, seed).unwrap()).collect();
    assert_covers(truth, |seed| dpis.estimate(&fits[seed as usize % 10], 2_000, seed));
}

#[test]
fn handles_a_rare_event_a_signed_target_and_a_distant_density() {
    let tail = Dpis::new(standard(), bell, |x| f64::from(*x > 5.0)).unwrap();
    let answer = tail.estimate(&tail.fit(4_000, 1).unwrap(), 20_000, 1);
    assert_agrees(&answer, 0.5 * libm::erfc(5.0 / 2_f64.sqrt()));
    assert!(answer.std_error.unwrap() < 0.02 * answer.estimate.unwrap());
    assert_eq!(tail.estimate(&Maps::identity(1), 20_000, 1).status, Status::Unreliable);

    let odd = Dpis::new(standard(), bell, |x| x.powi(3)).unwrap();
    assert_agrees(&odd.estimate(&odd.fit(2_000, 1).unwrap(), 20_000, 1), 0.0);

    let distant = Dpis::new(standard(), |x| bell(&((x - 12.0) / 0.05)), |x| x * x).unwrap();
    assert_agrees(&distant.estimate(&distant.fit(2_000, 1).unwrap(), 20_000, 1), 144.0025);
}

#[test]
fn batched_noise_in_five_dimensions_finds_the_perfect_maps() {
    // The density is normal with mean 0.5 and sd 0.8 in each coordinate, and f is exp(Σ x / 2).
    let evaluate = |points: &[f64]| {
        let one = |x: &[f64]| Evaluation {
            log_weight: x.iter().map(|x| bell(&((x - 0.5) / 0.8)) - bell(x)).sum(),
            value: (0.5 * x.iter().sum::<f64>()).exp(),
        };
        points.chunks(5).map(one).collect()
    };
    let problem = Problem { proposal: &NormalNoise(5), evaluate: &evaluate };
    let maps = problem.fit(1_000, 1, false).unwrap();
    let [fitted, plain] = [maps, Maps::identity(5)].map(|maps| problem.estimate(&maps, 10_000, 1));
    assert_agrees(&fitted, (5.0_f64 * (0.25 + 0.08)).exp());
    assert!(fitted.std_error.unwrap() < 0.05 * plain.std_error.unwrap());
}

/// Two independent standard Laplace variables, which claim to lie within `±bound`.
struct Pair {
    bound: f64,
}

impl Distribution for Pair {
    type Value = [f64; 2];

    fn log_density(&self, value: &[f64; 2]) -> f64 {
        -value[0].abs() - value[1].abs() - 4_f64.ln()
    }

    fn draw(&self, rng: &mut Rng) -> [f64; 2] {
        [(); 2].map(|()| (rng.uniform() / rng.uniform()).ln())
    }

    fn support(&self, _: &[f64]) -> Support {
        Support::between(-self.bound, self.bound)
    }
}

#[test]
fn takes_any_unbounded_proposal_and_refuses_a_bounded_one() {
    let log_density = |x: &[f64; 2]| bell(&(x[0] - 1.0)) + bell(&(x[1] - 0.5 * x[0]));
    let f = |x: &[f64; 2]| x[0] * x[1];
    let dpis = Dpis::new(Pair { bound: f64::INFINITY }, log_density, f).unwrap();
    assert_agrees(&dpis.estimate(&dpis.fit(2_000, 1).unwrap(), 20_000, 1), 1.0);
    assert_eq!(Dpis::new(Pair { bound: 9.0 }, log_density, f).err(), Some(Error::NotEverywhere));
}

#[test]
fn a_map_that_drops_a_mode_is_never_ok() {
    let log_density = |x: &f64| bell(&((x.abs() - 2.0) / 0.2));
    let dpis = Dpis::new(standard(), log_density, |x| x + 3.0).unwrap();
    let answer = dpis.estimate(&by_hand([0.25, 2.0, 0.25, 2.0]), 5_000, 1);
    assert!(answer.estimate.unwrap() > 4.9);
    assert_eq!(answer.status, Status::Unreliable);
    assert_agrees(&dpis.estimate(&dpis.fit(2_000, 1).unwrap(), 5_000, 1), 3.0);
}

#[test]
fn both_sides_of_a_rare_event_are_kept() {
    let dpis = Dpis::new(standard(), bell, |x| f64::from(!(-5.2..5.0).contains(x))).unwrap();
    let truth = [5.0, 5.2].iter().map(|z| 0.5 * libm::erfc(z / 2_f64.sqrt())).sum();
    let fits: Vec<Maps> = (0..10).map(|seed| dpis.fit(1_000, seed).unwrap()).collect();
    assert_covers(truth, |seed| dpis.estimate(&fits[seed as usize % 10], 2_000, seed));
    assert_eq!(dpis.estimate(&by_hand([0.5, 5.3, 1.0, 0.0]), 2_000, 1).status, Status::Unreliable);
}

#[test]
fn hopeless_requests_say_why() {
    assert!(matches!(Dpis::new(Normal::new(0.0, -1.0), bell, bell), Err(Error::Proposal(_))));
    assert!(Affine::new(&[0.0], &[1.0]).is_err() && Affine::new(&[1.0], &[]).is_err());

    let root = Dpis::new(standard(), bell, |x| x.sqrt()).unwrap();
    assert!(root.fit(100, 1).unwrap_err().to_string().contains("f is NaN at [-"));
    assert!(matches!(root.fit(3, 1), Err(Error::Invalid(_))));
    assert_eq!(root.estimate(&Maps::identity(1), 100, 1).status, Status::Failed);
    assert_eq!(root.estimate(&Maps::identity(2), 100, 1).status, Status::Invalid);
    assert_eq!(root.estimate(&Maps::identity(1), 0, 1).status, Status::Invalid);

    let nowhere = Dpis::new(standard(), |_| f64::NEG_INFINITY, bell).unwrap();
    assert!(matches!(nowhere.fit(100, 1), Err(Error::Unfitted(_))));
    assert_eq!(nowhere.estimate(&Maps::identity(1), 100, 1).status, Status::Failed);
}
