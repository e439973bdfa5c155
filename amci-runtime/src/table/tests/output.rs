//! What is written.

use super::*;

fn answer(estimate: f64, std_error: f64) -> Answer {
    Answer {
        estimate: Some(estimate),
        std_error: Some(std_error),
        lower: Some(estimate - 2.0 * std_error),
        upper: Some(estimate + 2.0 * std_error),
        samples: 64,
        ..Answer::empty(Status::Ok, String::new())
    }
}

/// Each row of a table for `Single`, written with the same answer.
fn write(text: &str, format: Format, screen_width: Option<usize>) -> String {
    let program = Single::program();
    let mut reader = Reader::new(&program, stream(text, usize::MAX), needs(&program)).unwrap();
    let mut out = Vec::new();
    let mut writer =
        AnswerWriter::new(&mut out, format, reader.names(), (screen_width, false)).unwrap();
    while let Some(row) = reader.next_row().unwrap() {
        writer
            .write(
                (row.line, &row.cells),
                "mean",
                &crate::Solution::none(answer(0.1 + 0.2, 0.0625)),
            )
            .unwrap();
    }
    writer.finish().unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn input_columns_never_collide_with_ours() {
    let expected = "y,input.input.status,input.status,input.note,a,a.6,\
                    target,estimate,std_error,lower,upper,log_evidence,samples,ess,pareto_k,status,note,answered_by,evaluations,log_evidence_error\n\
                    1,b,c,d,e,f,mean,0.30000000000000004,0.0625,0.17500000000000004,0.42500000000000004,,64,,,ok,,,,\n";
    assert_eq!(write("y,status,input.status,note,a,a\n1,b,c,d,e,f\n", Format::Csv, None), expected);
}

#[test]
fn text_never_becomes_a_formula_and_numbers_stay_numbers() {
    let written = write("y;=a;b;c;d;e;f\n−1,5;=1+1;@x;-2+3;-2;+3.5;007\n", Format::Csv, None);
    assert!(written.starts_with("y,'=a,b,"), "{written}");
    assert!(written.contains("\n-1.5,'=1+1,'@x,'-2+3,-2,+3.5,007,mean,"), "{written}");
}

#[test]
fn json_values_pass_through_whole() {
    let text =
        "{\"y\": 1.50, \"id\": 12345678901234567890123, \"tags\": [\"a b\", 2], \"s\": \"=7\"}\n";
    let (csv, jsonl) = (write(text, Format::Csv, None), write(text, Format::Jsonl, None));
    assert!(csv.contains("\n1.50,12345678901234567890123,\"[\"\"a b\"\",2]\",'=7,mean,"), "{csv}");
    let start =
        r#"{"y":1.50,"id":12345678901234567890123,"tags":["a b",2],"s":"=7","target":"mean","#;
    assert!(jsonl.starts_with(start) && jsonl.contains("\"ess\":null,"), "{jsonl}");
}

#[test]
fn a_table_is_aligned_rounded_and_counted() {
    let expected = "\
id        y  target  estimate  std_error  lower  upper  log_evidence  samples  ess  pareto_k  answered_by  status  note
語        1  mean       0.300      0.062  0.175  0.425                     64                              ok
a [2J  22.5  mean       0.300      0.062  0.175  0.425                     64                              ok

2 rows: 2 ok
";
    assert_eq!(write("id,y\n語,1\na\x1b[2J,22.5\n", Format::Table, None), expected);
    let narrow = write("a,b,c,d,y\n1,2,3,4,5\n", Format::Table, Some(80));
    assert!(
        narrow.starts_with("a  b  c  target") && narrow.contains("3 of 5 input columns"),
        "{narrow}"
    );
}

#[test]
fn estimates_are_rounded_to_their_errors() {
    for (estimate, std_error, expected) in [
        (1.234_567, 0.001_23, ["1.2346", "0.0012"]),
        (1.234_567e-300, 4.56e-305, ["1.234567e-300", "4.6e-305"]),
        (-123_456.7, 321.0, ["-123460", "320"]),
        (0.999_999_7, 0.000_099_9, ["1.00000", "1.0e-4"]),
        (0.001, 0.5, ["0.001", "0.50"]),
        (0.25, 0.0, ["0.250000000000", "0"]),
    ] {
        let [estimate, std_error, ..] = rounded_numbers(&answer(estimate, std_error));
        assert_eq!([estimate, std_error], expected);
    }
}
