"""Why a window with a river has no solution: which key of the study, and when."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

from headrace.arrays import Flags, Floats
from headrace.horizon.windows.diagnosis import explain
from headrace.horizon.windows.window import Targets, Window
from headrace.plugins.river.linear_window import LinearRiver
from headrace.plugins.river.spillways import SPILLWAY
from headrace.river import HM3_PER_M3S_HOUR
from headrace.river.units import Band
from headrace.solver import InfeasibleError

_TOLERANCE = 1e-5
_MOST_NAMED = 4
_NEXT_TO_FREE = 1e-6
_LEAST, _MOST = -1, 1
_MAY_BE_SOFT = re.compile(r"reservoirs\..*(_level_m|_release_m3s|_m3s_per_h)")
_HIGHEST, _LOWEST = "`max_level_m` or `max_hm3`", "`min_level_m` or `min_hm3`"


@dataclass(frozen=True)
class _Limit:
    """One side of a column's bounds. The lighter its weight, the sooner it is blamed."""

    key: str
    reservoir: str
    column: int
    side: int
    weight: float
    unit: str = "m3/s"


def explain_river(river: LinearRiver, snapshots: pd.Index) -> str:
    """Names the limits that break, if all may be broken as little and as late as will do.

    If the river by itself has a schedule, the fault lies with the power system.
    """
    river.linearise(river.filled(river.schedule(None)))
    findings = _findings(river, snapshots, river_alone=True)
    if not findings and river.spillways.sides:  # their hulls have a schedule; try their curves
        with suppress(InfeasibleError):
            river.solve()
        river.data.upper[:, [side.slack for side in river.spillways.sides]] = 0.0
        findings = _findings(river, snapshots, river_alone=True)
    if findings:
        return "\n".join(findings)
    lines = [explain(river.window, snapshots, blameless=~_rows_without_water(river))]
    if findings := _findings(river, snapshots, river_alone=False):
        lines += ["The river could make up for it, but for these limits:", *findings]
    return "\n".join([*lines, *_outputs(river)])


def _outputs(river: LinearRiver) -> Iterator[str]:
    """What each plant's turbines can give together, where their limits leave gaps."""
    for units in river.columns.units.values():
        if (first := units.bands[0]).pumping:
            continue
        of_one = defaultdict[int, list[tuple[float, float]]](lambda: [(0.0, 0.0)])
        for bank, pieces in river.pieces.items():
            if isinstance(band := bank.machine, Band) and band.link == first.link:
                least_mw, most_mw = pieces.power_mw[[1, -1]].max(axis=1) / band.units[0].count
                of_one[band.group].append((least_mw, most_mw))
        ranges = [(0.0, 0.0)]
        for group, own in of_one.items():
            for _ in range(first.station.powerhouse.turbines[group].count):
                ranges = _merged([(a + c, b + d) for a, b in ranges for c, d in own])
        if len(ranges) > 1:
            listed = ", ".join(f"{low:.4g} to {high:.4g}" for low, high in ranges if high)
            yield (
                f"plants.{first.plant}: its units can give 0, or {listed} MW, and less where the "
                "head is low or a minimum time holds them. A load in between needs another source."
            )


def _merged(ranges: list[tuple[float, float]]) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for low, high in sorted(ranges):
        if merged and low <= merged[-1][1] + _TOLERANCE:
            merged[-1] = merged[-1][0], max(high, merged[-1][1])
        else:
            merged.append((low, high))
    return merged


def _limits(river: LinearRiver) -> Iterator[_Limit]:
    program, hydraulics = river.window.program, river.lakes.hydraulics

    def link(name: str) -> int:
        return int(program.column("Link-p", [name])[0])

    for name, dam in river.columns.dams.items():
        where, release = f"reservoirs.{name}", dam.release
        yield _Limit(f"{where}.max_release_m3s", name, release, _MOST, 1)
        yield _Limit(f"{where}.min_release_m3s", name, release, _LEAST, 1)
        yield _Limit(f"{where}.environmental_flow_m3s", name, dam.spill, _LEAST, 2)
        yield _Limit(f"{where}.max_spill_m3s", name, dam.spill, _MOST, 1.1)
        dearest = 1e3 / HM3_PER_M3S_HOUR / river.hours.min()
        yield _Limit(f"{where}: {_HIGHEST}", name, dam.storage, _MOST, dearest, "hm3")
        yield _Limit(f"{where}: {_LOWEST}", name, dam.storage, _LEAST, dearest, "hm3")
    for name, station in hydraulics.stations.items():
        key = f"plants.{name}.pump_below_price"
        yield _Limit(key, station.below or station.reservoir, link(f"{name} pump"), _LEAST, 0.5)
        for mode, side in product(("turbine", "pump"), (_LEAST, _MOST)):
            for key, column in river.columns.fixed.get(f"{name} {mode}", {}).items():
                unit = "MW" if key == "power_mw" else "m3/s"
                yield _Limit(f"plants.{name}.fixed", station.reservoir, column, side, 0.2, unit)


