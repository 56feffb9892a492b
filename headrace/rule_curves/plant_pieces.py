"""Each plant's months near a replay: piecewise linear in its load, and linear in all else.

Load is the net flow as a share of the greatest, negative when pumping. Holding the load fixed as
head and size change keeps the kink at full load in its place.
"""

from dataclasses import dataclass

import numpy as np

from headrace.river.linearisation import concave_slopes
from headrace.rule_curves.monthly.records import Array, Records
from headrace.rule_curves.replay import UNGUIDED, Replay, net_mw, run_duty

_OFFSETS = np.array([-5.0, -1.0, 0.0, 1.0, 5.0])  # of the knots around the load, in spacings
_NARROWEST = 1e-7  # of the load; a piece any narrower would have a slope of noise
_LEVEL_STEP_M, _FLOW_STEP = 1e-3, 1e-3
SIZE_STEP = 1e-4


@dataclass(frozen=True)
class LinearTerms:
    """A quantity by month and plant, and by piece of the load in `per_piece_hm3`."""

    at_least_load: Array
    per_piece_hm3: Array
    per_level_m: Array
    per_spill_hm3: Array
    per_size: Array


@dataclass(frozen=True)
class PlantPieces:
    """Net flow in hm3, value in the objective's unit, and net power in MW."""

    load: Array
    piece_hm3: Array
    flow: LinearTerms
    value: LinearTerms
    power: LinearTerms


def plant_pieces(now: Replay, spacing: Array) -> PlantPieces:
    """`spacing` is the distance in load from the present one to the nearest knots."""
    problem, duty = now.problem, now.flows.duty
    houses = problem.houses(now.sizes)
    reach = _reach_m3s(now, houses, duty)
    greatest = np.where(duty["net_m3s"] < 0, reach[0], reach[1])
    load = np.divide(duty["net_m3s"], greatest, out=np.zeros(duty.shape), where=greatest > 0)
    load = load.clip(-1, 1)
    knots = _knots(load, spacing, reach)
    samples = np.stack([_at(now, houses, duty, knot, reach) for knot in knots], axis=-1)
    piece_hm3 = np.diff(samples[0]) * (np.diff(np.moveaxis(knots, 0, -1)) > _NARROWEST)
    above = np.moveaxis(knots[:-1] >= load, 0, -1)
    slopes = _slopes(now, houses, load, reach)
    quantities = []
    for number, sampled in enumerate(samples):
        chords = concave_slopes(np.diff(sampled), piece_hm3, above)
        here = np.take_along_axis(sampled, (~above).sum(axis=-1, keepdims=True), -1)[..., 0]
        at_least_load = here - (chords * piece_hm3 * ~above).sum(axis=-1)
        quantities.append(LinearTerms(at_least_load, chords, *slopes[:, number]))
    return PlantPieces(load, piece_hm3, *quantities)


def _reach_m3s(now: Replay, houses: Array, duty: Records) -> Array:
    """The greatest flows of the pumps and of the turbines."""
    problem, stations = now.problem, now.problem.cascade.stations
    reach, asked = np.zeros((2, *duty.shape)), duty.copy()
    asked["net_m3s"] = np.inf
    reach[1] = run_duty(problem, houses, asked)["turbine_m3s"]
    if (pumps := stations["has_pump"] & problem.pumps_for_good).any():
        asked["net_m3s"] = -np.inf
        reach[0] = run_duty(problem, houses, asked)["pump_m3s"] * pumps
    return reach


def _knots(load: Array, spacing: Array, reach: Array) -> Array:
    least, most = -1.0 * (reach[0] > 0), 1.0 * (reach[1] > 0)
    fixed = [least, most, np.zeros_like(load)] if reach[0].any() else [least, most]
    near = load + _OFFSETS[:, None, None] * spacing
    return np.sort(np.concatenate([fixed, near.clip(least, most)]), axis=0)


def _at(
    now: Replay, houses: Array, duty: Records, load: Array, reach: Array, guide: Array = UNGUIDED
) -> Array:
    """Flow, value and power at a load."""
    problem, asked = now.problem, duty.copy()
    asked["net_m3s"] = load * np.where(load < 0, reach[0], reach[1])
    running = run_duty(problem, houses, asked, guide)
    value = running["value"] * problem.river.hours[:, None]
    return np.array([asked["net_m3s"] * problem.volume, value, net_mw(running)])


def _slopes(now: Replay, houses: Array, load: Array, reach: Array) -> Array:
    """Of flow, value and power, against level, spill and size."""
    problem, duty, guide = now.problem, now.flows.duty, now.guide_m3s
    here = _at(now, houses, duty, load, reach, guide)

    def change(houses: Array, field: str, step: Array | float) -> Array:
        moved = duty.copy()
        moved[field] += step
        reached = _reach_m3s(now, houses, moved)
        stretch = np.divide(reached, reach, out=np.ones_like(reach), where=reach * reached > 0)
        stretched = guide * np.moveaxis(stretch[::-1], 0, -1)
        return _at(now, houses, moved, load, reached, stretched) - here

    slopes = np.zeros((3, *here.shape))
    slopes[0] = change(houses, "level_m", _LEVEL_STEP_M) / _LEVEL_STEP_M
    rated = [p.powerhouse.tailwater for p in problem.river.plants]
    if any(curve is not None and not curve.is_constant for curve in rated):
        step_m3s = _FLOW_STEP * (reach[1] + 1)
        per_hm3 = change(houses, "beside_m3s", step_m3s) / (step_m3s * problem.volume)
        slopes[1, 1:] = per_hm3[1:] * problem.cascade.stations["on_river"]
    if np.less(*problem.size_limits).any():
        slopes[2] = change(problem.houses(now.sizes + SIZE_STEP), "level_m", 0.0) / SIZE_STEP
    return slopes
