"""The study kind `rule_curves`: from a study to its results."""

import calendar
import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from headrace.notes import Note
from headrace.outcome import Job, Outcome
from headrace.readers import Inputs
from headrace.rule_curves import result_tables
from headrace.rule_curves.assumptions import notes_before_fitting
from headrace.rule_curves.firm import trade_off
from headrace.rule_curves.fitting import fit, raised_above_guidance
from headrace.rule_curves.held_out import follow, with_hindsight
from headrace.rule_curves.measures import measures
from headrace.rule_curves.problem import Problem
from headrace.rule_curves.replay import Replay
from headrace.rule_curves.separate import fit_plant_by_plant
from headrace.rule_curves.setup import Setup, read_setup
from headrace.rule_curves.shortfalls import shortfall_notes
from headrace.rule_curves.words import KEY_OF_OBJECTIVE
from headrace.study.schema import Study

logger = logging.getLogger(__name__)

_TRADE_OFF_KEYS = [
    *("firm_power_mw", "firm_energy_gwh_per_year", *KEY_OF_OBJECTIVE.values()),
    *("spill_hm3_per_year", "shortfall_months"),
]


def check(study: Study, inputs: Inputs) -> None:
    """Read everything, and raise one `InputError` with every fault."""
    inputs.notes.extend(notes_before_fitting(read_setup(study, inputs)))


def run(study: Study, inputs: Inputs, job: Job) -> Outcome:
    """Fit the policy. Every figure comes from replaying the fit through the exact physics."""
    setup, settings = read_setup(study, inputs), study.rule_curves
    outcome = Outcome({"policy": settings.policy, "objective": settings.objective})
    ways = _fit_each_way(setup.to_fit)
    found = ways.get(settings.operation, ways["together"])
    outcome.summary |= measures(setup, found)
    outcome.tables |= result_tables.monthly_tables(setup, found)
    outcome.tables["rule_curve"] = result_tables.rule_curve(found)
    outcome.tables["plant_totals"] = result_tables.plant_totals(setup, found)
    outcome.notes += shortfall_notes(outcome.tables["shortfalls"])
    outcome.notes += [*_notes_on_fit(found), *notes_before_fitting(setup)]
    if setup.observed_storage is not None:
        outcome.tables["observed_storage"] = setup.observed_storage
    if len(ways) > 1:
        outcome.summary |= _compare_ways(setup, ways)
    if setup.held_out.any():
        _add_test(setup, found, outcome)
    if points := settings.firm_trade_off_points:
        fits = [measures(setup, f) for f in trade_off(found.problem, settings.policy, points)]
        outcome.tables["firm_trade_off"] = pd.DataFrame(fits)[_TRADE_OFF_KEYS].astype(float)
    return outcome


def _fit_each_way(problem: Problem) -> dict[str, Replay]:
    policy, river = problem.settings.policy, problem.river
    routes = [*(r.downstream for r in river.reservoirs), *(p.downstream for p in river.plants)]
    ways = {}
    if not problem.firm_mw and {*routes, *(taken.to for taken in river.withdrawals)} != {None}:
        logger.info("Fitting `%s` plant by plant", policy)
        ways["plant_by_plant"] = fit_plant_by_plant(problem, policy)
    logger.info("Fitting `%s` for the river as one", policy)
    together = fit(problem, policy, rival=ways.get("plant_by_plant"))
    return {"together": raised_above_guidance(together) if policy == "dynamic" else together} | ways


def _compare_ways(setup: Setup, ways: dict[str, Replay]) -> dict[str, Any]:
    found = {way: measures(setup, replay) for way, replay in ways.items()}
    together, separate = found["together"], found["plant_by_plant"]
    gain = {
        key: None if together[key] is None else together[key] - separate[key]
        for key in KEY_OF_OBJECTIVE.values()
    }
    return found | {"gain_from_working_together": gain}


def _add_test(setup: Setup, fitted: Replay, outcome: Outcome) -> None:
    """The test years join the monthly tables, marked in the column `held_out`."""
    policy = setup.study.rule_curves.policy
    followed = follow(fitted, policy, setup.whole.during(setup.held_out))
    outcome.summary["test"] = measures(setup, followed)
    outcome.summary["test_with_hindsight"] = measures(setup, with_hindsight(followed, policy))
    tested = result_tables.monthly_tables(setup, followed)
    outcome.notes += shortfall_notes(tested["shortfalls"], "In the test years, ")
    for name, table in tested.items():
        parts = [outcome.tables[name].assign(held_out=False), table.assign(held_out=True)]
        joined = pd.concat([part for part in parts if len(part)] or parts[:1])
        outcome.tables[name] = joined.sort_values("time", kind="stable", ignore_index=True)


def _notes_on_fit(found: Replay) -> Iterator[Note]:
    problem, settings = found.problem, found.problem.settings
    if problem.firm_mw and found.net_mw.min() < problem.firm_mw * (1 - 1e-4):
        worst = found.net_mw.argmin()
        yield Note(
            "warning",
            f"rule_curves.firm_power_mw: {problem.firm_mw:g} MW is not reached. The best fit "
            f"found gives {found.net_mw[worst]:.4g} MW in {problem.starts[worst]:%Y-%m}.",
        )
    least, most = problem.size_limits
    for key, limit in (("min_size_pu", least), ("max_size_pu", most)):
        for plant in np.flatnonzero((least < most) & np.isclose(found.sizes, limit, rtol=1e-4)):
            yield Note(
                "warning",
                f"plants.{problem.river.plants[plant].name}: its size stopped at the limit "
                f"`rule_curves.capacity_cost.{key}`, so the best one may lie beyond it.",
            )
    if settings.policy == "dynamic":
        yield Note(
            "assumption",
            "`dynamic` knows every future inflow, so nobody can follow it. The curve that is "
            "stored for it is each month's median storage.",
        )
    elif not settings.cyclic and settings.policy != "fixed":
        yield Note(
            "assumption",
            f"The record must end with the storage it began with, or `end_hm3`, which holds the "
            f"target for {calendar.month_name[problem.starts[-1].month]} up in every year. Start "
            "the period when the lakes are usually full, or set `rule_curves.cyclic: true`.",
        )
