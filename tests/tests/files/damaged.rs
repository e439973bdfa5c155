//! A damaged file is refused, or gives an answer. None causes a panic.

use amci_runtime::LoadError;
use amci_runtime::prelude::*;
use serde_json::Value;

use crate::fixtures::*;
use crate::manifest::rewritten;

fn below(rng: &mut Rng, end: usize) -> usize {
    (rng.uniform() * end as f64) as usize
}

#[test]
fn every_cut_and_every_changed_bit_is_refused() {
    let mut rng = Rng::new(1);
    for trial in 0..300 {
        // Half of the trials fall in the header, where the sizes are.
        let place =
            below(&mut rng, if trial % 2 == 0 { FORMAT_1.len() } else { 1 << (trial % 15) });
        let cut = Estimator::<Fixture>::from_bytes(&FORMAT_1[..place]).unwrap_err();
        assert!(matches!(cut, LoadError::Truncated) || place <= 8, "at {place}: {cut}");
        let mut bytes = FORMAT_1.to_vec();
        bytes[place] ^= 1 << below(&mut rng, 8);
        assert!(Estimator::<Fixture>::from_bytes(&bytes).is_err(), "at {place}");
    }
}

/// Changes one value, anywhere in the tree.
fn mutate(value: &mut Value, rng: &mut Rng) {
    let children: Vec<&mut Value> = match value {
        Value::Array(items) if !items.is_empty() && rng.uniform() < 0.15 => {
            let at = below(rng, items.len());
            return if rng.uniform() < 0.5 {
                items.push(items[at].clone())
            } else {
                drop(items.remove(at))
            };
        }
        Value::Array(items) if !items.is_empty() => items.iter_mut().collect(),
        Value::Object(fields) => fields.values_mut().collect(),
        Value::Bool(flag) => return *flag = !*flag,
        _ => {
            let choices = "0 1 2 5 7 -1e308 1e-320 4294967296 18446744073709551615 null [3]";
            let choices: Vec<&str> = choices.split(' ').collect();
            return *value = choices[below(rng, choices.len())].parse().unwrap();
        }
    };
    let at = below(rng, children.len());
    mutate(children.into_iter().nth(at).unwrap(), rng);
}

#[test]
fn no_manifest_causes_a_panic_even_with_a_true_checksum() {
    assert!(Estimator::<Fixture>::from_bytes(&rewritten(FORMAT_1, |_| ())).is_ok());
    let (mut rng, mut refused) = (Rng::new(2), 0);
    for trial in 0..1200 {
        let key =
            ["scaling", "posterior", "targets", "fingerprint", "history", "signature"][trial % 6];
        match Estimator::from_bytes(&rewritten(FORMAT_1, |manifest| {
            mutate(&mut manifest[key], &mut rng)
        })) {
            Ok(estimator) => {
                let data = Fixture { t: vec![0.5, 2.0], y: vec![Some(-0.4), None], z: 3.0 };
                let answer = estimator.estimate(&data.exceeds(1.0), &Sampling::new().samples(64));
                assert!(answer.estimate.is_none_or(|chance| (0.0..=1.0).contains(&chance)));
            }
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 300, "{refused}");
}

/// Spoils the `split` of one variable in many ways. Each file must be refused, or give an answer.
fn spoil_split<M: Model>(file: &[u8], variable: usize, answer: fn(&Estimator<M>, usize) -> Answer) {
    let (mut rng, mut refused) = (Rng::new(3), 0);
    for _ in 0..150 {
        let edit =
            |manifest: &mut Value| mutate(&mut manifest["scaling"][variable]["split"], &mut rng);
        match Estimator::from_bytes(&rewritten(file, edit)) {
            Ok(estimator) => assert_eq!(answer(&estimator, 64).samples, 64),
            Err(_) => refused += 1,
        }
    }
    assert!((30..150).contains(&refused), "{refused}");
}

#[test]
fn no_description_of_a_series_causes_a_panic() {
    spoil_split(FORMAT_1_SERIES, 2, series_answer);
    spoil_split(FORMAT_1_SPELL, 1, spell_answer);
    spoil_split(FORMAT_1_SPELL, 2, spell_answer);
}

#[test]
fn no_description_of_an_edge_causes_a_panic() {
    let (mut rng, mut refused) = (Rng::new(4), 0);
    for _ in 0..150 {
        let edit = |manifest: &mut Value| mutate(&mut manifest["solved_edges"], &mut rng);
        match Estimator::from_bytes(&rewritten(FORMAT_2, edit)) {
            Ok(estimator) => {
                assert!(edge_answers(&estimator, 64).iter().all(|it| it.samples == 64))
            }
            Err(_) => refused += 1,
        }
    }
    assert!((30..150).contains(&refused), "{refused}");
}

#[test]
fn a_newer_format_is_refused_as_such() {
    let bytes = rewritten(FORMAT_1, |manifest| manifest["format_version"] = 1000.into());
    let error = Estimator::<Fixture>::from_bytes(&bytes).unwrap_err();
    assert!(matches!(error, LoadError::Newer { found: 1000, .. }), "{error}");
}
