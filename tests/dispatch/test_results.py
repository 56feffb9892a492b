import numpy as np
import pandas as pd
import pytest

from headrace.dispatch.operation import band_edges, year_labels
from headrace.dispatch.validation import agreement

STORE = {
    "zone": "A",
    "turbine_mw": 10,
    "pump_mw": 10,
    "pump_efficiency": 0.8,
    "capacity_mwh": 100,
    "min_mwh": 30,
    "start_mwh": 30,
}


@pytest.mark.slow
def test_a_system_balances_in_every_zone_and_plain_pypsa_agrees(desk):
    outcome = desk.run(system=desk.system(), unserved_energy_cost=1000)
    zones, tables = outcome.tables["zones"], outcome.tables
    supply = tables["generation"].filter(like="_mw").sum(axis=1)
    assert (supply + zones.net_import_mw + zones.unserved_mw).tolist() == zones.load_mw.tolist()
    # NO: 40 MWh of water, 20 imported and 40 of gas at 44. DE: 60 of sun and 160 of coal at 30.
    assert outcome.summary["cost"] == pytest.approx(40 * 44 + 160 * 30)
    assert outcome.summary["co2_t"] == pytest.approx(40 * 0.4 + 160)
    assert tables["exchanges"].flow_mw.tolist() == [-5] * 4
    assert tables["zone_totals"].mean_price.tolist() == [44, 30]
    assert tables["water_values"].value.tolist() == [44]
    outcome.network.optimize(log_to_console=False, include_objective_constant=False)
    assert outcome.network.objective == pytest.approx(outcome.summary["cost"])


def test_trade_is_revenue_and_never_cost(desk):
    outcome = desk.run(
        zones={"A": {"price": desk.series("price", [10, 50, 30, 30]), "max_sell_mw": 12}},
        storage={"s": STORE},
        generators={"g": {"zone": "A", "capacity_mw": 4, "marginal_cost": 40}},
        observed={
            "generation_mw": desk.table("seen.csv", s=[-5, 2, None, 0]),
            "level_mwh": desk.table("levels.csv", step="30min", s=[30, 32, 34, 32, 30]),
        },
    )
    summary = outcome.summary
    assert (summary["cost"], summary["revenue"]) == pytest.approx((4 * 40, 12 * 50 - 10 * 10))
    assert summary["net_cost"] == pytest.approx(160 - 500)
    assert (summary["generated_mwh"], summary["pumped_mwh"]) == pytest.approx((8, 10))
    assert outcome.tables["storage"].level_mwh.tolist() == [38, 30, 30, 30]

    assert outcome.tables["observed_levels"].modelled.tolist() == pytest.approx(
        [30, 34, 38, 34, 30]
    )
    assert summary["validation"]["s"]["correlation"] == pytest.approx(1)
    seen = {"generated_mwh": 2, "pumped_mwh": 5, "revenue": 50, "hours": 3}
    assert summary["observed"] == {"s": seen}

    month = outcome.tables["monthly"].iloc[0]
    assert month[["month", "revenue", "turbine_h", "pump_h", "idle_h"]].tolist() == pytest.approx(
        ["2030-01", 300, 1, 1, 2]
    )
    assert outcome.tables["seasonal"].season.tolist() == ["Dec-Feb"] * 2
    bands = outcome.tables["price_bands"].query("source == 'modelled'").set_index("price_from")
    assert (bands.pumped_mwh[10], bands.generated_mwh[50]) == pytest.approx((10, 8))


@pytest.mark.slow
def test_separate_years_each_begin_at_their_own_level(desk):
    outcome = desk.run(
        period={"start": "2030-09-01", "end": "2032-09-01", "step": "D"},
        zones={"A": {"price": 10}},
        reservoirs={"lake": {"curve": {"level_m": [99.99, 100], "storage_hm3": [0, 100]}}},
        plants={
            "dam": {
                "reservoir": "lake",
                "tailwater_m": 0,
                "turbine": {"max_flow_m3s": 10, "efficiency": 1},
            }
        },
        separate_years={"start_hm3": {"lake": [46, 92]}, "end_hm3": {"lake": [10, 20]}},
    )
    yearly = outcome.tables["yearly"]
    assert yearly.year.tolist() == ["2030/31", "2031/32"]
    # 36 hm3 through 100 m give 9,810 MWh.
    assert yearly.generated_mwh.tolist() == pytest.approx([9810, 2 * 9810], rel=1e-3)
    assert outcome.summary["revenue"] == pytest.approx(30 * 9810, rel=1e-3)
    assert len(outcome.tables["plants"]) == len(outcome.network.stores_t.e) == 731


def test_detrending_correlates_the_changes():
    observed, modelled = pd.Series([0.0, 11, 20, 31, 40]), pd.Series([0.0, 9, 20, 29, 40])
    score = agreement(observed, modelled)
    assert score["correlation"] > 0.99
    assert score["detrended"] == pytest.approx(-1)


def test_a_level_that_never_moves_has_no_correlation():
    assert np.isnan(agreement(pd.Series([1.0, 2, 3]), pd.Series([5.0, 5, 5]))["correlation"])


def test_price_bands_are_round_and_ignore_a_spike():
    assert band_edges(np.r_[np.linspace(3, 148, 999), 2000]).tolist() == list(range(0, 160, 10))


def test_years_count_from_the_start():
    days = pd.DatetimeIndex(["1999-10-01", "2000-09-30", "2000-10-01"])
    assert year_labels(days).tolist() == ["1999/00", "1999/00", "2000/01"]
