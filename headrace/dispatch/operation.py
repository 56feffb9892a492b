"""Energy, revenue and hours by mode of plants and stores: by month, season, year and price."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from headrace.calibration.observations import Observation
from headrace.timeline import Timeline

Array = NDArray[np.float64]

MODELLED, OBSERVED = "modelled", "observed"
SEASONS = ("Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov")

_IDLE_MW = 1e-3
_MOST_BANDS = 16


@dataclass(frozen=True, eq=False)
class Operation:
    """A plant's or a store's power in each step, NaN where unknown, and its zone's price."""

    name: str
    source: str
    turbine_mw: Array
    pump_mw: Array
    price: Array


def observed_operation(name: str, seen: Observation, price: Array, timeline: Timeline) -> Operation:
    """A record of output on the study's steps, with its negative values as pumping."""
    power = seen.on_steps(timeline)
    return Operation(name, OBSERVED, power.clip(min=0), (-power).clip(min=0), price)


def totals_by(
    operations: list[Operation], hours: Array, key: str, groups: ArrayLike
) -> pd.DataFrame:
    """A row for each operation and group of steps."""
    return pd.concat([_totals(each, hours, key, groups) for each in operations], ignore_index=True)


def operation_tables(
    operations: list[Operation], timeline: Timeline, hours: Array
) -> dict[str, pd.DataFrame]:
    """The tables `monthly`, `seasonal`, `yearly` and `price_bands`."""
    if not operations:
        return {}
    starts = timeline.starts
    months = starts.tz_localize(None).to_period("M").astype(str)
    seasons = pd.Categorical.from_codes(starts.month % 12 // 3, SEASONS)
    return {
        "monthly": totals_by(operations, hours, "month", months),
        "seasonal": totals_by(operations, hours, "season", seasons),
        "yearly": totals_by(operations, hours, "year", year_labels(starts)),
        "price_bands": _by_price(operations, hours),
    }


def year_labels(starts: pd.DatetimeIndex) -> NDArray[np.str_]:
    """Years count from the period's start: `2015` if that is a New Year, and else `2015/16`."""
    first = starts[0]
    before = starts.month * 100 + starts.day < first.month * 100 + first.day
    years, positions = np.unique(starts.year - before, return_inverse=True)
    calendar = (first.month, first.day) == (1, 1)
    labels = [f"{year}" if calendar else f"{year}/{(year + 1) % 100:02}" for year in years]
    return np.array(labels)[positions]


def band_edges(prices: Array) -> Array:
    """Round, evenly spaced prices that cover all but the highest and lowest hundredth."""
    low, high = np.nanquantile(prices, [0.01, 0.99])
    least_width = max((high - low) / _MOST_BANDS, 0.1)
    widths = 10 ** np.floor(np.log10(least_width)) * np.array([1, 2, 5, 10])
    width = widths[widths >= least_width][0]
    return np.asarray(width * np.arange(np.floor(low / width), np.floor(high / width) + 2)).round(6)


def _by_price(operations: list[Operation], hours: Array) -> pd.DataFrame:
    parts = []
    for each in operations:
        if np.isnan(each.price).any():
            continue
        edges = np.concatenate([[-np.inf], band_edges(each.price), [np.inf]])
        bands = edges.searchsorted(each.price, side="right")
        every = range(bands.min(), bands.max() + 1)
        table = _totals(each, hours, "band", pd.Categorical(bands, every), keep_empty=True)
        band, finite = (
            table.pop("band").to_numpy(dtype=int),
            np.where(np.isfinite(edges), edges, np.nan),
        )
        table.insert(2, "price_from", finite[band - 1])
        table.insert(3, "price_below", finite[band])
        parts.append(table)
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _totals(
    each: Operation, hours: Array, key: str, groups: ArrayLike, keep_empty: bool = False
) -> pd.DataFrame:
    net_mw = each.turbine_mw - each.pump_mw
    steps = pd.DataFrame(
        {
            "generated_mwh": each.turbine_mw * hours,
            "pumped_mwh": each.pump_mw * hours,
            "revenue": net_mw * each.price * hours,
            "turbine_h": (net_mw > _IDLE_MW) * hours,
            "pump_h": (net_mw < -_IDLE_MW) * hours,
            "idle_h": (np.abs(net_mw) <= _IDLE_MW) * hours,
        }
    )
    sums = steps.groupby(groups, observed=not keep_empty).sum(min_count=0 if keep_empty else 1)
    table = sums.rename_axis(key).reset_index()
    table.insert(0, "name", each.name)
    table.insert(1, "source", each.source)
    return table
