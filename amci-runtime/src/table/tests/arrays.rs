//! Arrays in wide columns, in lists and in long data.

use super::*;

#[test]
fn trailing_empty_cells_end_an_array() {
    let text = "theta,t[0],t[1],t[2],y[0],y[1],y[2]\n\
                0,1,2,,5,6,\n0,1,2,3,5,,\n0,,,,,,\n0,1,NA,NA,5,NA,NA\n0,1,,,5\n0,1,,,5,6,\n";
    let expected = [
        "n=[2.0] t=[1.0, 2.0] y=[5.0, 6.0]",
        "n=[3.0] t=[1.0, 2.0, 3.0] y=[5.0, NaN, NaN]",
        "n=[0.0] t=[] y=[]",
        "n=[1.0] t=[1.0] y=[5.0]",
        "n=[1.0] t=[1.0] y=[5.0]",
        "`t[1]` is missing",
    ];
    reads_as::<Series>(text, &expected);
}

#[test]
fn a_stated_length_is_held_to() {
    let text = "theta,n,t[0],t[1],y[0],y[1]\n0,1,1,,5,\n0,1,1,2,5,6\n0,3,1,2,5,6\n0,1e9,,,,\n";
    let expected = [
        "y=[5.0]",
        "has length 2, but needs length 1",
        "has length 2, but needs length 3",
        "limit of 1000000",
    ];
    reads_as::<Series>(text, &expected);
}

#[test]
fn lists_keep_their_own_length() {
    let text = r#"{"theta": 0, "t": [1, 2], "y": [5, null]}
                  {"theta": 0, "t": [1, 2], "y": [5]}
                  {"theta": 0, "t": [], "y": []}
                  {"theta": 0, "t": [1], "y": null}
                  {"theta": 0, "t": [1], "y": 5}
                  {"theta": 0, "t": [1, 2], "y": [5, "six"]}"#;
    let expected = [
        "y=[5.0, NaN]",
        "`y` has length 1, but needs length 2",
        "n=[0.0]",
        "y=[NaN]",
        "has `5` where a list belongs",
        "line 6: column `y` has an item (number 2) that is `six`",
    ];
    reads_as::<Series>(text, &expected);
}

#[test]
fn nested_arrays_are_row_major_in_every_form() {
    for text in [
        "y[1][1],y[0][1],y[1][0],y[0][0]\n4,2,3,1",
        "Y[0, 0];Y[0, 1];Y[1, 0];Y[1, 1]\n1;2;3;4",
        "id,y\na,\"[[1,2],[3,4]]\"",
        "{\"y\": [[1, 2], [3, 4]]}",
    ] {
        assert_eq!(read::<Nested>(text), ["y=[1.0, 2.0, 3.0, 4.0]"], "{text}");
    }
    reads_as::<Nested>("{\"y\": [[1, 2], [3]]}", &["inner lists of lengths 2 and 1"]);
    reads_as::<Nested>("{\"y\": [[1, 2], null]}", &["y=[1.0, 2.0, NaN, NaN]"]);
}

#[test]
fn a_header_of_the_wrong_length_gives_both() {
    reads_as::<Nested>("y[0][0],y[0][1]\n1,2", &["has length 1 × 2, but needs length 2 × 2"]);
    reads_as::<Nested>("y[0][0],y[2][1]\n1,2", &["length 3, but the model needs length 2"]);
    reads_as::<Series>("theta,t[1],y[1]\n0,1,2", &["indices start at 0"]);
    reads_as::<Series>("theta,t[0],y[99999999999999999999999]\n0,1,2", &["past the limit"]);
    reads_as::<Single>("y[0]\n1", &["`y[0]` does not fit the model, which expects `y`"]);
}

fn by_id(needs: &mut Needs) {
    needs.group_by = Some("id".into());
}

#[test]
fn long_rows_join_their_group_wherever_they_lie() {
    let text = "ID,theta,t,y\na,1,1,5\nb,2,1,7\na,,2,\nc,3,,\nb,2,2,8\na,1,3,6\n\
                d,1,1,1\nd,2,2,2\n,1,1,1\ne,1,1,1\ne,1,2,x\n";
    let expected = [
        "n=[3.0] t=[1.0, 2.0, 3.0] y=[5.0, NaN, 6.0] theta=[1.0]",
        "n=[2.0] t=[1.0, 2.0] y=[7.0, 8.0] theta=[2.0]",
        "n=[0.0] t=[] y=[] theta=[3.0]",
        "line 9: column `theta` is 2, but 1 in an earlier row of its group",
        "line 10: column `ID` is empty",
        "line 12: column `y` is `x`",
    ];
    assert_rows(&read_with::<Series>(text, by_id), &expected);
    let nested = read_with::<Nested>("id,y[0],y[1]\na,1,2\na,3,4\nb,1,2\n", by_id);
    assert_rows(&nested, &["y=[1.0, 2.0, 3.0, 4.0]", "has length 1 × 2, but needs length 2 × 2"]);
}

#[test]
fn a_group_passes_on_what_differs_as_a_list() {
    let program = Series::program();
    let mut needs = needs(&program);
    by_id(&mut needs);
    let text = "id;theta;t;y;nurse\na;0,5;1;5,5;Al\na;0,5;1;;Bo\n";
    let rows = rows(&program, stream(text, 7), needs).unwrap();
    let cells: Vec<_> = rows[0].cells.iter().map(Cell::as_str).collect();
    assert_eq!(cells, ["a", "0.5", "[1,1]", "[5.5,null]", r#"["Al","Bo"]"#]);
}

#[test]
fn a_group_s_truth_may_stand_on_any_of_its_rows() {
    let program = Series::program();
    let mut needs = Needs { truth: Some("truth".into()), ..needs(&program) };
    by_id(&mut needs);
    let text = "id,theta,t,y,truth\na,1,1,5,\na,1,2,6,0.5\nb,1,1,5,0.1\nb,1,2,6,0.2\n";
    let rows = rows(&program, stream(text, 7), needs).unwrap();
    assert_eq!(rows[0].truth, Some(0.5));
    assert!(meaning(&program, &rows[1]).contains("`truth` is 0.2, but 0.1 in an earlier row"));
}
