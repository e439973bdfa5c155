//! Files as people save them, and rows that cannot be read.

use super::*;

const CLEAN: &str = "k,flag,y,theta\n3,true,-1.5,2\n0,false,1234.5,0.125\n";

#[test]
fn every_dialect_gives_the_clean_values() {
    let clean = read::<Scalars>(CLEAN);
    assert_eq!(
        clean,
        ["k=[3.0] flag=[1.0] y=[-1.5] theta=[2.0]", "k=[0.0] flag=[0.0] y=[1234.5] theta=[0.125]"]
    );
    let semicolons = CLEAN.replace(',', ";").replace('.', ",");
    let objects = [
        r#"{"k": 3, "flag": true, "y": -1.5, "theta": 2}"#,
        r#"{"theta": "0.125", "y": 1.2345e3, "flag": false, "k": 0.0, "more": {"a": ["}"]}}"#,
    ];
    let texts = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " ,\u{a0}"),
        CLEAN.replace('\n', ",,\n\n , ,\n"),
        CLEAN.to_uppercase(),
        CLEAN.replace('-', "\u{2212}").replace("3,true", "3.0,Yes").replace("false", "NO"),
        CLEAN.replace("1234.5", " \"1,234.5\" ").replace("-1.5", "－１.５"),
        CLEAN.replace("2\n", "2\n\u{feff}k,flag,y,theta\n# the second file\n"),
        format!("[Results] for \"ward 7\nExported, by y\n\n{CLEAN}"),
        format!("sep=:\n{}", CLEAN.replace(',', ":")),
        format!("sep=;\n{semicolons}"),
        semicolons.replace("1234", "1.234"),
        semicolons.replace("1234", "1\u{202f}234"),
        semicolons,
        objects.join("\n"),
        format!("// exported\n{}\n\n", objects.join("\r\n")),
        format!("[{}]", objects.join(",")),
        format!("[\n{},\n]\n", objects.join(",\n").replace(", ", ",\n  ")),
        objects.join("\n").replace(", ", ",\n  "),
    ];
    for text in texts {
        assert_eq!(read::<Scalars>(&text), clean, "{text}");
    }
}

#[test]
fn encodings_keep_their_text() {
    let text = "name,y\nZoë €,1\n";
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let encodings: [Vec<u8>; 5] = [
        text.into(),
        b"name,y\nZo\xeb \x80,1\n".into(),
        utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ];
    let program = Single::program();
    for (bytes, at_a_time) in encodings.iter().flat_map(|bytes| [(bytes, 1), (bytes, 1000)]) {
        let rows = rows(&program, stream(bytes, at_a_time), needs(&program)).unwrap();
        assert_eq!(rows[0].cells, [Cell::Text("Zoë €".into()), Cell::Json("1".into())]);
    }
}

#[test]
fn ambiguous_marks_are_refused_unless_the_file_or_the_user_settles_them() {
    reads_as::<Single>(
        "id,y\na,\"1,234\"\n",
        &["line 2: column `y` is `1,234`, which is ambiguous"],
    );
    reads_as::<Single>("id;y\na;1,234\nb;2.5\n", &["ambiguous", "y=[2.5]"]);
    reads_as::<Single>("id;y\na;1.234\nb;2,5\n", &["ambiguous", "y=[2.5]"]);
    assert_eq!(read::<Single>("id;y\na;1,234\n"), ["y=[1.234]"]);
    assert_eq!(read::<Single>("id;y\na;1.234\n"), ["y=[1.234]"]);
    assert_eq!(read::<Single>("y\n1,234\n2,5\n"), ["y=[1.234]", "y=[2.5]"]);
    let stated =
        |decimal| read_with::<Single>("y\n1,234\n1.234\n", |needs| needs.decimal = Some(decimal));
    assert_eq!(stated(Decimal::Point), ["y=[1234.0]", "y=[1.234]"]);
    assert_eq!(stated(Decimal::Comma), ["y=[1.234]", "y=[1234.0]"]);
}

