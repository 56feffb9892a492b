import doctest

import numpy as np
import pypsa
import pytest
from pytest import approx

import headrace
from headrace import solving
from headrace.horizon import Step
from tests.horizon.networks import SHORT_STEPS, WholePeriod, by_day, optimum, random_network, town


def test_the_docstrings_example_runs():
    assert doctest.testmod(solving) == (0, 6)


def rules(n, snapshots):
    """One row for each hour, one that looks ahead, and one for the whole period."""
    coal = n.model["Generator-p"].sel(name="coal")
    n.model.add_constraints(coal + n.model["Generator-p"].sel(name="wind") <= 25, name="share")
    ahead = coal.to_linexpr().shift(snapshot=-1).fillna(0)
    n.model.add_constraints(ahead - coal <= 2, name="slow")
    n.model.add_constraints(coal.sel(snapshot=snapshots[10:]).sum() <= 300, name="quota")


@pytest.mark.slow
def test_extra_functionality_means_what_it_means_in_pypsa():
    n = random_network(5)
    plain, whole = WholePeriod(n).least_cost(), WholePeriod(n, rules)
    best = whole.least_cost()
    assert best > plain
    assert headrace.solve(n, "perfect", extra_functionality=rules).cost == approx(best)
    run = headrace.solve(n, steps=SHORT_STEPS, extra_functionality=rules)
    assert whole.audit(n)[0] < 1e-5
    assert run.cost < 1.02 * best


def test_a_variable_without_snapshots_needs_the_whole_period():
    def peak_charge(n, snapshots):
        peak = n.model.add_variables(name="peak")
        n.model.add_constraints(n.model["Generator-p"] - peak <= 0, name="below peak")
        n.model.objective = n.model.objective.expression + 7 * peak

    n = town(days=1)
    with pytest.raises(headrace.InputError, match="`peak` has no snapshots"):
        headrace.solve(n, extra_functionality=peak_charge)
    assert headrace.solve(n, "perfect", extra_functionality=peak_charge).cost == approx(12_070)
    assert n.generators_t.p["gas"].sum() == approx(240)


def test_quadratic_costs_level_out_the_load():
    n = town(days=2, load=by_day(5, 15), gas_cost=0)
    n.generators["marginal_cost_quadratic"] = 1.0
    n.add("StorageUnit", "lake", bus="town", p_nom=10, max_hours=24)
    assert headrace.solve(n, "perfect").cost == approx(48 * 10**2, rel=1e-5)
    run = headrace.solve(n, steps=[Step(None, 24), Step(1)])
    assert run.lower_bound <= 4800.01
    assert run.cost == approx(4800, rel=1e-3)


@pytest.mark.skipif(pypsa.__version__.startswith("1.2."), reason="PyPSA has them from 1.3")
def test_piecewise_costs_are_those_of_pypsa():
    n = town(days=2, load=by_day(5, 15))
    n.add("Generator", "coal", bus="town", p_nom=20, marginal_cost={0.0: 0.0, 0.5: 20.0, 1.0: 40.0})
    n.add("StorageUnit", "lake", bus="town", p_nom=10, max_hours=24)
    assert headrace.solve(n, steps=SHORT_STEPS).cost == approx(optimum(n).objective, rel=1e-3)
    assert n.generators_t.p["coal"].mean() == approx(10)


def test_a_network_that_pypsa_has_solved_can_be_solved_again():
    n = town(days=1)
    n.optimize(include_objective_constant=False, log_to_console=False)
    n.loads["p_set"] = 20.0
    assert headrace.solve(n).cost == approx(24_000)
    assert n.generators_t.p["gas"].tolist() == approx([20] * 24)


@pytest.mark.parametrize("snapshots", [1, 50])
def test_snapshots_need_not_be_times(snapshots):
    n = pypsa.Network(snapshots=range(snapshots))
    n.add("Bus", "b")
    n.add("Load", "l", bus="b", p_set=3)
    n.add("Generator", "g", bus="b", p_nom=5, marginal_cost=2)
    n.add("Store", "s", bus="b", e_nom=5, e_cyclic=True)
    assert headrace.solve(n).cost == approx(6 * snapshots)


def test_extendable_assets_run_at_their_optimised_or_existing_size():
    n = town(days=1)
    n.add(
        "Generator", "wind", bus="town", p_nom=2, p_nom_extendable=True, p_nom_max=6, capital_cost=1
    )
    with pytest.raises(headrace.InputError, match='capacities="existing"'):
        headrace.solve(n)
    planned = optimum(n)
    assert headrace.solve(planned).cost == approx(24 * 4 * 50)
    assert planned.generators.at["wind", "p_nom_extendable"]
    assert headrace.solve(planned, capacities="existing").cost == approx(24 * 8 * 50)
    assert headrace.solve(planned).cost == approx(24 * 4 * 50)  # the plan was not overwritten
    assert headrace.solve(n, capacities="existing").cost == approx(24 * 8 * 50)
    assert n.generators.at["wind", "p_nom_opt"] == 2


def test_investment_periods_and_scenarios_are_refused_by_name():
    n = town(days=1)
    n.set_investment_periods([2020, 2030])
    with pytest.raises(headrace.InputError, match="investment periods"):
        headrace.solve(n)
    n = town(days=1)
    n.set_scenarios({"wet": 0.5, "dry": 0.5})
    with pytest.raises(headrace.InputError, match="stochastic"):
        headrace.solve(n)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "three_steps"}, "Did you mean `three_step`"),
        ({"end_levels": {"damm": 1}}, "Did you mean `dam`"),
        ({"end_levels": {"dam": 11}}, "above its capacity of 10"),
        ({"min_flows": {"dam": [1, 2]}}, "one for each snapshot"),
        ({"steps": [Step(5), Step(1)]}, "first step sees the whole period"),
        ({"steps": [Step(None, 24)]}, "last step"),
        ({"mip_gap": 5}, "For 0.5 %, give 0.005"),
        ({"solver_name": "abacus"}, "`abacus` is not installed"),
        ({"solver_options": {"speed": 11}}, "HiGHS does not take `speed: 11`"),
    ],
)
def test_bad_settings_name_the_cure(options, message):
    n = town(days=1)
    n.add("StorageUnit", "dam", bus="town", p_nom=10)
    with pytest.raises(headrace.InputError, match=message):
        headrace.solve(n, **options)


def test_a_gap_in_a_series_is_never_read_as_zero():
    n = town(days=1, load=np.r_[np.ones(5), np.nan, np.ones(18)])
    with pytest.raises(headrace.InputError, match=r"Load `load`.*first at 2015-01-01 05:00"):
        headrace.solve(n)


def test_a_budget_that_nothing_can_keep_is_named():
    n = town()
    n.generators["e_sum_max"] = 100.0
    with pytest.raises(headrace.SolveError, match="`Generator-e_sum_max gas` cannot be kept"):
        headrace.solve(n, steps=SHORT_STEPS)
