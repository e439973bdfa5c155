"""Opens the reports in Chromium. Run by .ci/integration."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

PROGRAM = Path(os.environ["AMCI_PROGRAMS"]) / "cli_models"
MARKUP = "<img src=x onerror=document.title='run'><b>&amp;"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    subprocess.run([PROGRAM, "train", "--steps", "100", "--out", "tail"], cwd=folder, check=True)
    return folder


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        path = os.environ.get("CHROMIUM") or shutil.which("chromium")
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def report(browser, folder):
    """Runs a command and opens its report, which must stand alone and fit any screen."""

    def open_report(*arguments, table="", code=0):
        path = folder / "report.html"
        command = [PROGRAM, *arguments, "--from", "tail", "--report", path]
        result = subprocess.run(
            command, check=False, cwd=folder, input=table, text=True, stdout=subprocess.DEVNULL
        )
        assert result.returncode == code
        page, requests, messages = browser.new_page(offline=True), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: messages.append(message.text))
        page.goto(path.as_uri())
        assert (requests, messages) == ([path.as_uri()], [])
        for width in [400, 1280]:
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        for chart in page.locator("svg").all():
            assert chart.locator("circle, polygon, polyline[stroke-width='2']").count() > 0
            assert chart.evaluate(CLIPPED_LABELS) == []
        return page

    return open_report


CLIPPED_LABELS = """svg => {
    const frame = svg.getBoundingClientRect();
    const isClipped = box => box.left < frame.left - 1 || box.right > frame.right + 1;
    const labels = [...svg.querySelectorAll("text")];
    return labels.filter(label => isClipped(label.getBoundingClientRect())).map(l => l.textContent);
}"""


def test_estimate_leads_with_flagged_rows_and_shows_markup_as_text(report):
    table = f"{MARKUP},y,theta\nfirst,0.5,1\nsecond,-1,2.5\n{MARKUP},{MARKUP},1\n"
    page = report("estimate", table=table, code=1)
    assert page.title() == "Tail: answers"
    assert page.locator("img, b, script").count() == 0
    flagged, answers = page.locator("table.flagged"), page.locator("table.answers")
    assert flagged.bounding_box()["y"] < answers.bounding_box()["y"]
    assert MARKUP in flagged.locator("th").all_inner_texts()
    assert MARKUP in flagged.locator("td").all_inner_texts()
    assert answers.locator(".status").all_inner_texts() == ["ok", "ok"]
    assert page.locator("figure", has_text="target-aware proposal").count() == 2


def test_solve_draws_the_curve_with_its_band_and_solution(report):
    page = report("solve", "--for", "theta", "--equals", "1e-3", table="y\n0\n1\n")
    curves = page.locator("figure", has_text="exceeds against theta")
    assert curves.count() == 2
    legend = curves.first.locator(".legend span").all_inner_texts()
    assert legend == ["expectation", "level", "solution"]
    assert curves.first.locator("polygon").count() == curves.first.locator("circle").count() == 1


def test_quantiles_are_drawn_as_intervals(report):
    page = report("estimate", "--target", "x", "--quantile", "0.05,0.5,0.95", table="y\n0\n1\n")
    assert page.locator("figure", has_text="Posterior intervals").locator("circle").count() == 6


def test_a_million_rows_make_a_small_page(report):
    table = "y,theta\n" + ("0.5,1\n" + "x,1\n" * 999) * 1000
    page = report("estimate", "--samples", "256", table=table, code=1)
    assert page.get_by_text("1000000 rows: 1000 ok, 999000 invalid").is_visible()
    assert page.locator("*").count() < 20_000


def test_evaluate_draws_each_method_and_the_bound(report):
    table = "y,theta,truth\n0,1,0.07864960352514257\n2,1,0.5\n"
    page = report("evaluate", "-", "--truth", "truth", "--method", "amci,snis", table=table)
    chart = page.locator("figure").first
    legend = chart.locator(".legend span").all_inner_texts()
    assert legend == ["amci", "snis", "SNIS bound (median)"]
    assert chart.locator("circle").count() == page.locator("table.scores tbody tr").count() == 6


def test_check_draws_the_training_curve_and_the_calibration(report):
    captions = " ".join(report("check").locator("figcaption").all_inner_texts())
    assert "Training" in captions and "Ranks of x" in captions
