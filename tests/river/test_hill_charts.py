"""Hill charts and the limits of a unit, in the physics and in the kinds that follow a rule."""

import pandas as pd
import pypsa
import pytest
from pytest import approx

import headrace
from headrace import rule_curves
from headrace.errors import InputError
from headrace.outcome import Job
from headrace.readers import Inputs
from headrace.river_inputs import load_river
from headrace.study.schema import Study
from tests.river.cases import IDEAL, MW, plant

CHART = {"flow_m3s": [2, 2, 10, 10], "net_head_m": [80, 120] * 2, "efficiency": [0.6, 0.7, 0.8, 1]}
LAKE = {"curve": {"level_m": [90, 100], "storage_hm3": [0, 10]}}


def study(kind="simulation", lake=LAKE, **keys):
    period = {"start": "2001-01-01", "end": "2002-01-01"}
    river = {"reservoirs": {"lake": lake}, "plants": {"dam": plant(**keys)}}
    return Study.model_validate({"kind": kind, "period": period} | river)


def powerhouse(**keys):
    given = study(**keys)
    return load_river(given, Inputs(), given.timeline("MS")).plants[0].powerhouse


def test_a_table_is_bilinear_in_flow_and_net_head_for_turbines_and_pumps():
    machine = {"min_flow_m3s": 2, "max_flow_m3s": 10, "efficiency": CHART, "penstock_loss_m": 5}
    house = powerhouse(turbine=machine, pump=machine)
    assert house.generate(6, 105).power_mw == approx(6 * MW * 0.775)
    assert house.lift(6, 95).power_mw == approx(6 * MW / 0.775)
    assert house.scaled(2).generate(12, 105).power_mw == approx(12 * MW * 0.775)


def test_a_polynomial_has_a_row_for_each_power_of_the_flow():
    terms = {"flow_head_polynomial": [[0.5, 0.001], [0.01, 0, 1e-6], [-0.001]]}
    house = powerhouse(turbine=IDEAL | {"efficiency": terms})
    assert house.generate(5, 100).power_mw == approx(5 * MW * (0.6 + 0.1 - 0.025))


def test_the_chart_of_ngonye_gives_its_own_values_back(data):
    file = data / "dams" / "units" / "ngonye_hill_chart.csv"
    chart = {"file": file} | {key: key for key in CHART}
    turbine = {"min_flow_m3s": 25, "max_flow_m3s": 285, "efficiency": chart}
    house, table = powerhouse(lake={"curve": 20}, turbine=turbine), pd.read_csv(file)
    power_mw = house.generate(table.flow_m3s, table.net_head_m).power_mw
    found = power_mw / (9.81e-3 * table.flow_m3s * table.net_head_m)
    assert found.tolist() == approx(table.efficiency.tolist(), abs=1e-8)


def test_units_take_only_flows_that_keep_their_limits():
    zoned = IDEAL | {"units": 2, "min_mw": 2 * MW, "forbidden_mw": [[4 * MW, 8 * MW]]}
    taken = powerhouse(turbine=zoned).generate([1, 3, 5, 9, 15, 17, 25], 100).flow_m3s
    assert taken.tolist() == approx([0, 3, 5, 9, 14, 17, 20])
    limits = {"net_head_m": [50, 100], "max_mw": [2 * MW, 9 * MW], "min_flow_m3s": [1, 3]}
    house = powerhouse(
        turbine=IDEAL | {"limits_by_head": limits}, pump=IDEAL | {"fixed_speed": True}
    )
    assert house.generate([10, 10, 2, 2], [50, 100, 50, 100]).flow_m3s.tolist() == approx(
        [4, 9, 2, 0]
    )
    assert house.lift([9, 11], 100).flow_m3s.tolist() == [0, 10]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"efficiency": CHART | {"efficiency": [0.6, 0.7, 0.8, 1.2]}}, "1.2 at 10 m3/s and 120 m"),
        ({"efficiency": CHART | {"net_head_m": [80, 120, 80, 110]}}, "no value at 2 m3/s and 110"),
        ({"efficiency": CHART | {"net_head_m": [95, 120] * 2}}, "95 to 120 m, but .* 90 to 100 m"),
        ({"efficiency": {"flow_head_polynomial": [[0, 0.0105]]}}, "is 1.002 at .* head of 95.42 m"),
        ({"min_mw": 11}, "no flow keeps all its limits"),
        ({"min_mw": 2, "max_mw": 5, "forbidden_mw": [[1, 6]]}, "leaves nothing"),
    ],
)
def test_a_bad_curve_is_named_with_its_point(keys, message):
    with pytest.raises(InputError, match=f"plants.dam.turbine.*{message}"):
        powerhouse(turbine=IDEAL | keys)


def test_simulation_and_rule_curves_heed_the_physics_and_say_what_they_leave_out():
    turbine = {"min_flow_m3s": 2, "max_flow_m3s": 10, "efficiency": CHART, "min_up_h": 3}
    lake = {"curve": 100, "inflow_m3s": 12, "max_spill_m3s": 1}
    keys = {"turbine": turbine, "tailwater_m": {"monthly": [0] + [20] * 11}}
    daily = headrace.simulate(study("simulation", lake, **keys))
    monthly = rule_curves.run(study("rule_curves", lake, **keys), Inputs(), Job())
    for outcome, words in (
        (daily, "above `max_spill_m3s`"),
        (monthly, "greatest spill is exceeded"),
    ):
        assert outcome.tables["plants"].power_mw.iloc[[0, -1]].tolist() == approx(
            [9 * MW, 6.4 * MW]
        )
        notes = " ".join(note.text for note in outcome.notes)
        assert words in notes
        assert "plants.dam.turbine.min_up_h" in notes


def test_a_rule_curve_makes_room_for_a_flood_that_the_dam_cannot_spill():
    """Turbines of 10 m³/s leave 2 of June's 12 to be stored, although that costs head."""
    lake = {"curve": {"level_m": [20, 100], "storage_hm3": [0, 10]}, "max_spill_m3s": 0}
    lake["inflow_m3s"] = {"monthly": [5] * 5 + [12] + [5] * 6}
    tables = rule_curves.run(study("rule_curves", lake), Inputs(), Job()).tables
    assert tables["reservoirs"].storage_hm3[4] == approx(10 - 2 * 30 * 0.0864, abs=0.05)
    assert tables["shortfalls"].empty


def test_only_a_river_with_the_newer_keys_is_stored_in_the_newer_format():
    formats = []
    for turbine in (IDEAL, IDEAL | {"min_mw": 1}, IDEAL | {"efficiency": CHART}):
        n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=2, freq="h"))
        n.add("Bus", "grid")
        headrace.add_river(n, {"limits": LAKE}, {"timezone": plant("limits", turbine=turbine)})
        formats.append(n.meta["headrace_hydraulics"]["format"])
    assert formats == [1, 2, 2]
