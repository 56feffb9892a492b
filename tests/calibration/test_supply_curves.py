"""Thermal rows as tranches, against answers known on paper."""

import pytest

from tests.dispatch.conftest import Desk

pytestmark = pytest.mark.slow

GAS = {"capacity_mw": 100, "fuel_price": 20, "efficiency": 0.5}
CLUSTER = {"units": 5, "min_load_pu": 0.5, "efficiency_spread": 0.25, "tranches": 2}
# Each is a zone by itself: its load, its gas row, and the cost of its other plant, if any.
CASES = {
    "spread": (
        [10, 30, 60, 90],
        {"efficiency_spread": 0.2, "marginal_cost": 3, "co2_t_per_mwh": 0.4},
        None,
    ),
    "must": ([80, 170] * 2, {"efficiency_spread": 0.2, "must_run_pu": 0.6}, 0),
    "out": ([90] * 4, {"outage_pu": 0.3}, None),
    "recall": ([90] * 4, {"outage_pu": 0.3, "recall_markup": 60}, None),
    "reserve": ([90] * 4, {"efficiency_spread": 0.2}, 70),
    "cluster": ([20, 25] * 2, CLUSTER | {"must_run_pu": 0.2}, 99),
}


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    desk, zones, generators = Desk(tmp_path_factory.mktemp("curves")), {}, {}
    for zone, (load, keys, other_cost) in CASES.items():
        zones[zone] = {"load_mw": desk.series(zone, load)}
        generators[zone] = GAS | keys | {"zone": zone}
        if other_cost is not None:
            generators[f"{zone} other"] = {
                "zone": zone,
                "capacity_mw": 100,
                "marginal_cost": other_cost,
            }
    reserve = {
        "direction": "up",
        "requirement_mw": 30,
        "zones": ["reserve"],
        "providers": ["reserve"],
    }
    return desk.run(
        zones=zones, generators=generators, unserved_energy_cost=1000, reserves={"up": reserve}
    )


def prices_and_row(outcome, zone):
    prices = outcome.tables["zones"].query("zone == @zone").price.tolist()
    return prices, outcome.tables["generators"].set_index("generator").loc[zone]


def test_a_spread_of_efficiency_gives_steps_of_real_cost_and_emissions(outcome):
    prices, row = prices_and_row(outcome, "spread")
    assert prices == [37, 41, 45, 49]  # fuel of 40 becomes 34, 38, 42 and 46; the other 3 stay
    assert row.running_cost == pytest.approx(85 * 37 + 55 * 41 + 35 * 45 + 15 * 49)
    assert (row.capacity_mw, row.energy_mwh) == (100, 190)
    assert row.co2_t == pytest.approx((row.running_cost - 3 * 190) / 100)


def test_the_must_run_share_displaces_wind_with_the_best_units(outcome):
    prices, row = prices_and_row(outcome, "must")
    assert prices == [0, 42] * 2
    assert row.running_cost == pytest.approx(4 * 25 * (34 + 38) + 2 * (10 + 20) * 42)


def test_capacity_out_of_service_is_recalled_at_a_markup_that_is_no_cost(outcome):
    assert prices_and_row(outcome, "out")[0] == [1000] * 4
    prices, row = prices_and_row(outcome, "recall")
    assert (prices, row.capacity_mw, row.running_cost) == ([100] * 4, 100, 4 * 90 * 40)
    assert outcome.summary["steering_cost"] == pytest.approx(4 * 20 * 60)
    assert outcome.summary["cost"] == pytest.approx(outcome.tables["generators"].running_cost.sum())


def test_clustered_tranches_are_whole_units(outcome):
    units = outcome.network.generators.query("tranche_of == 'cluster'")
    assert units.p_nom.tolist() == pytest.approx([20, 40, 40])
    assert units.marginal_cost.tolist() == pytest.approx([32, 38, 46])
    # The best unit gives all its 20 MW. A second cannot run at 5 MW, so the other plant does.
    assert prices_and_row(outcome, "cluster")[1].running_cost == pytest.approx(4 * 20 * 32)


def test_the_dearest_tranches_hold_the_reserve_of_their_row(outcome):
    row = prices_and_row(outcome, "reserve")[1]
    assert row.running_cost == pytest.approx(4 * (25 * 34 + 25 * 38 + 20 * 42))


def test_outages_follow_the_season_from_columns_of_the_fleet(desk):
    fleet = "zone,name,capacity_mw,availability_pu,outage_pu,outage_swing_pu,outage_peak_day"
    fleet = desk.file("fleet.csv", f"{fleet}\nA,coal,100,0.9,0.1,0.2,200\nA,oil,50,,,,")
    n = desk.build(hours=8760, zones={"A": {"load_mw": 1}}, system={"fleet": fleet})
    available = n.generators_t.p_max_pu["coal"]
    assert available.iloc[[200 * 24, 17 * 24]].tolist() == pytest.approx([0.9 * 0.7, 0.9])
    assert n.generators.tranche_of.to_dict() == {"oil": "", "coal": "coal"}


def test_without_the_keys_a_network_has_no_trace_of_them(desk):
    n = desk.build(system=desk.system())
    assert not {"tranche_of", "offer_markup"} & set(n.generators)
    assert not {"offer_spread", "level_pull", "normal_level"} & {
        *n.storage_units,
        *n.storage_units_t,
    }
    assert list(n.meta) == ["headrace_format"]
