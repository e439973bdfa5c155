//! Tables as other tools and trades write them.

use super::*;

model! {
    Assay {
        given { n: usize; }
        prior { x ~ Normal(0, 1); }
        likelihood {
            #[censored(0.2)]
            y[i in 0..n] ~ Normal(x, 1);
        }
        target mean { x }
    }

    Counted {
        prior { x ~ LogNormal(0, 1); }
        likelihood {
            #[censored(0.2)]
            k: u64 ~ Poisson(x);
        }
        target mean { x }
    }

    Chart {
        given { m: usize; at[j in 0..m]: f64; amt[j in 0..m]: f64; n: usize; time[i in 0..n]: f64; }
        prior { x ~ Normal(0, 1); }
        likelihood { dv[i in 0..n] ~ Normal(x, 1); }
        target mean { x }
    }

    Events {
        given { n: usize; amt[i in 0..n]: f64; }
        prior { x ~ Normal(0, 1); }
        likelihood { dv[i in 0..n] ~ Normal(x, 1); }
        target mean { x }
    }
}

fn warnings<M: Model>(text: &str) -> Vec<String> {
    let program = M::program();
    let mut reader = Reader::new(&program, stream(text, usize::MAX), needs(&program)).unwrap();
    while reader.next_row().unwrap().is_some() {}
    reader.take_warnings()
}

#[test]
fn every_usual_word_is_missing_and_nan_gets_one_warning() {
    let table = "y\n.\nN/a\n#n/A\nNONE\nnan\nNaN\n";
    reads_as::<Single>(table, &["y=[NaN]"; 6]);
    assert_rows(&warnings::<Single>(table), &["line 6: column `y` is `NaN`"]);
}

#[test]
fn runs_of_spaces_and_units_read_as_the_clean_file() {
    for table in [
        "  k  flag     y  theta \n  1   yes  -0.5      2\n",
        "k flag\ty theta\n-- -- -- --\n1 yes -0.5\t2",
        "\"a name\" k flag Y (mg / l) theta [h]\n\"a b\" 1 yes -0.5 2\n",
        "K (count),flag,y_[mg],Theta (1/(h))\n1,yes,-0.5,2\n",
        "k,flag,y,theta\n-,,mg/L,[h]\n1,yes,-0.5,2\n",
        "k flag y theta\n- - °C hours\n1 yes -0.5 2\n",
        "the k flag y theta table\nk,flag,y,theta\n1,yes,-0.5,2\n",
    ] {
        assert_eq!(read::<Scalars>(table), ["k=[1.0] flag=[1.0] y=[-0.5] theta=[2.0]"], "{table}");
    }
    reads_as::<Single>("y,y (old)\n1,2\n", &["y=[1.0]"]);
    reads_as::<Single>("y\nhigh\n1\n", &["must be a number", "y=[1.0]"]);
    reads_as::<Single>("y\n5%\n1\n", &["must be a number", "y=[1.0]"]);
}

#[test]
fn one_based_columns_are_read_unless_one_may_be_lost() {
    let table = "y[1][1],y[1][2],y[2][1],y[2][2]\n1,2,3,4\n";
    reads_as::<Nested>(table, &["y=[1.0, 2.0, 3.0, 4.0]"]);
    assert_rows(&warnings::<Nested>(table), &["`y[1][1]` is read as `y[0][0]`"]);
    reads_as::<Nested>("y.1.1,y.2.1,y.1.2,y.2.2\n1,3,2,4\n", &["y=[1.0, 2.0, 3.0, 4.0]"]);
    reads_as::<Assay>("y.1,y.2\n1,2\n", &["y=[1.0, 2.0]"]);
    reads_as::<Assay>("y.0.,y.1.\n1,2\n", &["y=[1.0, 2.0]"]);
    reads_as::<Assay>("y[1],y[2]\n1,2\n", &["`--one-based`"]);
    assert_rows(
        &read_with::<Assay>("y[1],y[2]\n1,2\n", |it| it.is_one_based = true),
        &["y=[1.0, 2.0]"],
    );
}

