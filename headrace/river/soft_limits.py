"""Limits that may be broken at a price, and how far a run breaks them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from headrace.river.curve import Array
from headrace.river.physics.equations import HM3_PER_M3S_HOUR

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Bound:
    """One side of a storage, a release or a ramp: `sign` times it is at most `sign` times a limit.

    A ramp's limit is a size, so there it is `sign` times the change that is at most the limit.
    """

    of: Literal["storage", "release", "ramp"]
    sign: float
    words: str

    @property
    def unit(self) -> str:
        """Of a breach."""
        return "hm3" if self.of == "storage" else "m3/s"

    def ceiling(self, limit: Array, hours: Array) -> Array:
        """The most that `sign` times the storage, the release or its change in a step may be."""
        return limit * (hours if self.of == "ramp" else self.sign)

    def amount(self, hours: Array) -> Array:
        """What a unit of breach in each step comes to, in the unit that its cost is for."""
        by_kind = {"storage": hours, "release": hours * HM3_PER_M3S_HOUR, "ramp": 1 + 0 * hours}
        return by_kind[self.of]

    def breach(
        self, limit: Array, hours: Array, storage_hm3: Array, release_m3s: Array, before_m3s: float
    ) -> Array:
        """How far each step is beyond the limit. `before_m3s` is NaN if it is not known."""
        change_m3s = np.diff(release_m3s, prepend=before_m3s)
        found = {"storage": storage_hm3, "release": release_m3s, "ramp": change_m3s}[self.of]
        beyond = self.sign * found - self.ceiling(limit, hours)
        return np.where(beyond > _ROUNDING * np.maximum(np.abs(limit), 1), beyond, 0.0)


# By the field of `Reservoir` that holds the hard limit
BOUNDS = {
    "max_hm3": Bound("storage", 1, "the highest level"),
    "min_hm3": Bound("storage", -1, "the lowest level"),
    "max_release_m3s": Bound("release", 1, "the greatest release"),
    "min_release_m3s": Bound("release", -1, "the least release"),
    "max_ramp_up_m3s_per_h": Bound("ramp", 1, "the greatest rise of the release"),
    "max_ramp_down_m3s_per_h": Bound("ramp", -1, "the greatest fall of the release"),
}


@dataclass(frozen=True, eq=False)
class SoftLimit:
    """A value for each step. Without a `cost`, it is broken only where it must be."""

    values: Array
    cost: float | None = None


def breach_table(
    reservoir: str,
    soft: Mapping[str, SoftLimit],
    times: Any,
    hours: Array,
    storage_hm3: Array,
    release_m3s: Array,
    before_m3s: float,
) -> Iterator[dict[str, Any]]:
    """For each soft limit, the columns of the table `breaches`, with the steps that break it."""
    for key, limit in soft.items():
        bound = BOUNDS[key]
        breach = bound.breach(limit.values, hours, storage_hm3, release_m3s, before_m3s)
        steps = np.flatnonzero(breach)
        yield {
            "time": times[steps],
            "reservoir": reservoir,
            "limit": key,
            "value": limit.values[steps],
            "breach": breach[steps],
            "unit": bound.unit,
            "hours": hours[steps],
            "cost": (breach * bound.amount(hours))[steps] * (limit.cost or 0.0),
        }
