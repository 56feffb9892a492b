"""A policy's cuts as the worth of the water that a window leaves."""

from collections.abc import Collection
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
from scipy import sparse

from headrace.arrays import Floats, Ints
from headrace.errors import Faults, InputError
from headrace.horizon import Plugin, Step
from headrace.horizon.formulation.conditions import static_extra
from headrace.horizon.formulation.working_copy import step_hours
from headrace.horizon.plugin import PluginsOf
from headrace.horizon.program import Program
from headrace.horizon.settings import Request
from headrace.horizon.windows.window import Window
from headrace.notes import Note
from headrace.plugins import plugins_of
from headrace.solver import LinearProgram
from headrace.water_values.calendar import hour_weights, laid_over, snapshot_edges
from headrace.water_values.cuts import Planes
from headrace.water_values.history import find_inflow
from headrace.water_values.inflow_models import wetness_of
from headrace.water_values.policy import Policy, load_water_values
from headrace.water_values.stages import seasonal_stores, without_expectations

_LEVELS = {"StorageUnit": "state_of_charge", "Store": "e", "Budget": "left"}
_CYCLES = {
    "StorageUnit": ("cyclic_state_of_charge", "state_of_charge_initial"),
    "Store": ("e_cyclic", "e_initial"),
}
_WINDOW_DAYS, _LOOK_AHEAD_DAYS = 5.0, 0.5
_MOST_CUTS = 120  # of one stage in a window
_PROBES, _PROBE_SWINGS = 96, (0.3, 1.0, 3.0)


def guided_by(
    policy: Policy | Path | str | None,
    n: pypsa.Network,
    request: Request,
    own_end_levels: Collection[str],
) -> tuple[Request, PluginsOf]:
    """A solve's settings and plugins with water values: its last step alone, without guides."""
    if policy is None:
        return request, plugins_of
    policy = policy if isinstance(policy, Policy) else load_water_values(policy)
    if (request.parallel_blocks or 1) > 1:
        raise InputError(
            "parallel_blocks: with water values, each window needs the levels of the one before. "
            "Set it to 1."
        )
    if request.method == "perfect":
        return request, plugins_with(policy, own_end_levels)
    last = request.steps[-1] if request.steps else _default_step(n, policy)
    window_days = last.window_days if isinstance(last, Step) else last.get("window_days")
    request = replace(request, method="myopic", steps=[last])
    return request, plugins_with(policy, own_end_levels, window_days)


def _default_step(n: pypsa.Network, policy: Policy) -> Step:
    """Windows no longer than a stage, with a look-ahead where the snapshots are short enough."""
    stage_days, snapshot_days = (
        float(np.median(np.diff(edges) / np.timedelta64(1, "D")))
        for edges in (policy.times, snapshot_edges(n))
    )
    look_ahead_days = _LOOK_AHEAD_DAYS if snapshot_days < _LOOK_AHEAD_DAYS else 0.0
    return Step(min(_WINDOW_DAYS, stage_days), None, look_ahead_days)


def plugins_with(
    policy: Policy, own_end_levels: Collection[str] = (), window_days: float | None = None
) -> PluginsOf:
    """A working copy's plugins and the policy's, which first gives the copy its end conditions.

    Where the policy goes on beyond the period, only the stores in `own_end_levels` keep theirs.
    A window that keeps more than `window_days` was solved with hindsight, and gets a warning.
    """

    def plugins(work: pypsa.Network) -> list[Plugin]:
        without_expectations(work)
        end_value = EndValue(work, policy, own_end_levels, window_days)
        return [*plugins_of(work), end_value]

    return plugins


@dataclass(frozen=True)
class _FutureCost:
    """`weight` times the highest of some planes over the levels' distance from a point."""

    weight: float
    planes: Planes


