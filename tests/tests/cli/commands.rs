//! `evaluate`, `check`, `simulate`, `describe` and `--help`.

use crate::harness::{Folder, tail_truth};

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "expected `{part}` in\n{text}");
    }
}

#[test]
fn evaluate_scores_each_method_at_each_number_of_draws() {
    let folder = Folder::tail();
    // Against truths that are wrong by these factors, the errors are known: 0.01, 0.25 and 1.
    let rows = [(0.5, 1.0, 1.1), (1.0, 2.0, 1.5), (2.0, 0.5, 2.0)].map(|(y, theta, factor)| {
        let truth = tail_truth(y, theta, 1.0);
        format!("{y},{theta},{truth},{}\n", truth / factor)
    });
    folder.write("known.csv", format!("y,theta,right,wrong\n{}", rows.concat()));
    let evaluate =
        |options: &str| folder.run(&format!("evaluate known.csv --from tail.amci {options}"));

    let wrong = &evaluate("--truth wrong --samples 4096 --repeats 2").exits(0).lines()[0];
    for (column, expected) in
        [("median_remse", 0.25), ("p90_remse", 0.85), ("n_median_remse", 1024.0), ("ok_share", 1.0)]
    {
        assert!((wrong.number(column) / expected - 1.0).abs() < 0.02, "{column} in {wrong:?}");
    }
    assert_eq!(wrong.number("coverage"), 0.0);
    // For an event of probability p the bound is 4 (1 − p)².
    let bound = 4.0 * (1.0 - tail_truth(0.5, 1.0, 1.0)).powi(2);
    assert!((wrong.number("n_snis_bound") / bound - 1.0).abs() < 0.05, "{bound} but {wrong:?}");

    let right = evaluate(
        "--truth right --samples 256,64 --method amci,snis --sampler iid --repeats 100 --report page.html",
    )
    .exits(0);
    assert_eq!(right.column("method"), ["amci", "amci", "snis", "snis"]);
    assert_eq!(right.column("samples"), ["64", "256", "64", "256"]);
    let lines = right.lines();
    assert!(
        lines[1].number("n_median_remse") < bound && lines[3].number("n_median_remse") > bound,
        "{lines:?}"
    );
    assert!(lines[1].number("coverage") > 0.8, "{lines:?}");
    assert_has(&folder.text("page.html"), &["<svg", "</i>amci", "</i>snis", "</i>SNIS bound"]);
    evaluate("--truth rihgt").refuses("the nearest to `rihgt` is `right`");
}

#[test]
fn evaluate_names_the_rows_it_leaves_out() {
    let command = "evaluate - --from tail.amci --truth truth --samples 8 --repeats 1";
    let run = Folder::tail().pipe(command, "y,theta,truth\n1,1,0.2\n1,1,0\n1,1,\n1,1,x\n").exits(1);
    let run = run
        .says("line 3: its truth is 0")
        .says("line 4: its truth is missing")
        .says("line 5: column `truth`");
    assert_eq!(run.column("rows"), ["1"]);
    Folder::line()
        .run("evaluate - --from line.amci --truth truth")
        .refuses("choose it with `--target`");
}

#[test]
fn check_foresees_the_errors_that_the_closed_form_shows() {
    let folder = Folder::tail();
    let lines = folder.run("check --from tail.amci").exits(0).lines();
    let queries = folder.run("simulate --rows 200").exits(0).stdout;
    let answers = folder.pipe("estimate --from tail.amci --samples 256", &queries).lines();
    let mut errors: Vec<f64> = (answers.iter())
        .map(|line| {
            let truth = tail_truth(line.number("y"), line.number("theta"), 1.0);
            (line.number("estimate") / truth - 1.0).abs()
        })
        .collect();
    errors.sort_by(f64::total_cmp);
    let foreseen = lines.iter().find(|line| line.text("samples") == "256").unwrap();
    // The median error is 0.67 of a standard error.
    let ratio = errors[100] / (0.67 * foreseen.number("median_rel_error"));
    assert!((0.5..2.0).contains(&ratio), "{ratio} for {foreseen:?}");
    assert!(foreseen.number("flagged_share") <= 0.03 && foreseen.number("gain_over_snis") > 1.0);
    // Four binomial standard errors, from 400 queries.
    let x = lines.iter().find(|line| line.text("subject") == "x").unwrap();
    assert!((x.number("calibration_50") - 0.5).abs() < 0.1, "{x:?}");
    assert!((x.number("calibration_90") - 0.9).abs() < 0.06, "{x:?}");
}

#[test]
fn describe_shows_the_structure_as_text_and_as_a_graph() {
    let folder = Folder::empty("line");
    assert_has(
        &folder.run("describe").exits(0).stdout,
        &[
            "slope ~ Normal(0, 1)\n    support: all real numbers",
            "depends on: t[i], treated, slope",
            "objective: match p(x | y)",
            "a set encoder reads t, y",
            "may put bounds on: slope",
            "trunk 2: 64 × 64",
        ],
    );
    // `slope` and `y` are the fourth and fifth variables, and `steep` the second target.
    let graph = folder.run("describe --format dot").exits(0).stdout;
    assert_has(&graph, &["digraph \"Line\" {", "v3 -> v4;", "v3 -> t1;", "v4 -> h0_0"]);
}

#[test]
fn simulated_queries_follow_the_model() {
    let folder = Folder::empty("tail");
    let run = folder.run("simulate --rows 4000 --seed 3").exits(0);
    let lines = run.lines();
    let mean = |column, power| {
        lines.iter().map(|line| line.number(column).powi(power)).sum::<f64>() / 4000.0
    };
    assert!((mean("y", 2) - 2.0).abs() < 0.2 && (mean("theta", 1) - 1.5).abs() < 0.06);
    assert!(run.stdout.starts_with(&folder.run("simulate --rows 5 --seed 3").stdout));
    assert!(!run.stdout.starts_with(&folder.run("simulate --rows 5 --seed 4").stdout));
    Folder::empty("dose").run("simulate --rows 1").refuses("`dose` has no distribution");
}

#[test]
fn simulated_queries_feed_estimate_in_both_formats() {
    let folder = Folder::line();
    let [csv, jsonl] = ["csv", "jsonl"].map(|format| {
        let table = folder.run(&format!("simulate --rows 40 --format {format}")).exits(0).stdout;
        assert_has(&table, &[if format == "csv" { ",NA," } else { "null" }]);
        folder.pipe("estimate --from line.amci --samples 16 --target steep", &table).exits(0)
    });
    assert_has(
        &csv.stdout,
        &["n,t[0],t[1],t[2],t[3],treated,y[0],y[1],y[2],y[3],limit,target", "\n0,,,,,"],
    );
    assert_eq!((csv.lines().len(), csv.column("estimate")), (40, jsonl.column("estimate")));
}

#[test]
fn help_shows_the_model_s_own_words_and_columns() {
    for arguments in ["--help", "estimate --help"] {
        let help = Folder::empty("tail").run(arguments).exits(0).stdout;
        assert_has(
            &help,
            &[
                "The noisy reading.",
                "Whether the level is too high.",
                "for exceeds",
                "cli_models train --out",
            ],
        );
    }
    let help = Folder::empty("line").run("--help").exits(0).stdout;
    assert_has(
        &help,
        &[
            "A line through any number of points.",
            "t[0] t[1] …",
            "true or false",
            "moments[0] … moments[1]",
        ],
    );
}
