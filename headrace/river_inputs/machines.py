"""A study's plant as a powerhouse, with checks that it can work."""

from math import inf
from typing import Any

import numpy as np

from headrace.arrays import Flags
from headrace.errors import Faults, InputError
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.river import Curve, HillChart, Powerhouse, Units
from headrace.river.description import Plant, Reservoir
from headrace.river_inputs.curves import read_flow_curve
from headrace.river_inputs.unit_limits import (
    check_units,
    read_hill_chart,
    read_limits,
    with_commitment,
)
from headrace.study import river as spec
from headrace.study.series import FileSeries, MonthlySeries
from headrace.study.units import HillPoints, HillPolynomial
from headrace.timeline import Timeline

_DOUBTFUL_M = 2.0  # published levels of neighbouring dams often disagree by a metre


def read_powerhouse(
    given: spec.Plant, inputs: Inputs, timeline: Timeline, where: str
) -> dict[str, Any]:
    """The fields `powerhouse`, `outages` and `tailwater_rise_m` of a `Plant`."""
    faults = Faults()
    banks = [
        _read_groups(given.groups(k), inputs, timeline, where, faults) for k in ("turbine", "pump")
    ]
    faults.raise_any()
    turbines, pumps = (tuple(units for units, _ in bank) for bank in banks)
    outages = {
        (bool(pumping), group): out
        for pumping, bank in enumerate(banks)
        for group, (_, out) in enumerate(bank)
        if out.any()
    }
    bare = Powerhouse(turbines, pumps)
    full_m3s = bare.max_turbine_m3s or bare.max_pump_m3s
    loss = read_flow_curve(given.head_loss_m, inputs, f"{where}.head_loss_m", full_m3s)
    _check_loss(loss, 0, max(full_m3s, bare.max_pump_m3s), inputs, f"{where}.head_loss_m")
    tailwater, rise_m, place = None, None, f"{where}.tailwater_m"
    if isinstance(given.tailwater_m, FileSeries | MonthlySeries):
        levels_m = inputs.series(given.tailwater_m, timeline, where=place, unit="m")
        tailwater, rise_m = Curve.constant(levels_m.mean()), levels_m - levels_m.mean()
    elif given.tailwater_m is not None:
        tailwater = read_flow_curve(given.tailwater_m, inputs, place, full_m3s)
    house = Powerhouse(turbines, pumps, tailwater, loss, given.capacity_mw or inf)
    return {"powerhouse": house, "outages": outages, "tailwater_rise_m": rise_m}


def _read_groups(
    given: dict[str, spec.Units], inputs: Inputs, timeline: Timeline, where: str, faults: Faults
) -> list[tuple[Units, Flags]]:
    groups: list[tuple[Units, Flags]] = []
    for place, own in given.items():
        with faults.caught():
            units, first = (
                _read_units(own, inputs, f"{where}.{place}"),
                1 + sum(u.count for u, _ in groups),
            )
            groups += with_commitment(units, own, first, timeline)
    return groups


def _read_units(given: spec.Units, inputs: Inputs, where: str) -> Units:
    least, most = given.min_flow_m3s, given.max_flow_m3s
    efficiency = _read_efficiency(given, inputs, where)
    loss = read_flow_curve(given.penstock_loss_m, inputs, f"{where}.penstock_loss_m", most)
    _check_loss(loss, least, most, inputs, f"{where}.penstock_loss_m")
    limits = read_limits(given, inputs, where)
    units = Units(given.units, most, efficiency, least, given.max_mw or inf, loss, limits)
    if not units.bands():
        raise InputError(f"{where}.forbidden_mw: leaves nothing between `min_mw` and `max_mw`.")
    counts = given.start_up_cost or given.shut_down_cost or given.min_up_h or given.min_down_h
    if (counts or given.max_starts_per_day is not None) and not (least or limits):
        text = (
            f"{where}: has no `min_flow_m3s` or `min_mw`, so a unit can count as running with no "
            "flow, and need never stop. Give one of them."
        )
        inputs.notes.append(Note("warning", text))
    return units


def _read_efficiency(given: spec.Units, inputs: Inputs, where: str) -> Curve | HillChart:
    least, most = given.min_flow_m3s, given.max_flow_m3s
    if isinstance(given.efficiency, HillPolynomial | HillPoints):
        chart = read_hill_chart(given.efficiency, inputs, f"{where}.efficiency")
        flows_only = Curve.points(chart.flow_m3s, chart.flow_m3s, held=True)
        _note_short_table(flows_only, least, most, inputs, f"{where}.efficiency")
        return chart
    efficiency = read_flow_curve(given.efficiency, inputs, f"{where}.efficiency", most, unit="pu")
    flows = np.union1d(np.linspace(least or most / 200, most, 200), efficiency.x)
    flows = flows[(flows > 0) & (flows >= least) & (flows <= most)]
    values = efficiency(flows)
    if len(wrong := np.flatnonzero((values <= 0) | (values > 1))):
        raise InputError(
            f"{where}.efficiency: is {values[wrong[0]]:.4g} at {flows[wrong[0]]:.4g} m3/s. It must "
            "be above 0 and at most 1 (0.9, not 90) from one unit's least flow to its greatest."
        )
    _note_short_table(efficiency, least, most, inputs, f"{where}.efficiency")
    return efficiency


