//! Estimator files: those of past releases, and those that are damaged.

use amci_runtime::LoadError;
use amci_runtime::prelude::*;
use serde_json::Value;
use sha2::{Digest, Sha256};

// Never replace these files, nor change their models. A new format adds files of its own.
const FORMAT_1: &[u8] = include_bytes!("../fixtures/format-1.amci");
const FORMAT_1_SERIES: &[u8] = include_bytes!("../fixtures/format-1-series.amci");
const FORMAT_1_SPELL: &[u8] = include_bytes!("../fixtures/format-1-spell.amci");
const FORMAT_1_GROUPS: &[u8] = include_bytes!("../fixtures/format-1-groups.amci");
const FORMAT_2: &[u8] = include_bytes!("../fixtures/format-2.amci");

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

    /// Has change points by index and by share, a vector, a plate and an array of answers. Its file was
    /// trained on rows, and stopped early.
    pub Groups {
        given { n: usize ~ DiscreteUniform(6..=8); }
        prior {
            step ~ Uniform(0, 8);
            share ~ Uniform(0, 1);
            centre: [f64; 2] ~ MvNormal([0.0, 9.0], [[1.0, 0.5], [0.5, 1.0]]);
            effect[g in 0..3, j in 0..2] ~ Normal(centre[j], 1);
        }
        likelihood {
            y[i in 0..n] ~ Normal(if (i as f64) < step { 0.0 } else { 2.0 }, 1);
            w[i in 0..n] ~ Normal(if (i as f64) < share * n as f64 { 0.0 } else { 2.0 }, 1);
            scores[g in 0..3, j in 0..2] ~ Normal(effect[g][j], 1);
        }
        target means: [f64; 3] { [step, share, centre[1]] }
    }

    /// Has a solved edge on either side, one of them with a short reach.
    pub Edges {
        prior { load ~ Normal(50, 5); area ~ Normal(10, 1); }
        likelihood { y ~ Normal(area, 1); }
        target mean { load }
        target heavy { std::hint::black_box(load.sinh()) > 1e28 }
        target fails(limit ~ Uniform(7, 10)) { std::hint::black_box(load / area) > limit }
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

fn groups() -> Groups {
    Groups {
        y: vec![0.5, -1.0, 0.0, 2.5, 1.0, 2.0, 3.0],
        w: vec![-0.5, 0.5, 1.0, 0.0, -1.0, 2.5, 1.5],
        scores: [[0.5, 9.0], [-1.0, 10.5], [1.5, 8.0]],
    }
}

/// `stored` and `stored_ess` are what the release that wrote the file answered.
fn assert_stored(answers: &[Answer], stored: &str, stored_ess: &[f64]) {
    let mut stored = csv::Reader::from_reader(stored.as_bytes());
    let stored: Vec<[f64; 2]> = stored.deserialize().map(Result::unwrap).collect();
    assert_eq!([stored.len(), stored_ess.len()], [answers.len(); 2]);
    // Misread weights would still be unbiased, but the estimate would move by its standard error.
    for ((answer, [estimate, std_error]), ess) in answers.iter().zip(stored).zip(stored_ess) {
        assert!((answer.estimate.unwrap() - estimate).abs() < 0.01 * std_error, "{answer:?}");
        assert!((answer.ess.unwrap() / ess - 1.0).abs() < 0.01, "{answer:?}");
        // The error's formula is no part of the format, and may be refined.
        assert!((0.5..2.0).contains(&(answer.std_error.unwrap() / std_error)), "{answer:?}");
    }
}

#[test]
fn files_of_format_1_still_give_their_answers() {
    let estimator = Estimator::<Fixture>::from_bytes(FORMAT_1).unwrap();
    assert_eq!(estimator.warnings(), [""; 0]);
    assert_stored(
        &answers(&estimator),
        include_str!("../fixtures/format-1.csv"),
        &[1362.8, 497.9, 949.4],
    );
    let series = series_answer(&Estimator::from_bytes(FORMAT_1_SERIES).unwrap(), 4096);
    assert_stored(&[series], include_str!("../fixtures/format-1-series.csv"), &[2532.5]);
    let spell = spell_answer(&Estimator::from_bytes(FORMAT_1_SPELL).unwrap(), 4096);
    assert_stored(&[spell], include_str!("../fixtures/format-1-spell.csv"), &[3396.3]);
    let estimator = Estimator::from_bytes(FORMAT_1_GROUPS).unwrap();
    let means = estimator.estimate(&groups().means(), &Sampling::new().samples(4096));
    assert_stored(
        &means,
        include_str!("../fixtures/format-1-groups.csv"),
        &[3827.2, 4044.9, 4076.9],
    );
}

fn edge_answers(estimator: &Estimator<Edges>, samples: usize) -> [Answer; 2] {
    let (data, sampling) = (Edges { y: 9.0 }, Sampling::new().samples(samples));
    [data.heavy(), data.fails(9.0)].map(|query| estimator.estimate(&query, &sampling))
}

#[test]
fn a_file_of_format_2_still_gives_its_answers_and_loses_nothing() {
    let estimator = Estimator::from_bytes(FORMAT_2).unwrap();
    assert_eq!(estimator.warnings(), [""; 0]);
    let stored = include_str!("../fixtures/format-2.csv");
    assert_stored(&edge_answers(&estimator, 4096), stored, &[3393.9, 3395.0]);
    assert!(saved_again::<Edges>(FORMAT_2) == rewritten(FORMAT_2, |_| ()));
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

/// Loads a file and saves it again, under the name of the release that wrote it.
fn saved_again<M: Model>(file: &[u8]) -> Vec<u8> {
    let saved = Estimator::<M>::from_bytes(file).unwrap().to_bytes();
    rewritten(&saved, |manifest| manifest["written_by"] = manifest_of(file)["written_by"].take())
}

#[test]
fn files_of_format_1_lose_nothing_when_saved_again() {
    let unchanged = |file: &[u8]| rewritten(file, |_| ());
    assert!(saved_again::<Series>(FORMAT_1_SERIES) == unchanged(FORMAT_1_SERIES));
    assert!(saved_again::<Spell>(FORMAT_1_SPELL) == unchanged(FORMAT_1_SPELL));
    assert!(saved_again::<Groups>(FORMAT_1_GROUPS) == unchanged(FORMAT_1_GROUPS));
    let flagged = rewritten(FORMAT_1_SPELL, |manifest| {
        manifest["targets"][0]["misses_mass"] = true.into();
    });
    assert!(saved_again::<Spell>(&flagged) == flagged);
    // This file leaves out the keys that have defaults.
    let saved = saved_again::<Fixture>(FORMAT_1);
    assert!(holds(&manifest_of(&saved), &manifest_of(FORMAT_1)));
    assert!(unchanged(FORMAT_1) == rewritten(&saved, |manifest| *manifest = manifest_of(FORMAT_1)));
}

/// Whether `whole` is `part`, but for more keys.
fn holds(whole: &Value, part: &Value) -> bool {
    match (whole, part) {
        (Value::Object(whole), Value::Object(part)) => {
            part.iter().all(|(key, part)| whole.get(key).is_some_and(|whole| holds(whole, part)))
        }
        (Value::Array(whole), Value::Array(part)) => {
            whole.len() == part.len()
                && whole.iter().zip(part).all(|(whole, part)| holds(whole, part))
        }
        _ => whole == part,
    }
}

#[test]
fn an_unfinished_file_of_format_1_resumes_where_it_stopped() {
    let stopped = Estimator::<Groups>::from_bytes(FORMAT_1_GROUPS).unwrap();
    assert!(matches!(stopped.warnings(), [only] if only.contains("stopped at 22%")));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("groups.amci");
    std::fs::write(&path, FORMAT_1_GROUPS).unwrap();
    let resume = || Estimator::<Groups>::training().resume(&path).steps(50);
    assert!(resume().run().unwrap_err().to_string().contains("trained on rows"));
    let history = &manifest_of(&resume().on([&groups()]).run().unwrap().to_bytes())["history"];
    // It had taken 1,146 steps, and 78% of the schedule was left.
    assert_eq!((&history["steps"], &history["fraction"]), (&(1146 + 39).into(), &1.0.into()));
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

fn header_and_data(file: &[u8]) -> (Value, &[u8]) {
    let (length, rest) = file.split_first_chunk().unwrap();
    let (header, data) = rest.split_at(u64::from_le_bytes(*length) as usize);
    (serde_json::from_slice(header).unwrap(), data)
}

fn manifest_of(file: &[u8]) -> Value {
    serde_json::from_str(header_and_data(file).0["__metadata__"]["amci"].as_str().unwrap()).unwrap()
}

/// The file with its manifest edited, and a checksum to match.
fn rewritten(file: &[u8], edit: impl FnOnce(&mut Value)) -> Vec<u8> {
    let ((mut header, data), mut manifest) = (header_and_data(file), manifest_of(file));
    edit(&mut manifest);
    header["__metadata__"]["amci"] = manifest.to_string().into();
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
fn a_newer_format_is_refused_as_such() {
    let bytes = rewritten(FORMAT_1, |manifest| manifest["format_version"] = 1000.into());
    let error = Estimator::<Fixture>::from_bytes(&bytes).unwrap_err();
    assert!(matches!(error, LoadError::Newer { found: 1000, .. }), "{error}");
}

model! {
    Vast {
        given { n: usize ~ DiscreteUniform(5_000_000..=5_000_000); }
        prior { x ~ Normal(0, 1); }
        likelihood { y[i in 0..n] ~ Normal(x, 1); }
        target mean { x }
    }
}

#[test]
fn queries_too_large_for_a_file_are_refused_before_training() {
    let error = Estimator::<Vast>::train().unwrap_err().to_string();
    assert!(error.contains("too large for an estimator file"), "{error}");
}
