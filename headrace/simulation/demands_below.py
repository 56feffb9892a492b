"""Releases for the demands further down.

What a dam must add depends on the inflows, the rules and the lakes below it, days later. So the
record is run, what those demands lacked is added to the releases one travel time earlier, and the
record is run again.
"""

from collections.abc import Callable, Sequence
from math import ceil, floor

import numpy as np

from headrace.errors import InputError, suggestion
from headrace.river import River, arrivals_m3s
from headrace.river.curve import Array
from headrace.simulation.records import Ledger, System

Reach = tuple[int, int]  # a reservoir, and the next one down

_MOST_RUNS = 60
_SETTLED_M3S = 1e-7


def reaches_to(river: River, source: int, name: str, where: str) -> list[Reach]:
    """The way from a reservoir down to the one of this name."""
    names, reaches = [reservoir.name for reservoir in river.reservoirs], list[Reach]()
    if name not in names:
        raise InputError(
            f"{where}: there is no reservoir `{name}`. Name the one at which the water is needed. "
            f"{suggestion(name, names)}"
        )
    while not reaches or names[source] != name:
        turbines = [plant for plant in river.plants_at(source) if plant.powerhouse.turbines]
        ends = {river.reservoirs[source].downstream, *(plant.downstream for plant in turbines)}
        if len(ends) > 1:
            raise InputError(
                f"{where}: the turbines and the spillway of `{names[source]}` lead to different "
                "places, so a rule cannot tell which is to serve. Give it a `min_release_m3s`."
            )
        if (below := ends.pop()) is None:
            raise InputError(f"{where}: `{name}` is not below it. Check `downstream`.")
        reaches.append((source, below))
        source = below
    return reaches


def run_for_demands_below(
    river: River, ways: Sequence[Sequence[Reach]], system: System, run: Callable[[], Ledger]
) -> Ledger:
    """Raise `for_below_m3s` in the system's limits until no more is of use. Gives the last run.

    The dams take turns, so that the second adds only what the first could not.
    """
    ledger, wanted_m3s = run(), system.limits["for_below_m3s"]
    for way in ways:
        for _ in range(_MOST_RUNS):
            before_m3s = wanted_m3s.copy()
            for dam, below in way:
                needed_m3s = _release_needed_m3s(river, ledger, dam, below)
                wanted_m3s[:, dam] = np.maximum(wanted_m3s[:, dam], needed_m3s)
            if (wanted_m3s - before_m3s).max() <= _SETTLED_M3S:
                break
            ledger = run()
    return ledger


def _release_needed_m3s(river: River, ledger: Ledger, dam: int, below: int) -> Array:
    """What came from the dam and what was lacking, on each day whose release arrives by then."""
    lacking_m3s = ledger.dams["lacking_m3s"][:, below]
    hours, first = np.full(len(lacking_m3s), 24.0), len(river.reservoirs)
    outlets = {dam: river.reservoirs[dam].travel_time_h}
    for number, plant in enumerate(river.plants):
        if plant.reservoir == dam and plant.powerhouse.turbines:
            outlets[first + number] = plant.travel_time_h
    came_m3s = sum(
        arrivals_m3s(ledger.sent_m3s[:, outlet].clip(min=0), hours, travel_time_h)
        for outlet, travel_time_h in outlets.items()
    )
    arriving_m3s = np.where(lacking_m3s > _SETTLED_M3S, came_m3s + lacking_m3s, 0.0)
    needed_m3s = np.zeros(len(hours))
    for lag in range(floor(min(outlets.values()) / 24), ceil(max(outlets.values()) / 24) + 1):
        later = arriving_m3s[lag:]
        needed_m3s[: len(later)] = np.maximum(needed_m3s[: len(later)], later)
    return needed_m3s
