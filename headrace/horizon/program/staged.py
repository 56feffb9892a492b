"""A linear program that repeats in time.

Every step has the same columns (variables) and rows (constraints). An entry puts a column of `lag`
steps ago into a row. Storage, ramps, delays and minimum times are all just lagged entries, so any
window can be cut out, and the state that it inherits is the solution of the steps before it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from headrace.arrays import Flags, Floats, Ints
from headrace.horizon.program.step_table import StepTable

LEVEL_FAMILIES = ("StorageUnit-state_of_charge", "Store-e", "Budget-left")
COLUMN_TABLES = ("lower", "upper", "cost", "quadratic")
# Each table, with its value for a column, row or entry that does not exist in a step.
ABSENT = dict.fromkeys((*COLUMN_TABLES, "coefficient"), 0.0) | {
    "row_lower": -np.inf,
    "row_upper": np.inf,
}


class Term(NamedTuple):
    """`coefficient` times `columns` of `lag` steps ago, one column in each of `rows`.

    `rows` counts within the rows being added, and is all of them by default. The coefficient is a
    number, a value for each column, or a table of steps by columns.
    """

    columns: ArrayLike
    coefficient: ArrayLike = 1.0
    lag: ArrayLike = 0
    rows: ArrayLike | None = None


@dataclass
class ProgramData:
    """A program's numbers over some steps, as tables of steps by items that may be edited."""

    lower: Floats
    upper: Floats
    cost: Floats
    quadratic: Floats
    row_lower: Floats
    row_upper: Floats
    coefficient: Floats


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise the sum of `cost * x + quadratic * x**2` within the bounds of columns and rows.

    Attributes
    ----------
    columns
        By (family, name), as in linopy. `integer`; `steering`, whether the column's cost only
        steers the schedule and is no real cost; and `tie_break`, a tiny cost per step that is in
        neither the cost nor the objective.
    rows
        By (family, name). `total` marks a row that binds its sum over the whole period.
    entries
        `row`, `column`, `lag` and `wraps`. A lag that reaches before the first step counts as zero,
        unless it wraps round to the period's end.
    exclusive
        Pairs of columns that may not both be positive in one step.
    budget_lots
        How much of each period-wide sum a unit of its `Budget-left` column stands for.
    """

    columns: pd.DataFrame
    rows: pd.DataFrame
    entries: pd.DataFrame
    hours: Floats
    lower: StepTable
    upper: StepTable
    cost: StepTable
    quadratic: StepTable
    row_lower: StepTable
    row_upper: StepTable
    coefficient: StepTable
    exclusive: Ints = field(default_factory=lambda: np.empty((0, 2), int))
    budget_lots: dict[str, float] = field(default_factory=dict)

    @property
    def steps(self) -> int:
        return len(self.hours)

    @cached_property
    def reach(self) -> int:
        """How many steps back a row can look."""
        return int(self.entries["lag"].to_numpy().max(initial=0))

    @cached_property
    def entry_arrays(self) -> tuple[np.ndarray, ...]:
        """`row`, `column`, `lag` and `wraps`."""
        return tuple(self.entries[name].to_numpy() for name in ("row", "column", "lag", "wraps"))

    @cached_property
    def levels(self) -> Ints:
        """The columns that hold a stock, not a flow."""
        return np.flatnonzero(self.columns.index.isin(LEVEL_FAMILIES, level="family"))

    @cached_property
    def cyclic_levels(self) -> Flags:
        """Which of `levels` end the period where they began."""
        return np.isin(self.levels, self.entries.query("wraps")["column"])

    @property
    def has_decisions(self) -> bool:
        """Whether anything is on or off."""
        return bool(self.columns["integer"].any() or len(self.exclusive))

    @cached_property
    def bus_rows(self) -> Flags:
        return np.asarray(self.rows.index.get_level_values("family").str.endswith("nodal_balance"))

    @cached_property
    def level_rows(self) -> Flags:
        """The rows that carry a stock from step to step."""
        return np.asarray(self.rows.index.get_level_values("family").str.endswith("energy_balance"))

    @cached_property
    def switch_rows(self) -> Flags:
        """The rows that count a unit's starts and stops."""
        return np.asarray(self.rows.index.get_level_values("family").str.contains("-transition-"))

    def data_between(self, start: int, stop: int) -> ProgramData:
        return ProgramData(**{name: getattr(self, name).between(start, stop) for name in ABSENT})

    def between(self, start: int, stop: int) -> "Program":
        step_tables = {name: getattr(self, name) for name in ABSENT}
        cut = {name: replace(t, values=t.values[start:stop]) for name, t in step_tables.items()}
        return self.over(self.hours[start:stop], cut)

    def over(self, hours: Floats, step_tables: dict[str, Any]) -> "Program":
        """The same columns and rows over other steps, with a `StepTable` for each of `ABSENT`."""
        return replace(self, hours=hours, **step_tables)

    def column(self, family: str, names: Iterable[str]) -> Ints:
        """Positions of columns, such as `column("Link-p", ["a", "b"])`; -1 where there is none."""
        return self.columns.index.get_indexer(keys(family, names))

    def row(self, family: str, names: Iterable[str]) -> Ints:
        """Positions of rows; -1 where there is none."""
        return self.rows.index.get_indexer(keys(family, names))

    def entry(self, rows: ArrayLike, columns: ArrayLike, lag: ArrayLike = 0) -> Ints:
        """Positions of entries; -1 where there is none."""
        known = pd.MultiIndex.from_frame(self.entries[["row", "column", "lag"]])
        return known.get_indexer(pd.MultiIndex.from_arrays(np.broadcast_arrays(rows, columns, lag)))

    def with_values(self, table: str, positions: ArrayLike, values: ArrayLike) -> "Program":
        """With other values in one table, such as `with_values("upper", columns, 0)`."""
        return replace(self, **{table: getattr(self, table).replaced(positions, values)})

    def with_columns(
        self,
        family: str,
        names: Sequence[str],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        *,
        integer: bool = False,
        steering: bool = False,
        tie_break: ArrayLike = 0.0,
    ) -> "Program":
        """With a column for each name. Bounds and costs are as the coefficient of a `Term`."""
        more = pd.DataFrame(
            {"integer": integer, "steering": steering, "tie_break": tie_break},
            index=keys(family, names),
        )
        return replace(
            self,
            columns=pd.concat([self.columns, more]),
            lower=self.lower.extended(lower, len(names)),
            upper=self.upper.extended(upper, len(names)),
            cost=self.cost.extended(cost, len(names)),
            quadratic=self.quadratic.extended(0.0, len(names)),
        )

    def with_rows(
        self,
        family: str,
        names: Sequence[str],
        terms: Iterable[Term],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> "Program":
        more = pd.DataFrame({"total": False}, index=keys(family, names))
        program = replace(
            self,
            rows=pd.concat([self.rows, more]),
            row_lower=self.row_lower.extended(lower, len(names)),
            row_upper=self.row_upper.extended(upper, len(names)),
        )
        return program.with_terms(len(self.rows) + np.arange(len(names)), terms)

    def with_terms(self, rows: ArrayLike, terms: Iterable[Term]) -> "Program":
        """With more terms in rows that exist. A term on column -1 is left out."""
        entries, coefficient = [self.entries], self.coefficient
        for term in terms:
            into = np.asarray(rows)[slice(None) if term.rows is None else np.asarray(term.rows)]
            entries.append(
                pd.DataFrame({"row": into, "column": term.columns, "lag": term.lag, "wraps": False})
            )
            coefficient = coefficient.extended(term.coefficient, len(into))
        joined = pd.concat(entries, ignore_index=True)
        kept = np.flatnonzero(joined["column"] >= 0)
        return replace(
            self,
            entries=joined.iloc[kept].reset_index(drop=True),
            coefficient=coefficient.select(kept),
        )

    def with_exclusive(self, first: ArrayLike, second: ArrayLike) -> "Program":
        """With pairs of columns, each with a finite upper bound, of which only one may run."""
        pairs = np.column_stack([first, second]).astype(int)
        return replace(self, exclusive=np.vstack([self.exclusive, pairs]))

    def cost_by_step(self, x: Floats, start: int = 0) -> Floats:
        """The real cost of a solution that begins at step `start`."""
        steering = self.columns["steering"].to_numpy(bool)
        return self.objective_by_step(x * ~steering if steering.any() else x, start)

    def objective_by_step(self, x: Floats, start: int = 0) -> Floats:
        """What is minimised: the real cost, and that of the steering columns."""
        total = np.zeros(len(x))
        for table, amount in ((self.cost, x), (self.quadratic, x * x)):
            constant = table.constant.copy()
            constant[table.varying] = 0.0
            varying = table.values[start : start + len(x)] * amount[:, table.varying]
            total += amount @ constant + varying.sum(axis=1)
        return total


def keys(family: str, names: Iterable[str]) -> pd.MultiIndex:
    names = list(names)
    return pd.MultiIndex.from_arrays([[family] * len(names), names], names=["family", "name"])


def in_sequence(parts: Sequence[Program]) -> Program:
    """Join the programs of consecutive stretches, which need not have the same items."""
    columns = pd.concat([part.columns for part in parts]).groupby(level=[0, 1], sort=False).max()
    rows = pd.concat([part.rows for part in parts]).groupby(level=[0, 1], sort=False).max()
    renumbered = [
        part.entries.assign(
            row=rows.index.get_indexer(part.rows.index)[part.entries["row"]],
            column=columns.index.get_indexer(part.columns.index)[part.entries["column"]],
        ).set_index(["row", "column", "lag"])
        for part in parts
    ]
    entries = pd.concat(renumbered).groupby(level=[0, 1, 2]).max()
    pieces: dict[str, list[StepTable]] = {name: [] for name in ABSENT}
    for part, own_entries in zip(parts, renumbered, strict=True):
        positions = dict.fromkeys(COLUMN_TABLES, part.columns.index.get_indexer(columns.index))
        positions["row_lower"] = positions["row_upper"] = part.rows.index.get_indexer(rows.index)
        positions["coefficient"] = own_entries.index.get_indexer(entries.index)
        for name, absent in ABSENT.items():
            pieces[name].append(getattr(part, name).select(positions[name], absent))
    hours = np.concatenate([part.hours for part in parts])
    joined = replace(parts[0], columns=columns, rows=rows, entries=entries.reset_index())
    return joined.over(hours, {name: StepTable.in_sequence(part) for name, part in pieces.items()})