#[test]
fn a_bad_row_names_its_place_and_spares_the_rest() {
    let lines = [
        ("1,true,abc,1", "line 2: column `y` is `abc`, but must be a number"),
        ("1.5,true,1,1", "line 3: column `k` is `1.5`, but must be a whole number"),
        ("1,2,1,1", "line 4: column `flag` is `2`, but must be true or false"),
        ("1,true,?,1", "a missing value is an empty cell"),
        ("1,true,1e999,1", "must be a finite number"),
        ("1,true,1 2,1", "must be a number"),
        ("1,true,1,5,1", "line 8: the header has 4 cells, but this row has 5"),
        ("1,true,1", "this row has 3, with none for `theta`"),
        ("1,true,\"1,1", "line 10: a cell opens with a quote"),
        ("1,true,1,", "`theta` is missing"),
        ("1,true,\"7\",1", "y=[7.0]"),
        ("1,true,NA,1", "y=[NaN]"),
    ];
    let text = format!("k,flag,y,theta\n{}", lines.map(|line| line.0).join("\n"));
    reads_as::<Scalars>(text, &lines.map(|line| line.1));
}

#[test]
fn a_bad_object_spares_the_rest() {
    let deep = format!("{{\"y\": {}", "[".repeat(100_000));
    let lines = [
        ("{\"y\": 1}", "y=[1.0]"),
        ("{\"y\": 1", "line 2: it is not valid JSON: the object is not closed"),
        ("{\"y\": NaN}", "line 3: it is not valid JSON: expected value at column 7"),
        ("{\"y\": 1, \"y\": 2}", "the key `y` comes twice"),
        ("{\"y\": [1]}", "column `y` is a list"),
        ("[1, 2]", "line 6: `[1, 2]` is not a JSON object"),
        (&deep, "nested deeper than the limit of 32"),
        ("{\"y\": \"open}", "not valid JSON"),
        ("{\"y\": null}", "y=[NaN]"),
    ];
    reads_as::<Single>(lines.map(|line| line.0).join("\n"), &lines.map(|line| line.1));
    reads_as::<Single>(
        "[{\"y\": 1}, 5, {\"y\": 2},",
        &["1.0", "not a JSON object", "2.0", "ends before"],
    );
}

#[test]
fn a_bad_parameter_spoils_only_its_own_target() {
    let program = Scalars::program();
    let rows =
        rows(&program, stream("k,flag,y,theta\n1,no,1,high\n", 100), needs(&program)).unwrap();
    assert!(rows[0].problem(&program.spec, Some(0)).is_some());
    assert_eq!(rows[0].problem(&program.spec, Some(1)), None);
}

#[test]
fn a_bad_header_says_what_it_lacks() {
    let expected = "fatal: missing column `theta`\n  expected: k, flag, y, theta\n  \
                    found:    id, k, flag, y, thetta\n  the nearest to `theta` is `thetta`";
    assert_eq!(read::<Scalars>("Title\nid;k;flag;y;thetta\na;1;1;1;1\n"), [expected]);
    reads_as::<Scalars>("{\"k\": 1, \"flag\": true, \"theta\": 1}", &["missing column `y`"]);
    reads_as::<Scalars>("1,1,1,1\n", &["the first line must name the columns"]);
    reads_as::<Single>("y,y\n1,2\n", &["columns 1 (`y`) and 2 (`y`) both hold `y`"]);
    reads_as::<Single>("\n\n", &["fatal: it is empty"]);
    reads_as::<Single>(b"PK\x03\x04\x14\0\0\0", &["a workbook"]);
}

#[test]
fn an_exact_name_wins_over_another_case() {
    assert_eq!(read::<Single>("Y,y\n1,2\n"), ["y=[2.0]"]);
}

#[test]
fn an_endless_line_is_refused() {
    let program = Single::program();
    let error = rows(&program, Input::Stream(Box::new(io::repeat(b'y'))), needs(&program));
    assert_eq!(error.unwrap_err().to_string(), "line 1: it is longer than the limit of 16 MiB");
    let text = format!("y\n{}\n2\n", "1".repeat(MAX_LINE_BYTES + 5));
    reads_as::<Single>(text, &["line 2: it is longer than the limit", "y=[2.0]"]);
}
