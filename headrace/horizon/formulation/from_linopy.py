"""Reads the model that PyPSA stated into a `Program`, knowing none of its equations."""

import re
from dataclasses import dataclass, field

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from headrace.arrays import Floats, Ints
from headrace.errors import InputError
from headrace.horizon.program import Program, keys
from headrace.horizon.program.step_table import StepTable

# PyPSA writes a variable's limits as rows; a solver is much quicker with them as bounds.
_LIMITS = re.compile(r"-fix-\w+-(lower|upper)$|-fixed-upper$")


class NotRepeatingError(InputError):
    """The model has something that belongs to no time step, so it cannot be cut into windows."""


@dataclass
class _Rows:
    """The rows read so far, and the nonzeros in them."""

    index: list[pd.MultiIndex] = field(default_factory=list)
    total: list[bool] = field(default_factory=list)
    lower: list[Floats] = field(default_factory=list)
    upper: list[Floats] = field(default_factory=list)
    nonzeros: list[tuple[Ints, Ints, Ints, Floats]] = field(default_factory=list)


def read_model(
    model: linopy.Model, snapshots: pd.Index, hours: Floats, kept: slice, own: set[str]
) -> Program:
    """The steps `kept` of a model over `snapshots`. `own` names the constraints of PyPSA itself."""
    return _Reader(model, snapshots, own).program(hours, kept)


