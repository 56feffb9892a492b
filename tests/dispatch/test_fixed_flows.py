"""A border whose flow is given."""

import pytest

ZONES = {"town": {"load_mw": 10}, "abroad": {"price": 0}}
GAS = {"gas": {"zone": "town", "capacity_mw": 20, "marginal_cost": 50}}
BORDER = {"from_zone": "abroad", "to_zone": "town"}


def test_a_fixed_flow_runs_either_way_whatever_it_costs(desk):
    border = BORDER | {"flow_mw": desk.series("trade", [4, -6, 0, 10])}
    observed = {"technology_mw": desk.table("made.csv", **{"town other": [6, 16, 10, 2]})}
    outcome = desk.run(
        zones=ZONES, generators=GAS, interconnectors={"cable": border}, observed=observed
    )
    assert outcome.summary["cost"] == pytest.approx(50 * (6 + 16 + 10 + 0))
    assert outcome.summary["output_validation"]["town other"]["bias"] == pytest.approx(-2 / 4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({}, "`capacity_mw` is missing"), ({"flow_mw": 0, "capacity_mw": 0}, "does not go with")],
)
def test_a_border_has_a_capacity_or_a_flow(desk, keys, message):
    with pytest.raises(ValueError, match=message):
        desk.study(zones=ZONES, interconnectors={"cable": BORDER | keys})


def test_levels_that_gave_the_inflow_must_be_of_a_store(desk):
    faults = desk.faults(zones=ZONES, generators=GAS, observed={"inflow_from_levels": ["lake"]})
    assert "`lake` is no store" in "".join(faults)
