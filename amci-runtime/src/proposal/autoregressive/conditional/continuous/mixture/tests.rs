use super::*;
use crate::math::{Rng, normal_cdf};

const UNBOUNDED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// What one lane is drawn from, and at which score. Its prior is a standard normal.
#[derive(Clone, Copy, Debug)]
struct Case {
    outputs: [f32; OUTPUTS],
    range: [f64; 2],
    score: f64,
}

impl Case {
    /// `wildness` sets how far its components differ in share, place and scale.
    fn random(wildness: f64, rng: &mut Rng) -> Self {
        let outputs = [(); OUTPUTS].map(|()| (wildness * rng.normal()) as f32);
        let (end, width) = (3.0 * rng.normal(), rng.normal().exp());
        let ranges = [UNBOUNDED, [end, UNBOUNDED[1]], [UNBOUNDED[0], end], [end, end + width]];
        let reach = [1.0, 3.0, 10.0][rng.below(3)];
        Self {
            outputs,
            range: ranges[rng.below(4)],
            score: (reach * rng.normal()).clamp(-33.0, 33.0),
        }
    }
}

/// Draws each case, or scores it at a coordinate that is not NaN.
fn run(cases: &[Case], coordinate: Vec<f64>) -> Sites {
    let each = |number: fn(&Case) -> f64| Vec::from_iter(cases.iter().map(number));
    let mut sites = Sites {
        usual: Standard { centre: 0.0, spread: 1.0 },
        prior_centre: each(|_| 0.0),
        prior_spread: each(|_| 1.0),
        lower: each(|it| it.range[0]),
        upper: each(|it| it.range[1]),
        score: each(|it| it.score),
        coordinate,
        log_density: each(|_| 0.0),
        has_valley: false,
    };
    let outputs = Vec::from_iter(cases.iter().flat_map(|it| it.outputs));
    draw(&mut sites, &Matrix::from_columns(OUTPUTS, cases.len(), &outputs), None);
    sites
}

#[test]
fn a_draw_has_the_mass_below_it_that_its_score_asks_for() {
    let rng = &mut Rng::new(1);
    for wildness in [0.3, 1.0, 2.0] {
        let cases = Vec::from_iter((0..20_000).map(|_| Case::random(wildness, rng)));
        let drawn = run(&cases, vec![f64::NAN; cases.len()]);
        let scored = run(&cases, drawn.coordinate.clone());
        assert_eq!(scored.log_density, drawn.log_density);
        for (lane, case) in cases.iter().enumerate() {
            let side = -case.score.signum();
            let [wanted, found] = [case.score, scored.score[lane]].map(|it| normal_cdf(side * it));
            // Beside a bound, a mass is a difference. Anywhere, a coordinate is rounded.
            let rounding =
                drawn.log_density[lane].exp() * drawn.coordinate[lane].abs() * f64::EPSILON;
            let blur = if case.range == UNBOUNDED { 0.0 } else { 1e-10 };
            assert!(
                (found - wanted).abs() < 1e-7 * wanted + blur + 4.0 * rounding,
                "{found}, {wanted}: {case:?}"
            );
        }
    }
}

#[test]
fn a_lane_s_draw_does_not_depend_on_its_neighbours() {
    let (rng, mut cases) = (&mut Rng::new(2), Vec::new());
    // Long runs of one mixture are built only once, but not if their bounds differ.
    while cases.len() < 2000 {
        let shared = Case::random(2.0, rng);
        for range in [shared.range, UNBOUNDED] {
            for _ in 0..rng.below(40) {
                cases.push(Case { range, score: 3.0 * rng.normal(), ..shared });
            }
        }
    }
    let together = run(&cases, vec![f64::NAN; cases.len()]);
    for (lane, &case) in cases.iter().enumerate() {
        let alone = run(&[case], vec![f64::NAN]);
        assert_eq!(
            [alone.coordinate[0], alone.log_density[0]],
            [together.coordinate[lane], together.log_density[lane]],
            "{case:?}"
        );
    }
}

#[test]
fn a_valley_needs_a_far_component_that_has_some_mass() {
    // An untrained head, once its first component is moved and given this logit.
    let has_valley = |place: f32, logit: f32| {
        let mut outputs = initial_outputs();
        (outputs[2], outputs[3]) = (logit, place);
        run(&[Case { outputs, range: UNBOUNDED, score: 0.0 }], vec![f64::NAN]).has_valley
    };
    assert!(has_valley(10.0, 0.0) && has_valley(-10.0, -5.0));
    assert!(!has_valley(2.0, 0.0) && !has_valley(10.0, -20.0));
}
