use super::*;
use crate::Status;
use crate::math::Rng;
use crate::methods::tests::{assert_agrees, assert_covers};

fn states(graph: &FactorGraph) -> Vec<Vec<usize>> {
    graph.cardinalities().iter().fold(vec![Vec::new()], |states, &count| {
        let extend = |state: &Vec<usize>| (0..count).map(|v| [&state[..], &[v]].concat()).collect();
        states.iter().flat_map::<Vec<_>, _>(extend).collect()
    })
}

fn enumerate(graph: &FactorGraph, f: impl Fn(&[usize]) -> f64) -> f64 {
    states(graph).iter().map(|state| graph.log_density(state).exp() * f(state)).sum()
}

/// Loops, unequal cardinalities, unsorted scopes, a constant factor and a free variable.
fn tangle(seed: u64, with_zeros: bool) -> FactorGraph {
    let mut graph = FactorGraph::new(&[2, 3, 4, 2, 3, 1, 2]).unwrap();
    let mut rng = Rng::new(seed);
    for scope in [&[][..], &[1], &[1, 0], &[3, 1, 2], &[2, 4], &[4, 0, 5], &[0, 3]] {
        let mut values: Vec<f64> =
            (0..graph.table_size(scope).unwrap()).map(|_| (0.5 * rng.normal()).exp()).collect();
        if with_zeros && scope.len() > 1 {
            values[1] = 0.0;
        }
        graph.add_factor(scope, &values).unwrap();
    }
    graph
}

fn grid(side: usize, coupling: f64, field: f64) -> FactorGraph {
    let mut graph = FactorGraph::new(&vec![2; side * side]).unwrap();
    for site in 0..side * side {
        graph.add_log_factor(&[site], &[0.0, field]).unwrap();
        let right = Some(site + 1).filter(|next| next % side != 0);
        for next in right.into_iter().chain(Some(site + side).filter(|&next| next < side * side)) {
            graph.add_log_factor(&[site, next], &[coupling, 0.0, 0.0, coupling]).unwrap();
        }
    }
    graph
}

fn projections(graph: &FactorGraph) -> [Projection; 4] {
    [
        Projection::mean_field(graph),
        Projection::renyi(graph).unwrap(),
        Projection::min_entropy(graph, 4).unwrap(),
        Projection::minka(graph),
    ]
}

#[track_caller]
fn assert_marginal(projection: &Projection, variable: usize, unnormalised: &[f64]) {
    let total: f64 = unnormalised.iter().sum();
    for (found, expected) in projection.marginal(variable).unwrap().iter().zip(unnormalised) {
        assert!((found - expected / total).abs() < 1e-5, "{projection:?} at {variable}");
    }
}

#[test]
fn elimination_matches_enumeration() {
    for graph in [tangle(1, false), tangle(2, true), grid(3, 1.0, 0.3), grid(0, 0.0, 0.0)] {
        let exact = graph.exact_log_partition().unwrap();
        assert!((exact - enumerate(&graph, |_| 1.0).ln()).abs() < 1e-12);
    }
}

#[test]
fn mean_field_and_renyi_solve_their_equations() {
    let graph = tangle(3, false);
    let [mean_field, renyi, ..] = projections(&graph);
    for (variable, &count) in graph.cardinalities().iter().enumerate() {
        let (mut expected_log, mut second_moment) = (vec![0.0; count], vec![0.0; count]);
        for state in states(&graph) {
            let (own, log) = (state[variable], graph.log_density(&state));
            let others =
                |q: &Projection| q.log_density(&state).exp() / q.marginal(variable).unwrap()[own];
            expected_log[own] += others(&mean_field) * log;
            second_moment[own] += (2.0 * log).exp() / others(&renyi);
        }
        let powers: Vec<f64> = expected_log.into_iter().map(f64::exp).collect();
        assert_marginal(&mean_field, variable, &powers);
        let roots: Vec<f64> = second_moment.into_iter().map(f64::sqrt).collect();
        assert_marginal(&renyi, variable, &roots);
    }
}

#[test]
fn renyi_has_the_least_variance_and_its_approximations_come_close() {
    let graph = tangle(4, false);
    let moment =
        |q: &Projection| enumerate(&graph, |x| (graph.log_density(x) - q.log_density(x)).exp());
    let [mean_field, renyi, heuristic, minka] = projections(&graph).each_ref().map(moment);
    assert!(renyi < mean_field && renyi <= heuristic && renyi <= minka);
    assert!(heuristic.max(minka) < 1.1 * renyi);
    assert!(1.1 * renyi < moment(&Projection::uniform(&graph)));
}

