"""A solved network's single units as a table."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from headrace.arrays import Floats
from headrace.river.schedule import Schedule
from headrace.river.units import Band, units_running


def unit_columns(schedule: Schedule, bands: list[Band]) -> Iterator[tuple[int, dict[str, Floats]]]:
    """Each turbine, or each pump, of a plant: its number, and its columns of `units.csv`."""
    first = 1
    for _, group in groupby(bands, lambda band: band.group):
        own = list(group)
        (units,), plant_m3s = own[0].units, own[0].plant_m3s(schedule)
        running, flow_m3s = np.array([schedule.bands[band.name] for band in own]).swapaxes(0, 1)
        unit_m3s, steps = flow_m3s / np.maximum(running, 1), np.arange(len(plant_m3s))
        unit_mw = np.array(
            [b.unit_mw(schedule, q, plant_m3s) for b, q in zip(own, unit_m3s, strict=True)]
        )
        is_on, rules = units_running(running.sum(axis=0), units), units.commitment
        was_on = (
            np.array(rules.initial_state_h) > 0 if rules and rules.initial_state_h else is_on[0]
        )
        starts = is_on & ~np.vstack([was_on, is_on[:-1]])
        numbers = rules.numbers if rules and rules.numbers else range(first, first + units.count)
        first += units.count
        for unit, number in enumerate(numbers):
            rank, on = is_on[:, :unit].sum(axis=1), is_on[:, unit]
            band = np.minimum((running.cumsum(axis=0) <= rank).sum(axis=0), len(own) - 1)
            columns = {
                "running": on.astype(int),
                "start": starts[:, unit].astype(int),
                "flow_m3s": on * unit_m3s[band, steps],
                "power_mw": on * own[0].sign * unit_mw[band, steps] + 0.0,
            }
            yield number, columns
