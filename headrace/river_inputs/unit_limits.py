"""A unit's hill chart, its limits and its rules of commitment, with checks that it can run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd

from headrace.arrays import Flags, Floats
from headrace.errors import InputError
from headrace.readers import Inputs
from headrace.river import Curve, HillChart, Plant, Units
from headrace.river.physics.equations import net_head_m
from headrace.river.powerhouse import Commitment, OperatingLimits
from headrace.river_inputs.curves import read_columns, read_points
from headrace.study import river as spec
from headrace.study.units import HillPoints, HillPolynomial, Outage
from headrace.timeline import Timeline

_BY_HEAD = ("min_flow_m3s", "max_flow_m3s", "min_mw", "max_mw")
_RULES = ("start_up_cost", "shut_down_cost", "min_up_h", "min_down_h", "max_starts_per_day")
_UNCOVERED_PU = 0.01


def read_hill_chart(given: HillPolynomial | HillPoints, inputs: Inputs, where: str) -> HillChart:
    if isinstance(given, HillPolynomial):
        return HillChart(tuple(map(tuple, given.flow_head_polynomial)))
    keys = ("flow_m3s", "net_head_m", "efficiency")
    flow, head, efficiency = read_columns(given, inputs, where, *keys)
    flows, row = np.unique(flow, return_inverse=True)
    heads, column = np.unique(head, return_inverse=True)
    if min(len(flows), len(heads)) < 2:
        raise InputError(f"{where}: a hill chart needs at least two flows and two net heads.")
    values, counts = np.zeros((2, len(flows), len(heads)))
    values[row, column] = efficiency
    np.add.at(counts, (row, column), 1)
    for wrong, fault, cure in (
        (counts == 0, "has no value", "Give one for every pair of its flows and net heads."),
        (counts > 1, "has several values", "Keep one, or pick one chart of a file by `rows`."),
        ((values < 0) | (values > 1), "is {:g}", "It must be between 0 and 1 (0.9, not 90)."),
    ):
        for i, j in np.argwhere(wrong)[:1]:
            point = f"{flows[i]:g} m3/s and {heads[j]:g} m"
            raise InputError(f"{where}: {fault.format(values[i, j])} at {point}. {cure}")
    return HillChart(
        tuple(map(tuple, values.tolist())), tuple(flows.tolist()), tuple(heads.tolist())
    )


def read_limits(given: spec.Units, inputs: Inputs, where: str) -> OperatingLimits | None:
    curves = {}
    if (table := given.limits_by_head) is not None:
        keys = [key for key in _BY_HEAD if getattr(table, key) is not None]
        place = f"{where}.limits_by_head"
        if not keys:
            raise InputError(f"{place}: has no limit. Add one of {', '.join(_BY_HEAD)}.")
        heads, *columns = read_points(table, inputs, place, "net_head_m", *keys)
        for key, values in zip(keys, columns, strict=True):
            if values.min() < 0:
                raise InputError(f"{place}.{key}: is negative at {heads[values.argmin()]:g} m.")
            curves[f"{key}_by_head"] = Curve.points(heads, values, held=True)
    zones = tuple(sorted((low, high) for low, high in given.forbidden_mw))
    limits = OperatingLimits(given.min_mw, zones, given.fixed_speed, **curves)
    return None if limits == OperatingLimits() else limits


def with_commitment(
    units: Units, given: spec.Units, first: int, timeline: Timeline
) -> Iterator[tuple[Units, Flags]]:
    """The units with their rules, split where their outages differ, and the steps that each is out.

    Parameters
    ----------
    first
        The number of the first of these units in its plant.
    """
    state_h = given.initial_state_h
    states_h = [] if state_h is None else np.broadcast_to(state_h, units.count).tolist()
    rules = Commitment(**given.model_dump(include=set(_RULES)), initial_state_h=tuple(states_h))
    if rules == Commitment() and not given.outages:
        yield units, np.zeros(len(timeline), bool)
        return
    alike: dict[bytes, list[int]] = {}
    for unit in range(units.count):
        out = steps_out([o for o in given.outages if o.unit in (None, unit + 1)], timeline)
        alike.setdefault(out.tobytes(), []).append(unit)
    for pattern, own in alike.items():
        states = tuple(states_h[unit] for unit in own if states_h)
        part = replace(rules, initial_state_h=states, numbers=tuple(first + unit for unit in own))
        yield replace(units, count=len(own), commitment=part), np.frombuffer(pattern, bool)


def steps_out(outages: Sequence[Outage], timeline: Timeline) -> Flags:
    return _share_out(outages, timeline.edges) > 0


def mean_available_pu(given: spec.Plant, timeline: Timeline) -> Floats:
    """By step, the share of the turbines' flow and of the pumps' that outages leave, over time."""
    edges, shares = timeline.edges, np.ones((len(timeline), 2))
    for column, key in zip(shares.T, ("turbine", "pump"), strict=True):
        groups = given.groups(key).values()  # type: ignore[arg-type]
        full_m3s = sum(units.units * units.max_flow_m3s for units in groups)
        for units in groups:
            for unit in range(1, units.units + 1):
                own = [*given.outages, *(o for o in units.outages if o.unit in (None, unit))]
                column -= _share_out(own, edges) * units.max_flow_m3s / full_m3s if own else 0.0
    return shares.round(12).clip(0, 1)


def _share_out(outages: Sequence[Outage], edges: pd.DatetimeIndex) -> Floats:
    """Of each step. Time in two outages counts once."""
    clock_s = np.asarray((edges - edges[0]).total_seconds())
    spans = (
        [(on_clock(t, edges) - edges[0]).total_seconds() for t in (o.start, o.end)] for o in outages
    )
    out_s, counted_s = np.zeros(len(edges)), -np.inf
    for start, end in sorted(spans):
        start, counted_s = max(start, counted_s), max(end, counted_s)
        out_s += clock_s.clip(start, counted_s) - start
    return np.diff(out_s) / np.diff(clock_s)


def on_clock(time: datetime, edges: pd.DatetimeIndex) -> pd.Timestamp:
    stamp = pd.Timestamp(time)
    if stamp.tz is not None:
        return stamp.tz_convert(edges.tz)
    return stamp.tz_localize(edges.tz, nonexistent="shift_forward", ambiguous=True)


def check_units(plant: Plant, least_head_m: float, most_head_m: float) -> None:
    """Refuse a hill chart that fails between these gross heads, and a unit that can never run."""
    house = plant.powerhouse
    for pumping, key in ((False, "turbine"), (True, "pump")):
        where, heads_m = f"plants.{plant.name}.{key}", np.linspace(least_head_m, most_head_m, 25)
        groups = house.pumps if pumping else house.turbines
        for number, units in enumerate(groups):
            own = [i for i, (group, _) in enumerate(house.bands(pumping)) if group == number]
            flow = np.full(len(heads_m), units.max_flow_m3s)
            ranges = np.array([house.unit_range_m3s(pumping, i, heads_m, flow) for i in own])
            if isinstance(units.efficiency, HillChart):
                least_m3s = units.min_flow_m3s
                if units.limits and ranges[:, 1].any():
                    least_m3s = ranges[:, 0][ranges[:, 1] > 0].min()
                flows = np.linspace(least_m3s or units.max_flow_m3s / 200, units.max_flow_m3s, 25)
                loss_m = house.shared_loss(flows) + units.penstock_loss(flows)
                net_m = net_head_m(heads_m[:, None], loss_m, pumping)
                _check_chart(units, flows + 0 * net_m, net_m, f"{where}.efficiency")
            if units.limits and not ranges[:, 1].any():
                raise InputError(
                    f"{where}: no flow keeps all its limits at any gross head from "
                    f"{least_head_m:.4g} to {most_head_m:.4g} m. Check `min_mw`, `forbidden_mw` "
                    "and `limits_by_head`; all are for one unit."
                )


def _check_chart(units: Units, flow: Floats, head: Floats, where: str) -> None:
    chart = units.efficiency
    assert isinstance(chart, HillChart)
    if units.limits and (closing := units.limits.max_flow_m3s_by_head):
        runs = closing(head) > 0  # it need not cover the heads at which the unit stands
        flow, head = (flow[runs], head[runs]) if runs.any() else (flow, head)
    axis, slack = chart.net_head_m, _UNCOVERED_PU * head.max()
    if axis and (axis[0] > head.min() + slack or axis[-1] < head.max() - slack):
        raise InputError(
            f"{where}: the hill chart covers net heads of {axis[0]:g} to {axis[-1]:g} m, but the "
            f"unit's run from {head.min():.4g} to {head.max():.4g} m. Extend the chart, or narrow "
            "the limits on the level."
        )
    values = chart(flow, head).ravel()
    for i in np.flatnonzero((values <= 0) | (values > 1))[:1]:
        raise InputError(
            f"{where}: is {values[i]:.4g} at {flow.flat[i]:.4g} m3/s and a net head of "
            f"{head.flat[i]:.4g} m. It must be above 0 and at most 1 wherever the unit can run."
        )