class EndValue(Plugin):
    """Values the levels at a window's end by the cuts of the stage edges on either side of it.

    It reads the network's inflow only up to that end. `goes_on` tells whether the policy reaches
    beyond the period, so that it values the water left there too.
    """

    name = "water_values"

    def __init__(
        self,
        n: pypsa.Network,
        policy: Policy,
        own_end_levels: Collection[str],
        window_days: float | None,
    ) -> None:
        self._window_days = window_days
        self._policy, self._notes = policy, _differences(n, policy)
        self._clock = snapshot_edges(n)
        self._times = laid_over(policy.times, self._clock, policy.repeats)
        self._first_snapshots = self._clock[:-1].searchsorted(self._times)
        self._hours, self._weights = step_hours(n), hour_weights(n)
        self._inflow = np.column_stack([find_inflow(n, name).of(n) for name in policy.rivers])
        self.goes_on = policy.repeats or self._times[-1] > self._clock[-1]
        self._buses = n.stores["bus"]
        self._set_end_conditions(n, own_end_levels)
        n.meta = {**n.meta, "headrace_water_values": policy.digest}  # for the checkpoints

    def _set_end_conditions(self, n: pypsa.Network, own_end_levels: Collection[str]) -> None:
        """No cycle may choose its start with hindsight, so each gets a start and an end level."""
        policy = self._policy
        starts = policy.cycle_levels.set_index(["component", "name"])["level"]
        for component, (cyclic, initial) in _CYCLES.items():
            static = n.c[component].static
            ends = static_extra(n, component, "end_level").reindex(static.index)
            for name in static.index[static[cyclic]]:
                level = starts.get((component, name), static.at[name, initial])
                static.loc[name, [cyclic, initial]] = False, level
                ends[name] = np.fmax(ends[name], level)
            fitted = policy.stores[policy.stores["component"] == component].set_index("name")
            if self.goes_on:
                ends[fitted.index.difference(list(own_end_levels))] = np.nan
            else:
                ends = ends.fillna(fitted["end_level"])
            static["end_level"] = ends
        if self.goes_on:
            text = "The water left at the end counts at its water value, in place of an end level."
            self._notes.append(Note("assumption", text))

    def meeting(self, inflow: Floats) -> "EndValue":
        """For a program with other inflow, as snapshots by the policy's rivers."""
        other = copy(self)
        other._inflow = inflow
        return other

    def stage_edges(self) -> tuple[Ints, pd.DatetimeIndex]:
        """The snapshots and times at which the stages within the period begin, and its end."""
        edges = np.unique(self._first_snapshots)
        return edges, self._clock[edges]

    def worth_of_water_left(self, levels: Floats, wanted: Floats, prices: Floats) -> float:
        """What the policy's `levels` at the period's end are worth more than those `wanted`.

        Where the policy goes on, that is the future cost that they save, after this inflow.
        Otherwise it knows only the price of a miss, so these `prices` stand in.
        """
        end = len(self._hours)
        stage = int(self._times.searchsorted(self._clock[end], side="left")) - 1
        cuts = self._cuts_after(stage)
        if cuts is None or self._times[stage + 1] != self._clock[end]:
            return float((levels - wanted) @ prices)
        state = self._inflow_states(stage, end, 1.0)[1]
        future = cuts.highest(np.array([np.append(own, state) for own in (wanted, levels)]))[0]
        return float(future[0] - future[1])

    def extend(self, program: Program) -> Program:
        stores = self._policy.stores[["component", "name"]].to_numpy()
        keys = [(f"{component}-{_LEVELS[component]}", name) for component, name in stores]
        self._columns = program.columns.index.get_indexer(keys)
        for _, name in stores[self._columns < 0]:
            raise InputError(
                f"water_values: they were fitted with the limit `{name}`, which this network "
                "lacks. Fit them again."
            )
        return program

    def prepare(self, window: Window) -> None:
        end = int(window.edges[-1])
        if end == len(self._hours) and not self.goes_on:
            return  # the end levels take over
        _drop_budget_floors(window, self._columns[self._policy.stores["component"] == "Budget"])
        start_levels = window.history[-1, self._columns]
        costs = self._future_costs(window, end, start_levels)
        left = self._water_left(window)
        window.extensions.append(partial(_with_future_costs, left, start_levels, costs))

    def notes(self, windows: pd.DataFrame) -> list[Note]:
        notes = list(self._notes)
        if self._window_days is None:
            return notes
        days = (windows["end"] - windows["start"]) / pd.Timedelta(days=1)
        if (again := days >= self._window_days).any():
            text = (
                f"From {windows['start'][again].iloc[0]} on, {again.sum()} stretches were solved "
                "again with hindsight, because the water values had left a window no solution. "
                "Raise `risk_aversion`, or give the load a cost of unserved energy."
            )
            notes.append(Note("warning", text))
        return notes

    def _future_costs(self, window: Window, end: int, start_levels: Floats) -> list[_FutureCost]:
        """Each edge's cuts count by its nearness, at the levels to expect there."""
        policy, times = self._policy, self._times
        stage = int(times.searchsorted(self._clock[end], side="left")) - 1
        season, length = stage % len(policy.weights), times[stage + 1] - times[stage]
        share = (self._clock[end] - times[stage]) / length
        drift = np.diff(policy.mean_levels, axis=0)[season]
        before, after = self._inflow_states(stage, end, share)
        earlier = self._cuts_after(stage - 1)
        later = self._cuts_after(stage)
        weight = 1.0 if earlier is None else share
        sides = [
            (1 - weight, earlier, -share * drift, before),
            (weight, later, (1 - share) * drift, after),
        ]
        # The cuts are in the money of the network that they were fitted on.
        first = int(np.clip(self._first_snapshots[stage], 0, len(self._weights) - 1))
        money = self._weights[first] / policy.weights[season]
        stages_seen = (self._clock[end] - self._clock[window.edges[0]]) / length
        reach = np.maximum(policy.swings * min(stages_seen, 10.0), 1e-9)
        count = min(max(map(len, policy.cuts)), _MOST_CUTS)
        costs = []
        for weight, cuts, shift, inflow_state in sides:
            if cuts is None:
                costs += self._shortfalls(weight * money, start_levels + shift)
            else:
                near = _near(cuts, start_levels + shift, inflow_state, reach, count)
                costs.append(_FutureCost(weight * money, near))
        return [cost for cost in costs if cost.weight > 0 or len(cost.planes) == count]

    def _cuts_after(self, stage: int) -> Planes | None:
        cuts = self._policy.cuts
        if self._policy.repeats:
            return cuts[stage % len(cuts)]
        return cuts[stage] if 0 <= stage < len(cuts) else None

    def _shortfalls(self, weight: float, levels: Floats) -> list[_FutureCost]:
        """After the last stage, only what a store lacks of its end level costs anything."""
        stores, costs = self._policy.stores, []
        for at in np.flatnonzero(stores["end_level"].notna()):
            price, slopes = stores.at[at, "floor_price"], np.zeros((2, len(stores)))
            slopes[0, at] = -price
            intercepts = np.array([price * (stores.at[at, "end_level"] - levels[at]), 0.0])
            costs.append(_FutureCost(weight, Planes(intercepts - intercepts.max(), slopes)))
        return costs

    def _inflow_states(self, stage: int, end: int, share: float) -> tuple[Floats, Floats]:
        """The inflow model's state as a stage began, and that to expect at its end."""
        model, seasons = self._policy.inflow_model, len(self._policy.weights)
        before = state = model.normal
        for past in range(stage + 1):
            seen = slice(self._first_snapshots[past], min(self._first_snapshots[past + 1], end))
            before, wetness = state, model.expected(past % seasons, state)
            if seen.start < seen.stop:
                inflow = np.average(self._inflow[seen], axis=0, weights=self._hours[seen])
                real = wetness_of(inflow.clip(min=0), model.mean[past % seasons])
                wetness = wetness + (real - wetness) * (share if past == stage else 1.0)
            state = model.after(past % seasons, state, wetness)
        return before, state

    def _water_left(self, window: Window) -> sparse.coo_array:
        """Each state's level at the window's end, with the water on its way to it, as a matrix."""
        program, width = window.program, len(window.program.columns)
        row, column, lag, _ = program.entry_arrays
        cells = [
            (at, (window.steps - 1) * width + own, 1.0) for at, own in enumerate(self._columns)
        ]
        stores, coefficient = self._policy.stores, window.data.coefficient[-1]
        delayed = program.bus_rows[row] & (lag > 0)
        for at, name in stores.loc[stores["component"] == "Store", "name"].items():
            outlet = column == program.column("Store-p", [name])[0]
            for into_bus in np.flatnonzero(outlet & program.bus_rows[row]):
                amount = program.hours[window.stop - 1] / coefficient[into_bus]
                cells += [
                    (at, step * width + column[entry], amount * coefficient[entry])
                    for entry in np.flatnonzero(delayed & (row == row[into_bus]))
                    for step in range(max(window.steps - lag[entry], 0), window.steps)
                ]
        states, columns, amounts = zip(*cells, strict=True)
        return sparse.coo_array((amounts, (states, columns)))


