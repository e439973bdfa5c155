//! The answers, columns, statuses and exit codes of `estimate`.

use std::io::{BufRead, BufReader, Write};
use std::sync::mpsc;
use std::time::Duration;

use crate::harness::{Folder, QUERIES, Run, tail_truth};

#[test]
fn answers_come_in_the_fixed_columns_and_match_the_closed_form() {
    let run = Folder::tail().run("estimate queries.csv --from tail.amci --samples 1024").exits(0);
    let header = "id,y,theta,target,estimate,std_error,lower,upper,log_evidence,samples,ess,pareto_k,status,note,answered_by,evaluations,log_evidence_error";
    assert_eq!((run.stdout.lines().next(), run.stderr.as_str()), (Some(header), ""));
    assert_eq!(run.column("id"), ["a", "b", "c"]);
    assert_eq!(run.column("samples"), ["1024"; 3]);
    for line in run.lines() {
        line.agrees_with(tail_truth(line.number("y"), line.number("theta"), 1.0));
    }
}

#[test]
fn sampling_options_reach_the_estimator() {
    let folder = Folder::tail();
    let run = |options: &str| {
        folder.pipe(&format!("estimate --from tail.amci {options}"), QUERIES).exits(0)
    };
    let usual = run("--samples 256").column("estimate");
    for option in ["--seed 1", "--sampler iid", "--method snis-mixture"] {
        assert_ne!(run(&format!("--samples 256 {option}")).column("estimate"), usual, "{option}");
    }
    for line in run("--rel-error 0.0002").lines() {
        assert!(line.number("std_error") <= 0.0002 * line.number("estimate"), "{line:?}");
    }
    for line in run("--samples 1").lines() {
        assert_eq!([line.text("status"), line.text("std_error")], ["unreliable", ""]);
    }
}

#[test]
fn a_row_s_answer_ignores_its_place_and_the_threads() {
    let folder = Folder::tail();
    let table = folder.run("simulate --rows 200").exits(0).stdout;
    let mut lines: Vec<_> = table.lines().collect();
    lines[1..].reverse();
    let command = "estimate --from tail.amci --samples 64 --threads";
    let forwards = folder.pipe(&format!("{command} 1"), &table).exits(0).lines();
    let mut backwards = folder.pipe(&format!("{command} 3"), &lines.join("\n")).exits(0).lines();
    backwards.reverse();
    assert_eq!((forwards.len(), &forwards), (200, &backwards));
}

#[test]
fn bad_rows_are_invalid_and_the_rest_are_answered() {
    let run = Folder::tail().pipe("estimate - --from tail.amci", "y,theta\nhigh,1\n1,\n,1\n1,1\n");
    let run = run.exits(1).says("4 rows: ").says("2 invalid");
    let lines = run.lines();
    assert_eq!(lines[0].text("note"), "line 2: column `y` is `high`, but must be a number");
    assert!(lines[1].text("note").starts_with("line 3: `theta` is missing"), "{lines:?}");
    assert_eq!(run.column("status")[..2], ["invalid"; 2]);
    assert!(
        (lines[2].number("estimate") / tail_truth(0.0, 1.0, 1e9) - 1.0).abs() < 0.05,
        "{lines:?}"
    );
    lines[3].agrees_with(tail_truth(1.0, 1.0, 1.0));
}

#[test]
fn a_panic_in_the_model_costs_one_row() {
    let folder = Folder::empty("dose");
    folder.write("doses.csv", "dose,y\n0,0\n1,0.5\nnone,1\n");
    folder.run("train --out dose.amci --steps 30").exits(2).says("dose");
    folder.run("train --on doses.csv --out dose.amci --steps 30").exits(0).says("left out line 4");
    let run = folder
        .pipe("estimate --from dose.amci --samples 256", "dose,y\n0,0\n500,0\n1,0.5\n")
        .exits(1);
    let lines = run.lines();
    assert_eq!(lines[1].text("status"), "failed");
    assert!(
        lines[1].text("note").contains("the dose is off the scale")
            && !run.stderr.contains("panicked")
    );
    assert!(
        lines[0].number("estimate").abs() < 0.1 && lines[2].number("estimate") > 0.9,
        "{lines:?}"
    );
}

#[test]
fn wide_long_and_json_forms_give_one_answer() {
    let folder = Folder::line();
    let command = "estimate --from line.amci --target moments --samples 1024";
    let wide = folder
        .pipe(command, "treated,t[0],t[1],t[2],y[0],y[1],y[2]\nyes,1,2,,2,3,\nno,1,,,-1,,\n")
        .exits(0);
    // The posterior is normal with precision 1 + Σt², and mean Σt(y − treated) over that.
    for (line, truth) in wide.lines().iter().zip([5.0 / 6.0, 31.0 / 36.0, -0.5, 0.75]) {
        line.agrees_with(truth);
    }
    let json =
        r#"[{"treated": true, "t": [1, 2], "y": [2, 3]}, {"treated": false, "t": [1], "y": [-1]}]"#;
    let long = "Patient;Treated;T;Y\np;TRUE;1,0;2\nq;FALSE;1;-1\np;TRUE;2;3\n";
    for other in
        [folder.pipe(command, json), folder.pipe(&format!("{command} --group-by patient"), long)]
    {
        assert_eq!(other.exits(0).column("estimate"), wide.column("estimate"));
    }
}

