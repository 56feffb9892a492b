"""The platform's tables in one form, whether they were downloaded or fetched."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from headrace.arrays import Floats, Ints
from headrace.readers.vocabulary import folded

Table = Literal["load", "load forecast", "generation", "consumption", "price", "flow", "filling"]

HOUR = pd.Timedelta(hours=1)
RESERVOIR, PUMPED, RUN_OF_RIVER = "reservoir", "pumped_storage", "run_of_river"
_TECHNOLOGIES = {
    "fossilbrowncoallignite": "lignite",
    "fossilcoalderivedgas": "coal_gas",
    "fossilgas": "gas",
    "fossilhardcoal": "hard_coal",
    "fossiloil": "oil",
    "fossiloilshale": "oil_shale",
    "fossilpeat": "peat",
    "hydropumpedstorage": PUMPED,
    "hydrorunofriverandpoundage": RUN_OF_RIVER,
    "hydrorunofriverandpondage": RUN_OF_RIVER,
    "hydrowaterreservoir": RESERVOIR,
    "energystorage": "battery",
    "otherrenewable": "other_renewable",
    "windoffshore": "wind_offshore",
    "windonshore": "wind_onshore",
} | {
    name: name for name in ("biomass", "geothermal", "marine", "nuclear", "other", "solar", "waste")
}


def technology_named(production_type: str) -> str | None:
    """Headrace's name for one of the platform's production types; None for a total."""
    return _TECHNOLOGIES.get(folded(production_type))


@dataclass
class Records:
    """Everything that was read.

    Attributes
    ----------
    series
        By table, area and item. The item is a technology, a price's currency or the area that a
        flow enters. Fillings are readings in MWh; the rest are means over each hour. Stamps are
        in UTC, and a gap is NaN.
    capacities_mw
        By area (empty where the table names none) and year, and then by technology.
    notes
        What had to be assumed to read them.
    """

    series: dict[tuple[Table, str, str], pd.Series] = field(default_factory=dict)
    capacities_mw: dict[tuple[str, int], dict[str, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, table: Table, area: str, item: str, values: pd.Series) -> None:
        """Join a piece to its series. Where pieces overlap, the first one counts."""
        if values.notna().any():
            earlier = self.series.get((table, area, item))
            joined = values if earlier is None else earlier.combine_first(values)
            self.series[table, area, item] = joined

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def areas(self, table: Table) -> list[str]:
        return sorted({area for own, area, _ in self.series if own == table})

    def items(self, table: Table, area: str) -> dict[str, pd.Series]:
        return {key[2]: values for key, values in self.series.items() if key[:2] == (table, area)}


def hourly_means(edges_s: Ints, values: Floats) -> pd.Series:
    """Means over whole hours, each of the part of the hour that has a value.

    Parameters
    ----------
    edges_s
        Seconds since 1970 in UTC. Each value holds from its edge to the next.
    """
    hours_s = np.arange(edges_s[0] // 3600 * 3600, edges_s[-1] + 3599, 3600)
    known_s = np.diff(edges_s) * np.isfinite(values)
    amount, time_s = (
        np.diff(np.interp(hours_s, edges_s, np.append(0, np.cumsum(part))))
        for part in (known_s * np.nan_to_num(values), known_s)
    )
    means = np.divide(amount, time_s, out=np.full(len(amount), np.nan), where=time_s > 0)
    return pd.Series(means.round(4), utc_index(hours_s[:-1]))


def utc_index(moments_s: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(moments_s.astype("M8[s]"), tz="UTC")
