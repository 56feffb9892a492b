"""The published case and real PyPSA networks, against reference figures."""

import pytest

import headrace
from headrace import dispatch
from headrace.errors import InputError, SolveError
from headrace.outcome import Job
from headrace.readers import Inputs
from headrace.study.schema import Period, Study

pytestmark = pytest.mark.slow

REFERENCE_COST = 38_907e6


def solve(study):
    return dispatch.run(study, Inputs(), Job())


@pytest.fixture(scope="module")
def europe(studies):
    return headrace.load_study(studies / "europe-2015.yaml").scenarios


def test_europe_2015_with_minimum_flows(europe):
    outcome = solve(europe["min_flow"])
    summary, stores = outcome.summary, outcome.tables["storage_totals"]
    assert summary["cost"] == pytest.approx(REFERENCE_COST, rel=1e-3)
    assert summary["unserved_mwh"] == pytest.approx(0, abs=1e-3)
    assert (stores.end_mwh >= stores.least_end_mwh * (1 - 1e-6)).all()
    assert summary["lower_bound"] <= summary["cost"]
    steps = outcome.tables["storage"]
    assert (steps.turbine_mw + steps.spill_mw >= steps.min_release_mw - 1e-3).all()
    for zone, least in {"SE": 0.97, "NO": 0.98, "AT": 0.85}.items():
        assert summary["validation"][zone]["correlation"] >= least


def test_observed_levels_do_not_reach_the_network(europe):
    study = europe["min_flow"]
    blind = study.model_copy(
        update={"observed": study.observed.model_copy(update={"level_mwh": None})}
    )
    inputs = Inputs()
    assert dispatch.build(study, inputs).equals(dispatch.build(blind, inputs))


def test_five_zones_are_near_perfect_foresight(europe):
    system = europe["base"].system.model_copy(update={"only": ["NO", "SE", "FI", "DK", "DE"]})
    summary = solve(europe["base"].model_copy(update={"system": system})).summary
    assert 8_940.03e6 <= summary["cost"] <= 8_940.04e6 * 1.0005


@pytest.fixture(scope="module")
def three_countries(studies):
    return headrace.load_study(studies / "pypsa-network.yaml").scenarios["three_step"]


def test_a_pypsa_eur_network_is_near_perfect_foresight(three_countries):
    summary = solve(three_countries).summary
    assert 25_570.59e6 <= summary["cost"] <= 25_570.60e6 * 1.003
    assert summary["unserved_mwh"] == pytest.approx(3.61e6, rel=0.03)


def test_without_load_shedding_it_names_france_and_the_hours(three_countries):
    january = Period(start="2013-01-01", end="2013-02-01")
    with pytest.raises(SolveError, match=r"(?s)FR0 0.*2013-01-\d\d \d\d:00"):
        solve(three_countries.model_copy(update={"unserved_energy_cost": None, "period": january}))


@pytest.mark.parametrize("name", ["italy_5zone_2019", "nigeria_11bus_2018"])
def test_unsolved_networks_run_at_todays_capacities(data, name):
    keys = {"kind": "dispatch", "network": data / "europe" / "networks" / f"{name}.nc"}
    keys["period"] = {"start": f"{name[-4:]}-05-01", "end": f"{name[-4:]}-05-15"}
    with pytest.raises(InputError, match="`capacities: existing`"):
        dispatch.check(Study(**keys), Inputs())
    outcome = solve(Study(**keys, capacities="existing", unserved_energy_cost=3000))
    zones = outcome.tables["zones"]
    supply = outcome.tables["generation"].filter(like="_mw").sum(axis=1)
    assert (supply + zones.net_import_mw + zones.unserved_mw - zones.load_mw).abs().max() < 0.01
    assert outcome.summary["generated_mwh"] > 0
    assert outcome.summary["end_levels_met"]
