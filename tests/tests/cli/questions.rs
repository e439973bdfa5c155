//! Quantiles, `solve`, `draw`, and unknowns as targets.

use tests::POSTERIOR_SD;

use crate::harness::Folder;

/// The standard normal's 97.5% point.
const SCORE: f64 = 1.959_963_985;

#[test]
fn quantiles_keep_their_levels_as_typed() {
    let run = Folder::tail()
        .pipe("estimate --from tail.amci --target x --quantile .025,0.50,1-0.025", "y\n2\n")
        .exits(0);
    assert_eq!(run.column("target"), ["x@.025", "x@0.50", "x@1-0.025"]);
    run.lines()
        .iter()
        .zip([-SCORE, 0.0, SCORE])
        .for_each(|(line, score)| line.agrees_with(1.0 + score * POSTERIOR_SD));
}

#[test]
fn an_unknown_of_varying_length_gets_a_line_for_each_element() {
    let table = "y[0],y[1]\n1,3\n-2,\n";
    let run = Folder::empty("groups").pipe("estimate --target effect,effect[1]", table).exits(1);
    assert_eq!(
        run.column("target"),
        ["effect[0]", "effect[1]", "effect[1]", "effect[0]", "effect[1]"]
    );
    run.lines().iter().zip([0.5, 1.5, 1.5, -1.0]).for_each(|(line, truth)| line.agrees_with(truth));
    assert_eq!(
        run.lines()[4].text("note"),
        "line 3: there is no `effect[1]` here, where `effect` has 1 values"
    );
}

#[test]
fn solve_takes_its_level_from_a_column_and_needs_none_for_its_parameter() {
    let table = "y,risk\n0,0.025\n2,0.5\n0,0.9\n0,\n";
    let run =
        Folder::tail().pipe("solve --from tail.amci --for theta --equals risk", table).exits(1);
    let lines = run.lines();
    assert!(run.stdout.lines().next().unwrap().ends_with(",log_evidence_error,expectation"));
    assert_eq!(run.column("target"), ["exceeds.theta"; 4]);
    lines[0].agrees_with(SCORE * POSTERIOR_SD);
    lines[1].agrees_with(1.0);
    assert!((lines[0].number("expectation") - 0.025).abs() < 1e-4);
    assert_eq!(run.column("status")[2..], ["failed", "invalid"]);
    assert!(lines[2].text("note").contains("does not cross 0.9"), "{lines:?}");
}

#[test]
fn the_least_squared_loss_is_at_the_mean() {
    let run = Folder::empty("groups")
        .run("solve --target loss --for guess --minimise --between -2,2 --set y=[3]")
        .exits(0);
    run.lines()[0].agrees_with(1.5);
    assert!((run.lines()[0].number("expectation") - 0.5).abs() < 0.02);
}

#[test]
fn draws_have_their_columns_and_a_bad_row_one_line() {
    let table = "draw,y[0],y[1]\na,1,\nb,high,\nc,1,2\n";
    let run = Folder::empty("groups")
        .pipe("draw --draws 2", table)
        .exits(1)
        .says("row 2 is invalid: line 3");
    assert!(run.stdout.starts_with("row,input.draw,y[0],y[1],draw,effect[0],effect[1],status\n"));
    assert_eq!((run.column("row"), run.column("draw")), (words("1 1 2 3 3"), words("1 2  1 2")));
    assert_eq!(
        Vec::from_iter(run.column("effect[1]").iter().map(String::is_empty)),
        [true, true, true, false, false]
    );
    let given = Folder::tail()
        .run("draw queries.csv --from tail.amci --draws 50 --given exceeds")
        .exits(0)
        .lines();
    assert!(given.len() == 150 && given.iter().all(|line| line.number("x") > line.number("theta")));
}

fn words(text: &str) -> Vec<String> {
    text.split(' ').map(str::to_owned).collect()
}

#[test]
fn a_bad_question_stops_the_run_before_training() {
    let folder = Folder::tail();
    for (arguments, words) in [
        ("estimate --target x --quantile 95", "write 0.95 for 95%"),
        ("estimate --target x --quantile 1e-13", "from 1e-12"),
        ("estimate --quantile 0.5", "no quantiles; `--target` can be `x`"),
        ("estimate --target x --quantile 0.5 --method taylor", "gives no quantiles"),
        ("estimate --target z", "an unknown: `x`"),
        ("solve --for y --equals 0.1", "it has `theta`"),
        ("solve --for theta --equals 5", "write 0.05 for 5%"),
        ("solve --for theta --equals risk", "missing column `risk`"),
        ("solve --for theta --minimise --between 2,1", "lower end first"),
        ("solve --for theta --minimise --maximise", "cannot be used with"),
        ("solve --for theta", "--equals"),
        ("draw --draws 0", "--draws"),
        ("draw --draws 5 --given x", "no target `x`"),
    ] {
        folder.run(&format!("{arguments} queries.csv --steps 100000")).refuses(words);
    }
    // This model cannot simulate, so only a row shows its target's type.
    let folder = folder.with_model("dose");
    folder.write("doses.csv", "dose,y\n1,0.5\n");
    folder.run("draw doses.csv --draws 5 --given mean --steps 100000").refuses("takes an event");
}
