use super::*;

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual / expected - 1.0).abs() < tolerance, "{actual} is not {expected}");
}

fn decay(_: f64, [y]: [f64; 1]) -> [f64; 1] {
    [-y]
}

#[test]
fn the_error_falls_with_the_fifth_power_of_the_step() {
    let error = |size| {
        let solver = Solver::new().relative_tolerance(0.5).max_step_size(size);
        solver.solve(|t, [y]| [y * t.cos()], [1.0], 0.0..2.0)[0] - 2f64.sin().exp()
    };
    assert_near(error(0.05) / error(0.025), 32.0, 0.2);
}

#[test]
fn the_tumour_model_is_accurate() {
    // From SciPy's DOP853 with a tolerance of 1e-13.
    let sizes =
        [14840.697559, 7951.41045827, 1670.77708164, 351.070413765, 73.8041573329, 15.9219937732];
    for (response, size) in [0.02, 0.1, 0.3, 0.5, 0.7, 0.9].into_iter().zip(sizes) {
        let rates = |_, [c, k]: [f64; 2]| {
            [-0.1923 * c * (c / k).ln() - response * c, 5.85 * c - 0.00873 * k * c.powf(2.0 / 3.0)]
        };
        assert_near(solve(rates, [500.0, 700.0], 0.0..100.0)[0], size, 3e-7);
    }
}

#[test]
fn an_epidemic_is_as_accurate_in_any_unit() {
    for people in [1.0, 1e6, 1e-9] {
        // Without recovery, the infected share follows the logistic curve.
        let rates = |_, [s, i]: [f64; 2]| [-s * i / people, s * i / people];
        let times = [5.0, 14.0, 40.0];
        let states = solve_at(rates, [(1.0 - 1e-6) * people, 1e-6 * people], 0.0, times);
        for (time, [healthy, infected]) in times.into_iter().zip(states) {
            assert_near(infected / healthy, time.exp() / 999_999.0, 1e-5);
        }
    }
}

#[test]
fn a_concentration_rises_from_zero_and_decays_by_many_orders() {
    for (dose, hour) in [(1.0, 1.0), (1e-9, 3600.0), (1e12, 1e-9)] {
        let rates = |_, [gut, blood]: [f64; 2]| [-3.0 * gut / hour, (3.0 * gut - blood) / hour];
        let hours = [1e-6, 1.0, 100.0];
        let states = solve_at(rates, [dose, 0.0], 0.0, hours.map(|hours| hours * hour));
        for (t, [_, blood]) in hours.into_iter().zip(states) {
            assert_near(blood, 1.5 * dose * ((-t).exp() - (-3.0 * t).exp()), 1e-5);
        }
    }
}

#[test]
fn a_fast_component_follows_a_slow_decay_all_the_way_down() {
    for speed in [5.0, 30.0, 300.0] {
        let rates = |_, [slow, fast]: [f64; 2]| [-slow, speed * (slow - fast)];
        let [_, fast] = solve(rates, [1.0, 0.0], 0.0..100.0);
        assert_near(fast, speed / (speed - 1.0) * (-100f64).exp(), 1e-5);
    }
}

#[test]
fn a_long_chain_of_empty_compartments_fills() {
    let rates =
        |_, y: [f64; 12]| std::array::from_fn(|i| if i > 0 { y[i - 1] } else { 0.0 } - y[i]);
    let end = solve(rates, std::array::from_fn(|i| f64::from(i == 0)), 0.0..3.0);
    assert_near(end[11], 3f64.powi(11) * (-3f64).exp() / 39_916_800.0, 1e-6);
}

#[test]
fn an_infusion_may_start_and_stop_within_the_span() {
    let rates = |t, [y]: [f64; 1]| [f64::from((5.0..6.0).contains(&t)) - y];
    assert_near(solve(rates, [0.0], 0.0..10.0)[0], (-4f64).exp() - (-5f64).exp(), 1e-4);
}

#[test]
fn rounding_noise_at_an_equilibrium_costs_few_steps() {
    let rates = |_, [x, v]: [f64; 2]| [v, 0.3 - 1.7 * x - v];
    let [x, v] = Solver::new().max_steps(2000).try_solve(rates, [0.0; 2], 0.0..500.0).unwrap();
    assert_near(x, 0.3 / 1.7, 1e-12);
    assert!(v.abs() < 1e-12);
}

#[test]
fn an_oscillator_crosses_zero() {
    let [x, v] = solve(|_, [x, v]| [v, -x], [0.0, 1.0], 0.0..20.0);
    assert_near(x, 20f64.sin(), 1e-5);
    assert_near(v, 20f64.cos(), 1e-5);
}

#[test]
fn spans_may_be_empty_backwards_or_far_from_zero() {
    assert_eq!(solve(decay, [2.0], 3.0..3.0), [2.0]);
    assert_near(solve(decay, [1.0], 3.0..1.0)[0], 2f64.exp(), 1e-6);
    assert_near(solve(decay, [1.0], 1.7e9..1.7e9 + 2.0)[0], (-2f64).exp(), 1e-6);
    assert_eq!(solve(decay, [1.0], 0.0..2000.0), [0.0]);
}

#[test]
fn times_may_repeat_or_equal_the_start() {
    let times = [1.0, 1.0, 2.0, 2.0, 2.0 + 1e-14, 4.0];
    let states = solve_at_slice(decay, [1.0], 1.0, &times);
    assert_eq!(states, solve_at(decay, [1.0], 1.0, times));
    for (time, [y]) in times.into_iter().zip(states) {
        assert_near(y, (1.0 - time).exp(), 1e-6);
    }
    assert!(solve_at_slice(decay, [1.0], 0.0, &[]).is_empty());
}

