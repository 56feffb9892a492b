"""A record laid out by day and time of day, and how much of it is known at each bid."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import gcd

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from headrace.timeline import Timeline

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class History:
    """One row a day and one column a slot of the wall clock. A day is named by its row.

    The bid for day `d` may use the rows before `d - 1`, and the first `known_hours` of that row.

    Attributes
    ----------
    predictors
        Day-ahead forecasts of other things, such as load and wind: each a table of day x hour.
        The bid for day `d` may use row `d` too.
    holidays
        For each day, 1 on a public holiday and 0 otherwise; None without a calendar.
    """

    first_day: pd.Timestamp
    values: Floats
    known_hours: int = 12
    filled_hours: float = 0.0
    predictors: tuple[Floats, ...] = ()
    holidays: Floats | None = None

    @classmethod
    def of(cls, record: pd.Series, timeline: Timeline, known_hours: int = 12) -> "History":
        """From the record's first whole day to the period's last.

        A gap takes the value of the day before. Interpolation would bring later prices forward.
        """
        slot = slot_length(timeline)
        by_slot = _on_wall_clock(record, slot)
        last_day = wall_clock(timeline.starts)[-1].normalize()
        first_day = min([last_day, *by_slot.at_time("00:00").dropna().index[:1]])
        slots = pd.date_range(first_day, last_day + DAY, freq=slot, inclusive="left")
        grid = by_slot.reindex(slots).to_numpy(dtype=float).reshape(-1, DAY // slot)
        filled = pd.Series(pd.DataFrame(grid).ffill().to_numpy().ravel()).ffill().to_numpy()
        gaps = np.isnan(grid).ravel() & (slots <= by_slot.last_valid_index())
        filled_hours = gaps.sum() * (slot / HOUR)
        return cls(first_day, filled.reshape(grid.shape), known_hours, float(filled_hours))

    @property
    def slots_per_hour(self) -> int:
        return self.values.shape[1] // 24

    @cached_property
    def hourly(self) -> Floats:
        return self.values.reshape(len(self.values), 24, -1).mean(axis=2)

    def day_of(self, stamps: pd.DatetimeIndex) -> Ints:
        return np.asarray((wall_clock(stamps) - self.first_day) // DAY, dtype=np.int64)

    def weekday(self, days: Ints) -> Ints:
        """Monday is 0."""
        return (self.first_day.weekday() + days) % 7

    def calendar(self, days: Ints) -> Floats:
        """Day x 3: whether the day, the day before and the day a week before are holidays."""
        if self.holidays is None:
            return np.empty((len(days), 0))
        return self.holidays[np.maximum(days[:, None] - np.array([0, 1, 7]), 0)]

    @property
    def lag_days(self) -> int:
        """From the last day that is known in full to the day of delivery."""
        return 1 if self.known_hours == 24 else 2

    def earlier(self, days: Ints, lag: int) -> Floats:
        """Hourly values `lag` days before each of `days`; the first day's before the record."""
        return self.hourly[np.maximum(days - lag, 0)]

    def latest(self, days: Ints, count: int, table: Floats | None = None) -> Floats:
        """The last whole days known at each bid, of prices or a `table`: count x day x hour."""
        rows = np.maximum(days - self.lag_days - np.arange(count)[:, None], 0)
        return (self.hourly if table is None else table)[rows]

    def known(self, day: int, count: int) -> Floats:
        """Up to `count` whole days that the bid for `day` knows, the oldest first: day x slot."""
        stop = max(day - self.lag_days + 1, 0)
        return self.values[max(stop - count, 0) : stop]

    def since(self, first_day: pd.Timestamp) -> "History":
        """Without the rows before `first_day`."""
        return replace(
            self, first_day=first_day, values=self.values[(first_day - self.first_day).days :]
        )

    def same_weekdays(self, days: Ints, count: int) -> Floats:
        """The same weekday in the weeks before: count x day x hour."""
        older = days - 7 * np.arange(1, count + 1)[:, None]
        return self.hourly[np.where(older >= 0, older, older % 7)]


def at_steps(by_day: Floats, timeline: Timeline, first_day: pd.Timestamp) -> Floats:
    """The mean over each step of a table of day x slot; NaN before its `first_day`."""
    slot = slot_length(timeline)
    clock = wall_clock(pd.date_range(*timeline.edges[[0, -1]], freq=slot, inclusive="left"))
    rows = np.asarray((clock - first_day) // DAY)
    values = by_day[..., rows.clip(min=0), np.asarray((clock - clock.normalize()) // slot)]
    values = np.where(rows >= 0, values, np.nan)
    return values.reshape(*by_day.shape[:-2], len(timeline), -1).mean(axis=-1)


def wall_clock(stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return stamps.tz_localize(None)


def slot_length(timeline: Timeline) -> pd.Timedelta:
    """The longest time that divides both a step and an hour."""
    return pd.Timedelta(seconds=gcd(round(timeline.hours[0] * 3600), 3600))


def _on_wall_clock(record: pd.Series, slot: pd.Timedelta) -> pd.Series:
    """Mean of each slot. A repeated hour is averaged, and a skipped one repeats the hour before."""
    reach = max(HOUR, record.index.to_series().diff().median())  # hourly rows among finer ones
    slots = pd.date_range(record.index[0], record.index[-1] + reach, freq=slot, inclusive="left")
    held = record.reindex(slots, method="ffill", tolerance=reach - pd.Timedelta(seconds=1))
    rows = record.combine_first(held)
    clock = wall_clock(pd.DatetimeIndex(rows.index)).floor(slot)
    by_slot = rows.groupby(clock).mean()
    return by_slot.asfreq(slot, method="ffill")
