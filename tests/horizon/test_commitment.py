import numpy as np
import pytest
from pytest import approx

import headrace
from headrace.horizon import Step, settings
from headrace.horizon.passes import refining
from headrace.solver import highs, integers
from tests.horizon.networks import (
    NO_LOOK_AHEAD,
    SHORT_STEPS,
    WholePeriod,
    audit,
    by_day,
    town,
)

pytestmark = pytest.mark.slow

HALF_DAYS = [Step(None, 3), Step(0.5, None, 0.5)]


def fleet(seed, days=3):
    """Three units that go on and off under a daily load, beside a dam."""
    rng = np.random.default_rng(seed)
    hours = np.arange(24 * days)
    n = town(days, load=70 + 40 * np.sin(hours * np.pi / 12) + rng.uniform(0, 15, len(hours)))
    n.generators.loc["gas", "marginal_cost"] = 90
    n.add(
        "Generator", ["lignite", "coal", "turbine"], bus="town", committable=True,
        p_nom=[40, 35, 30], p_min_pu=[0.5, 0.4, 0.3],
        marginal_cost=rng.uniform([20, 30, 50], [29, 39, 59]),
        min_up_time=[30, 8, 2], min_down_time=[30, 6, 1], start_up_cost=[900, 400, 0],
        ramp_limit_up=[0.3, 0.5, np.nan], ramp_limit_down=[0.3, 0.5, np.nan],
    )  # fmt: skip
    n.add("StorageUnit", "dam", bus="town", p_nom=10, max_hours=30, inflow=3, efficiency_store=0.8)
    return n


@pytest.mark.parametrize(
    ("seed", "options"),
    [(0, {}), (1, {"steps": SHORT_STEPS}), (2, {"steps": HALF_DAYS, "parallel_blocks": 2})],
)
def test_commitment_holds_across_edges_and_is_near_the_whole_milp(seed, options):
    n = fleet(seed)
    whole = WholePeriod(n)
    best = whole.least_cost()
    run = headrace.solve(n, **options)
    breach, cost = whole.audit(n)
    assert breach < 1e-5
    assert cost == approx(run.cost)
    assert run.lower_bound <= best
    assert best * (1 - 1e-4) <= run.cost <= best * 1.005
    t = n.generators_t
    units = ["lignite", "coal", "turbine"]
    switched = t.status[units].diff().fillna(t.status[units] - 1)  # all were on before
    assert t.start_up[units].to_numpy() == approx(switched.clip(lower=0).to_numpy(), abs=1e-6)
    assert t.shut_down[units].to_numpy() == approx((-switched).clip(lower=0).to_numpy(), abs=1e-6)


def one_large_unit(days=7):
    """On the sixth day the load falls below the unit's minimum, and it must stop for 30 hours."""
    load = np.full(24 * days, 50.0)
    load[140] = 10
    n = town(days, load=load, gas_cost=1000)
    n.add("Generator", "coal", bus="town", p_nom=100, committable=True, p_min_pu=0.3,
          marginal_cost=np.linspace(30, 20, len(load)), min_down_time=30)  # fmt: skip
    n.add("StorageUnit", "dam", bus="town", p_nom=50, max_hours=40, p_min_pu=0,
          state_of_charge_initial=1460)  # fmt: skip
    return n


@pytest.mark.parametrize("few_decisions", [0, 2000], ids=["fixed", "searched"])
def test_water_is_kept_for_a_stop_that_the_relaxed_steps_do_not_see(monkeypatch, few_decisions):
    """The dam holds exactly the load of those 30 hours, so no gas is needed."""
    monkeypatch.setattr(integers, "_FEW_DECISIONS", few_decisions)
    n = one_large_unit()
    run = headrace.solve(n)
    assert n.generators_t.p["gas"].sum() == approx(0, abs=1e-4)
    whole = WholePeriod(n)
    breach, cost = whole.audit(n)
    assert breach < 1e-5
    assert cost == approx(run.cost) == approx(run.windows.query("step == 3")["cost"].sum())
    assert run.lower_bound <= whole.least_cost() * (1 + 1e-9)
    assert (run.lower_bound == approx(cost, rel=1e-4)) == bool(few_decisions)


