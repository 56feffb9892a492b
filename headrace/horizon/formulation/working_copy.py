"""A working copy of a network, checked and with its capacities fixed."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import pypsa
from pypsa.descriptors import nominal_attrs

from headrace.arrays import Floats, Ints
from headrace.errors import Faults, InputError
from headrace.horizon.pypsa_internals import STRICT_CHECKS, model_of
from headrace.notes import Note
from headrace.quiet import quiet

Capacities = Literal["optimised", "existing"]

# Series in which NaN means "not set"; anywhere else it is a gap.
_MAY_BE_UNSET = ("_set", "ramp_limit_up", "ramp_limit_down")


def working_copy(n: pypsa.Network, snapshots: Sequence | None = None) -> pypsa.Network:
    """A copy of `snapshots` without earlier results. Refuses what is not a matter of operation."""
    if n.has_scenarios:
        raise InputError(
            "This is a stochastic network, which Headrace cannot solve. "
            "Solve each scenario by itself: `n.get_scenario(name)`."
        )
    if n.has_periods:
        raise InputError(
            "This network has investment periods, which Headrace cannot solve. "
            "Make a network of one period, with the assets that are active in it."
        )
    positions = slice(None) if snapshots is None else _positions(n, snapshots)
    work = excerpt(n, positions)
    if not isinstance(positions, slice):
        _continue_results(work, n, int(positions[0]))
    with quiet():
        try:
            work.consistency_check(strict=STRICT_CHECKS)
        except ValueError as error:
            raise InputError(f"The network is not consistent: {error}") from error
    _refuse_gaps(work)
    return work


def _positions(n: pypsa.Network, snapshots: Sequence) -> Ints:
    wanted = pd.Index(snapshots if pd.api.types.is_list_like(snapshots) else [snapshots])
    positions = n.snapshots.get_indexer(wanted)
    if (positions < 0).any():
        raise InputError(f"snapshots: `{wanted[positions < 0][0]}` is not among `n.snapshots`.")
    if not len(positions) or (np.diff(positions) <= 0).any():
        raise InputError("snapshots: give at least one, each once and in the network's order.")
    return positions


def _continue_results(work: pypsa.Network, n: pypsa.Network, start: int) -> None:
    """As in PyPSA, ramps and minimum times go on from the results before the first snapshot."""
    for c in n.components if start else ():
        if "p_init" not in c.static:
            continue
        static = work.c[c.name].static
        power = c.dynamic["p0" if c.name in n.branch_components else "p"]
        if not power.empty:
            static["p_init"] = power.iloc[start - 1].reindex(static.index)
        for name, status in c.dynamic["status"].iloc[:start].items():
            if name not in static.index or not static.at[name, "committable"]:
                continue
            is_up = status.to_numpy()[::-1] > 0.5
            kept, reset = ("up_time_before", "down_time_before")[:: 1 if is_up[0] else -1]
            steps = int((is_up == is_up[0]).cumprod().sum())
            static.at[name, kept] = steps + (static.at[name, kept] if steps == start else 0)
            static.at[name, reset] = 0


def excerpt(n: pypsa.Network, positions: Ints | slice) -> pypsa.Network:
    """A copy of some snapshots, without results. `n.copy(snapshots=...)` takes seconds."""
    weightings = n.snapshot_weightings
    instead: dict[int, Any] = {
        id(model_of(n)): None,
        id(weightings): weightings.iloc[positions].copy(),
    }
    for c in n.c.values():
        for attribute, table in c.dynamic.items():
            columns = slice(0) if is_output(c, attribute) else slice(None)
            instead[id(table)] = table.reindex(n.snapshots).iloc[positions, columns].copy()
    return copy.deepcopy(n, instead)


def is_output(c: pypsa.Components, attribute: str) -> bool:
    return attribute in c.defaults.index and c.defaults.at[attribute, "status"] == "Output"


def input_series(n: pypsa.Network) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each table of series that PyPSA's optimisation reads."""
    for c in n.components:
        for attribute, table in c.dynamic.items():
            known = attribute in c.defaults.index and not attribute.endswith(("q_set", "pu_set"))
            table = table.loc[:, table.columns.isin(c.static.index)]
            if known and not table.empty and not is_output(c, attribute):
                yield c.name, attribute, table


def _refuse_gaps(n: pypsa.Network) -> None:
    faults = Faults()
    for component, attribute, table in input_series(n):
        if attribute.endswith(_MAY_BE_UNSET) and component != "Load":
            continue
        gaps = table.isna()
        for name in table.columns[gaps.any()]:
            faults.add(
                f"{component} `{name}`: `{attribute}` has no value in {gaps[name].sum()} "
                f"snapshots, first at {gaps[name].idxmax()}. Fill them."
            )
    faults.raise_any()


def has_optimised_capacities(n: pypsa.Network) -> bool:
    return n.is_solved or any(
        n.c[component].static.query(f"{nominal}_extendable")[f"{nominal}_opt"].any()
        for component, nominal in nominal_attrs.items()
    )


def fix_capacities(
    n: pypsa.Network, capacities: Capacities, setting: str = 'capacities="existing"'
) -> list[Note]:
    """Make extendable assets fixed, in place. `setting` is how a user asks for today's sizes."""
    extendable = {
        component: names
        for component, nominal in nominal_attrs.items()
        if len(names := n.c[component].static.query(f"{nominal}_extendable").index)
    }
    count = sum(map(len, extendable.values()))
    if not count:
        return []
    optimised = capacities == "optimised"
    if optimised and not has_optimised_capacities(n):
        component, names = next(iter(extendable.items()))
        raise InputError(
            f"The network has {count} extendable assets, such as {component} `{names[0]}`, and has "
            "not been solved, so it has no optimised capacities. Solve it in PyPSA first, or set "
            f"`{setting}` to run it at today's capacities."
        )
    for component, names in extendable.items():
        static, nominal = n.c[component].static, nominal_attrs[component]
        if optimised:
            static.loc[names, nominal] = static.loc[names, f"{nominal}_opt"]
        static[f"{nominal}_extendable"] = False
        static[f"{nominal}_set"] = np.nan
    which = "their optimised" if optimised else "today's"
    return [Note("assumption", f"{count} extendable assets run at {which} capacities.")]


def step_hours(n: pypsa.Network) -> Floats:
    return n.snapshot_weightings["stores"].to_numpy(float).clip(min=1e-6)


def clock_hours(n: pypsa.Network) -> Floats:
    """Each step's start and the period's end, in hours: by the stamps, or else by the weights."""
    hours = step_hours(n)
    stamps = n.snapshots
    if isinstance(stamps, pd.DatetimeIndex) and stamps.is_monotonic_increasing:
        starts = np.asarray((stamps - stamps[0]) / pd.Timedelta(hours=1), dtype=float)
        return np.append(starts, starts[-1] + hours[-1])
    return np.append(0.0, hours.cumsum())