#[test]
fn the_approximations_are_exact_where_they_leave_nothing_out() {
    let graph = tangle(5, true);
    let (exact, whole) =
        (Projection::renyi(&graph).unwrap(), Projection::min_entropy(&graph, 7).unwrap());
    for variable in 0..7 {
        assert_marginal(&whole, variable, exact.marginal(variable).unwrap());
    }

    let mut single = FactorGraph::new(&[2, 3]).unwrap();
    single.add_factor(&[0, 1], &[1.0, 5.0, 2.0, 7.0, 0.5, 1.0]).unwrap();
    let (exact, minka) = (Projection::renyi(&single).unwrap(), Projection::minka(&single));
    for variable in 0..2 {
        assert_marginal(&minka, variable, exact.marginal(variable).unwrap());
    }
}

#[test]
fn the_heuristic_prefers_the_factor_of_least_entropy() {
    let mut graph = FactorGraph::new(&[2, 2, 2]).unwrap();
    graph.add_factor(&[0], &[1.0, 2.0]).unwrap();
    graph.add_factor(&[0, 1], &[1.0, 1.0, 1.5, 1.5]).unwrap();
    graph.add_factor(&[0, 2], &[9.0, 9.0, 1.0, 1.0]).unwrap();
    for (max_variables, expected) in [(1, [1.0, 2.0]), (2, [9.0, 2.0]), (3, [9.0, 3.0])] {
        assert_marginal(&Projection::min_entropy(&graph, max_variables).unwrap(), 0, &expected);
    }
}

#[test]
fn every_proposal_agrees_with_enumeration() {
    let f = |state: &[usize]| state[1] as f64 - (state[2] * state[4]) as f64;
    for with_zeros in [false, true] {
        let graph = tangle(6, with_zeros);
        let partition = enumerate(&graph, |_| 1.0);
        let [mean_field, renyi, heuristic, minka] = &projections(&graph);
        let mut samplers = vec![
            Sampler::new(&graph, renyi),
            Sampler::new(&graph, heuristic),
            Sampler::new(&graph, minka),
            Sampler::mixture(&graph, mean_field, heuristic, Share::Fixed(0.25)),
            Sampler::mixture(&graph, mean_field, heuristic, Share::Shrinking(32)),
            Sampler::mixture(&graph, renyi, renyi, Share::Fixed(0.5)),
        ];
        samplers.extend((!with_zeros).then(|| Sampler::new(&graph, mean_field)));
        for sampler in samplers.into_iter().map(Result::unwrap) {
            assert_agrees(&sampler.log_partition(20_000, 1), partition.ln());
            assert_agrees(&sampler.expectation(f, 20_000, 2), enumerate(&graph, f) / partition);
        }
    }
}

#[test]
fn the_mixture_has_honest_error_bars() {
    let graph = grid(3, 0.7, 0.1);
    let [mean_field, _, heuristic, _] = &projections(&graph);
    let sampler = Sampler::mixture(&graph, mean_field, heuristic, Share::Fixed(0.3)).unwrap();
    let (partition, f) = (enumerate(&graph, |_| 1.0), |state: &[usize]| state[4] as f64);
    assert_covers(partition.ln(), |seed| sampler.log_partition(8_000, seed));
    assert_covers(enumerate(&graph, f) / partition, |seed| sampler.expectation(f, 8_000, seed));
}

#[test]
fn the_control_variate_makes_a_perfect_component_exact() {
    let graph = grid(3, 0.0, 1.5);
    let (perfect, poor) = (Projection::mean_field(&graph), Projection::uniform(&graph));
    let sampler = Sampler::mixture(&graph, &perfect, &poor, Share::Fixed(0.1)).unwrap();
    let estimate = sampler.log_partition(333, 1).estimate.unwrap();
    assert!((estimate - 9.0 * 1.5_f64.exp().ln_1p()).abs() < 1e-10);
}

#[test]
fn a_missed_mode_is_never_ok() {
    let graph = grid(4, 2.5, 0.1);
    let (mean_field, exact) =
        (Projection::mean_field(&graph), graph.exact_log_partition().unwrap());
    let sampler = Sampler::new(&graph, &mean_field).unwrap();
    for seed in 0..20 {
        let answer = sampler.log_partition(2_000, seed);
        assert!(answer.estimate.unwrap() < exact - 0.05);
        assert_eq!(answer.status, Status::Unreliable);
    }
}

#[test]
fn a_partition_function_beyond_f64_is_estimated_in_logs() {
    let mut graph = grid(3, 0.3, 0.2);
    let expected = enumerate(&graph, |_| 1.0).ln() + 5_000.0;
    graph.add_log_factor(&[4], &[5_000.0; 2]).unwrap();
    for proposal in projections(&graph) {
        assert_agrees(&Sampler::new(&graph, &proposal).unwrap().log_partition(5_000, 1), expected);
    }
}

