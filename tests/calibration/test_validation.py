"""The comparison with records, and the screening of them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pypsa
import pytest

from headrace.calibration.observations import Observation
from headrace.calibration.screening import screen
from headrace.dispatch.validation import agreement, paired_series
from headrace.dispatch.validation_section import agreement_figures, sentence, validation_section
from headrace.study.schema import Study
from headrace.timeline import Timeline


def test_agreement_takes_no_change_across_a_gap():
    score = agreement(pd.Series([1, 3, np.nan, 11, 7]), pd.Series([2, 6, 1000, 22, 14.0]))
    assert score == pytest.approx(
        {
            "correlation": 1,
            "detrended": np.nan,
            "mean_absolute_error": 5.5,
            "bias": 5.5,
            "spread_ratio": 2,
            "ramp_ratio": 2,
            "observed_range": 10,
            "observations": 4,
        },
        nan_ok=True,
    )


@pytest.mark.parametrize(
    ("record", "step", "error", "count"),
    [([11, 21, 31, 41], "h", 1, 4), ([17, 37], "2h", 2, 2), ([12, 14] * 4, "30min", 13.5, 4)],
)
def test_series_are_compared_on_the_coarser_of_the_two_clocks(record, step, error, count):
    values = pd.Series(record, pd.date_range("2030", periods=len(record), freq=step), dtype=float)
    seen = Observation("price", "A", ["A"], values, values.index[1] - values.index[0])
    timeline = Timeline.spanning("2030-01-01", "2030-01-01 04:00", "h")
    pair = paired_series(seen, np.array([10.0, 20, 30, 40]), timeline)
    score = agreement(pair.observed, pair.modelled)
    assert (score["mean_absolute_error"], score["observations"]) == (error, count)


@pytest.mark.slow
def test_prices_are_compared_and_output_is_net_of_pumping_only_if_the_record_is(desk):
    store = {"zone": "A", "turbine_mw": 10, "pump_mw": 10, "pump_efficiency": 0.9}
    summary = desk.run(
        hours=2,
        zones={"A": {"price": desk.series("price", [1, 50])}},
        storage=dict.fromkeys(["net", "gross"], store | {"capacity_mwh": 100}),
        observed={
            "generation_mw": desk.table("output.csv", net=[-10, 9], gross=[0, 9]),
            "price": desk.table("prices.csv", A=[3, 54]),
        },
    ).summary
    errors = [score["mean_absolute_error"] for score in summary["output_validation"].values()]
    assert errors == pytest.approx([0, 0])
    price = summary["price_validation"]["A"]
    assert (price["bias"], price["unit"], price["fitted"]) == (-3, "EUR/MWh", False)


WEEKS = np.arange(53)
LEVELS = (5e5 - 3e5 * np.sin(2 * np.pi * WEEKS / 52)).round()
OUTPUT = 100 + 30 * np.sin(np.arange(2920))


YEAR = Timeline.spanning("2030-01-01", "2031-01-01", "3h")


@pytest.fixture(scope="module")
def n():
    n = pypsa.Network(snapshots=YEAR.snapshots)
    n.add("Bus", "A")
    levels = {"state_of_charge_initial": 5e5, "end_level": 5e5}
    n.add("StorageUnit", "s", bus="A", p_nom=200, max_hours=5000, inflow=100, **levels)
    return n


def screened(n, levels=LEVELS, output=OUTPUT, price=OUTPUT):
    def record(quantity, name, values, step):
        values = pd.Series(values, pd.date_range("2030", periods=len(values), freq=step))
        return Observation(quantity, name, [name], values, pd.Timedelta(step))

    records = [record("generation_mw", "s", output, "3h"), record("price", "A", price, "3h")]
    return screen(n, [record("level_mwh", "s", levels, "7D"), *records], YEAR)


def spoilt(values, where, value):
    values = values.copy()
    values[where] = value
    return values


def test_sound_records_pass_whole(n):
    found = screened(n, price=spoilt(OUTPUT, 7, 3000))  # a real spike
    assert (len(found.usable), found.faults, found.refusals) == (3, [], [])


@pytest.mark.parametrize(
    ("records", "count", "fault"),
    [
        ({"levels": spoilt(LEVELS, 14, 9e5)}, 1, "spikes: 1 reading(s), the first on 2030-04-09"),
        ({"levels": spoilt(LEVELS, 0, 1e4)}, 1, "spikes"),
        ({"levels": spoilt(LEVELS, 30, -50)}, 1, "negative or above the capacity"),
        ({"levels": spoilt(LEVELS, slice(10, 16), 2e5)}, 6, "stuck"),
        ({"output": spoilt(OUTPUT, slice(100, 200), 0)}, 100, "stuck"),
        ({"output": spoilt(OUTPUT, 5, 9999)}, 1, "above the turbines' capacity"),
        ({"price": spoilt(OUTPUT, 5, 54_321)}, 1, "far beyond any price"),
    ],
)
def test_faulty_readings_are_found_and_the_rest_is_used(n, records, count, fault):
    found = screened(n, **records)
    assert [fault in note.text for note in found.faults] == [True]
    lengths = [sum(len(seen.values) for seen in kept) for kept in (found.as_read, found.usable)]
    assert lengths[0] - lengths[1] == count == sum(seen.faulty for seen in found.as_read)


@pytest.mark.parametrize(
    ("records", "reason", "is_partial"),
    [
        ({"output": 0.4 * OUTPUT}, "only 40% of the energy", True),
        ({"levels": 0.3 * LEVELS}, "covers part of the fleet", True),
        ({"output": 1.5 * OUTPUT}, "water that the inflow lacks", False),
        ({"levels": LEVELS[:26]}, "ten months", False),
        ({"levels": 1000 * LEVELS}, "Check its unit", False),
    ],
)
def test_a_record_that_is_not_of_the_whole_store_is_not_fitted(n, records, reason, is_partial):
    found = screened(n, **records)
    assert [reason in note.text for note in found.refusals] == [True]
    assert len(found.usable) == 2
    assert any(seen.is_partial for seen in found.as_read) == is_partial


def test_the_headline_gives_the_typical_and_the_worst_zone_not_the_best():
    def score(correlation, size, **more):
        keys = {"detrended": 0.1, "mean_absolute_error": 1, "observations": 52}
        return keys | {"correlation": correlation, "observed_range": size} | more

    marks = {"fitted": True, "partial": False, "faulty_readings": 0}
    summary = {  # the levels are as an earlier release stored them
        "validation": {"NO": score(0.99, 90), "FR": score(0.5, 2), "PT": score(None, 1)},
        "output_validation": {
            "NO": score(0.8, 9, **marks),
            "AT": score(0.1, 1, **marks | {"partial": True}),
        },
    }
    scenario = SimpleNamespace(
        name="base", summary=summary, study=Study(kind="dispatch"), table_names=[]
    )
    assert [(figure.value, figure.detail) for figure in agreement_figures(scenario, False)] == [
        ("0.50", "typical of 3, worst 0.00 (PT)"),
        ("0.80", "with the record of NO, fitted on the same data"),
    ]
    assert "0.50 for levels (worst 0.00, PT), 0.80 for output (NO)" in sentence(scenario, False)[0]
    overview, _, output = (table.frame for table in validation_section([scenario]).items)
    assert overview["Mean error (% of observed range)"].tolist() == [50, 100]
    assert output.Remarks.tolist() == ["", "covers part of the fleet"]
