"""Water values in a study: its history, its checks, its results and its report."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import headrace
from headrace import bidding, dispatch
from headrace.network.other_years import PastInflow
from headrace.outcome import Job
from headrace.readers import Inputs
from headrace.study.schema import Study
from tests.water_values.systems import spells

WEEKS = pd.date_range("2020-01-01", "2026-01-01", freq="7D", name="time")
SYSTEM = {
    "kind": "dispatch",
    "period": {"start": "2030-03-01", "end": "2030-03-22", "step": "12h"},
    "zones": {"A": {"load_mw": 10}},
    "generators": {"gas": {"zone": "A", "capacity_mw": 10, "marginal_cost": 50}},
    "storage": {"dam": {"zone": "A", "turbine_mw": 8, "capacity_mwh": 900, "inflow_mw": 4}},
}


def study_in(folder, history, **keys):
    history.to_csv(folder / "history.csv")
    guidance = {"inflow_history": "history.csv", "water_values": "stochastic"}
    keys["guidance"] = guidance | keys.get("guidance", {})
    return Study.model_validate(SYSTEM | keys, context={"folder": folder})


def by_year():
    return pd.DataFrame({"A": WEEKS.year - 2019.0, "elsewhere": 1.0}, WEEKS)


def test_each_past_year_brings_the_same_dates_and_the_mean_year_is_their_mean(tmp_path):
    study = study_in(tmp_path, by_year(), guidance={"expected_inflow": "other_years"})
    n = dispatch.build(study, inputs := Inputs())
    history = PastInflow(n, study, study.timeline(), inputs).of(None, "")
    assert list(history) == [2020, 2021, 2022, 2023, 2024, 2025]
    assert [table["dam"].to_numpy() for table in history.values()] == [
        approx(k) for k in range(1, 7)
    ]
    assert n.storage_units_t.expected_inflow["dam"].to_numpy() == approx(3.5)

    own_year = {"start": "2022-03-01", "end": "2022-03-22", "step": "12h"}
    study = study_in(tmp_path, by_year(), period=own_year)
    assert PastInflow(n, study, study.timeline(), inputs).years == [2020, 2021, 2023, 2024, 2025]


@pytest.mark.parametrize(
    ("history", "keys", "message"),
    [
        (by_year()[:"2022"], {}, "guidance.inflow_history: it is too short"),
        (by_year()[["elsewhere"]], {}, "history.csv has no column for `dam`"),
        (by_year().drop(WEEKS[62]), {}, "column A, has no value on 2021-03-10. Set `fill`"),
        (by_year(), {"guidance": {"replay_years": [1999]}}, "1999 is no past year.* 2020 to 2025"),
        (by_year(), {"guidance": {"water_values": "none.npz"}}, "none.npz: cannot be read"),
        (by_year(), {"guidance": {"stochastic": {"stage": "week"}}}, "stochastic.stage: `week`"),
    ],
)
def test_the_check_finds_what_would_stop_the_fit(tmp_path, history, keys, message):
    with pytest.raises(headrace.InputError, match=message):
        dispatch.check(study_in(tmp_path, history, **keys), Inputs())


CASCADE = """
kind: {kind}
period: {{start: 2030-03-01, end: 2030-03-22, step: 6h}}
zones: {{A: {{price: {{file: price.csv}}}}}}
reservoirs:
  upper:
    curve: {{level_m: [180, 200], storage_hm3: [0, 30]}}
    start_hm3: 15
    inflow_m3s: {{file: inflow.csv}}
    downstream: lower
    travel_time_h: 6
  lower: {{curve: {{level_m: [90, 100], storage_hm3: [0, 5]}}, start_hm3: 3, inflow_m3s: 1}}
plants:
  high: {{reservoir: upper, tailwater_m: 110, turbine: {{max_flow_m3s: 30, efficiency: 0.9}}}}
  low: {{reservoir: lower, tailwater_m: 50, turbine: {{max_flow_m3s: 40, efficiency: 0.9}}}}
"""


@pytest.fixture(scope="module")
def cascade(tmp_path_factory):
    """A cascade with head, travel time and nearly certain inflow. The last week is dear."""
    folder = tmp_path_factory.mktemp("cascade")
    weeks = pd.date_range("2024-01-01", "2030-12-31", freq="7D", name="time")
    pd.Series(12 * spells(1, len(weeks), spread=0.02)[0], weeks, name="flow").to_csv(
        folder / "inflow.csv"
    )
    times = pd.date_range("2030-03-01", "2030-03-22", freq="6h", name="time")
    price = (40 + 10 * np.sin(np.arange(len(times)) * np.pi / 2)) * (1 + (times.day >= 15))
    pd.Series(price, times, name="price").to_csv(folder / "price.csv")
    guidance = "guidance: {water_values: stochastic, stochastic: {gap: 0.01}, replay_years: [2025]}"
    (folder / "cascade.yaml").write_text(CASCADE.format(kind="dispatch") + guidance)
    return headrace.run_study(folder / "cascade.yaml", folder / "results")


@pytest.mark.slow
def test_a_cascade_is_fitted_replayed_and_reported(cascade):
    scenario = cascade.scenarios["base"]
    assert scenario.summary["end_levels_met"]
    years = scenario.table("past_years").set_index("guidance")
    best = years.at["foresight", "cost"]
    assert best < years.at["stochastic", "cost"] < 0.98 * best
    assert years[["left_mwh", "unserved_mwh"]].to_numpy() == approx(0, abs=1)
    assert years.at["foresight", "spilled_mwh"] == 0
    # The linearised stages earn what the river with its full physics does.
    fit = scenario.summary["water_values"]
    assert fit["lower_bound"] == approx(scenario.summary["net_cost"], rel=0.03)
    prices = scenario.table("past_stages").query("quantity == 'price' and guidance == 'mean_year'")
    assert prices["value"].to_numpy() == approx([40, 40, 80])
    report = cascade.report_file.read_text("utf-8")
    for title in ("Water value by season and level", "Levels over the past", "Years with spill"):
        assert title in report


@pytest.mark.slow
@pytest.mark.parametrize("bids", ["quantities", "curves"])
def test_daily_bids_with_a_stored_policy_keep_their_water_for_the_dear_week(cascade, bids):
    file, dispatched = cascade.folder.parents[1] / "bids.yaml", cascade.scenarios["base"].summary
    keys = f"bidding: {{forecast: perfect, bids: {bids}}}\n"
    keys += "guidance: {water_values: results/cascade/base/water_values.npz}"
    file.write_text(CASCADE.format(kind="bidding") + keys)
    outcome = bidding.run(headrace.load_study(file).scenarios["base"], Inputs(), Job())
    assert outcome.summary["revenue"] == approx(dispatched["revenue"], rel=0.03)
