"""A rule curve and its file: written by `rule_curves`, followed by `simulation` and `dispatch`."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from headrace.errors import Faults, InputError, suggestion
from headrace.readers import Inputs
from headrace.study.series import Table
from headrace.timeline import Timeline

FORMAT = 1
_MONTHS = np.arange(1, 13)
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_ROUNDING = 1e-4  # of the highest storage: a file may have been saved with fewer digits


@dataclass(frozen=True, eq=False)
class RuleCurve:
    """One reservoir's rule: release down to the target if above it, else the least allowed."""

    storage_hm3: NDArray[np.float64]
    """Targets at the ends of January to December."""
    spill_to_target: bool = False
    """Whether the spillway helps the turbines to reach the target, or opens only when full."""
    min_release_m3s: float = 0.0
    """A firm release, kept up even below the curve."""

    def targets_hm3(self, timeline: Timeline) -> NDArray[np.float64]:
        """The target at each step's end, on a straight line between the ends of the months."""
        ends = timeline.edges[1:].tz_localize(None)
        days = ends.day.to_numpy() - 1 + (ends - ends.normalize()) / pd.Timedelta(days=1)
        passed = np.asarray(days / ends.days_in_month.to_numpy(), dtype=float)
        month = ends.month.to_numpy() - 1
        before, after = self.storage_hm3[month - 1], self.storage_hm3[month]
        return before + passed * (after - before)


def rule_curve_table(
    curves: Mapping[str, RuleCurve], levels_m: Mapping[str, NDArray[np.float64]]
) -> pd.DataFrame:
    """The rows of `rule_curve.csv`. The levels are for the reader, and are not read back."""
    rows = [
        (FORMAT, name, month, storage, level, curve.spill_to_target, curve.min_release_m3s)
        for name, curve in curves.items()
        for month, storage, level in zip(_MONTHS, curve.storage_hm3, levels_m[name], strict=True)
    ]
    columns = "format reservoir month storage_hm3 level_m spill_to_target min_release_m3s"
    return pd.DataFrame(rows, columns=columns.split())


def read_rule_curves(
    spec: Table, inputs: Inputs, *, where: str, limits_hm3: Mapping[str, tuple[float, float]]
) -> dict[str, RuleCurve]:
    """The curves in a file. `limits_hm3` holds each reservoir's lowest and highest storage."""
    table = inputs.table(
        spec,
        where=where,
        required=("reservoir", "month", "storage_hm3"),
        numeric=("format", "month", "storage_hm3", "min_release_m3s"),
    )
    if table.empty:
        raise InputError(f"{where}: the file has no rows. Give twelve for each reservoir.")
    if "format" in table and (newest := table["format"].max()) > FORMAT:
        raise InputError(
            f"{where}: the curve is in format {newest:g}, and this Headrace reads up to {FORMAT}. "
            "Upgrade Headrace, or fit the curve again."
        )
    faults, curves = Faults(), {}
    for label, rows in table.groupby("reservoir", sort=False, dropna=False):
        name = str(label)
        with faults.caught():
            if name not in limits_hm3:
                raise InputError(
                    f"{where}, row {rows.index[0]}: the study has no reservoir `{name}`. "
                    f"{suggestion(name, limits_hm3)}"
                )
            curves[name] = _curve(rows, f"{where}, reservoir `{name}`", *limits_hm3[name])
    faults.raise_any()
    return curves


def _curve(rows: pd.DataFrame, where: str, lowest_hm3: float, highest_hm3: float) -> RuleCurve:
    rows = rows.sort_values("month")
    if not np.array_equal(rows["month"], _MONTHS):
        found = ", ".join(f"{month:g}" for month in rows["month"])
        raise InputError(f"{where}: the months are {found}. Give each of 1 to 12 once.")
    storage = rows["storage_hm3"].to_numpy(dtype=float)
    slack = _ROUNDING * highest_hm3
    outside = ~((storage >= lowest_hm3 - slack) & (storage <= highest_hm3 + slack))
    if outside.any():
        month = int(outside.argmax())
        raise InputError(
            f"{where}, row {rows.index[month]}: the target for {calendar.month_name[month + 1]} "
            f"is {storage[month]:g} hm3. Give one from {lowest_hm3:g} to {highest_hm3:g} hm3, "
            "measured as the reservoir's own curve measures storage."
        )
    spill = str(_one_value(rows, "spill_to_target", False, where)).lower().removesuffix(".0")
    if spill not in _TRUTH:
        raise InputError(f"{where}: `spill_to_target` is `{spill}`. Write true or false.")
    release = float(_one_value(rows, "min_release_m3s", 0.0, where))
    if release < 0:
        raise InputError(f"{where}: `min_release_m3s` is {release:g}. Give 0 or more.")
    return RuleCurve(storage.clip(lowest_hm3, highest_hm3), _TRUTH[spill], release)


def _one_value(rows: pd.DataFrame, column: str, default: float, where: str) -> float | str:
    values = rows[column].dropna().unique() if column in rows else []
    if len(values) > 1:
        raise InputError(f"{where}: `{column}` differs between the months. Give one value.")
    return values[0] if len(values) else default
