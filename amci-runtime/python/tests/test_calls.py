"""Each call, with each kind of table."""

import io
import subprocess

import arviz
import numpy as np
import pandas as pd
import polars as pl
import pytest
from conftest import tail_truth

import amci

ROWS = {"y": [0.5, -1.0, 2.0], "theta": [1.0, 2.5, 0.25]}
TRUTHS = [tail_truth(*row) for row in zip(*ROWS.values(), strict=True)]


def test_pandas_keeps_its_index_order_and_types(estimator):
    table = pd.DataFrame(ROWS, index=pd.Index(["c", "a", "c"], name="part"))
    table["when"] = pd.to_datetime(["2020-01-03", None, "2021-05-06"])
    table["site"] = pd.Categorical(["x", "y", "x"])
    table["count"] = pd.array([1, None, 2**60], dtype="Int64")
    answers = estimator.estimate(table.assign(status=7))
    pd.testing.assert_frame_equal(answers[list(table)], table)
    assert list(answers["input.status"]) == [7] * 3 and list(answers["status"]) == ["ok"] * 3
    assert list(answers["estimate"]) == pytest.approx(TRUTHS, rel=5e-3)


def test_the_numbers_and_columns_are_the_command_lines(estimator, tmp_path):
    table = estimator.simulate(200, seed=3)
    estimator.save(tmp_path / "tail.amci")
    command = [estimator.model.program, "estimate", "--from", tmp_path / "tail.amci", "--seed=5"]
    text = subprocess.run(
        command, input=table.to_csv(index=False), text=True, capture_output=True, check=True
    ).stdout
    expected = pd.read_csv(io.StringIO(text), float_precision="round_trip", keep_default_na=False)
    answers = estimator.model.load(tmp_path / "tail.amci").estimate(table, seed=5)
    pd.testing.assert_frame_equal(answers, expected, check_dtype=False, check_exact=True)


def test_polars_takes_lists_with_gaps(open_model):
    lists = {"t": [[1.0, 2.0], [1.0], []], "y": [[1.0, None], [float("nan")], []]}
    table = pl.DataFrame({"id": pl.Series([1, 2, 3], dtype=pl.UInt8), **lists, "treated": False})
    with pytest.warns(amci.AmciWarning, match="takes the place"):
        answers = open_model("line").estimate(
            table, target="moments[1]", set={"treated": False}, rel_error=0.01
        )
    assert answers.select(table.columns).schema == table.schema
    assert answers["estimate"].to_list() == pytest.approx([0.75, 1.0, 1.0], rel=0.05)


@pytest.mark.parametrize("library", [pd, pl])
def test_long_data_give_a_line_for_each_group(open_model, library):
    rows = {"id": ["a", "b", "a"], "y": ["1", "<0", "2.5"], "site": [7, 8, 7]}
    answers = open_model("groups").estimate(library.DataFrame(rows), group_by="id", target="first")
    assert list(answers["site"]) == [7, 8] and [len(it) for it in answers["y"]] == [2, 1]
    assert list(answers["estimate"]) == pytest.approx([0.5, -(np.pi**-0.5)], rel=0.01)


def test_dicts_records_and_arrays_come_back_alike(estimator):
    one = estimator.estimate({"y": np.float32(0.5), "theta": 1})
    assert one["status"] == "ok" and one["estimate"] == pytest.approx(TRUTHS[0], rel=5e-3)
    lists = estimator.estimate(ROWS)["estimate"]
    assert lists[0] == one["estimate"] and isinstance(lists, list)
    arrays = estimator.estimate({"y": np.array(ROWS["y"]), "theta": 1.0})
    assert arrays["estimate"].dtype == float and arrays["estimate"][0] == lists[0]
    records = estimator.estimate(pd.DataFrame(ROWS).to_dict("records"))
    assert [it["estimate"] for it in records] == lists
    structured = estimator.estimate(pd.DataFrame(ROWS).to_records(index=False))
    assert structured["estimate"].tolist() == lists


