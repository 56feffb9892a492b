import json
from pathlib import Path

import pandas as pd
from pytest import approx

import headrace
from headrace import synthetic
from headrace.readers import Inputs
from headrace.report import Chart
from headrace.rule_curves.page import page
from headrace.rule_curves.setup import read_setup

ROOT = Path(__file__).parents[2]


def report(paper, keys):
    file = paper.folder / "study.yaml"
    file.write_text(json.dumps(keys))
    content = page(headrace.run_study(file, paper.folder))
    return content, {item.title: item for section in content.sections for item in section.items}


def test_the_page_answers_for_the_best_rule_and_shows_every_part(paper):
    lake = {
        "curve": {"level_m": [99, 100], "storage_hm3": [0, 60 * 30 * paper.DAY]},
        "inflow_m3s": {"monthly": [50] * 5 + [200] + [50] * 6},
    }
    scenarios = {policy: {"rule_curves": {"policy": policy}} for policy in ("fixed", "guidance")}
    scenarios["town"] = {
        "withdrawals": {"town": {"reservoir": "lake", "demand_m3s": 90}},
        "rule_curves": {"policy": "strict", "test_years": {"start": "2002-01-01"}},
    }
    scenarios["firm"] = {"rule_curves": {"policy": "dynamic", "firm_trade_off_points": 2}}
    content, items = report(paper, paper.keys(lake, years=2) | {"scenarios": scenarios})
    assert content.answer == (
        "With guidance curves, the river gives 413 GWh a year: 8.9 % more than with a fixed "
        "storage and about the same as with perfect foresight."
    )
    missed = items["Demands and limits that are missed"].frame
    assert "town" in missed["Place"].tolist()
    assert {"The test years", "Firm against total energy", "Withdrawals"} <= items.keys()
    for item in items.values():
        for figure in item.views.values() if isinstance(item, Chart) else ():
            assert all(len(trace.y) for trace in figure.data)


def test_a_river_without_storage_or_prices_has_a_page_too(paper):
    content, items = report(paper, paper.keys())
    assert content.answer == "With guidance curves, the river gives 350 GWh a year."
    assert items["Each plant"].frame["Capacity (MW)"].tolist() == approx([80])


def test_the_example_keeps_to_the_published_figures(tmp_path):
    example = tmp_path / "coruh.yaml"
    example.write_bytes((ROOT / "config/studies/coruh-rule-curves.yaml").read_bytes())
    synthetic.write_missing(example)
    problem = read_setup(headrace.load_study(example).scenarios["fixed"], Inputs()).whole
    published = pd.read_csv(ROOT / "resources/coruh/dams.csv")
    lakes = problem.river.reservoirs
    assert [lake.min_hm3[0] for lake in lakes] == published["dead_storage_hm3"].tolist()
    assert [lake.max_hm3[0] for lake in lakes] == published["max_storage_hm3"].tolist()
    yearly_hm3 = [lake.natural_flow_m3s @ problem.volume[:, 0] / problem.years for lake in lakes]
    assert yearly_hm3 == approx(published["mean_natural_flow_hm3_per_year"].tolist(), rel=0.03)
    capacity_mw = problem.ratings.capacity_mw([1, 1, 1])
    assert capacity_mw == approx([*published["capacity_mw"][:2], 308], rel=2e-3)
