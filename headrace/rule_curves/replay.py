"""A plan taken through the exact physics. Every reported figure comes from here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headrace.rule_curves.monthly import records
from headrace.rule_curves.monthly.breaches import breach_cost
from headrace.rule_curves.monthly.machines import run_plants
from headrace.rule_curves.monthly.records import Array, Flows, Orders, Records
from headrace.rule_curves.monthly.releases import route, scratch_size
from headrace.rule_curves.problem import Problem

UNGUIDED = np.empty((0, 0, 2))


@dataclass(frozen=True, eq=False)
class Replay:
    """The outcome of some orders. Its score is the objective less what broken limits cost."""

    problem: Problem
    orders: Orders
    sizes: Array
    flows: Flows
    running: Records
    value: float
    score: float

    @property
    def storage_hm3(self) -> Array:
        return self.flows.balance["end"]

    @property
    def net_mw(self) -> Array:
        """All plants together, by month."""
        return net_mw(self.running).sum(axis=1)

    @cached_property
    def guide_m3s(self) -> Array:
        """The flows of turbines and pumps while they run; their usual one where they stand."""
        flows = np.stack([self.running["turbine_m3s"], self.running["pump_m3s"]], axis=-1)
        shares = np.stack([self.running["turbine_share"], self.running["pump_share"]], axis=-1)
        total = shares.sum(axis=0)
        usual = np.divide(
            flows.sum(axis=0), total, out=np.full_like(total, np.inf), where=total > 0
        )
        guide = np.broadcast_to(usual, flows.shape).copy()
        return np.divide(flows, shares, out=guide, where=shares > 0)


class Replayer:
    """Scores one set of orders after another, working out again only the months that change."""

    def __init__(self, problem: Problem, sizes: Array, guide_m3s: Array = UNGUIDED) -> None:
        self.problem, self.sizes, self.guide_m3s = problem, sizes, guide_m3s
        self.houses = problem.houses(sizes)
        self.capital_cost = float(problem.capital_cost(sizes).sum())
        cascade = problem.cascade
        by_plant = (len(cascade.hours), len(cascade.stations))
        self.flows = Flows(
            balance=np.zeros(cascade.limits.shape, records.BALANCE),
            sent=np.zeros((len(cascade.hours), len(problem.river.outlets))),
            duty=np.zeros(by_plant, records.DUTY),
        )
        self.running = _not_yet_run(by_plant)
        self.value = 0.0
        self._scratch = np.zeros((4, scratch_size(cascade)))
        self._supply = problem.demand
        self.flows.balance["start"] = np.nan

    def score(self, orders: Orders) -> float:
        """The orders may differ from the last in start, targets, firm releases and supplies."""
        problem, cascade = self.problem, self.problem.cascade
        if len(cascade.intakes):
            self.flows.balance["start"][(orders.supply != self._supply).any(axis=1)] = np.nan
            self._supply = orders.supply
        route(cascade, self.houses, orders, self.flows, self._scratch)
        self.value = run_plants(cascade, self.houses, self.flows.duty, self.running, self.guide_m3s)
        score = self.value - self.capital_cost - _penalty(problem, orders, self.flows)
        if problem.firm_mw:
            firm_mw = min(net_mw(self.running).sum(axis=1).min(), problem.firm_mw)
            score += problem.weights.firm_per_mw * firm_mw
        return score


def replay(problem: Problem, orders: Orders, sizes: Array) -> Replay:
    replayer = Replayer(problem, sizes)
    score = replayer.score(orders)
    return Replay(problem, orders, sizes, replayer.flows, replayer.running, replayer.value, score)


def run_duty(
    problem: Problem, houses: Array, duty: Records, guide_m3s: Array = UNGUIDED
) -> Records:
    """How the plants would run on another duty."""
    running = _not_yet_run(duty.shape)
    run_plants(problem.cascade, houses, duty, running, guide_m3s)
    return running


def net_mw(running: Records) -> Array:
    return running["turbine_mw"] - running["pump_mw"]


def all_spill_hm3(found: Replay) -> Array:
    """With what the turbines were offered and left, as in hours of negative prices."""
    running, spill = found.running, found.flows.balance["spill"].copy()
    left = (
        found.flows.passed - (running["turbine_m3s"] - running["pump_m3s"]) * found.problem.volume
    )
    np.add.at(spill.T, found.problem.cascade.stations["reservoir"], left.T)
    return np.where(spill > 1e-3 * found.problem.rounding_hm3, spill, 0.0)


def _not_yet_run(shape: tuple[int, ...]) -> Records:
    running = np.zeros(shape, records.RUNNING)
    running["net_m3s"] = np.nan
    return running


def _penalty(problem: Problem, orders: Orders, flows: Flows) -> float:
    weights, cascade = problem.weights, problem.cascade
    per_hm3 = (weights.storage, weights.environment, weights.release, weights.end_storage)
    floor, rounding = problem.end_floor_hm3(orders.start), problem.rounding_hm3
    total = breach_cost(cascade, flows, orders.exact, floor, rounding, per_hm3, weights.must_supply)
    if len(cascade.intakes):
        total += (problem.demand - flows.supplied).sum(axis=0) @ weights.optional_supply
    return float(total)
