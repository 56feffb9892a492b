"""Planes that the river's curves never cross, at any flow and head: the makings of a bound.

A curve is sampled on a grid. Each sample is first raised by what the curve may gain between it and
its neighbours, and the planes are then facets of the samples' convex hull.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from headrace.arrays import Floats
from headrace.river.linearisation import Machine
from headrace.river.units import Band, bands_of

_MOST_PLANES, _POWER_ERROR_PU = 12, 6e-3  # more would gain a bound little, and slow it down
_FLOWS, _UNIT_FLOWS, _MOST_HEADS, _TAILWATERS = 161, 17, 33, 3
_HEAD_SPACING_PU = 0.006
_LEAST_SPAN_M = 1e-3


class Planes(NamedTuple):
    """Each is `intercept + per_x * x + per_y * y`."""

    intercept: Floats
    per_x: Floats
    per_y: Floats


@dataclass(frozen=True)
class PowerEnvelope:
    """What a plant's turbines, or its pumps, can do at best.

    Attributes
    ----------
    planes
        Over flow and static head. They lie above the power given, or above minus the power drawn.
    most_mw, most_mw_per_m3s
        The greatest power, and the greatest ratio of power to flow.
    least_full_m3s
        By band, the least that one unit takes at full load.
    """

    planes: Planes
    most_mw: float
    most_mw_per_m3s: float
    least_full_m3s: Floats


def power_envelope(
    machine: Machine, static_heads_m: tuple[float, float], most_beside_m3s: float
) -> PowerEnvelope:
    """For any lineup of the units, and any way in which they share the flow.

    Parameters
    ----------
    static_heads_m
        The range of the lake's level, less that of the lake below if the plant has no tailwater
        curve.
    most_beside_m3s
        The tailwater may be that of any flow beside the plant's own, up to this.
    """
    bands = bands_of(machine.plant, machine.station, machine.pumping)
    house, (low_m, high_m) = machine.station.powerhouse, static_heads_m
    flow = np.linspace(min(u.min_flow_m3s for u in machine.units), machine.nominal_m3s, _FLOWS)
    tailrace_m3s = flow * (not machine.pumping) + np.linspace(0, most_beside_m3s, 33)[:, None]
    tail_m = house.tailwater_m(tailrace_m3s, 0.0)
    lowest_m, highest_m = tail_m.min(axis=0), tail_m.max(axis=0)
    tail_m = np.linspace(lowest_m, highest_m, _TAILWATERS if (highest_m > lowest_m).any() else 1)
    spaces = (high_m - low_m) / (_HEAD_SPACING_PU * max(high_m - lowest_m.min(), 1.0))
    count = int(np.clip(np.ceil(spaces) + 1, 2, _MOST_HEADS))
    static_m = np.linspace(low_m, max(high_m, low_m + _LEAST_SPAN_M), count)
    best_mw, most_mw, most_ratio, least_full = [], 0.0, 0.0, np.full(len(bands), np.inf)
    for level_m in static_m:
        units = [_unit_samples(band, flow, level_m - tail_m) for band in bands]
        best_mw.append(_best_shared(bands, units, flow).max(axis=0))
        by_group = dict.fromkeys((band.group for band in bands), 0.0)
        for number, (band, (unit_m3s, unit_mw, full_m3s)) in enumerate(
            zip(bands, units, strict=True)
        ):
            unit_mw = _raised(np.abs(unit_mw), 0)
            most_ratio = max(most_ratio, _ratio(unit_mw, unit_m3s).max())
            by_group[band.group] = max(by_group[band.group], band.units[0].count * unit_mw.max())
            least_full[number] = min(least_full[number], full_m3s.min())
        most_mw = max(most_mw, sum(by_group.values()))
    power_mw = _raised(np.array(best_mw).T, 0, 1)
    flow, power_mw = np.append(0.0, flow), np.vstack([0 * static_m, power_mw])
    if flow[1] == 0:
        flow, power_mw = np.delete(flow, 1), np.delete(power_mw, 1, axis=0)
    cap_mw = np.inf if machine.pumping else house.capacity_mw
    planes = planes_above(flow, static_m, power_mw, _POWER_ERROR_PU * most_mw, through_zero=True)
    return PowerEnvelope(planes, min(most_mw, cap_mw), float(most_ratio), least_full)


def _unit_samples(band: Band, plant_m3s: Floats, head_m: Floats) -> tuple[Floats, Floats, Floats]:
    """One unit's flows and signed power, along a new first axis, and its greatest flow."""
    house = band.station.powerhouse
    least, most = house.unit_range_m3s(band.pumping, band.number, head_m, plant_m3s)
    flow = np.linspace(
        least, np.clip(plant_m3s, least, most), 2 if band.is_straight else _UNIT_FLOWS
    )
    power = house.unit_power_mw(band.pumping, band.number, flow, head_m, plant_m3s)
    return flow, band.sign * power, most


