//! The two ways to an answer, as `estimate` chooses between them.

use std::io::{BufRead, BufReader};

use crate::harness::{Folder, QUERIES, tail_truth};

#[test]
fn a_few_rows_are_adapted_and_a_budget_means_training() {
    let folder = Folder::tail();
    for (options, way, words) in [
        ("", "adaptive", "adapting to each row"),
        ("--method adaptive", "adaptive", ""),
        ("--method adaptive --from tail.amci", "adaptive", ""),
        ("--steps 300", "amortized", "training first"),
    ] {
        let run = folder.run(&format!("estimate queries.csv {options}")).exits(0).says(words);
        assert!(run.stdout.contains(",status,note,answered_by,evaluations,log_evidence_error\n"));
        for line in run.lines() {
            line.agrees_with(tail_truth(line.number("y"), line.number("theta"), 1.0));
            assert_eq!(line.text("answered_by"), way, "{options}");
            assert!(line.number("evaluations") > line.number("samples"));
        }
    }
}

#[test]
fn an_adapted_row_depends_on_nothing_but_the_seed_and_its_values() {
    let folder = Folder::empty("line");
    let rows = [
        "{\"t\": [1, 2], \"y\": [0.5, null], \"treated\": true, \"limit\": 2}\n",
        "{\"t\": [], \"y\": [], \"treated\": false, \"limit\": 0}\n",
    ];
    let ask = |options: &str, input: &str| {
        folder
            .pipe(&format!("estimate --method adaptive --rel-error 0.01 {options}"), input)
            .exits(0)
            .lines()
    };
    let both = ask("--threads 3", &rows.concat());
    assert_eq!(both[3..], ask("--threads 1", rows[1]));
    assert_eq!(both[2..3], ask("--target steep", rows[0]));
    assert_eq!(both[1..2], ask("--target moments[1]", rows[0]));
}

#[test]
fn input_columns_keep_the_names_of_the_later_columns() {
    let run = Folder::tail().pipe("estimate --from tail.amci", "y,theta,evaluations\n1,2,many\n");
    let line = &run.exits(0).lines()[0];
    assert!(line.text("evaluations") == "many" && line.number("amci.evaluations") > 0.0);
}

#[test]
fn a_row_s_targets_share_its_evaluations() {
    let input = "{\"t\": [1], \"y\": [0.5], \"treated\": true, \"limit\": 4}\n";
    let run = Folder::empty("line").pipe("estimate --method adaptive --max-evaluations 1e5", input);
    let lines = run.exits(0).lines();
    assert!(lines[0].number("evaluations") + lines[2].number("evaluations") <= 1e5);
    assert!(lines[2].text("note").contains("max_evaluations"), "{lines:?}");
}

#[test]
fn options_that_cannot_hold_together_are_refused() {
    for (options, words) in [
        ("--max-evaluations 0", "a whole number from 1 up"),
        ("--max-evaluations 2.5", "a whole number from 1 up"),
        ("--max-evaluations 1000 --method dpis", "cannot keep to"),
        ("--method adaptive --steps 10", "needs no training"),
    ] {
        Folder::empty("tail").pipe(&format!("estimate {options}"), QUERIES).refuses(words);
    }
}

#[test]
fn a_line_comes_out_while_a_later_row_is_still_at_work() {
    let folder = Folder::empty("dose");
    folder.write("rows.csv", "dose,y\n1,0.5\n-99,-1\n");
    // The second row's model waits for ever.
    let mut child = folder.spawn("estimate rows.csv --method adaptive --threads 1");
    let line = BufReader::new(child.stdout.take().unwrap()).lines().nth(1).unwrap().unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(line.starts_with("1,0.5,mean,") && line.contains(",ok,"), "{line}");
}

#[test]
fn a_report_of_adapted_rows_has_its_pictures() {
    let folder = Folder::tail();
    folder.run("estimate queries.csv --report page.html").exits(0);
    let page = folder.text("page.html");
    assert!(page.contains("each row was adapted") && page.contains("Line 3: exceeds"));
}

#[test]
fn a_report_of_one_element_has_its_pictures() {
    let folder = Folder::empty("line");
    folder.write("rows.csv", "t[0],y[0],treated\n1,0.5,false\n");
    folder.run("estimate rows.csv --target moments[1] --report page.html").exits(0);
    assert!(folder.text("page.html").contains("Line 2: moments[1]"));
}

#[test]
fn check_compares_with_adaptive_answers() {
    let lines = Folder::tail().run("check --from tail.amci").exits(0).lines();
    let line = lines.iter().find(|line| line.text("samples") == "1024").unwrap();
    assert_eq!((line.number("adaptive_queries"), line.number("disagreeing_share")), (24.0, 0.0));
}