def _differences(n: pypsa.Network, policy: Policy) -> list[Note]:
    """Refuses a network that lacks a store of the policy, and warns of other stores."""
    faults, texts = Faults(), []
    sizes = {
        "StorageUnit": n.storage_units["p_nom"] * n.storage_units["max_hours"],
        "Store": n.stores["e_nom"],
    }
    fitted = policy.stores.query("component != 'Budget'").set_index(["component", "name"])[
        "capacity"
    ]
    for (component, name), capacity in fitted.items():
        if name not in n.c[component].active_assets:
            faults.add(
                f"water_values: they were fitted with the {component} `{name}`, which this "
                "network lacks. Fit them again."
            )
        elif component == "StorageUnit" and not np.isclose(sizes[component][name], capacity, 0.01):
            texts.append(
                f"`{name}` holds {sizes[component][name]:,.6g}, but its water values were fitted "
                f"for {capacity:,.6g}. Fit them again to make the most of it."
            )
    faults.raise_any()
    texts += [
        f"`{name}` has no water values, so each window empties it. Fit them on this network."
        for component, name in seasonal_stores(n)
        if (component, name) not in fitted.index
    ]
    return [Note("warning", text) for text in texts]


def _drop_budget_floors(window: Window, budgets: Ints) -> None:
    """Unguided windows get a budget in equal shares, which the cuts do better."""
    for targets in window.targets:
        targets.price[np.isin(targets.column, budgets)] = 0.0