def _check_loss(loss: Curve, least: float, most: float, inputs: Inputs, where: str) -> None:
    if loss(most) < 0 or min(loss.y if loss.x else [0]) < 0:
        raise InputError(f"{where}: is negative. A loss is positive, for pumps too.")
    _note_short_table(loss, max(least, min(loss.x, default=0)), most, inputs, where)


def _note_short_table(curve: Curve, least: float, most: float, inputs: Inputs, where: str) -> None:
    if curve.x and (curve.x[0] > least + 0.01 * most or curve.x[-1] < 0.99 * most):
        beyond = "its end values are kept" if curve.held else "its end segments are extended"
        text = (
            f"{where}: the table covers {curve.x[0]:g} to {curve.x[-1]:g} m3/s, but flows run from "
            f"{least:g} to {most:g}. Beyond the table, {beyond}."
        )
        inputs.notes.append(Note("assumption", text))


def check_head(plant: Plant, upper: Reservoir, lower: Reservoir | None, inputs: Inputs) -> None:
    """Refuse a plant whose head is unknown or gone at full pool, and warn if it goes lower down."""
    where, house = f"plants.{plant.name}", plant.powerhouse
    if upper.lake.level is None:
        raise InputError(
            f"{where}: reservoir `{upper.name}` has no level. Give it a `curve`; "
            "a number will do for a fixed level."
        )
    if house.tailwater is None and (lower is None or lower.lake.level is None):
        raise InputError(
            f"{where}.tailwater_m: missing. Give it, or a `downstream` reservoir with a `curve`."
        )
    flow = house.max_turbine_m3s
    below = np.nan if lower is None else lower.lake.level_m(lower.min_hm3.min())
    tailwater = float(house.tailwater_m(flow, below))
    lowest, highest = upper.lake.level_m([upper.min_hm3.min(), upper.max_hm3.max()])
    own = max((float(u.penstock_loss(u.max_flow_m3s)) for u in house.turbines), default=0.0)
    loss = float(house.shared_loss(flow)) + own
    least_head, most_head = house.gross_head_m([lowest, highest], flow, below)
    if most_head <= loss:
        raise InputError(
            f"{where}: there is no head. `{upper.name}` is at most at {highest:g} m, the tailwater "
            f"is at {tailwater:g} m, and {loss:g} m is lost at full flow. Levels are above one "
            "datum, and polynomials start with the lowest power."
        )
    rise_m = np.zeros(1) if plant.tailwater_rise_m is None else plant.tailwater_rise_m
    high_below = np.nan if lower is None else lower.full_level_m
    smallest_m3s = min((units.min_flow_m3s for units in house.turbines), default=0.0)
    heads_m = house.gross_head_m(
        [lowest, highest], [flow, smallest_m3s], [high_below, float(below)]
    )
    check_units(plant, heads_m[0] - rise_m.max(), heads_m[1] - rise_m.min())
    is_plain = not any(units.limits for units in house.turbines)
    if is_plain and house.turbines and not house.generate(flow, most_head).flow_m3s:
        raise InputError(
            f"{where}: at full pool even the least flow gives more than the MW cap. "
            "Raise `max_mw` or `capacity_mw`, or lower `min_flow_m3s`."
        )
    if least_head <= loss:
        text = f"{where}: no head is left at full flow when `{upper.name}` is down at {lowest:g} m."
        inputs.notes.append(Note("warning", text))
    if doubt := _doubt_of_tailwater(plant, upper, lower):
        inputs.notes.append(Note("warning", f"{where}.tailwater_m: {doubt}"))


def _doubt_of_tailwater(plant: Plant, upper: Reservoir, lower: Reservoir | None) -> str | None:
    house = plant.powerhouse
    if house.tailwater is None:
        return None
    flood_m3s = upper.natural_flow_m3s.max() if plant.on_river else 0.0
    flows = np.linspace(0, max(flood_m3s, house.max_turbine_m3s), 100)
    levels = house.tailwater(flows)
    if (fallen := np.maximum.accumulate(levels) - levels > _DOUBTFUL_M).any():
        return (
            f"the curve falls with the flow by {flows[fallen.argmax()]:.4g} m3/s, which this river "
            "reaches, so the head is then too high. Give a table that covers such flows."
        )
    if lower is None or lower.lake.level is None:
        return None
    lowest, highest = lower.lake.level_m([lower.min_hm3.min(), lower.max_hm3.max()])
    cure = "Leave the key out to take the lake's level."
    if levels.max() < lowest - _DOUBTFUL_M:
        return f"lies below `{lower.name}`, at {lowest:g} m, so some head counts twice. {cure}"
    if house.pumps and levels[0] > highest + _DOUBTFUL_M:
        return f"the pumps lift from here, yet `{lower.name}` is down at {highest:g} m. {cure}"
    return None
