//! The laws, for vectors. The figures are SciPy's, or mpmath's for large parameters.

use super::*;

const MEAN: [f64; 3] = [1.0, -2.0, 0.5];
const COVARIANCE: [[f64; 3]; 3] = [[2.0, 0.6, -0.4], [0.6, 1.0, 0.3], [-0.4, 0.3, 1.5]];

/// The integral of `weight` times the density, over the components that follow `earlier`. It takes
/// every count, and a grid in each real component's bijector, so it also tests the supports.
fn integral<D: Distribution>(
    distribution: &D,
    earlier: &[f64],
    weight: &dyn Fn(&[f64]) -> f64,
) -> f64 {
    if earlier.len() == D::Value::LEN {
        return weight(earlier) * distribution.log_density(&D::Value::from_numbers(earlier)).exp();
    }
    let support = distribution.support(earlier);
    let rest = |value| integral(distribution, &[earlier, &[value]].concat(), weight);
    if support.domain != Domain::Continuous {
        let cells = (support.upper - support.lower) as usize;
        return (0..=cells).map(|cell| rest(support.lower + cell as f64)).sum();
    }
    let step = 0.4 * support.spread;
    let points =
        (-24..=24).map(|index| support.bijector.value(support.centre + f64::from(index) * step));
    points.map(|(value, log_slope)| rest(value) * step * log_slope.exp()).sum()
}

#[track_caller]
fn vector_law<D: Distribution + Debug>(distribution: D, value: D::Value, log_density: f64) {
    assert_eq!(distribution.check(), Ok(()));
    assert_close(distribution.log_density(&value), log_density, 1e-9, &distribution);
    assert_close(integral(&distribution, &[], &|_| 1.0), 1.0, 1e-4, &distribution);
    let mut rng = Rng::new(1);
    let draws: Vec<_> = (0..DRAWS).map(|_| distribution.draw(&mut rng).to_numbers()).collect();
    for draw in draws.iter().map(AsRef::as_ref) {
        for (index, number) in draw.iter().enumerate() {
            let Support { lower, upper, .. } = distribution.support(&draw[..index]);
            assert!(
                (lower - 1e-12..=upper + 1e-12).contains(number),
                "{draw:?} from {distribution:?}"
            );
        }
    }
    for index in 0..D::Value::LEN {
        let product = |numbers: &[f64]| numbers[index] * (1.0 + numbers[0]);
        let (mean, sd) =
            moments(&draws.iter().map(|draw| product(draw.as_ref())).collect::<Vec<_>>());
        let bound = 4.5 * sd / (DRAWS as f64).sqrt();
        assert_close(mean, integral(&distribution, &[], &product), bound, (index, &distribution));
    }
}

#[test]
fn vectors() {
    vector_law(MvNormal::new(MEAN, COVARIANCE), [0.0, -1.0, 2.0], -4.54472132032949);
    vector_law(Covariance::new(COVARIANCE).around(MEAN), [0.0, -1.0, 2.0], -4.54472132032949);
    vector_law(Dirichlet::new([0.7, 2.0, 4.0]), [0.1, 0.3, 0.6], 1.92613296638667);
    vector_law(Dirichlet::new([1e8, 2e8, 1e8]), [0.25, 0.5, 0.25], 19.7019659881878);
    vector_law(Multinomial::new(12, [2.0, 0.0, 1.0, 5.0]), [2, 0, 3, 7], -3.32379226719097);
}

#[test]
fn mixtures_of_vectors() {
    let sizes = [Multinomial::new(2, [1.0, 1.0]), Multinomial::new(5, [1.0, 3.0])];
    vector_law(Mixture::new([0.5, 0.5], sizes), [1, 1], 0.25f64.ln());
    let shares = [Dirichlet::new([1.0, 1.0]), Dirichlet::new([2.0, 1.0])];
    vector_law(Mixture::new([0.5, 0.5], shares), [0.25, 0.75], 0.75f64.ln());
}

#[test]
fn a_large_multinomial_keeps_its_precision() {
    let actual =
        Multinomial::new(4_000_000_000, [1.0, 3.0]).log_density(&[1_000_040_000, 2_999_960_000]);
    assert_close(actual, -12.2034009338376, 1e-9, "log probability");
}