class _Reader:
    def __init__(self, model: linopy.Model, snapshots: pd.Index, own: set[str]) -> None:
        self.snapshots, self.steps, self.own = snapshots, len(snapshots), own
        self.rows = _Rows()
        self._read_variables(model)
        self._read_objective(model)
        for family, constraint in model.constraints.items():
            self._read_constraint(family, constraint.data)

    def _times(self, array: xr.DataArray) -> Ints | None:
        if "snapshot" not in array.dims:
            return None
        times = self.snapshots.get_indexer(array.indexes["snapshot"])
        return None if (times < 0).any() else times

    def _read_variables(self, model: linopy.Model) -> None:
        labels_in_use = 1 + max(int(v.labels.max()) for _, v in model.variables.items() if v.size)
        self.time_of = np.zeros(labels_in_use, int)
        self.column_of = np.zeros(labels_in_use, int)
        tables: list[pd.DataFrame] = []
        lower: list[Floats] = []
        upper: list[Floats] = []
        for family, variable in model.variables.items():
            if not variable.size:
                continue
            times = self._times(variable.labels)
            if times is None or {"sos_type", "semi_continuous"} & _set_attributes(variable):
                raise NotRepeatingError(
                    f"The variable `{family}` has no snapshots, or is of a special kind, so the "
                    "period cannot be cut into windows. Fix its value, or use method `perfect`."
                )
            labels = _by_step(variable.labels, variable.labels)
            at, item = np.nonzero(labels >= 0)
            self.time_of[labels[at, item]] = times[at]
            self.column_of[labels[at, item]] = sum(map(len, tables)) + item
            for bounds, bound in ((lower, variable.lower), (upper, variable.upper)):
                bounds.append(np.zeros((self.steps, labels.shape[1])))
                bounds[-1][times] = np.where(labels >= 0, _by_step(bound, variable.labels), 0.0)
            integer = bool({"binary", "integer"} & _set_attributes(variable))
            index = keys(family, _item_names(variable.labels.isel(snapshot=0, drop=True)))
            tables.append(
                pd.DataFrame({"integer": integer, "steering": False, "tie_break": 0.0}, index=index)
            )
        self.columns, self.lower, self.upper = pd.concat(tables), np.hstack(lower), np.hstack(upper)

    def _read_objective(self, model: linopy.Model) -> None:
        self.cost, self.quadratic = np.zeros_like(self.lower), np.zeros_like(self.lower)
        data = model.objective.expression.data
        factors = np.nan_to_num(data["coeffs"].to_numpy().ravel())
        labels = data["vars"].transpose(..., "_term").to_numpy()
        labels = labels.reshape(data.sizes.get("_factor", 1), len(factors))
        label = labels.max(axis=0)
        squared = (labels >= 0).sum(axis=0) == 2
        if model.objective.sense != "min" or (labels[0] != labels[-1])[squared].any():
            raise NotRepeatingError(
                "The objective is maximised, or multiplies two different variables, so the period "
                "cannot be cut into windows. Use method `perfect`."
            )
        for table, which in ((self.cost, ~squared & (label >= 0)), (self.quadratic, squared)):
            at = self.time_of[label[which]], self.column_of[label[which]]
            np.add.at(table, at, factors[which])

    def _read_constraint(self, family: str, data: xr.Dataset) -> None:
        like = data["labels"]
        if not like.size:
            return
        times = self._times(like)
        if times is None:  # a sum over the period: its terms are filed under their own steps
            data = data.rename(snapshot="_group") if "snapshot" in like.dims else data
            data = data.drop_vars("snapshot", errors="ignore").expand_dims(snapshot=1)
            like = data["labels"]
        live = _by_step(like, like) >= 0
        labels, factors = _by_step(data["vars"], like), _by_step(data["coeffs"], like)
        sign, rhs = _by_step(data["sign"], like), _by_step(data["rhs"], like)
        lower = np.where(live & (sign != "<="), rhs, -np.inf)
        upper = np.where(live & (sign != ">="), rhs, np.inf)
        at, item, term = np.nonzero(live[..., None] & (labels >= 0) & (np.abs(factors) > 0))
        label, factor = labels[at, item, term], factors[at, item, term]
        if _LIMITS.search(family) and labels.shape[2] == 1 and (factor == 1).all():
            cell = self.time_of[label], self.column_of[label]
            self.lower[cell] = np.maximum(self.lower[cell], lower[at, item])
            self.upper[cell] = np.minimum(self.upper[cell], upper[at, item])
            return
        names = _item_names(like.isel(snapshot=0, drop=True))
        rows = self.rows
        if times is None:
            time, filled = self.time_of[label], np.arange(self.steps)
        else:
            ahead = 0 if family in self.own else self._reach_forward(times[at], label)
            filled = (times + ahead) % self.steps
            time = filled[at]
        for bounds, bound, free in ((rows.lower, lower, -np.inf), (rows.upper, upper, np.inf)):
            bounds.append(np.full((self.steps, len(names)), free))
            bounds[-1][filled] = bound
        rows.nonzeros.append((time, len(rows.total) + item, label, factor))
        rows.index.append(keys(family, names))
        rows.total += [times is None] * len(names)

    def _reach_forward(self, time: Ints, label: Ints) -> int:
        """A user's row may look ahead; it is filed under the last step that it sees."""
        ahead = self.time_of[label] - time
        looks_ahead = (ahead > 0) & (2 * ahead < self.steps)
        return int(ahead[looks_ahead].max(initial=0))

    def program(self, hours: Floats, kept: slice) -> Program:
        time, row, label, factor = map(np.concatenate, zip(*self.rows.nonzeros, strict=True))
        first, stop, _ = kept.indices(self.steps)
        steps, inside = stop - first, (time >= first) & (time < stop)
        time, row, label, factor = time[inside], row[inside], label[inside], factor[inside]
        back = time - self.time_of[label]
        shape = (len(self.rows.total), len(self.columns), self.steps)
        code = np.ravel_multi_index((row, self.column_of[label], back % self.steps), shape)
        entry, codes = pd.factorize(code, sort=True)
        entries = pd.DataFrame(
            dict(zip(("row", "column", "lag"), np.unravel_index(codes, shape), strict=True))
        )
        entries["wraps"] = np.bincount(entry[back < 0], minlength=len(codes)) > 0
        cell = (time - first) * len(codes) + entry
        coefficient = np.bincount(cell, factor, steps * len(codes)).astype(float)
        coefficient = coefficient.reshape(steps, len(codes))
        if first == 0:
            _level_out_start(coefficient, entries)

        def step_table(table: Floats) -> StepTable:
            return StepTable.of(table[kept], steps, table.shape[1])

        return Program(
            columns=self.columns,
            rows=pd.DataFrame(
                {"total": self.rows.total}, index=self.rows.index[0].append(self.rows.index[1:])
            ),
            entries=entries,
            hours=hours[kept],
            lower=step_table(self.lower),
            upper=step_table(self.upper),
            cost=step_table(self.cost),
            quadratic=step_table(self.quadratic),
            row_lower=step_table(np.hstack(self.rows.lower)),
            row_upper=step_table(np.hstack(self.rows.upper)),
            coefficient=StepTable.of(coefficient, steps, len(codes)),
        )


def _level_out_start(coefficient: Floats, entries: pd.DataFrame) -> None:
    """Entries that reach before the period are never used there, so let them look constant."""
    for lag, group in entries[~entries["wraps"] & (entries["lag"] > 0)].groupby("lag"):
        coefficient[:lag, group.index] = coefficient[lag, group.index]


def _set_attributes(variable: linopy.Variable) -> set[str]:
    return {name for name, value in variable.attrs.items() if value}


def _by_step(array: xr.DataArray, like: xr.DataArray) -> np.ndarray:
    """As steps by items, and by terms if it has them."""
    others = [dim for dim in like.dims if dim != "snapshot"]
    terms = {dim: size for dim, size in array.sizes.items() if dim not in like.dims}
    sizes = {dim: like.sizes[dim] for dim in ("snapshot", *others)} | terms
    values = array.variable.set_dims(sizes).to_numpy()
    steps = like.sizes["snapshot"]
    return values.reshape(steps, like.size // steps, *terms.values())


def _item_names(one_step: xr.DataArray) -> list[str]:
    if not one_step.dims:
        return [""]
    axes = [one_step[dim].to_numpy() for dim in one_step.dims]
    return [", ".join(map(str, key)) for key in pd.MultiIndex.from_product(axes)]