def _near(cuts: Planes, levels: Floats, inflow_state: Floats, reach: Floats, count: int) -> Planes:
    """The cuts that matter around some levels, over the distance from them, and zero there.

    There are always `count`, so that each window has the shape of the last and starts warm.
    """
    heights = cuts.intercepts + cuts.slopes @ np.append(levels, inflow_state)
    slopes = cuts.slopes[:, : len(levels)]
    directions = np.random.default_rng(0).uniform(-1, 1, (_PROBES, len(levels)))
    probes = np.vstack([swings * reach * directions for swings in (0.0, *_PROBE_SWINGS)])
    probed = heights + probes @ slopes.T
    below = (probed.max(axis=1, keepdims=True) - probed).min(axis=0)
    chosen = np.resize(np.sort(np.argsort(below, kind="stable")[:count]), count)
    return Planes(heights[chosen] - heights.max(), slopes[chosen])


def _with_future_costs(
    left: sparse.coo_array, origin: Floats, costs: list[_FutureCost], lp: LinearProgram
) -> LinearProgram:
    """A free column for each level's distance from `origin`, and one for each future cost.

    Measured from the window's start, a lake's whole worth does not swamp the gap of a search.
    """
    states, added = len(origin), len(origin) + len(costs)
    prices = [max(np.abs(cost.planes.slopes).mean(), 1e-3) for cost in costs]
    objective = np.append(
        np.zeros(states), [c.weight * p for c, p in zip(costs, prices, strict=True)]
    )
    none, free = sparse.csc_array((len(lp.row_lower), added)), np.full(added, np.inf)
    own = sparse.coo_array((left.data, left.coords), (states, len(lp.cost)))
    distances = sparse.hstack([own, -sparse.eye_array(states, added)])
    before = len(lp.cost)
    lp = lp.with_columns(none, objective, -free, free).with_rows(distances, origin, origin)
    for at, (cost, price) in enumerate(zip(costs, prices, strict=True)):
        count = len(cost.planes)
        block = np.hstack([-cost.planes.slopes / price, np.eye(len(costs))[[at] * count]])
        rows = sparse.hstack([sparse.csc_array((count, before)), sparse.csc_array(block)])
        lp = lp.with_rows(rows, cost.planes.intercepts / price, np.full(count, np.inf))
    return lp