def test_an_array_of_one_query_is_not_a_column(open_model):
    model = open_model("groups")
    assert model.estimate({"y": [1.0, 2.0]}, target="first")["estimate"] == pytest.approx(0.5, 0.01)
    two = model.estimate({"y": np.array([[1.0, 2.0], [3.0, 0.0]])}, target="first")
    assert two["estimate"] == pytest.approx([0.5, 1.5], 0.01)


@pytest.mark.parametrize("library", [pd, pl])
def test_a_bad_row_gets_a_status_and_an_empty_table_its_columns(estimator, library):
    table = library.DataFrame({"y": [0.5, float("inf"), 1.0], "theta": [1.0, 1.0, None]})
    answers = estimator.estimate(table)
    assert list(answers["status"]) == ["ok", "invalid", "invalid"]
    assert "`theta` is missing" in list(answers["note"])[2]
    empty = estimator.estimate(table.head(0))
    assert len(empty) == 0 and list(empty.columns) == list(answers.columns)


@pytest.mark.parametrize(
    ("data", "options", "error", "words"),
    [
        ({"y": 1}, {}, amci.DataError, "missing column `theta`"),
        ({"y": [1, 2], "theta": [1]}, {}, amci.DataError, "differ in length"),
        (np.zeros((3, 2)), {}, amci.DataError, "name its columns"),
        (5, {}, amci.DataError, "no table"),
        (None, {}, amci.UsageError, "no input"),
        (ROWS, {"target": "exceds"}, amci.UsageError, "nearest is `exceeds`"),
        (ROWS, {"rel_eror": 0.1}, amci.UsageError, "rel-error"),
        (ROWS, {"samples": -1}, amci.UsageError, "whole number"),
        (ROWS, {"quantile": 95, "target": "x"}, amci.UsageError, "0.95 for 95%"),
    ],
)
def test_a_bad_call_raises_and_the_next_one_works(estimator, data, options, error, words):
    with pytest.raises(error, match=words):
        estimator.estimate(data, **options)
    assert estimator.estimate(ROWS)["status"] == ["ok"] * 3


def test_a_bad_file_or_program_is_named(tail, estimator, open_model, tmp_path):
    estimator.save(tmp_path / "tail.amci")
    with pytest.raises(amci.EstimatorError, match="tail.amci.*the file has"):
        open_model("line").load(tmp_path / "tail.amci")
    with pytest.raises(amci.EstimatorError, match="absent.amci"):
        tail.load(tmp_path / "absent.amci")
    with pytest.raises(amci.FileError, match="not an amci program"):
        amci.open("true")
    with pytest.raises(amci.ModelError, match="no distribution to train for"):
        open_model("dose").train(steps=10)


def test_solve_check_describe_and_training_on_rows(estimator, open_model):
    solved = estimator.solve(pd.DataFrame({"y": [0.0, 2.0]}), parameter="theta", equals=0.05)
    assert list(solved["estimate"]) == pytest.approx([1.16309, 2.16309], abs=0.02)
    assert list(solved)[-1] == "expectation"
    assert estimator.check(library="polars")["subject"].to_list()[-1] == "x"
    assert "Model Tail" in estimator.describe()
    rows = pd.DataFrame({"dose": [0.0, 0.1], "y": 0.0})
    answers = open_model("dose").train(on=rows, steps=20).estimate(rows.head(1), rel_error=0.5)
    assert abs(answers["estimate"][0]) < 0.02


def test_draws_work_in_arviz(open_model):
    import matplotlib

    matplotlib.use("agg")
    model = open_model("groups")
    one = amci.to_arviz(model.draw({"y": [1.0, -2.0]}, draws=4000))
    summary = arviz.summary(one)
    assert list(summary["mean"].astype(float)) == pytest.approx([0.5, -1.0], abs=0.05)
    assert summary["r_hat"].astype(float).max() <= 1.01 and summary["ess_bulk"].min() > 3000
    assert arviz.plot_trace(one) is not None and arviz.plot_forest(one) is not None
    two = amci.to_arviz(model.draw(pl.DataFrame({"y": [[1.0], [4.0]]}), draws=1000))
    means = two.posterior["effect"].mean(["chain", "draw"]).sel(row=[1, 2])
    assert means.values.ravel() == pytest.approx([0.5, 2.0], abs=0.1)