#[test]
fn a_misspelt_element_is_named() {
    reads_as::<Series>(
        "t[0],t[1],y[0],yy[1],theta\n1,2,3,4,5\n",
        &["the nearest to `y[1]` is `yy[1]`"],
    );
    let fixed = read::<Nested>("y[0][0],y[0][1],y[1][0],u[1][1]\n1,2,3,4\n");
    assert!(fixed[0].contains("is `u[1][1]`") && !fixed[0].contains("length"), "{fixed:?}");
    assert_rows(&warnings::<Assay>("y[0],yy[1]\n1,2\n"), &["is it meant to be `y[1]`?"]);
}

#[test]
fn limits_come_from_cells_or_flags() {
    let limits = "y=[1.0, NaN, NaN] y.lower=[NaN, NaN, 3.0] y.upper=[NaN, 0.5, NaN]";
    for table in [
        "y[0],y[1],y[2],y[3]\n1,<0.5,> 3,\n",
        "{\"y\": [1, \"≤0.5\", \">3\"]}",
        "{\"y\": [1, 0.5, 3], \"y.below\": [null, true, false], \"y.above\": [0, 0, 1]}",
        "y[0],y[1],y[2],y[0].exact,y[1].exact,y[2].exact\n1,<0.5,3,1,0,0\n",
    ] {
        reads_as::<Assay>(table, &[limits]);
    }
    let long = read_with::<Assay>("id;y;y.above\na;1;\na;<0,5;no\na;3;yes\n", |it| {
        it.group_by = Some("id".into())
    });
    assert_rows(&long, &[limits]);
    reads_as::<Assay>(
        "y[0]\n-1..2.5\n2..1\n<low\n",
        &["y.lower=[-1.0] y.upper=[2.5]", "first limit must be below", "must be a number"],
    );
    reads_as::<Assay>("y[0],y.exact[0]\n<1,yes\n1,\n", &["contradict", "empty `exact` flag"]);
    reads_as::<Counted>(
        "k\n<3\n>3\n>=3\n3..3\n",
        &["k.upper=[2.0]", "k.lower=[4.0]", "k.lower=[3.0]", "k.lower=[3.0] k.upper=[3.0]"],
    );
    reads_as::<Single>("y\n<0.5\n", &["`#[censored]`"]);
    assert_rows(&warnings::<Single>("y,y.exact\n1,0\n"), &["`y.exact` is not read"]);
}

#[test]
fn interleaved_doses_and_samples_make_one_query() {
    let grouped = |needs: &mut Needs| needs.group_by = Some("ID".into());
    let shared = |needs: &mut Needs| {
        grouped(needs);
        needs.aliases.push(("at".into(), "TIME".into()));
    };
    let expected =
        ["m=[2.0] at=[0.0, 12.0] amt=[100.0, 50.0] n=[2.0] time=[1.0, 13.0] dv=[4.0, 5.0]"];
    let dots = "ID,TIME,AMT,DV\n1,0,100,.\n1,1,.,4\n1,12,50,.\n1,13,.,5\n";
    let zeros = "ID TIME AMT DV MDV\n1 0 100 0 1\n1 1 0 4 0\n1 12 50 0 1\n1 13 0 5 0\n";
    for table in [dots, zeros] {
        assert_rows(&read_with::<Chart>(table, shared), &expected);
        assert_rows(
            &read_with::<Events>(table, grouped),
            &["amt=[100.0, 0.0, 50.0, 0.0] dv=[NaN, 4.0, NaN, 5.0]"],
        );
    }
    assert_rows(
        &read_with::<Chart>(
            "ID,at,amt,time,dv\n1,0,100,,\n1,,,1,4\n1,12,50,,\n1,,,13,5\n",
            grouped,
        ),
        &expected,
    );
}
