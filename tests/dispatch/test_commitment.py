import pytest

from tests.dispatch.conftest import Desk

COAL = {"capacity_mw": 300, "units": 3, "marginal_cost": 10, "min_load_pu": 0.5}
PEAKER = {"capacity_mw": 300, "marginal_cost": 100}
# Each is a zone by itself, with its load and the limits of its coal. One solve serves them all.
CASES = {
    "starts": ([200, 60, 300, 40], {"start_up_cost_per_mw": 1}),
    "down": ([300, 60, 290, 300], {"min_down_h": 2}),
    "up": ([0, 100, 100, 0], {"min_up_h": 3}),
    "ramp": ([150, 300, 220, 220], {"ramp_pu_per_h": 0.1}),
}


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    desk, zones, generators = Desk(tmp_path_factory.mktemp("units")), {}, {}
    for zone, (load, limits) in CASES.items():
        zones[zone] = {"load_mw": desk.series(zone, load)}
        generators[zone] = COAL | limits | {"zone": zone}
        generators[f"{zone} peaker"] = PEAKER | {"zone": zone}
    return desk.run(zones=zones, generators=generators, horizon={"method": "perfect", "mip_gap": 0})


def cost_in(outcome, zone):
    rows = outcome.tables["generators"].query("zone == @zone")
    return rows.running_cost.sum() + rows.start_up_cost.sum()


def test_whole_units_start_and_only_those_after_the_first_step_pay(outcome):
    assert outcome.network.generators_t.status["starts"].tolist() == [2, 1, 3, 0]
    assert cost_in(outcome, "starts") == pytest.approx(560 * 10 + 40 * 100 + 2 * 100)
    starts = outcome.tables["generators"].set_index("generator").starts
    assert (starts["starts"], starts.sum()) == (2, outcome.summary["starts"])
    assert outcome.summary["cost"] == pytest.approx(sum(cost_in(outcome, zone) for zone in CASES))


def test_a_unit_that_stops_stays_off_while_the_others_run(outcome):
    assert outcome.network.generators_t.status["down"].iloc[[1, 3]].tolist() == [1, 3]
    # Two units miss one of the dear hours each; without the minimum, coal would serve all.
    assert cost_in(outcome, "down") == pytest.approx(760 * 10 + 190 * 100)


def test_a_unit_that_cannot_stay_on_does_not_start(outcome):
    assert cost_in(outcome, "up") == pytest.approx(200 * 100)


def test_a_ramp_is_a_share_of_the_units_that_are_on(outcome):
    # Two units rise by 10 MW each, and the third starts at its 50 MW.
    assert outcome.network.generators_t.p["ramp"].tolist() == pytest.approx([150, 220, 220, 220])


def test_a_fleet_is_clustered_only_when_asked(desk):
    system = desk.system()
    desk.file("fleet.csv", "zone,capacity_mw,units,min_load_pu,min_up_h\nNO,90,3,0.4,2.5\nDE,50,,,")
    assert not desk.build(system=system).generators.committable.any()
    generators = desk.build(system=system | {"commitment": "clustered"}).generators
    assert generators.committable.to_dict() == {"NO": True, "DE": False}
    assert generators.loc["NO", ["p_nom_mod", "p_min_pu", "min_up_time"]].tolist() == [30, 0.4, 3]
