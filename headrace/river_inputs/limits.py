"""A reservoir's limits on storage and release, step by step."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from headrace.errors import InputError
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.river import Lake, description
from headrace.river.curve import Array
from headrace.river.soft_limits import BOUNDS, SoftLimit
from headrace.river_inputs.spillways import read_spillway
from headrace.study.river import Reservoir
from headrace.timeline import Timeline

_ROUNDING = 1e-6
_BREAKABLE = " One that the lake can break, as a flood limit, belongs under `soft_limits`."


@dataclass(frozen=True)
class LimitReader:
    """Reads the series of one reservoir. Results are keyed as the fields of `river.Reservoir`."""

    given: Reservoir
    where: str
    inputs: Inputs
    timeline: Timeline

    def storage(self, lake: Lake, table_hm3: Array | None) -> dict[str, Any]:
        least, most = (self._limit_hm3(side, lake) for side in ("min", "max"))
        if most is None and table_hm3 is None:
            self._check_needs_no_room(lake)
        ends = (0.0, 0.0) if table_hm3 is None else (table_hm3[0], table_hm3[-1])
        least = np.full(len(self.timeline), ends[0]) if least is None else least
        most = np.full(len(self.timeline), ends[1]) if most is None else most
        self._check_order(least, most, "the least storage", "the greatest", "hm3")
        self._check_curve(lake, table_hm3, least.min(), most.max())
        found: dict[str, Any] = {"min_hm3": least, "max_hm3": most, "soft": self._soft(lake)}
        full = most[0]
        if (given := self.given.spillway) is not None:
            where = f"{self.where}.spillway"
            found["spillway"] = read_spillway(given, lake, least, most, self.inputs, where)
            full = min(full, found["spillway"].crest_hm3)
        if "max_hm3" in found["soft"]:
            full = min(full, found["soft"]["max_hm3"].values[0])
        start = self._target_hm3("start", lake, least.min(), most.max())
        start = float(full) if start is None else start
        end: float | None = start
        if self.given.end_hm3 != "start":
            end = self._target_hm3("end", lake, min(least.min(), 0), most[-1])
        return found | {"start_hm3": start, "end_hm3": end}

    def _soft(self, lake: Lake) -> dict[str, SoftLimit]:
        found = {}
        for key, given in self.given.soft_limits or ():
            if given is None:
                continue
            side, _, unit = key.partition("_")
            path, field = f"soft_limits.{key}.value", key.replace("level_m", "hm3")
            if unit == "level_m":
                values = self._storage_at(self._series(path, "m"), lake, f"soft_limits.{side}")
            else:
                units = {"storage": "hm3", "release": "m3/s", "ramp": None}
                values = self._not_negative(path, units[BOUNDS[field].of], 0.0)
            (cost,) = (value for name, value in given if name != "value")
            found[field] = SoftLimit(values, cost)
        return found

    def check_soft(self, reservoir: description.Reservoir) -> None:
        """Refuse soft limits that contradict the others, and warn of one that can never bind."""
        for key, soft in reservoir.soft.items():
            if BOUNDS[key].of == "storage" and not reservoir.has_storage:
                raise InputError(
                    f"{self.where}.soft_limits: the lake has no room between its hard limits. "
                    "Give it a `max_hm3` or `max_level_m` above the soft one."
                )
            if (reservoir.tightest(key) == getattr(reservoir, key)).all() and soft.values.any():
                text = (
                    f"{self.where}.soft_limits: {BOUNDS[key].words} is nowhere stricter than the "
                    "hard limit, so it is never broken. Widen that to what the dam can bear."
                )
                self.inputs.notes.append(Note("warning", text))
        for what, least, most, unit in (
            ("storage", "min_hm3", "max_hm3", "hm3"),
            ("release", "min_release_m3s", "max_release_m3s", "m3/s"),
            ("release", "environmental_flow_m3s", "max_release_m3s", "m3/s"),
        ):
            limits = reservoir.tightest(least), reservoir.tightest(most)
            self._check_order(*limits, f"with `soft_limits` the least {what}", "the greatest", unit)

    def releases(self) -> dict[str, Any]:
        found = {
            key: self._not_negative(key, unit, default)
            for key, unit, default in (
                ("environmental_flow_m3s", "m3/s", 0.0),
                ("min_release_m3s", "m3/s", 0.0),
                ("max_release_m3s", "m3/s", np.inf),
                ("max_spill_m3s", "m3/s", np.inf),
                ("max_ramp_up_m3s_per_h", None, np.inf),
                ("max_ramp_down_m3s_per_h", None, np.inf),
            )
        }
        for key in ("environmental_flow_m3s", "min_release_m3s"):
            most = found["max_release_m3s"]
            self._check_order(found[key], most, f"`{key}`", "`max_release_m3s`", "m3/s")
        return found

    def evaporation_mm(self, lake: Lake) -> Array:
        per_day = self._series("evaporation_mm_per_day", "mm/day")
        if per_day is None:
            per_day = self._series("evaporation_mm_per_month", "mm/day", stated_in="mm/month")
        if per_day is None:
            return np.zeros(len(self.timeline))
        if lake.area is None:
            raise InputError(
                f"{self.where}: evaporation needs the lake's area. "
                "Add `area_km2`, in `curve` or beside it."
            )
        if per_day.mean() > 20:
            text = (
                f"{self.where}: {per_day.mean():.0f} mm evaporate a day. Is that a month's depth?"
            )
            self.inputs.notes.append(Note("warning", text))
        return self.given.pan_coefficient * per_day * self.timeline.hours / 24

    def _series(self, key: str, unit: str | None, stated_in: str | None = None) -> Array | None:
        if (given := attrgetter(key)(self.given)) is None:
            return None
        where = f"{self.where}.{key}"
        values = self.inputs.series(
            given, self.timeline, where=where, unit=unit, stated_in=stated_in
        )
        return np.array(values, dtype=float)

    def _not_negative(self, key: str, unit: str | None, default: float) -> Array:
        values = self._series(key, unit)
        if values is None:
            return np.full(len(self.timeline), default)
        if values.min() < 0:
            raise InputError(f"{self.where}.{key}: is {values.min():g}. It cannot be negative.")
        return values

    def _limit_hm3(self, side: str, lake: Lake) -> Array | None:
        levels = self._series(f"{side}_level_m", "m")
        if levels is None:
            return self._series(f"{side}_hm3", "hm3")
        return self._storage_at(levels, lake, side)

    def _storage_at(self, level_m: Any, lake: Lake, prefix: str) -> Array:
        storage_hm3 = lake.storage_hm3(level_m)
        if np.isnan(storage_hm3).any():
            raise InputError(
                f"{self.where}.{prefix}_level_m: `curve` gives no storage for this level. "
                f"Give a curve that rises through it, or `{prefix}_hm3`."
            )
        return storage_hm3

    def _target_hm3(self, prefix: str, lake: Lake, least: float, most: float) -> float | None:
        key, value = f"{prefix}_hm3", getattr(self.given, f"{prefix}_hm3")
        if (level_m := getattr(self.given, f"{prefix}_level_m")) is not None:
            key, value = f"{prefix}_level_m", float(self._storage_at(level_m, lake, prefix))
        if value is None:
            return None
        slack = _ROUNDING * max(abs(most), 1)
        if not least - slack <= value <= most + slack:
            side, limit_hm3, word = (
                ("max", most, "above") if value > most else ("min", least, "below")
            )
            keys = [
                k for k in (f"{side}_level_m", f"{side}_hm3") if getattr(self.given, k) is not None
            ]
            limit = f"`{keys[0]}`" if keys else "the end of `curve`"
            levels = ""
            if lake.level is not None and not lake.level.is_constant:
                levels = " ({:g} m against {:g} m)".format(*lake.level_m([value, limit_hm3]))
            raise InputError(
                f"{self.where}.{key}: {value:g} hm3 is outside the limits: {word} {limit}, which "
                f"is {limit_hm3:g} hm3{levels}. Count from the curve's zero, or widen the limit."
                + _BREAKABLE
                * (prefix == "start")
            )
        return float(np.clip(value, least, most))

    def _check_needs_no_room(self, lake: Lake) -> None:
        keys = ("min_hm3", "min_level_m", "start_hm3", "start_level_m")
        has_shape = lake.level is not None and not lake.level.is_constant
        if has_shape or any(getattr(self.given, key) for key in keys):
            raise InputError(f"{self.where}: its size is unknown. Add `max_hm3` or `max_level_m`.")

    def _check_curve(self, lake: Lake, table_hm3: Array | None, least: float, most: float) -> None:
        if table_hm3 is not None and len(table_hm3) > 1:
            slack = 0.01 * np.ptp(table_hm3)
            if least < table_hm3[0] - slack or most > table_hm3[-1] + slack:
                raise InputError(
                    f"{self.where}: the limits, {least:g} to {most:g} hm3, lie beyond `curve`, "
                    f"which covers {table_hm3[0]:g} to {table_hm3[-1]:g}. Extend the curve."
                )
        elif (np.diff(lake.level_m(np.linspace(least, most, 200))) < -_ROUNDING).any():
            raise InputError(
                f"{self.where}.curve: the level falls as storage rises, between {least:g} and "
                f"{most:g} hm3. The polynomial starts with the lowest power; do not round it."
            )

    def _check_order(self, low: Array, high: Array, lower: str, higher: str, unit: str) -> None:
        if len(wrong := np.flatnonzero(low > high)):
            step = wrong[0]
            raise InputError(
                f"{self.where}: on {self.timeline.starts[step]:%Y-%m-%d} {lower}, {low[step]:g} "
                f"{unit}, is above {higher}, {high[step]:g}. Change one of them."
            )