def _best_shared(
    bands: list[Band], units: Sequence[tuple[Floats, ...]], flow_m3s: Floats
) -> Floats:
    """At least the signed power of the best way to share each flow among the units.

    At any price b of a m³/s, no way gives more than b times the flow, plus what each unit can gain
    at that price by itself. The slopes of the units' own curves are the prices that come closest.
    """
    curves = [(flow, _raised(power, 0)) for flow, power, _ in units]
    prices = np.vstack(
        [_ratio(power, flow) for flow, power in curves]
        + [_ratio(np.diff(power, axis=0), np.diff(flow, axis=0)) for flow, power in curves]
    )
    if not bands[0].pumping:  # a turbine at its cap takes more water where the head is less
        prices = np.vstack([prices.clip(min=0), 0 * prices[:1]])
    gains = dict.fromkeys((band.group for band in bands), 0 * prices)
    for band, curve in zip(bands, curves, strict=True):
        for flow, power in zip(*curve, strict=True):
            gain = band.units[0].count * (power - prices * flow)
            gains[band.group] = np.maximum(gains[band.group], gain)
    return (prices * flow_m3s + sum(gains.values())).min(axis=0)


def _ratio(rise: Floats, run: Floats) -> Floats:
    return np.divide(rise, run, out=np.zeros_like(rise), where=run > 1e-9)


def _raised(values: Floats, *axes: int) -> Floats:
    """Half the second difference covers a corner between two even samples, and any smooth bend."""
    margin = np.zeros_like(values)
    for axis in (axis for axis in axes if values.shape[axis] > 2):
        ends = [(int(other == axis),) * 2 for other in range(values.ndim)]
        margin = np.maximum(margin, np.pad(-np.diff(values, 2, axis) / 2, ends, "edge"))
    return values + margin


def lines_above(x: Floats, values: Floats, error: float) -> Planes:
    """Lines above a curve of which `values` are even samples."""
    return planes_above(x, np.array([0.0, 1.0]), np.column_stack([_raised(values, 0)] * 2), error)


def planes_above(
    x: Floats, y: Floats, values: Floats, error: float, through_zero: bool = False
) -> Planes:
    """A few planes above a table of values, which together come near to its concave hull.

    Parameters
    ----------
    x, y
        The rising axes of the table's rows and columns.
    error
        How far above the hull is near enough.
    through_zero
        Whether the first plane is proportional to x, so that nothing comes of nothing.

    Examples
    --------
    >>> planes = lines_above(np.arange(3.0), np.array([1.0, 1.0, 5.0]), 0.1)
    >>> planes.intercept.round(6).tolist(), planes.per_x.round(6).tolist()
    ([1.0], [2.0])
    """
    points = np.column_stack([x.repeat(len(y)), np.tile(y, len(x)), values.ravel()])
    origin, span = points.min(axis=0), np.ptp(points, axis=0).clip(min=1e-9)
    scaled = (points - origin) / span
    floor = [(a, b, -1.0) for a in (0, 1) for b in (0, 1)]  # gives a flat table a hull
    normals = ConvexHull(np.vstack([scaled, floor])).equations
    normals = np.unique(normals[normals[:, 2] > 1e-3].round(9), axis=0)
    slopes = -normals[:, :2] / normals[:, 2:3] * span[2] / span[:2]
    if through_zero:
        slopes = np.vstack([[(values[1:].max(axis=1) / x[1:]).max(), 0.0], slopes])
    heights = points[:, :2] @ slopes.T
    intercepts = (points[:, 2:] - heights).max(axis=0)
    heights += intercepts
    hull, chosen = heights.min(axis=1), [0 if through_zero else int(heights.sum(axis=0).argmin())]
    while len(chosen) < _MOST_PLANES:
        excess = heights[:, chosen].min(axis=1) - hull
        if excess.max() <= error:
            break
        chosen.append(int(heights[excess.argmax()].argmin()))
    return Planes(intercepts[chosen], *slopes[chosen].T)
