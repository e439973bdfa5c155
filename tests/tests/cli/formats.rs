//! Compressed files, workbooks and Parquet. Other programs wrote the files in `tests/fixtures/tables`.

use std::fs;

use crate::harness::{Folder, QUERIES};

fn with_fixture(folder: Folder, name: &str) -> Folder {
    folder.write(
        name,
        fs::read(format!("{}/fixtures/tables/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap(),
    );
    folder
}

#[test]
fn each_format_gives_the_answers_of_the_clean_file() {
    let ask = |folder: &Folder, name: &str| {
        folder.run(&format!("estimate {name} --from tail.amci --samples 64"))
    };
    let expected = ask(&Folder::tail(), "queries.csv").column("estimate");
    for name in ["queries.csv.gz", "queries.xlsx", "queries.parquet"] {
        let folder = with_fixture(Folder::tail(), name);
        assert_eq!(ask(&folder, name).exits(0).column("estimate"), expected, "{name}");
        let whole = folder.read(name);
        folder.write(name, &whole[..whole.len() - 12]);
        assert!(
            ask(&folder, name).exits(2).stderr.starts_with(&format!("error: cannot read {name}"))
        );
    }
}

#[test]
fn a_sheet_is_found_or_chosen() {
    let folder = with_fixture(Folder::tail(), "queries.xlsx");
    let ask =
        |options: &str| folder.run(&format!("estimate --from tail.amci --samples 64 {options}"));
    assert_eq!(
        ask("queries.xlsx").says("only the sheet `Parts`, of 3").column("made"),
        ["2024-03-01", "", "#N/A"]
    );
    assert_eq!(ask("queries.xlsx --sheet spares --decimal comma").exits(0).column("y"), ["1.234"]);
    ask("queries.xlsx --sheet Part").refuses("the sheets are `Notes`, `Parts`, `Spares`");
    ask("queries.csv --sheet Parts").refuses("no `.xlsx` workbook");
}

#[test]
fn parquet_keeps_lists_and_gaps_both_ways() {
    let folder = with_fixture(Folder::line(), "lines.parquet");
    let ask = |rest: &str| {
        folder
            .run(&format!("estimate --from line.amci --target steep --samples 256 {rest}"))
            .exits(0)
    };
    let direct = ask("lines.parquet");
    assert_eq!(direct.column("y"), ["[1.5,null]", "[]", "[0.25]"]);
    ask("lines.parquet --output answers.parquet");
    let again = ask("answers.parquet");
    assert_eq!(
        (again.column("input.estimate"), again.column("y")),
        (direct.column("estimate"), direct.column("y"))
    );
    assert_eq!(again.column("estimate"), direct.column("estimate"));
}

#[test]
fn names_and_values_can_come_from_the_options() {
    let ask = |options: &str, table: &str| {
        Folder::tail().pipe(&format!("estimate --from tail.amci --samples 64 {options}"), table)
    };
    let expected = ask("", QUERIES).column("estimate");
    assert_eq!(
        ask("--column y=theta --column theta=y", &QUERIES.replace("y,theta", "theta,y"))
            .column("estimate"),
        expected
    );
    assert_eq!(
        ask("--column y=Reading --set theta=1", "Reading (V)\n0.5\n").column("estimate"),
        expected[..1]
    );
    assert_eq!(ask("--set y=0.5 --set theta=1", "").column("estimate"), expected[..1]);
    assert_eq!(ask("--set theta=1", QUERIES).says("takes the place").column("theta"), ["1"; 3]);
    ask("--set thta=1", QUERIES).refuses("it has `y`, `theta`");
    ask("--set theta=high", QUERIES).refuses("must be a number");
    ask("--column y=reading", QUERIES).refuses("missing column `reading`");
}

#[test]
fn a_partition_gives_what_the_whole_file_would() {
    let ask = |table: &str| {
        Folder::line()
            .pipe("estimate --from line.amci --target steep --samples 256 --format jsonl", table)
            .exits(0)
            .stdout
    };
    let [without, with] =
        ["", r#","y":[1]"#].map(|y| format!("{{\"t\":[1],\"treated\":true,\"limit\":0.5{y}}}\n"));
    assert_eq!(ask(&without).lines().next(), ask(&(without.clone() + &with)).lines().next());
    assert_eq!(ask(""), "");
}

#[test]
fn simulated_limits_are_read_back_and_answered_by_the_networks() {
    let folder = Folder::empty("groups");
    let table = folder.run("simulate --rows 400").exits(0);
    let censored = table.column("y[0]").iter().filter(|cell| cell.parse::<f64>().is_err()).count();
    assert!(censored.abs_diff(120) < 35, "{censored}");
    let run =
        folder.pipe("estimate --target first --steps 300 --samples 256", &table.stdout).exits(0);
    assert!(run.column("status").iter().filter(|status| *status == "ok").count() > 380);
    // The unknown is half of a reading that has a variance of 2.
    let above = folder.pipe("estimate --target first", "y[0],y.exact[0]\n0,no\n").exits(0);
    above.lines()[0].agrees_with(std::f64::consts::PI.sqrt().recip());
}

#[cfg(unix)]
#[test]
fn a_dangling_link_is_written_through() {
    let folder = Folder::tail();
    fs::create_dir(folder.path("real")).unwrap();
    for (link, command) in [
        ("answers.csv", "estimate queries.csv --from tail.amci --output"),
        ("new.amci", "train --steps 5 --out"),
    ] {
        std::os::unix::fs::symlink(format!("real/{link}"), folder.path(link)).unwrap();
        folder.run(&format!("{command} {link}")).exits(0);
        assert!(folder.path(link).is_symlink() && !folder.read(&format!("real/{link}")).is_empty());
    }
}
