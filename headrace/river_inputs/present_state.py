"""What is settled when a plan begins: the flows before its start, and the hours that are fixed."""

from math import ceil

import numpy as np
import pandas as pd

from headrace.errors import InputError
from headrace.readers import Inputs
from headrace.river import Plant
from headrace.river.curve import Array
from headrace.river_inputs.unit_limits import on_clock
from headrace.study import river as spec
from headrace.study.series import Series
from headrace.timeline import Timeline

_ROUNDING = 1e-6


def read_flows_before(
    given: spec.FlowsBefore | None,
    travel_time_h: float,
    inputs: Inputs,
    timeline: Timeline,
    where: str,
) -> tuple[float, ...]:
    """The flow in each step before the start, the latest last. A file covers the travel time."""
    if given is None:
        return ()
    if isinstance(given, list):
        flows_m3s = np.array(given)
    else:
        start, step = timeline.edges[0], timeline.edges[1] - timeline.edges[0]
        count = max(ceil(travel_time_h / timeline.hours[0] - _ROUNDING), 1)
        before = Timeline(pd.DatetimeIndex([start - back * step for back in range(count, -1, -1)]))
        flows_m3s = inputs.series(given, before, where=where, unit="m3/s")
    if flows_m3s.min() < 0:
        raise InputError(f"{where}: is {flows_m3s.min():g}. It cannot be negative.")
    return tuple(flows_m3s.tolist())


def read_fixed(
    given: spec.Plant, inputs: Inputs, timeline: Timeline, where: str
) -> dict[str, Array]:
    """By `power_mw` and `flow_m3s`, a value for each step, which is NaN where it is free."""
    fixed, taken = dict[str, Array](), np.zeros(len(timeline), bool)
    for number, hours in enumerate(given.fixed, 1):
        place, key = (
            f"{where}.fixed[{number}]",
            "flow_m3s" if hours.power_mw is None else "power_mw",
        )
        steps = _steps(hours, timeline, place)
        for step in steps.start + np.flatnonzero(taken[steps])[:1]:
            raise InputError(
                f"{place}: {timeline.starts[step]:%Y-%m-%d %H:%M} is fixed twice. "
                "Let one entry end where the next starts."
            )
        taken[steps], own = True, Timeline(timeline.edges[steps.start : steps.stop + 1])
        values = _values(getattr(hours, key), key, inputs, own, f"{place}.{key}")
        fixed.setdefault(key, np.full(len(timeline), np.nan))[steps] = values
    return fixed


def _steps(hours: spec.FixedHours, timeline: Timeline, where: str) -> slice:
    edges = timeline.edges
    times = [
        edges[0] if time is None else on_clock(time, edges) for time in (hours.start, hours.end)
    ]
    first, stop = edges.get_indexer(pd.DatetimeIndex(times))
    if not 0 <= first < stop:
        raise InputError(
            f"{where}: {times[0]:%Y-%m-%d %H:%M} to {times[1]:%Y-%m-%d %H:%M} is not a run of the "
            f"period's steps, which go from {edges[0]:%Y-%m-%d %H:%M} to "
            f"{edges[-1]:%Y-%m-%d %H:%M}. Move `start` or `end`; the end is excluded."
        )
    return slice(first, stop)


def _values(
    given: Series | list[float], key: str, inputs: Inputs, timeline: Timeline, where: str
) -> Array:
    if not isinstance(given, list):
        return inputs.series(
            given, timeline, where=where, unit="MW" if key == "power_mw" else "m3/s"
        )
    if len(given) != len(timeline):
        raise InputError(
            f"{where}: has {len(given)} values. Give one for each of {len(timeline)} steps."
        )
    return np.array(given)


def check_fixed(plant: Plant, timeline: Timeline) -> None:
    """Refuse what the machines cannot do at any head."""
    house = plant.powerhouse
    for key, values in plant.fixed.items():
        for pumping, groups, machines in (
            (False, house.turbines, "turbines"),
            (True, house.pumps, "pumps"),
        ):
            asked = np.nan_to_num(-values if pumping else values)
            most_m3s = np.zeros(len(timeline))
            for group, units in enumerate(groups):
                most_m3s += (
                    units.count
                    * units.max_flow_m3s
                    * ~plant.outages.get((pumping, group), np.False_)
                )
            most_m3s *= np.asarray(plant.available_pu) > 0
            faults = {f"the plant has no {machines} that can run then": most_m3s == 0}
            if key == "flow_m3s" and groups:
                least_m3s = min(units.min_flow_m3s for units in groups)
                faults[f"one of its {machines} needs {least_m3s:g} m3/s"] = (
                    asked < least_m3s - _ROUNDING
                )
                faults[f"its {machines} take less than that"] = asked > most_m3s + _ROUNDING
            for why, wrong in faults.items():
                for step in np.flatnonzero(wrong & (asked > _ROUNDING))[:1]:
                    raise InputError(
                        f"plants.{plant.name}.fixed: `{key}` is {values[step]:g} at "
                        f"{timeline.starts[step]:%Y-%m-%d %H:%M}, but {why}. Change it, or leave "
                        "that step free. Pumping is negative."
                    )
