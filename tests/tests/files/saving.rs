//! Files that this release writes.

use amci_runtime::prelude::*;

use crate::fixtures::{Edges, FORMAT_2, Fixture, answers};
use crate::manifest::{manifest_of, rewritten};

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

#[test]
fn more_training_gives_up_only_the_edge_of_a_proposal_that_missed_mass() {
    let flagged =
        rewritten(FORMAT_2, |manifest| manifest["targets"][1]["misses_mass"] = true.into());
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("edges.amci");
    std::fs::write(&path, flagged).unwrap();
    let resumed = Estimator::<Edges>::training().resume(&path).steps(200).run().unwrap();
    let edges = &manifest_of(&resumed.to_bytes())["solved_edges"];
    assert!(edges[1].is_null() && edges[2].is_object(), "{edges}");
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