#[test]
fn only_the_asked_targets_need_their_parameters() {
    let (folder, table) = (Folder::line(), "treated,t[0],y[0]\nno,1,1\n");
    let run = |options: &str, table| {
        folder.pipe(&format!("estimate --from line.amci --samples 64 {options}"), table)
    };
    assert_eq!(run("--target moments[1]", table).exits(0).column("target"), ["moments[1]"]);
    run("", table).refuses("missing column `limit`");
    run("--target stepe", table).refuses("the nearest is `steep`");
    run("--target moments[2]", table).refuses("`moments[0]` to `moments[1]`, `steep`");
    let all = run("", "treated,t[0],y[0],limit\nno,1,1,0.5\n").exits(0);
    assert_eq!(all.column("target"), ["moments[0]", "moments[1]", "steep"]);
}

#[test]
fn each_row_of_a_slow_pipe_is_answered_before_the_next_comes() {
    let folder = Folder::tail();
    let object = "{\"y\": 0.5, \"theta\": 1}\n";
    for (header, broken, row) in [
        ("y,theta\n", None, "0.5,1\n"),
        ("", None, object),
        ("", Some("{\"y\": NaN, \"theta\": 1}\n"), object),
    ] {
        let mut child = folder.spawn("estimate --from tail.amci --format jsonl");
        let (mut stdin, stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let (sender, answers) = mpsc::channel();
        std::thread::spawn(move || {
            BufReader::new(stdout).lines().try_for_each(|line| sender.send(line.unwrap()))
        });
        write!(stdin, "{header}").unwrap();
        let mut ask = |row: &str| -> serde_json::Value {
            write!(stdin, "{row}").unwrap();
            let line =
                answers.recv_timeout(Duration::from_secs(60)).expect("the answer was held back");
            serde_json::from_str(&line).unwrap()
        };
        if let Some(broken) = broken {
            assert_eq!(ask(broken)["status"], "invalid");
        }
        for _ in 0..3 {
            let answer = ask(row);
            assert_eq!((&answer["y"], &answer["status"]), (&0.5.into(), &"ok".into()));
        }
        drop(stdin);
        Run::of(child).exits(broken.is_some().into());
    }
}

#[test]
fn every_object_that_lacks_an_observation_says_so() {
    let object =
        |key| format!("{{\"t\": [1], \"{key}\": [2], \"treated\": true, \"limit\": 0.5}}\n");
    let table = ["y", "ys", "ys"].map(object).concat();
    let run = Folder::line().pipe("estimate --from line.amci --target steep", &table).exits(0);
    let says_so = |note: &String| note.contains("has no `y`");
    assert_eq!(run.column("note").iter().map(says_so).collect::<Vec<_>>(), [false, true, true]);
}

#[test]
fn a_key_that_comes_late_is_not_lost_without_a_word() {
    let folder = Folder::tail();
    let table =
        "{\"y\": \"x\", \"theta\": 1}\n".repeat(8000) + "{\"y\": 1, \"theta\": 1, \"late\": 7}\n";
    folder.write("late.jsonl", &table);
    let command = "estimate --from tail.amci --samples 1";
    assert_eq!(folder.run(&format!("{command} late.jsonl")).column("late")[8000], "7");
    assert!(
        folder.pipe(&format!("{command} --format jsonl"), &table).stdout.contains("\"late\":7")
    );
    folder.pipe(command, &table).says("the key `late` first came after the header");
}

#[test]
fn a_table_ends_with_a_count_by_status() {
    let table = format!("{QUERIES}d,x,1\n");
    let run = Folder::tail().pipe("estimate --from tail.amci --format table", &table).exits(1);
    assert!(run.stdout.ends_with("\n4 rows: 3 ok, 1 invalid\n"), "{}", run.stdout);
}

#[test]
fn without_an_estimator_it_trains_first_and_says_so() {
    let run = Folder::empty("bare")
        .run("estimate --steps 30 --samples 1024")
        .exits(0)
        .says("training first");
    assert_eq!(run.column("target"), ["square"]);
    run.lines()[0].agrees_with(1.0);
}

#[test]
fn what_cannot_work_is_refused_before_training() {
    let folder = Folder::empty("tail");
    folder.write("queries.csv", QUERIES);
    folder.write("typo.csv", "y,thetta\n1,1\n");
    for (arguments, words) in [
        ("estimate absent.csv", "cannot read absent.csv"),
        ("estimate typo.csv", "the nearest to `theta` is `thetta`"),
        ("estimate queries.csv --group-by patient", "missing column `patient`"),
        ("estimate queries.csv --output absent/answers.csv", "cannot write absent/answers.csv"),
        ("estimate queries.csv --report .", "cannot write ."),
        ("estimate queries.csv --from absent.amci", "absent.amci"),
        ("estimate queries.csv --samples 0", "from 1 to the limit"),
        ("estimate queries.csv --samples 99999999999999999999", "from 1 to the limit"),
        ("estimate queries.csv --samples 8 --rel-error 0.1", "cannot be used with"),
        ("estimate queries.csv --rel-error NaN", "above 0"),
        ("estimate queries.csv --method best", "snis-mixture"),
        ("estimate", "standard input: it is empty"),
        ("train --out absent/tail.amci", "cannot write absent/tail.amci"),
        ("train --out tail.amci --on absent.csv", "cannot read absent.csv"),
        ("train --out tail.amci --seconds -1", "above 0"),
        ("train --out tail.amci --seconds 1 --steps 1", "cannot be used with"),
        ("check", "--from"),
    ] {
        folder.run(arguments).refuses(words);
    }
    assert_eq!(folder.names(), ["queries.csv", "typo.csv"]);
}
