"""Crashes, Ctrl-C, progress and other processes."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from conftest import PROGRAMS

import amci

QUERIES = [{"y": 0.1 * step, "theta": 2.0} for step in range(6)]


def test_a_crash_raises_and_a_panic_is_a_status(open_model):
    model = open_model("dose")
    assert model.estimate({"dose": 500, "y": 0})["status"] == "failed"
    with pytest.raises(amci.CrashError, match="Abort"):
        model.estimate({"dose": -77, "y": 0})
    assert model.estimate({"dose": 1, "y": 0.5}, rel_error=0.01)["status"] == "ok"


def is_running(process_id):
    try:
        return Path(f"/proc/{process_id}/stat").read_text().split()[2] != "Z"
    except FileNotFoundError:
        return False


SLOW_TRAINING = """
import sys, amci
model = amci.open(sys.argv[1])
print(model._server._child.process.pid, flush=True)
try:
    model.train(seconds=600, progress=True)
except KeyboardInterrupt:
    print(model.estimate({"y": 0, "theta": 0})["status"], flush=True)
    input()
"""


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_long_work_shows_progress_and_leaves_nothing_running(ending):
    command = [sys.executable, "-c", SLOW_TRAINING, PROGRAMS / "tail_1d"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as python:
        worker = int(python.stdout.readline())
        assert any("training" in line and "s left" in line for line in python.stderr)
        assert is_running(worker)
        python.send_signal(ending)
        assert python.stdout.readline() == ("ok\n" if ending == signal.SIGINT else "")
        deadline = time.monotonic() + 30
        while is_running(worker) and time.monotonic() < deadline:
            time.sleep(0.05)
        assert not is_running(worker)


def test_a_notebook_gets_progress_unasked(tail, monkeypatch, capsys):
    tail.train(seconds=1)
    assert "training" not in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "ipykernel", object())
    tail.train(seconds=1)
    assert "training" in capsys.readouterr().err


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_an_estimator_works_in_other_processes(estimator, start):
    expected = [estimator.estimate(query) for query in QUERIES]
    with multiprocessing.get_context(start).Pool(2) as pool:
        assert pool.map(estimator.estimate, QUERIES) == expected
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(estimator.estimate, QUERIES)) == expected


def test_a_pickle_needs_no_cache_folder(estimator, monkeypatch):
    monkeypatch.setenv("AMCI_CACHE", "/dev/null/cache")
    copy = pickle.loads(pickle.dumps(estimator))
    assert copy.estimate(QUERIES) == estimator.estimate(QUERIES)


def test_spark_needs_no_rust_on_its_workers(estimator, monkeypatch, tmp_path):
    from pyspark.sql import SparkSession

    folders = os.environ["PATH"].split(os.pathsep)
    without_rust = [it for it in folders if not Path(it, "cargo").exists()]
    monkeypatch.setenv("PATH", os.pathsep.join(without_rust))
    monkeypatch.setenv("PYSPARK_PYTHON", sys.executable)
    monkeypatch.setenv("AMCI_CACHE", str(tmp_path))
    table = estimator.simulate(300)
    builder = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false")
    with builder.getOrCreate() as spark:
        queries = spark.createDataFrame(table).repartition(4)

        # ANCHOR: spark
        def answer(batches):
            for batch in batches:
                yield estimator.estimate(batch, threads=1)[["y", "theta", "estimate", "status"]]

        answers = queries.mapInPandas(
            answer, "y double, theta double, estimate double, status string"
        )
        # ANCHOR_END: spark
        found = answers.toPandas().sort_values("y")
    assert list(found["estimate"]) == list(estimator.estimate(table.sort_values("y"))["estimate"])
    assert len(list((tmp_path / "programs").iterdir())) == 1