@pytest.mark.parametrize("options", [{"preset": "slides"}, {"renew_days": 5}, {"method": "myopic"}])
def test_only_the_default_with_perfect_foresight_looks_at_the_whole_period(options):
    n = one_large_unit()
    headrace.solve(n, **options)
    assert n.generators_t.p["gas"].sum() > 1000


def test_a_search_at_its_limit_on_nodes_goes_on_to_half_a_percent(monkeypatch):
    monkeypatch.setattr(integers, "_NODES_FOR_FEW", 0)
    run = headrace.solve(fleet(1), steps=SHORT_STEPS)
    last = run.windows.query("step == 3")
    assert 1e-4 < last["mip_gap"].max() <= 0.005
    assert set(last["status"]) == {"optimal"}


@pytest.mark.oldest
def test_a_minimum_time_longer_than_a_window_is_kept():
    n = town(gas_cost=by_day(90, 10, 10, 10))
    n.add("Generator", "coal", bus="town", p_nom=10, committable=True, p_min_pu=0.5,
          marginal_cost=20, min_up_time=60, up_time_before=0)  # fmt: skip
    headrace.solve(n, steps=NO_LOOK_AHEAD)
    assert n.generators_t.status["coal"].tolist() == approx([1] * 60 + [0] * 36)


def test_a_committable_link_stays_off_for_its_minimum_down_time():
    load = np.full(96, 10.0)
    load[22] = 1
    n = town(load=load)
    n.add("Bus", "mine")
    n.add("Generator", "coal", bus="mine", p_nom=20, marginal_cost=5)
    n.add("Link", "plant", bus0="mine", bus1="town", p_nom=10, committable=True, p_min_pu=0.5,
          min_down_time=6)  # fmt: skip
    headrace.solve(n, steps=NO_LOOK_AHEAD)
    assert np.flatnonzero(n.links_t.status["plant"] < 0.5).tolist() == list(range(22, 28))


def test_each_unit_of_a_cluster_keeps_its_own_down_time():
    load = np.full(96, 30.0)
    load[23] = 10
    n = town(load=load)
    n.add("Generator", "coal", bus="town", p_nom=30, p_nom_mod=10, committable=True, p_min_pu=0.9,
          marginal_cost=5, unit_min_down_time=4)  # fmt: skip
    headrace.solve(n, steps=SHORT_STEPS)
    status = n.generators_t.status["coal"]
    assert status.iloc[23] == approx(1)
    assert status.sum() == approx(3 * 96 - 2 * 4)


def test_prices_come_from_the_lp_with_the_commitment_fixed():
    n = town(days=1, gas_cost=200)
    n.add("Generator", "coal", bus="town", p_nom=40, committable=True, marginal_cost=20,
          stand_by_cost=400)  # fmt: skip
    headrace.solve(n)
    assert n.buses_t.marginal_price["town"].tolist() == approx([20] * 24)  # relaxed, it is 30


def test_a_window_at_its_time_limit_keeps_its_best_solution_and_says_so():
    n = fleet(3, days=2)
    run = headrace.solve(n, "perfect", mip_gap=0, time_limit_s=1e-6)
    assert run.windows["status"].tolist() == ["time limit"]
    assert run.windows["mip_gap"].iloc[0] > 0
    assert "1 windows stopped at the time limit" in run.notes[0].text
    assert audit(n)[0] < 1e-5


