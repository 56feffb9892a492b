"""The model of Ak (2017) in CasADi, for a chain of dams with one smooth machine each."""

import time
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from headrace.river import MW_PER_M3S_M, Curve
from headrace.rule_curves.problem import Problem

SMOOTHING_HM3 = 0.1  # of the guidance rule's corners, without which IPOPT does not converge
PRICE_DEGREE = 5


@dataclass(frozen=True)
class Solved:
    target_hm3: np.ndarray  # by month and reservoir
    solver_seconds: float
    status: str


class Model:
    """A nonlinear programme, gathered piece by piece."""

    def __init__(self) -> None:
        self.variables: list[tuple[Any, ...]] = []
        self.constraints: list[tuple[Any, ...]] = []

    def variable(self, size: int, lower: Any, upper: Any, first: Any) -> ca.SX:
        symbol = ca.SX.sym("x", size)
        self.variables.append((symbol, *(np.broadcast_to(v, size) for v in (lower, upper, first))))
        return symbol

    def require(self, lower: float, expression: ca.SX, upper: float) -> None:
        size = expression.numel()
        self.constraints.append((expression, np.full(size, lower), np.full(size, upper)))

    def maximise(self, objective: ca.SX, wanted: ca.SX) -> Solved:
        x, lbx, ubx, x0 = (ca.vertcat(*part) for part in zip(*self.variables, strict=True))
        g, lbg, ubg = (ca.vertcat(*part) for part in zip(*self.constraints, strict=True))
        options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 1000}}
        solver = ca.nlpsol("solver", "ipopt", {"x": x, "f": -objective, "g": g}, options)
        began = time.process_time()
        found = solver(x0=x0, lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)["x"]
        seconds = time.process_time() - began
        targets = np.array(ca.Function("targets", [x], [wanted])(found))
        return Solved(targets, seconds, solver.stats()["return_status"])


def solve(problem: Problem, policy: str) -> Solved:
    """Every lake starts and ends full, and the first guess keeps it so."""
    model, volume, months = Model(), problem.volume[:, 0], len(problem.starts)
    objective, from_above, natural, targets = 0, 0, 0, []
    for dam, plant in zip(problem.river.reservoirs, problem.river.plants, strict=True):
        units, lowest, full = plant.powerhouse.turbines[0], dam.min_hm3[0], dam.max_hm3[0]
        bypass, most = dam.environmental_flow_m3s * volume, units.max_flow_m3s * volume
        natural = natural + dam.inflow_m3s * volume
        inflow = from_above + dam.inflow_m3s * volume - bypass
        target = _targets(model, policy, problem.cascade.month, lowest, full)
        storage = model.variable(months, -np.inf, np.inf, full) if policy == "guidance" else target
        before = ca.vertcat(full, storage[:-1])
        turbined = model.variable(months, 0, np.inf, np.minimum(natural - bypass, most))
        outflow = before + inflow - storage
        if policy == "guidance":
            released = _smooth_max(-_smooth_max(target - before - inflow, -most), 0)
            model.require(0, storage + _smooth_max(released - before - inflow, -full), 0)
        model.require(0, outflow - turbined, np.inf)
        model.require(full - SMOOTHING_HM3 * (policy == "guidance"), storage[-1], np.inf)
        flow = model.variable(months, units.min_flow_m3s, units.max_flow_m3s, units.max_flow_m3s)
        model.require(0, flow * volume - turbined, np.inf)
        head = _value(dam.lake.level, (before + storage) / 2) - plant.powerhouse.tailwater.y[0]
        head -= _value(plant.powerhouse.shared_loss, flow)
        power = MW_PER_M3S_M * _value(units.efficiency, flow) * flow * head
        share = turbined / (flow * volume)
        objective += ca.sum1(power * share * problem.river.hours * _mean_price(problem, share))
        from_above = outflow + bypass
        targets.append(target)
    return model.maximise(objective / problem.weights.water, ca.horzcat(*targets))


def _targets(model: Model, policy: str, month: np.ndarray, lowest: float, full: float) -> ca.SX:
    slot = {"fixed": 0 * month, "dynamic": np.arange(len(month))}.get(policy, month)
    return model.variable(slot.max() + 1, lowest, full, full)[slot.tolist(), 0]


def _smooth_max(a: Any, b: Any) -> ca.SX:
    return (a + b + ca.sqrt((a - b) ** 2 + SMOOTHING_HM3**2)) / 2


def _value(polynomial: Curve, x: ca.SX) -> ca.SX:
    return ca.polyval(ca.DM(polynomial.y[::-1]), x)


def _mean_price(problem: Problem, share: ca.SX) -> Any:
    """As in the thesis, a curve through the means of each month's 1 to 24 highest prices."""
    if problem.settings.objective == "energy":
        return 1
    hours = np.arange(1, 25)
    means = problem.ladders[0, :, 0].cumsum(axis=-1) / hours
    price = 0
    for terms in np.polyfit(hours / 24, means.T, PRICE_DEGREE):
        price = price * share + terms[problem.cascade.month]
    return price
