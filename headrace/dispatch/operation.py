"""Energy, revenue and hours by mode of plants and stores: by month, season, year and price."""

from collections.abc import Mapping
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
    rows, labels = pd.factorize(groups, sort=True)
    parts = [_totals(each, hours, rows, {key: labels}) for each in operations]
    return pd.concat(parts, ignore_index=True)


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
        edges = band_edges(each.price)
        bands = edges.searchsorted(each.price, side="right")
        shown = slice(bands.min(), bands.max() + 1)
        limits = {
            "price_from": np.append(np.nan, edges)[shown],
            "price_below": np.append(edges, np.nan)[shown],
        }
        parts.append(_totals(each, hours, bands - shown.start, limits, if_unknown=0.0))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _totals(
    each: Operation,
    hours: Array,
    row_of_step: NDArray[np.intp],
    labels: Mapping[str, ArrayLike],
    if_unknown: float = np.nan,
) -> pd.DataFrame:
    """The columns in `labels` name the rows. A sum over no known step is `if_unknown`."""

    def summed(rate: NDArray) -> Array:
        is_known = ~np.isnan(rate)
        sums = np.bincount(row_of_step, np.where(is_known, rate * hours, 0.0))
        return np.where(np.bincount(row_of_step, is_known) > 0, sums, if_unknown)

    net_mw = each.turbine_mw - each.pump_mw
    totals = {
        "generated_mwh": summed(each.turbine_mw),
        "pumped_mwh": summed(each.pump_mw),
        "revenue": summed(net_mw * each.price),
        "turbine_h": summed(net_mw > _IDLE_MW),
        "pump_h": summed(net_mw < -_IDLE_MW),
        "idle_h": summed(np.abs(net_mw) <= _IDLE_MW),
    }
    return pd.DataFrame({"name": each.name, "source": each.source, **labels, **totals})
