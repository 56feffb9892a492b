"""Stored tables, in the shapes and units that charts want."""

import pandas as pd

from headrace.results import ScenarioResult

MOST_VIEWS = 30  # stores, zones or plants to choose from
MOST_VALUES = 3_000_000  # of one kind of chart, beyond which it shows daily means


def table_of(scenario: ScenarioResult, name: str) -> pd.DataFrame:
    """A stored table, or an empty one where the scenario has nothing of the sort."""
    return scenario.table(name) if name in scenario.table_names else pd.DataFrame()


def wide(scenario: ScenarioResult, table: str, key: str, column: str) -> pd.DataFrame:
    """One column of a stored table, with a row a time and a column a name."""
    rows = table_of(scenario, table)
    if rows.empty:
        return pd.DataFrame()
    return rows.pivot(index="time", columns=key, values=column)[rows[key].unique()]


def readable_name(carrier: str) -> str:
    """`hard_coal` as `Hard coal`."""
    return carrier[:1].upper() + carrier[1:].replace("_", " ")


def thinned(frames: dict[str, pd.DataFrame]) -> tuple[dict[str, pd.DataFrame], str]:
    """The frames or, if they are too large for a page, their daily means and a word on that."""
    if sum(frame.size for frame in frames.values()) <= MOST_VALUES:
        return frames, ""
    return {name: frame.resample("D").mean() for name, frame in frames.items()}, ", daily mean"


def in_short_unit(size: float, unit: str) -> tuple[float, str]:
    """A divisor and a unit in which a value of this size has few digits."""
    larger = {"MWh": ((1e7, 1e6, "TWh"), (1e4, 1e3, "GWh")), "MW": ((1e4, 1e3, "GW"),)}
    fitting = ((factor, name) for least, factor, name in larger.get(unit, ()) if size >= least)
    return next(fitting, (1.0, pretty_unit(unit)))


def pretty_unit(unit: str) -> str:
    return unit.replace("hm3", "hm³")