def _rows(river: LinearRiver) -> Iterator[tuple[int, str, str, float]]:
    """The limits that are rows, each with its key, its reservoir and its weight."""
    hydraulics, program = river.lakes.hydraulics, river.window.program
    confluences = {name for name, dam in river.columns.dams.items() if dam.storage < 0}
    for row, (family, name) in enumerate(program.rows.index):
        part, _, role = str(name).rpartition(" ")
        if role == "release" and part in hydraulics.dams and "ramp_limit" in family:
            side = "up" if "ramp_limit_up" in family else "down"
            yield row, f"reservoirs.{part}.max_ramp_{side}_m3s_per_h", part, 0.5
        elif family == SPILLWAY:
            yield row, f"reservoirs.{part}.spillway", part, 1.1
        elif family in ("Hydro-min_up_h", "Hydro-min_down_h"):
            plant, mode, _, _ = str(name).rsplit(" ", 3)
            key = f"plants.{plant}.{mode}.{family.removeprefix('Hydro-')}"
            yield row, key, hydraulics.stations[plant].reservoir, 1e3
        elif role == "supply" and part in hydraulics.withdrawals and program.bus_rows[row]:
            yield row, f"withdrawals.{part}.demand_m3s", hydraulics.withdrawals[part], 3
        elif role == "water" and part in confluences and program.bus_rows[row]:
            yield row, f"reservoirs.{part}.inflow_m3s", part, 1e3  # a loss of more than there is


def _findings(river: LinearRiver, snapshots: pd.Index, river_alone: bool) -> list[str]:
    window, given = river.window, river.window.data
    limits = [limit for limit in _limits(river) if limit.column >= 0]
    rows, price = list(_rows(river)), np.full(len(window.program.rows), np.nan)
    if river_alone:
        price[_rows_without_water(river)] = _NEXT_TO_FREE
    price[[row[0] for row in rows]] = [row[3] for row in rows]
    try:
        x = _least_breach(window, limits, price)
    except InfeasibleError:
        return []
    breaches = [
        (limit.key, limit.reservoir, limit.unit, limit.side * (x - bounds)[:, limit.column])
        for limit in limits
        for bounds in [given.upper if limit.side == _MOST else given.lower]
    ]
    violations = np.abs(window.violations(x))
    of_key = defaultdict[tuple[str, str], list[int]](list)
    for row, key, reservoir, _ in rows:
        of_key[key, reservoir].append(row)
    breaches += [
        (key, lake, "units" if key.startswith("plants") else "m3/s", violations[:, own].max(axis=1))
        for (key, lake), own in of_key.items()
    ]
    found = [
        (
            step,
            _sentence(key, unit, by, snapshots[window.edges[step]], _state(river, lake, x, step)),
        )
        for key, lake, unit, by in breaches
        for step in np.flatnonzero(by > _TOLERANCE)[:1]
    ]
    return [sentence for _, sentence in sorted(found)[:_MOST_NAMED]]


def _rows_without_water(river: LinearRiver) -> Flags:
    """The rows of the power system, whose own faults must not hide those of the river."""
    names = river.window.program.rows.index.get_level_values("name").astype(str)
    hydraulics = river.lakes.hydraulics
    parts = {*hydraulics.dams, *hydraulics.stations, *hydraulics.withdrawals}
    rows = np.array([not {name, name.rpartition(" ")[0]} & parts for name in names])
    rows &= ~river.window.program.rows.index.get_level_values("family").str.startswith("Hydro-")
    rows[[bank.zone_row for bank in river.columns.banks]] = True
    return rows


def _least_breach(window: Window, limits: list[_Limit], row_price: Floats) -> Floats:
    """The schedule whose only cost is that of breaking limits, and a little less each step."""
    earliness = np.linspace(1.2, 1, window.steps)
    given, steps, targets = window.data, np.arange(window.steps), []
    free = np.zeros_like(given.cost)
    data = replace(given, cost=free, quadratic=free, lower=given.lower + 0, upper=given.upper + 0)
    for limit in limits:
        column, is_most = limit.column, limit.side == _MOST
        bound = (given.upper if is_most else given.lower)[:, column]
        held = np.flatnonzero(np.isfinite(bound))
        if is_most:
            data.upper[:, column] = np.inf
        else:
            data.lower[:, column] = -np.inf if limit.unit == "hm3" else 0.0
        by_side = np.outer(limit.weight * earliness, [not is_most, is_most])
        width = np.tile([-np.inf, np.inf], (len(steps), 1))
        targets.append(
            Targets(held, np.full(len(held), column), bound[held], width[held], by_side[held])
        )
    lp = replace(window, data=data, targets=targets).linear_program()
    price = np.outer(earliness, row_price).ravel()
    soft = np.flatnonzero(~np.isnan(price))
    ones, price = (
        sparse.eye_array(len(lp.row_lower), format="csc")[:, soft],
        np.tile(price[soft], 2),
    )
    lp = lp.with_columns(sparse.hstack([ones, -ones]), price, 0 * price, np.inf * price)
    return window.solver.solve(replace(lp, stages=())).x[: free.size].reshape(free.shape)


def _state(river: LinearRiver, reservoir: str, x: Floats, step: int) -> str:
    column, data = river.columns.dams[reservoir].storage, river.window.data
    if column < 0:
        return f", and `{reservoir}` stores no water"
    storage_hm3 = x[step, column]
    if abs(storage_hm3 - data.upper[step, column]) <= _TOLERANCE:
        return f", when `{reservoir}` is full (at its {_HIGHEST})"
    if abs(storage_hm3 - data.lower[step, column]) <= _TOLERANCE:
        return f", when `{reservoir}` is empty (at its {_LOWEST})"
    return ""


def _sentence(key: str, unit: str, by: Floats, first: object, state: str) -> str:
    return (
        f"{key} cannot be kept from {first}{state}. It is off by up to {by.max():,.4g} {unit}, in "
        f"{(by > _TOLERANCE).sum()} steps. Ease it, or the limits that work against it."
        + " If it may be broken, move it under `soft_limits`."
        * bool(_MAY_BE_SOFT.match(key))
    )