#[test]
fn failures_name_their_cause() {
    use SolveError::*;
    let solver = Solver::new();
    let failure = |rate: fn(f64, f64) -> f64, start, end| {
        solver.try_solve(|t, [y]| [rate(t, y)], [start], 0.0..end).unwrap_err()
    };
    assert!(
        matches!(failure(|_, y| y * y, 1.0, 2.0), StepVanished { time } if (time - 1.0).abs() < 1e-5)
    );
    assert!(matches!(failure(|t, _| 1.0 / (1.0 - t), 1.0, 2.0), StepVanished { .. }));
    assert!(matches!(failure(|t, _| (1.0 - t).sqrt(), 1.0, 2.0), NotFinite { .. }));
    assert!(matches!(failure(|_, y| y, 1.0, 1e3), NotFinite { .. }));
    assert!(matches!(failure(|t, y| 1e9 * (t.cos() - y), 0.0, 1.0), StepLimit { .. }));
    assert_eq!(failure(|_, y| y, f64::NAN, 0.0), NotFinite { time: 0.0 });
    assert_eq!(failure(|_, y| y, 1.0, f64::INFINITY), BadTime { time: f64::INFINITY });
    assert_eq!(solver.try_solve_at(decay, [1.0], 0.0, [2.0, 1.0]), Err(BadTime { time: 1.0 }));
    let careless = solver.relative_tolerance(0.0).try_solve(decay, [1.0], 0.0..1.0);
    assert!(matches!(careless, Err(BadSetting { name: "relative_tolerance", .. })));
}

#[test]
fn the_plain_forms_fail_with_nan() {
    let blow_up = |_, [y, _]: [f64; 2]| [y * y, 0.0];
    assert!(solve(blow_up, [1.0; 2], 0.0..2.0).iter().all(|y| y.is_nan()));
    assert!(solve_at(blow_up, [1.0; 2], 0.0, [0.5, 2.0]).as_flattened().iter().all(|y| y.is_nan()));
    assert!(solve_at_slice(decay, [1.0], 0.0, &[f64::NAN])[0][0].is_nan());
}

#[test]
fn a_stiff_solver_follows_robertsons_reactions_in_any_units() {
    // From SciPy's Radau with a tolerance of 1e-12.
    let expected = [
        [0.7158270687194, 9.185534764558e-06, 0.2841637457458],
        [0.004938274520981, 1.984994087955e-08, 0.9950617056291],
    ];
    for unit in [1.0, 1e-9, 1e9] {
        let rates = |_, state: [f64; 3]| {
            let [a, b, c] = state.map(|amount| amount / unit);
            [1e4 * b * c - 0.04 * a, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]
                .map(|rate| rate * unit)
        };
        let solver = Solver::new().max_steps(2000);
        let states =
            solver.stiff().try_solve_at(rates, [unit, 0.0, 0.0], 0.0, [40.0, 4e5]).unwrap();
        for (actual, expected) in states.as_flattened().iter().zip(expected.as_flattened()) {
            assert_near(actual / unit, *expected, 1e-5);
        }
        assert!(solver.try_solve(rates, [unit, 0.0, 0.0], 0.0..4e5).is_err());
    }
}

#[test]
fn a_stiff_solver_starts_from_nothing_runs_backwards_and_reports_failure() {
    let stiff = Solver::new().stiff();
    assert_near(stiff.solve(|t, [y]| [1e9 * (t.cos() - y)], [0.0], 5.0..6.0)[0], 6_f64.cos(), 1e-6);
    assert_near(stiff.solve(|t, [_]| [t], [0.0], 0.0..2.0)[0], 2.0, 1e-6);
    assert_near(stiff.solve(decay, [1.0], 0.0..-2.0)[0], 2_f64.exp(), 1e-6);
    assert!(stiff.try_solve(|_, [y]| [y * y], [1.0], 0.0..2.0).is_err());
    assert!(stiff.try_solve(|t, [_]| [(1.0 - t).sqrt()], [1.0], 0.0..2.0).is_err());
}

#[test]
fn a_strict_solve_tightens_the_stiff_solver_too() {
    let error = |is_strict| {
        let (solver, mut end) = (Solver::new().stiff().relative_tolerance(1e-2), 0.0);
        assert_eq!(watch_solves(is_strict, || end = solver.solve(decay, [1.0], 0.0..8.0)[0]), 1e-2);
        (end * 8_f64.exp() - 1.0).abs()
    };
    assert!(error(true) < 0.1 * error(false), "{} and {}", error(true), error(false));
}

#[test]
fn doses_add_up_in_any_order() {
    let doses = [
        Dose::infusion(1.0, 0, 6.0, 2.0),
        Dose::bolus(2.0, 0, 5.0),
        Dose::bolus(0.0, 0, 1.0),
        Dose::bolus(2.0, 0, 2.0),
    ];
    let exact = |t: f64| {
        let infused = 3.0 * (t.clamp(1.0, 3.0).exp() - 1_f64.exp());
        (1.0 + infused + if t >= 2.0 { 7.0 * 2_f64.exp() } else { 0.0 }) * (-t).exp()
    };
    let times = [4.0, 0.0, 2.0, 1.5, 3.0, 2.0];
    for solver in [Solver::new(), Solver::new().stiff()] {
        for (state, time) in solver.solve_dosed(decay, [0.0], 0.0, doses, &times).iter().zip(times)
        {
            assert_near(state[0], exact(time), 3e-6);
        }
    }
    let refusal = |dose| {
        Solver::new().try_solve_dosed(decay, [0.0], 0.0, [dose], &[1.0]).unwrap_err().to_string()
    };
    assert!(refusal(Dose::bolus(-1.0, 0, 1.0)).contains("`time` is -1.0"));
    assert!(refusal(Dose::bolus(0.5, 1, 1.0)).contains("`component`"));
}
