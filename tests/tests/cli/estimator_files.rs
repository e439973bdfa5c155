//! Estimator files, as the command line makes and meets them.

use std::process::Command;

use crate::harness::{Folder, PROGRAM, Run, tail_truth};

#[test]
fn the_same_seed_and_steps_give_the_same_estimator_on_any_threads() {
    let folder = Folder::empty("tail");
    let train = |options: &str| {
        folder
            .run(&format!("train --steps 10 --out tail.amci {options}"))
            .exits(0)
            .says("saved tail.amci");
        folder.read("tail.amci")
    };
    let first = train("--threads 1");
    assert!(first == train("--threads 3"), "the threads changed the estimator");
    assert!(first != train("--seed 1"), "the seed did not");
}

#[test]
fn a_damaged_or_foreign_file_is_refused() {
    let folder = Folder::tail();
    let whole = folder.read("tail.amci");
    let mut altered = whole.clone();
    altered[whole.len() - 100] ^= 1;
    for (bytes, cause) in [
        (&whole[..whole.len() / 2], "cut"),
        (&altered, "checksum"),
        (&folder.read("queries.csv"), "not an estimator"),
    ] {
        folder.write("bad.amci", bytes);
        folder.run("estimate queries.csv --from bad.amci").says("bad.amci").refuses(cause);
    }
}

#[test]
fn training_leaves_a_foreign_file_alone() {
    let folder = Folder::empty("tail");
    for (name, flag) in [("notes.txt", ""), ("notes.txt", "--resume"), ("notes.amci", "--resume")] {
        folder.write(name, "not an estimator at all");
        folder.run(&format!("train --out {name} --steps 5 {flag}")).exits(2).says(name);
        assert_eq!(folder.text(name), "not an estimator at all");
    }
    folder.write("saved", "");
    for _ in 0..2 {
        folder.run("train --out saved --steps 5").exits(0);
    }
}

#[test]
fn a_file_for_other_variables_is_refused_with_the_difference() {
    Folder::tail().with_model("line").run("check --from tail.amci").refuses("`slope`");
}

#[test]
fn answers_follow_a_changed_number_with_a_warning() {
    let folder = Folder::tail();
    let arguments = "estimate queries.csv --from tail.amci --samples 4096".split(' ');
    let child = folder.start(Command::new(PROGRAM).args(arguments).env("NOISIER", "1"));
    for line in Run::of(child).exits(0).says("warning: ").says("train").lines() {
        line.agrees_with(tail_truth(line.number("y"), line.number("theta"), 1.5));
    }
}

#[test]
fn an_embedded_estimator_needs_no_from() {
    let folder = Folder::tail();
    let from_file = folder.run("estimate queries.csv --from tail.amci").exits(0);
    let folder = folder.with_model("embedded");
    let embedded = folder.run("estimate queries.csv").exits(0);
    assert_eq!((embedded.stdout, embedded.stderr), (from_file.stdout, String::new()));
    folder.run("evaluate queries.csv --truth theta --samples 8 --repeats 1").exits(0);
}
