//! Estimator files: those of past releases, and those that are damaged.

use amci_runtime::LoadError;
use amci_runtime::prelude::*;
use serde_json::Value;
use sha2::{Digest, Sha256};

// Never replace these files, nor change their models. A new format adds files of its own.
const FORMAT_1: &[u8] = include_bytes!("../fixtures/format-1.amci");
const FORMAT_1_SERIES: &[u8] = include_bytes!("../fixtures/format-1-series.amci");
const FORMAT_1_SPELL: &[u8] = include_bytes!("../fixtures/format-1-spell.amci");

model! {
    /// Has discrete, array and varying variables, gaps, an event and a signed target.
    pub Fixture {
        given {
            n: usize ~ DiscreteUniform(0..=3);
            t[i in 0..n] ~ LogNormal(0, 1);
        }
        prior {
            on: bool ~ Bernoulli(0.5);
            k: u64 ~ Poisson(2);
            x[i in 0..2] ~ Normal(if i == 0 { 0.0 } else { x[0] }, 1);
        }
        likelihood {
            #[missing(0.2)]
            y[i in 0..n] ~ Normal(x[0] * t[i].ln(), 1);
            z ~ Normal(x[1] + f64::from(on) + k as f64, 1);
        }
        target exceeds(theta ~ Uniform(0, 3)) { x[1] > theta }
        target cube { x[0].powi(3) }
    }

    /// Has a change point and a table. Its file was trained so briefly that its heads read scores.
    pub Series {
        given { n: usize ~ DiscreteUniform(20..=30); }
        prior {
            level ~ Normal(0, 1);
            at: usize ~ DiscreteUniform(1..n as u64 - u64::from(level > 0.0));
            rate ~ LogNormal(1, 1);
        }
        likelihood {
            #[missing(0.1)]
            y[i in 0..n]: u64 ~ Poisson(if i < at { 2.0 } else { rate });
            pairs[i in 0..4, j in 0..2] ~ Normal(level + rate.ln(), 3);
        }
        target mean { rate + level }
    }

    /// Has two real change points, declared last, among rows that come in any order.
    pub Spell {
        given { t[i in 0..8] ~ Uniform(0, 10); }
        prior {
            level ~ Normal(0, 2);
            start ~ Normal(3, 2);
            end ~ Normal(7, 2);
        }
        likelihood { y[i in 0..8] ~ Normal(if start < t[i] && t[i] < end { level } else { 0.0 }, 1); }
        target mean { level }
    }
}

fn spell_answer(estimator: &Estimator<Spell>, samples: usize) -> Answer {
    let t = [4.5, 1.0, 9.0, 6.0, 2.5, 7.5, 3.0, 5.0];
    let data = Spell { t, y: [2.0, -0.5, 0.0, 1.5, 0.5, 1.0, 2.5, 1.0] };
    estimator.estimate(&data.mean(), &Sampling::new().samples(samples))
}

fn series_answer(estimator: &Estimator<Series>, samples: usize) -> Answer {
    let y = (0..24).map(|i| (i != 5).then_some(i % 3 + i / 12)).collect();
    let data = Series { y, pairs: [[0.5, 1.0], [2.0, 1.5], [-1.0, 0.0], [3.0, 0.5]] };
    estimator.estimate(&data.mean(), &Sampling::new().samples(samples))
}

fn answers(estimator: &Estimator<Fixture>) -> [Answer; 3] {
    let full = Fixture { t: vec![0.5, 2.0, 3.0], y: vec![Some(-0.4), None, Some(1.0)], z: 3.0 };
    let empty = Fixture { t: vec![], y: vec![], z: 1.0 };
    let sampling = Sampling::new().samples(4096);
    [full.exceeds(2.0), empty.exceeds(3.0), full.cube()]
        .map(|query| estimator.estimate(&query, &sampling))
}

fn assert_stored(answers: &[Answer], stored: &str) {
    let mut stored = csv::Reader::from_reader(stored.as_bytes());
    let stored: Vec<[f64; 2]> = stored.deserialize().map(Result::unwrap).collect();
    assert_eq!(stored.len(), answers.len());
    // Misread weights would still be unbiased, but the estimate would move by its standard error.
    for (answer, [estimate, std_error]) in answers.iter().zip(stored) {
        assert!((answer.estimate.unwrap() - estimate).abs() < 0.01 * std_error, "{answer:?}");
        assert!((answer.std_error.unwrap() / std_error - 1.0).abs() < 0.01, "{answer:?}");
    }
}

#[test]
fn files_of_format_1_still_give_their_answers() {
    let estimator = Estimator::<Fixture>::from_bytes(FORMAT_1).unwrap();
    assert_eq!(estimator.warnings(), [""; 0]);
    assert_stored(&answers(&estimator), include_str!("../fixtures/format-1.csv"));
    let series = Estimator::from_bytes(FORMAT_1_SERIES).unwrap();
    assert_stored(&[series_answer(&series, 4096)], include_str!("../fixtures/format-1-series.csv"));
    let spell = Estimator::from_bytes(FORMAT_1_SPELL).unwrap();
    assert_stored(&[spell_answer(&spell, 4096)], include_str!("../fixtures/format-1-spell.csv"));
}

#[test]
fn a_saved_file_answers_as_the_trained_estimator_did() {
    let estimator = Estimator::<Fixture>::training().steps(100).run().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("fixture.amci");
    estimator.save(&path).unwrap();
    let loaded = Estimator::<Fixture>::load(&path).unwrap();
    assert_eq!(answers(&loaded), answers(&estimator));
    assert_eq!(loaded.to_bytes(), estimator.to_bytes());
}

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

/// The file with its manifest edited, and a checksum to match.
fn rewritten(file: &[u8], edit: impl FnOnce(&mut Value)) -> Vec<u8> {
    let (length, rest) = file.split_first_chunk().unwrap();
    let (header, data) = rest.split_at(u64::from_le_bytes(*length) as usize);
    let mut header: Value = serde_json::from_slice(header).unwrap();
    let slot = &mut header["__metadata__"]["amci"];
    let mut manifest = serde_json::from_str(slot.as_str().unwrap()).unwrap();
    edit(&mut manifest);
    *slot = manifest.to_string().into();
    let header = header.to_string();
    let length = (header.len() as u64).to_le_bytes();
    let body = [&length, header.as_bytes(), &data[..data.len() - 32]].concat();
    [&body[..], &Sha256::digest(&body)].concat()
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
            let choices = [
                "0",
                "1",
                "2",
                "5",
                "7",
                "-1e308",
                "1e-320",
                "4294967296",
                "18446744073709551615",
                "null",
                "[3]",
            ];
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
fn a_newer_format_is_refused_as_such() {
    let bytes = rewritten(FORMAT_1, |manifest| manifest["format_version"] = 1000.into());
    let error = Estimator::<Fixture>::from_bytes(&bytes).unwrap_err();
    assert!(matches!(error, LoadError::Newer { found: 1000, .. }), "{error}");
}
