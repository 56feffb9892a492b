"""Each kind's example, cut short, from its study file to its report in a browser."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import headrace
from headrace import synthetic
from headrace.study.yaml_file import read_yaml

EXAMPLES = Path(__file__).parents[2] / "config" / "studies"
CUT_SHORT = {
    "hydro-system": ("2023-05-01", "2023-05-03", ["as_built", "pumped"]),
    "wind-and-store-bidding": ("2023-05-01", "2023-05-04", []),
    "coruh-rule-curves": ("2004-08-01", "2006-08-01", ["fixed", "guidance"]),
    "yamula": ("1988-10-01", "1990-10-01", ["steady_rate", "night_shift"]),
}
# The title of the axis with the values, the most points in a trace, and the marks on the page.
DRAWN = """plots => plots.map(({ ariaLabel, layout, data }, place) => ({
    name: ariaLabel,
    title: layout[data[0].orientation === "h" ? "xaxis" : "yaxis"].title?.text ?? "",
    has_axes: layout.yaxis.visible !== false,
    values: Math.max(...data.map(({ x, y, orientation }) =>
        Array.from((orientation === "h" ? x : y) ?? []).filter(Number.isFinite).length)),
    marks: plots[place].querySelectorAll(".cartesianlayer .trace path[d]").length,
}))"""


def short_report(example, folder):
    start, end, kept = CUT_SHORT[example]
    study = read_yaml(EXAMPLES / f"{example}.yaml").data
    study["period"] = {"start": start, "end": end}
    if kept:
        study["scenarios"] = {name: study["scenarios"][name] for name in kept}
    study["sweep"] = {key: values[:2] for key, values in study.get("sweep", {}).items()}
    path = folder / f"{example}.yaml"
    path.write_text(json.dumps(study, default=str, indent=1))
    synthetic.write_missing(path)
    results = headrace.run_study(path, folder / "results")
    assert not results.failed
    return results.report_file


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("examples")


def test_the_examples_here_cover_every_kind():
    kinds = {read_yaml(EXAMPLES / f"{name}.yaml").data["kind"] for name in CUT_SHORT}
    assert kinds == {"dispatch", "bidding", "rule_curves", "simulation"}


@pytest.mark.slow
@pytest.mark.parametrize("example", CUT_SHORT)
def test_report_opens_offline_without_errors_and_with_data(example, folder, browse):
    with browse(short_report(example, folder), width=390) as tab:
        drawn = tab.page.eval_on_selector_all(".plot", DRAWN)
        assert len(drawn) >= 4
        for chart in drawn:
            assert chart["values"] and chart["marks"], chart
            assert not chart["has_axes"] or re.search(r"\(.+\)", chart["title"]), chart

        assert re.search(r"\d", tab.page.inner_text(".answer"))
        assert tab.page.locator(".figures > div").count() >= 2
        assert tab.page.locator("h2").first.inner_text() == "Scenarios side by side"
        assert not re.search(r"\b(nan|NaN|undefined|inf)\b", tab.page.inner_text("body"))
        assert tab.page.evaluate("document.documentElement.scrollWidth") == 390

        choice = tab.page.locator("select").first
        choice.select_option(index=choice.locator("option").count() - 1)
        assert tab.download(tab.page.get_by_role("button", name="workbook")).startswith(b"PK")
        assert tab.errors == []
        assert tab.requests == []


def test_no_page_needs_pypsa():
    kinds = ("dispatch", "bidding", "rule_curves", "simulation")
    pages = ", ".join(f"headrace.{kind}.page" for kind in kinds)
    code = f"import sys, {pages}; sys.exit('pypsa' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
