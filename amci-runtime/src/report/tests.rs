use plotters::coord::ranged1d::{BoldPoints, Ranged, ValueFormatter};

use super::axis::{Axis, Scale};
use super::*;
use crate::prelude::*;
use crate::table::Cell;

model! {
    /// Is <b>x</b> large?
    Tail {
        prior { x ~ Normal(0, 1); }
        likelihood { y ~ Normal(x, 1); }
        target exceeds { x > 3.0 }
    }
}

fn labels(scale: Scale, values: &[f64]) -> Vec<String> {
    let axis = Axis::around(scale, values.iter().copied(), 5.0).unwrap();
    axis.key_points(BoldPoints(16)).iter().map(|tick| axis.format_ext(tick)).collect()
}

#[test]
fn axes_cope_with_any_range() {
    assert_eq!(labels(Scale::Log, &[1e-300, 0.0, 1.0]), ["1e-300", "1e-200", "1e-100", "1"]);
    assert_eq!(labels(Scale::Log, &[64.0]), ["10", "100"]);
    assert_eq!(
        labels(Scale::Linear, &[0.1, 0.31, f64::NAN]),
        ["0.10", "0.15", "0.20", "0.25", "0.30"]
    );
    assert_eq!(labels(Scale::Linear, &[2e-20, 2e-20])[2], "2.0e-20");
    assert_eq!(labels(Scale::Whole, &[7.0]), ["7"]);
    assert!(Axis::around(Scale::Log, [0.0, f64::INFINITY].into_iter(), 5.0).is_none());
}

#[test]
fn a_report_of_many_rows_stays_small_and_leads_with_the_flagged() {
    let mut report = AnswerReport::default();
    let own = |answer| Line {
        subject: 0,
        element: 0,
        level: None,
        label: "exceeds".into(),
        solution: crate::Solution::none(answer),
    };
    for line in 0..100_000 {
        let estimate = Some(1.0 / f64::from(1 + line));
        let answer =
            Answer { estimate, std_error: Some(1e-6), ..Answer::empty(Status::Ok, String::new()) };
        report.add(line as u64, &[Cell::Text("fine".into())], &own(answer));
    }
    let invalid = Answer::empty(Status::Invalid, "`<img>` is no number".into());
    report.add(100_000, &[Cell::Text("<script>".into())], &own(invalid));
    let draws = vec![(0.0, 1.0), (1.0, 1.0), (f64::INFINITY, 1.0)];
    let marginal = Marginal {
        name: "x".into(),
        is_discrete: false,
        posterior: draws,
        proposal: vec![(3.0, 1.0)],
    };
    let pictures = [Picture { title: "<em>".into(), marginals: vec![marginal] }];
    let provenance =
        Provenance { facts: vec![("Input", "<u>.csv".into())], warnings: vec!["<s>".into()] };
    let subjects = [Subject { title: "Target exceeds".into(), doc: "", curves: Vec::new() }];
    let page =
        report.page(&Tail::program().spec, (&["<q>".into()], &subjects), &pictures, &provenance);

    assert!(page.len() < 300_000, "{} bytes", page.len());
    assert!(
        page.contains("100001 rows: 100000 ok, 1 invalid") && page.contains("300 of 100000 rows")
    );
    assert!(page.find("&lt;script&gt;").unwrap() < page.find("fine").unwrap());
    assert_eq!(page.matches("<svg").count(), 3);
    for tag in ["b", "img", "script", "em", "u", "s", "q"] {
        assert!(
            !page.contains(&format!("<{tag}>")) && page.contains(&format!("&lt;{tag}&gt;")),
            "{tag}"
        );
    }
}
