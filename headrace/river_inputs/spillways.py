"""A study's spillway as ratings against the storage, with checks that they fit the lake."""

import numpy as np

from headrace.errors import InputError
from headrace.readers import Inputs
from headrace.river import Lake
from headrace.river.curve import Array
from headrace.river.spillway import Spillway
from headrace.river_inputs.curves import read_points
from headrace.study import outlets as spec

_ERROR_PU = 2e-3  # of a rating's greatest flow
_ROUNDING_M = 1e-6


def read_spillway(
    given: spec.Spillway, lake: Lake, least_hm3: Array, most_hm3: Array, inputs: Inputs, where: str
) -> Spillway:
    """`least_hm3` and `most_hm3` are the lake's limits in each step."""
    ends_hm3 = np.array([least_hm3.min(), most_hm3.max()])
    lowest_m, highest_m = lake.level_m(ends_hm3)
    if lake.level is None or not highest_m > lowest_m:
        raise InputError(
            f"{where}: needs a lake whose level rises with its storage. Give the reservoir a "
            "`curve` and room between its limits, or use `max_spill_m3s`."
        )
    ratings = {
        key: _read_rating(table, key == "crest", lowest_m, highest_m, inputs, f"{where}.{key}")
        for key, table in given
        if isinstance(table, spec.Rating)
    }
    levels_m = np.unique([m for levels, _ in ratings.values() for m in levels])
    levels_m = levels_m[(levels_m > lowest_m + _ROUNDING_M) & (levels_m < highest_m - _ROUNDING_M)]
    knots = np.union1d(lake.storage_hm3(levels_m), [*ends_hm3, *np.clip(lake.level.x, *ends_hm3)])
    knots = knots[np.diff(knots, prepend=-np.inf) > 1e-9 * np.ptp(knots)]

    def rated_m3s(storage_hm3: Array) -> dict[str, Array]:
        level_m = lake.level_m(storage_hm3).round(9)
        return {key: np.interp(level_m, *table) for key, table in ratings.items()}

    flows = rated_m3s(knots)
    while True:  # a polynomial bends a rating between its points
        middles = (knots[:-1] + knots[1:]) / 2
        is_off = np.zeros(len(middles), bool)
        for key, m3s in rated_m3s(middles).items():
            is_off |= (
                np.abs(m3s - np.interp(middles, knots, flows[key]))
                > _ERROR_PU * flows[key][-1] + 1e-6
            )
        if not is_off.any():
            break
        flows = rated_m3s(knots := np.union1d(knots, middles[is_off]))
    least = flows.get("crest", 0 * knots).round(6)
    most = least + (flows["gates"] if isinstance(given.gates, spec.Rating) else given.gates or 0.0)
    spillway = Spillway(*(tuple(values.tolist()) for values in (knots, least, most)))
    if least[0] > 0 or spillway.crest_hm3 < least_hm3.max() - 1e-9 * np.ptp(knots):
        raise InputError(
            f"{where}.crest: spills at {lake.level_m(least_hm3.max()):g} m, which is the lake's "
            "lowest level, so it would run below that. Check the datum, or lower that limit."
        )
    return spillway


def _read_rating(
    given: spec.Rating,
    is_crest: bool,
    lowest_m: float,
    highest_m: float,
    inputs: Inputs,
    where: str,
) -> tuple[Array, Array]:
    levels, flows = read_points(given, inputs, where, "level_m", "flow_m3s")
    for i in np.flatnonzero(np.diff(flows, prepend=0.0) < 0)[:1]:
        raise InputError(
            f"{where}: is {flows[i]:g} m3/s at {levels[i]:g} m. The flow must be 0 or more, and "
            "must not fall as the level rises."
        )
    if flows[0] > 0 and (is_crest or levels[0] > lowest_m + _ROUNDING_M):
        raise InputError(
            f"{where}: begins with {flows[0]:g} m3/s at {levels[0]:g} m, and says nothing of the "
            f"levels down to {lowest_m:g} m. Add the level at which the flow is 0."
        )
    if levels[-1] < highest_m - _ROUNDING_M:
        raise InputError(
            f"{where}: ends at {levels[-1]:g} m, but the lake may rise to {highest_m:g} m. "
            "Extend the table, or lower `max_level_m`."
        )
    if is_crest and np.interp(highest_m, levels, flows) <= 0:
        raise InputError(
            f"{where}: spills nothing up to {highest_m:g} m, which is the lake's highest level. "
            "A crest needs room above it: let `curve` and `max_level_m` reach the highest flood."
        )
    return levels, flows