@pytest.mark.parametrize("hours", [1, 3])
def test_no_load_is_shed_within_the_gap_while_a_unit_stands_idle(hours):
    """Relaxed, 2 MW of the peaker run. Rounded to none, it would cost under a tenth more."""
    load = np.full(96 // hours, 90.0)
    load[10] = 102
    n = town(load=load, freq=f"{hours}h")
    n.add("Generator", "unserved", bus="town", p_nom=200, marginal_cost=3000)
    n.add("Generator", "peaker", bus="town", p_nom=60, committable=True, p_min_pu=0.5,
          marginal_cost=80, up_time_before=0)  # fmt: skip
    run = headrace.solve(n, preset="slides", mip_gap=0.1)
    assert n.generators_t.p["unserved"].sum() == approx(0)
    assert run.cost == approx(hours * (50 * load.sum() + 30 * (80 - 50)))
    assert n.buses_t.marginal_price["town"].max() == approx(50)


def test_the_search_takes_over_where_rounding_finds_nothing(monkeypatch):
    n = fleet(4, days=1)
    monkeypatch.setattr(integers, "_dive", lambda *_: None)
    run = headrace.solve(n, steps=[Step(None, 6), Step(1)])
    assert run.cost == approx(WholePeriod(n).least_cost(), rel=2e-4)


def test_windows_from_cold_prove_the_same_bound_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(highs, "_COLD_START_COLUMNS", 0)
    one, two = (headrace.solve(fleet(1), steps=SHORT_STEPS, threads=count) for count in (1, 2))
    assert 0.95 * one.cost < one.lower_bound == two.lower_bound <= one.cost == two.cost


def test_many_units_get_an_hourly_guide_and_blocks_and_keep_every_rule(monkeypatch, caplog):
    """Three units count as many here, so that the whole period can be checked."""
    monkeypatch.setattr(settings, "_MANY_DECISIONS_PER_DAY", 0)
    monkeypatch.setattr(settings, "_DAYS_IN_A_BLOCK", 6)
    monkeypatch.setattr(integers, "_FEW_DECISIONS", 0)
    monkeypatch.setattr(integers, "_TOO_MANY_TO_SEARCH", 0)
    monkeypatch.setattr(refining, "_MOST_COEFFICIENTS", 0)
    n, other = fleet(4, days=14), fleet(4, days=14)
    with caplog.at_level("DEBUG", "headrace"):
        run = headrace.solve(n, threads=1, gap=0.02)
    assert run.steps[1:] == (Step(10, None, 2), Step(2, None, 0.5))
    assert run.windows.query("step == 3").shape[0] == 7 - 1  # two were joined at the seam
    whole = WholePeriod(n)
    breach, cost = whole.audit(n)
    assert breach < 1e-5
    whole.whole[:] = False
    assert 0.998 * (relaxed := whole.least_cost()) < run.lower_bound <= relaxed * (1 + 1e-9)
    assert cost == approx(run.cost)
    assert run.gap < 0.02
    told = [record for record in caplog.records if record.getMessage().startswith("step 3")]
    assert [record.progress for record in told] == [(48 * k, 336) for k in range(1, 8)]
    assert "gap so far" in told[-1].getMessage()
    assert headrace.solve(other, threads=3, gap=0.02).cost == run.cost
    assert other.generators_t.p.equals(n.generators_t.p)


def test_a_unit_starts_if_that_pays_only_beyond_the_look_ahead():
    """It saves 33,600 a day, so its start takes three days to pay."""
    n = town(4, load=20, gas_cost=200)
    n.add("Generator", "coal", bus="town", p_nom=10, committable=True, marginal_cost=60,
          start_up_cost=100_000, up_time_before=0)  # fmt: skip
    run = headrace.solve(n, steps=[Step(None, 24), Step(1, None, 0.25)])
    assert run.cost == approx((60 + 200) * 10 * 96 + 100_000)


def test_many_clusters_get_short_windows_unless_checkpoints_have_long_ones(tmp_path, monkeypatch):
    n = town(6, load=np.random.default_rng(0).uniform(10, 60, 144))
    n.add("Generator", "coal", bus="town", p_nom=60, p_nom_mod=20, committable=True,
          p_min_pu=0.5, marginal_cost=30, start_up_cost=100)  # fmt: skip
    earlier = headrace.solve(n, checkpoint_dir=tmp_path)
    monkeypatch.setattr(settings, "_MANY_DECISIONS_PER_DAY", 0)
    assert [step.window_days for step in headrace.solve(n).steps] == [None, 10, 2]
    resumed = headrace.solve(n, checkpoint_dir=tmp_path)
    assert [step.window_days for step in resumed.steps] == [None, 20, 5]
    assert resumed.windows.equals(earlier.windows)  # to the seconds that each took