#[test]
fn exact_sums_refuse_a_large_graph_and_the_heuristic_takes_it() {
    let graph = grid(20, 0.1, 0.2);
    assert!(matches!(Projection::renyi(&graph), Err(Error::TooLarge { variables: 400, .. })));
    assert!(matches!(Projection::renyi(&grid(12, 0.1, 0.2)), Err(Error::TooLarge { .. })));
    assert!(matches!(Projection::min_entropy(&graph, 400), Err(Error::TooLarge { .. })));
    assert!(matches!(graph.exact_log_partition(), Err(Error::TooLarge { .. })));
    assert!(Projection::min_entropy(&graph, 7).unwrap().converged());
    assert!(Projection::renyi(&grid(8, 0.0, 0.2)).unwrap().converged());
}

#[test]
fn hopeless_requests_say_why() {
    let mut graph = tangle(7, false);
    let proposal = Projection::minka(&graph);
    let sampler = Sampler::new(&graph, &proposal).unwrap();
    assert_eq!(sampler.log_partition(0, 1).status, Status::Invalid);
    assert_eq!(sampler.log_partition(1, 1).status, Status::Unreliable);
    assert_eq!(sampler.expectation(|_| 0.0, 1_000, 1).status, Status::Unreliable);
    assert!(
        sampler.expectation(|_| f64::NAN, 1_000, 1).note.starts_with("f is NaN at the state [")
    );
    assert!(Sampler::new(&grid(2, 0.0, 0.0), &proposal).is_err());
    assert!(Sampler::mixture(&graph, &proposal, &proposal, Share::Fixed(f64::NAN)).is_err());
    assert!(graph.add_factor(&[0], &[1.0, -1.0]).is_err());
    assert!(graph.add_factor(&[0], &[1.0]).is_err());
    assert!(graph.observe(0, 2).is_err());

    graph.observe(0, 0).unwrap();
    graph.observe(0, 1).unwrap();
    for proposal in projections(&graph) {
        let answer = Sampler::new(&graph, &proposal).unwrap().log_partition(100, 1);
        assert_eq!(answer.status, Status::Failed);
    }
}

const NETWORK: &str = "BAYES\n2\n2 3\n2\n1 0\n2 0 1\n\n2\n.25 .75\n\n6 # rows are states of 0\n\
                       0.5 0.5 0\n1e-1 0.3 6E-1\n";

#[test]
fn reads_uai_with_the_last_variable_fastest() {
    for text in [NETWORK.into(), format!("\u{feff}{}", NETWORK.replace('\n', "\r\n"))] {
        let mut graph = FactorGraph::parse_uai(&text).unwrap();
        assert!(graph.exact_log_partition().unwrap().abs() < 1e-12);
        graph.observe(1, 1).unwrap();
        assert!((graph.exact_log_partition().unwrap().exp() - 0.35).abs() < 1e-12);
    }
    let tiny = FactorGraph::parse_uai("MARKOV 1 1 1 1 0 1 1e-400").unwrap();
    assert!((tiny.log_density(&[0]) / std::f64::consts::LN_10 + 400.0).abs() < 1e-9);
}

#[test]
fn a_malformed_file_names_its_line() {
    for (good, bad, expected) in [
        ("BAYES", "BAYS", "line 1: expected `MARKOV` or `BAYES`, but found `BAYS`"),
        ("2 3", "2 0", "line 3: variable 1 has 0 states"),
        ("2 3", "2 2.5", "line 3: expected the number of states of variable 1"),
        ("2 0 1", "2 0 2", "line 6: factor 1: there is no variable 2"),
        ("2 0 1", "2 0 0", "line 6: factor 1: variable 0 is listed twice"),
        (".75", "-.75", "line 9: expected entry 1 of factor 0"),
        (".75", "inf", "line 9: expected entry 1 of factor 0"),
        ("6 #", "5 #", "line 11: factor 1 has 5 entries, but its variables need 6"),
        (
            " 6E-1",
            "",
            "line 13: expected entry 5 of factor 1, a finite number ≥ 0, but the text ends",
        ),
        ("6E-1\n", "6E-1\n\n7", "line 15: found `7` after the last table"),
    ] {
        let message = FactorGraph::parse_uai(&NETWORK.replace(good, bad)).unwrap_err().to_string();
        assert!(message.starts_with(expected), "{message}");
    }

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("net.uai");
    assert!(matches!(FactorGraph::read_uai(&path), Err(Error::Unreadable { .. })));
    std::fs::write(&path, b"MARKOV\n\xff").unwrap();
    assert!(FactorGraph::read_uai(&path).unwrap_err().to_string().contains("net.uai, line 2: "));
}

#[test]
fn a_line_that_starts_with_c_is_a_comment() {
    let error = FactorGraph::parse_uai("c from 2016\nMARKOV\nc\n1\n2\n1\n1 0\n c 3\n2\n0.5 cat")
        .unwrap_err();
    assert!(
        error.to_string().contains("line 10") && error.to_string().contains("`cat`"),
        "{error}"
    );
}