#[test]
fn a_normal_vector_gives_exact_conditionals() {
    let second = MvNormal::new(MEAN, COVARIANCE).support(&[3.0]);
    assert_close(second.centre, -2.0 + 0.6 / 2.0 * (3.0 - 1.0), 1e-12, "mean");
    assert_close(second.spread, (1.0f64 - 0.6 * 0.6 / 2.0).sqrt(), 1e-12, "sd");
}

#[test]
fn vectors_with_the_wrong_total_are_impossible() {
    assert_eq!(Dirichlet::new([1.0; 2]).log_density(&[0.5, 0.6]), -INFINITY);
    assert_eq!(Dirichlet::new([1.0; 2]).log_density(&[-0.5, 1.5]), -INFINITY);
    assert_eq!(Multinomial::new(3, [1.0; 2]).log_density(&[1, 1]), -INFINITY);
    assert_eq!(Multinomial::new(3, [1.0; 2]).log_density(&[u64::MAX, 4]), -INFINITY);
    assert_eq!(Multinomial::new(3, [1.0, 0.0]).log_density(&[2, 1]), -INFINITY);
    assert_close(Multinomial::new(0, [1.0, 0.0]).log_density(&[0, 0]), 0.0, 1e-15, "no trials");
}

#[test]
fn dependent_vectors() {
    vector_law(
        MvStudentT::new(12.0, [1.0, -2.0], [[2.0, 0.6], [0.6, 1.0]]),
        [0.0, 5.0],
        -15.14172261177,
    );
    let copula = GaussianCopula::new(
        [[1.0, 0.6], [0.6, 1.0]],
        (Gumbel::new(1.0, 2.0), Gamma::with_shape_rate(3.0, 1.0)),
    );
    vector_law(copula, [3.0, 1.0], -4.816023842212);
    assert_close(copula.log_density(&[600.0, 200.0]), -321.2251546346, 1e-7, "far out");
    // The 3 × 3 correlation matrices have a volume of π² / 2, and the integral of their determinant is 3π² / 16.
    let volume = std::f64::consts::PI.powi(2);
    vector_law(Lkj::new(1.0), [0.3, -0.2, 0.5], (2.0 / volume).ln());
    vector_law(Lkj::new(2.0), [0.3, -0.2, 0.5], (0.56 * 16.0 / (3.0 * volume)).ln());
    assert_eq!(Lkj::new(2.0).log_density(&[0.9, -0.9, 0.9]), -INFINITY);
    assert_eq!(
        Lkj::covariance([0.5, 0.0, -0.25], [1.0, 2.0, 4.0]),
        [[1.0, 1.0, 0.0], [1.0, 4.0, -2.0], [0.0, -2.0, 16.0]]
    );
}

#[test]
fn every_correlation_of_a_large_matrix_has_the_same_variance() {
    let (lkj, mut rng) = (Lkj::<10>::new(1.5), Rng::new(1));
    let draws: Vec<_> = (0..DRAWS).map(|_| lkj.draw(&mut rng)).collect();
    for index in 0..10 {
        let (_, sd) = moments(&Vec::from_iter(draws.iter().map(|draw| draw[index])));
        assert_close(sd * sd, 1.0 / 7.0, 0.005, index);
    }
}

#[test]
fn an_ordered_vector_holds_order_statistics() {
    let (ordered, mut rng) = (Ordered::<_, 3>::new(Uniform::new(0.0, 2.0)), Rng::new(1));
    assert_close(ordered.log_density(&[0.1, 0.5, 1.9]), (6.0_f64 / 8.0).ln(), 1e-12, "density");
    assert_eq!(ordered.log_density(&[0.5, 0.1, 1.9]), -INFINITY);
    assert_eq!((ordered.support(&[0.7]).lower, ordered.support(&[0.7]).upper), (0.7, 2.0));
    let (mean, _) = moments(&Vec::from_iter((0..DRAWS).map(|_| ordered.draw(&mut rng)[2])));
    assert_close(mean, 1.5, 0.012, "the largest");
}
