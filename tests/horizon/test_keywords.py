"""`headrace.solve(n)` in the place of `n.optimize()`."""

import inspect

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import headrace
from headrace import Step
from tests.horizon.networks import SHORT_STEPS, by_day, optimum, random_network, town


def with_slow_coal(n, **attributes):
    n.add("Generator", "coal", bus="town", p_nom=40, marginal_cost=20, committable=True,
          p_min_pu=0.4, start_up_cost=90, **attributes)  # fmt: skip
    return n


@pytest.mark.slow
def test_snapshots_go_on_from_earlier_results_and_keep_them():
    load = np.r_[[30.0] * 22, [5.0] * 2, [38.0] * 24]
    n = with_slow_coal(town(2, load=load), min_down_time=5)
    n.add("Generator", "slow", bus="town", p_nom=10, marginal_cost=30, ramp_limit_up=0.1)
    theirs = optimum(n, snapshots=n.snapshots[:24])
    theirs.optimize(n.snapshots[24:40], include_objective_constant=False, log_to_console=False)
    for part in (n.snapshots[:24], n.snapshots[24:40]):
        run = headrace.solve(n, snapshots=part)
    assert run.cost == approx(theirs.objective)
    assert n.generators_t.status["coal"].iloc[21:28].tolist() == [1, 0, 0, 0, 0, 0, 1]
    assert n.generators_t.p.to_numpy() == approx(theirs.generators_t.p.to_numpy(), abs=1e-6)
    assert n.generators.at["coal", "up_time_before"] == 1


@pytest.mark.oldest
def test_linearized_unit_commitment_runs_part_of_a_unit():
    n = with_slow_coal(town(3, load=8.0), shut_down_cost=90)
    run = headrace.solve(n, steps=SHORT_STEPS, linearized_unit_commitment=True)
    assert n.generators_t.status["coal"].tolist() == approx([0.5] * 72)
    assert run.cost == approx(72 * 8 * 20 + 0.5 * 90)


@pytest.mark.slow
@pytest.mark.parametrize("losses", [True, {"mode": "tangents", "segments": 3}])
def test_transmission_losses_are_those_of_pypsa(losses):
    n = town(3, load=np.linspace(20, 90, 72))
    n.add("Bus", "hill")
    n.add("Generator", "coal", bus="hill", p_nom=200, marginal_cost=20)
    rating = 1.0 if losses is True else np.where(np.arange(72) == 70, 0.5, 1.0)
    n.add("Line", "line", bus0="hill", bus1="town", x=0.1, r=1e-3, s_nom=100, s_max_pu=rating)
    theirs = optimum(n, transmission_losses=losses)
    run = headrace.solve(n, steps=SHORT_STEPS, transmission_losses=losses)
    assert run.cost == approx(theirs.objective)
    lost = n.lines_t.p0 + n.lines_t.p1
    assert lost["line"].sum() > 100
    assert lost.to_numpy() == approx((theirs.lines_t.p0 + theirs.lines_t.p1).to_numpy(), abs=1e-6)


@pytest.mark.slow
@pytest.mark.oldest
def test_all_duals_are_those_of_pypsa():
    n = random_network(22, days=2)
    # Ramps that add up to exactly the capacity would leave the duals open.
    n.generators.loc["coal", ["ramp_limit_up", "ramp_limit_down"]] = 0.23, 0.31
    theirs = optimum(n, assign_all_duals=True)
    headrace.solve(n, "perfect", assign_all_duals=True)
    compared = 0
    for c in theirs.components:
        for name, table in c.dynamic.items():
            if name.startswith("mu_") and not table.empty:
                ours = n.c[c.name].dynamic[name][table.columns]
                assert ours.to_numpy() == approx(table.to_numpy(), abs=1e-4), (c.name, name)
                compared += table.any(axis=None)
    assert compared >= 6


def test_the_dual_of_a_full_generator_is_its_rent_in_every_window():
    n = town(2, gas_cost=by_day(50, 70))
    n.add("Generator", "wind", bus="town", p_nom=4, marginal_cost=1)
    headrace.solve(n, "myopic", steps=[Step(1)], assign_all_duals=True)
    assert n.generators_t.mu_upper["wind"].tolist() == approx(by_day(-49, -69).tolist())
    assert not n.generators_t.mu_lower.any(axis=None)


@pytest.mark.oldest
def test_every_keyword_of_optimize_is_taken_at_its_default(tmp_path):
    n = town(1)
    parameters = inspect.signature(n.optimize.__call__).parameters.values()
    defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
    of_solver = {"mip_rel_gap": 0.1, "io_api": "direct", "log_fn": tmp_path / "highs.log"}
    assert headrace.solve(n, **defaults | of_solver).cost == approx(12_000)
    assert "HiGHS" in of_solver["log_fn"].read_text()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"multi_investment_periods": True}, "Make a network of each"),
        ({"problem_fn": "model.lp"}, "Use `n.optimize"),
        ({"end_level": {"dam": 1}}, "Did you mean `end_levels`"),
        ({"snapshots": pd.DatetimeIndex(["2016-01-01"])}, "not among `n.snapshots`"),
        ({"gap": 2}, "For 0.5 %, give 0.005"),
    ],
)
def test_other_keywords_say_what_to_do(keywords, message):
    with pytest.raises(headrace.InputError, match=message):
        headrace.solve(town(1), **keywords)


def test_a_store_may_start_above_its_capacity_if_the_excess_can_leave():
    n = town(2)
    n.add("Store", "tank", bus="town", e_nom=90, e_initial=100)
    run = headrace.solve(n, steps=SHORT_STEPS)
    assert run.cost == approx((480 - 100) * 50)
    assert "above its capacity of 90" in run.notes[0].text
    n.stores["e_initial"] = 101.0
    with pytest.raises(headrace.InputError, match="`e_initial` is 101, above its capacity of 90"):
        headrace.solve(n, steps=SHORT_STEPS)
