//! Files of every format still open, whole.

use amci_runtime::prelude::*;
use serde_json::Value;

use crate::fixtures::*;
use crate::manifest::{manifest_of, rewritten};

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
        include_str!("../../fixtures/format-1.csv"),
        &[1362.8, 497.9, 949.4],
    );
    let series = series_answer(&Estimator::from_bytes(FORMAT_1_SERIES).unwrap(), 4096);
    assert_stored(&[series], include_str!("../../fixtures/format-1-series.csv"), &[2532.5]);
    let spell = spell_answer(&Estimator::from_bytes(FORMAT_1_SPELL).unwrap(), 4096);
    assert_stored(&[spell], include_str!("../../fixtures/format-1-spell.csv"), &[3396.3]);
    let estimator = Estimator::from_bytes(FORMAT_1_GROUPS).unwrap();
    let means = estimator.estimate(&groups().means(), &Sampling::new().samples(4096));
    assert_stored(
        &means,
        include_str!("../../fixtures/format-1-groups.csv"),
        &[3827.2, 4044.9, 4076.9],
    );
}

#[test]
fn a_file_of_format_2_still_gives_its_answers_and_loses_nothing() {
    let estimator = Estimator::from_bytes(FORMAT_2).unwrap();
    assert_eq!(estimator.warnings(), [""; 0]);
    let stored = include_str!("../../fixtures/format-2.csv");
    assert_stored(&edge_answers(&estimator, 4096), stored, &[3393.9, 3395.0]);
    assert!(saved_again::<Edges>(FORMAT_2) == rewritten(FORMAT_2, |_| ()));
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
