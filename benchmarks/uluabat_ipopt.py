"""The pumped Uluabat year as Turan (2019) states it, equations 4.1 to 4.17, in IPOPT.

Two changes make it the same problem as ours. The pump's power has the sign and the efficiency that
the thesis's own tables need. Flows run from 0, since a smooth program cannot say "off, or at least
7 m³/s"; hours between the two, and hours with both machines on, are counted.
"""

from dataclasses import dataclass

import casadi
import numpy as np

from headrace.river import HM3_PER_M3S_HOUR, MW_PER_M3S_M, Curve, River
from headrace.river.curve import Array

TIME_LIMIT_S = 600


@dataclass(frozen=True)
class Answer:
    revenue: float
    status: str
    iterations: int
    impossible_hours: int


def solve(river: River, price: Array, threshold: float) -> Answer:
    """Pump at full flow below the threshold; in all other hours IPOPT chooses both flows."""
    (lake,), house = river.reservoirs, river.plants[0].powerhouse
    unit, steps, curve = house.turbines[0], len(price), lake.lake.level
    turbine, pump, spill, storage = (casadi.MX.sym(name, steps) for name in "TPLS")
    before = casadi.vertcat(lake.start_hm3, storage[:-1])
    slope = (curve.y[1] - curve.y[0]) / (curve.x[1] - curve.x[0])
    head = curve.y[0] + slope * ((before + storage) / 2 - curve.x[0]) - house.tailwater.y[0]
    made = _at(unit.efficiency, turbine) * turbine * (head - _at(house.shared_loss, turbine))
    used = pump * (head + _at(house.shared_loss, pump)) / _at(unit.efficiency, pump)
    revenue = MW_PER_M3S_M * casadi.dot(price, made - used)
    balance = (storage - before) / HM3_PER_M3S_HOUR - lake.inflow_m3s + turbine - pump + spill

    forced, most, none = price < threshold, np.full(steps, unit.max_flow_m3s), np.zeros(steps)
    least_hm3 = np.append(lake.min_hm3[:-1], lake.end_hm3)
    problem = {"x": casadi.vertcat(turbine, pump, spill, storage), "f": -revenue, "g": balance}
    ipopt = {"print_level": 0, "sb": "yes", "max_cpu_time": TIME_LIMIT_S, "max_iter": 100_000}
    solver = casadi.nlpsol("uluabat", "ipopt", problem, {"ipopt": ipopt, "print_time": False})
    found = solver(
        x0=np.r_[most / 2, most * forced, none, np.full(steps, lake.start_hm3)],
        lbx=np.r_[none, most * forced, none, least_hm3],
        ubx=np.r_[most * ~forced, most, none + np.inf, lake.max_hm3],
        lbg=0,
        ubg=0,
    )
    flows = np.asarray(found["x"]).reshape(4, steps)[:2]
    runs = flows > 1e-3
    impossible = runs.all(axis=0) | (runs & (flows < unit.min_flow_m3s)).any(axis=0)
    stats = solver.stats()
    return Answer(-float(found["f"]), stats["return_status"], stats["iter_count"], impossible.sum())


def _at(polynomial: Curve, flow: casadi.MX) -> casadi.MX:
    return sum(coefficient * flow**power for power, coefficient in enumerate(polynomial.y))
