"""Past years of inflow, checked, and the assets of a network that they feed."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats, Ints
from headrace.errors import Faults, InputError, suggestion
from headrace.horizon.program import Program
from headrace.river.stored import WATER
from headrace.water_values.inflow_models import FEWEST_YEARS, InflowModelName

History = Mapping[Any, pd.DataFrame]

_FLOOD_FACTOR = 100.0


@dataclass(frozen=True)
class Inflow:
    """Where a column of the history enters the network.

    A StorageUnit has an `inflow` of its own. A Store is fed by a Load or a Generator at its bus.
    """

    name: str
    component: Literal["StorageUnit", "Load", "Generator"]
    asset: str
    bus: str = ""  # of a Load

    def of(self, n: pypsa.Network) -> Floats:
        """The network's own inflow at each snapshot."""
        values = n.get_switchable_as_dense(self.component, self._attribute, inds=self._index)
        return values.to_numpy(float)[:, 0] * self._factor(n)

    def set(self, n: pypsa.Network, values: Floats | float) -> None:
        series = n.c[self.component].dynamic
        if self.is_forced(n):
            series["p_min_pu"][self.asset] = values / self._factor(n)
        series[self._attribute][self.asset] = values / self._factor(n)

    def is_forced(self, n: pypsa.Network) -> bool:
        """Whether a Generator must put all of its inflow into the bus."""
        if self.component != "Generator":
            return False
        least, most = (
            n.get_switchable_as_dense("Generator", limit, inds=self._index).to_numpy()
            for limit in ("p_min_pu", "p_max_pu")
        )
        if least.any() and not np.allclose(least, most):
            raise InputError(
                f"history: the Generator `{self.asset}` brings inflow, so its `p_min_pu` must be "
                "0, or equal to its `p_max_pu`."
            )
        return bool(least.any())

    def balance(self, program: Program) -> tuple[Ints, Floats]:
        """The row that it enters, if any, and what a unit brings to it in each step."""
        if self.component == "StorageUnit":
            return program.row("StorageUnit-energy_balance", [self.asset]), program.hours[:, None]
        at_bus = program.rows.index.get_level_values("name") == self.bus
        return np.flatnonzero(program.bus_rows & at_bus), np.ones((program.steps, 1))

    def added_to(self, program: Program, values: Floats | float) -> Program:
        """With more inflow in that row's right-hand side."""
        row, weight = self.balance(program)
        for side in ("row_lower", "row_upper") if len(row) else ():
            bound = getattr(program, side).items(row) - weight * values
            program = program.with_values(side, row, bound)
        return program

    def capped_column(self, program: Program) -> int:
        """The column that may not exceed it, or -1."""
        family = {"StorageUnit": "StorageUnit-spill", "Generator": "Generator-p", "Load": ""}
        return int(program.column(family[self.component], [self.asset])[0])

    @property
    def _index(self) -> pd.Index:
        return pd.Index([self.asset])

    @property
    def _attribute(self) -> str:
        return {"StorageUnit": "inflow", "Load": "p_set", "Generator": "p_max_pu"}[self.component]

    def _factor(self, n: pypsa.Network) -> float:
        if self.component == "StorageUnit":
            return 1.0
        column = "sign" if self.component == "Load" else "p_nom"
        return float(n.c[self.component].static.at[self.asset, column])


def find_inflow(n: pypsa.Network, name: str) -> Inflow:
    """The inflow of the store, reservoir or run-of-river generator of this name."""
    units, loads, generators = (
        table[table["active"]] for table in (n.storage_units, n.loads, n.generators)
    )
    if name in units.index:
        return Inflow(name, "StorageUnit", name)
    if f"{name} inflow" in loads.index:
        return Inflow(name, "Load", f"{name} inflow", loads.at[f"{name} inflow", "bus"])
    generators = generators[generators["p_nom"] > 0]
    if name in n.stores.index:
        bus = n.stores.at[name, "bus"]
        feeds = [Inflow(name, "Load", asset, bus) for asset in loads.index[loads["bus"] == bus]]
        feeds += [Inflow(name, "Generator", g) for g in generators.index[generators["bus"] == bus]]
        named = [feed for feed in feeds if feed.asset == f"{name} inflow"]
        feeds = named or [feed for feed in feeds if feed.of(n).sum() > 0]
        if len(feeds) == 1:
            return feeds[0]
        raise InputError(
            f"history: the Store `{name}` is fed by {len(feeds)} assets. Give its bus one Load or "
            f"Generator that brings the inflow, and name it `{name} inflow`."
        )
    if name in generators.index:
        return Inflow(name, "Generator", name)
    known = [*units.index, *n.stores.index]
    raise InputError(f"history: `{name}` is no store of the network. {suggestion(name, known)}")


def read_history(
    n: pypsa.Network, history: History, model: InflowModelName
) -> tuple[list[Inflow], Floats]:
    """The inflows that the history names, and its values as years by snapshots by inflows."""
    if not isinstance(history, Mapping) or not all(
        isinstance(table, pd.DataFrame) for table in history.values()
    ):
        raise InputError(
            "history: give a table for each past year, as in `{1990: inflow, 1991: ...}`, with "
            "the network's snapshots as rows and a column for each store."
        )
    if len(history) < FEWEST_YEARS[model]:
        or_else = ", or choose the `independent` one" if len(history) > 1 else ""
        raise InputError(
            f"history: it is too short. The `{model}` inflow model needs {FEWEST_YEARS[model]} "
            f"years or more, and it has {len(history)}. Add years{or_else}."
        )
    names = list(dict.fromkeys(name for table in history.values() for name in table.columns))
    faults, inflows, years = Faults(), [], []
    if not names:
        faults.add("history: its tables have no columns. Give one for each store with inflow.")
    for name in names:
        with faults.caught():
            inflows.append(find_inflow(n, str(name)))
    for name in fed_stores(n).difference(names):
        faults.add(
            f"history: the store `{name}` has inflow, but no column. Add one. If its inflow is "
            "certain, repeat the network's own in every year."
        )
    for year, table in history.items():
        with faults.caught():
            years.append(_values(year, table, names, n.snapshots))
    faults.raise_any()
    return inflows, np.array(years)


def fed_stores(n: pypsa.Network) -> pd.Index:
    """The storage units and reservoirs that have any inflow."""
    units, loads = (
        table.columns[table.any()].intersection(n.c[component].active_assets)
        for component, attribute in (("StorageUnit", "inflow"), ("Load", "p_set"))
        for table in [n.get_switchable_as_dense(component, attribute)]
    )
    return units.union([name for name in n.stores.index if f"{name} inflow" in loads])


def _values(year: Hashable, table: pd.DataFrame, names: list[str], snapshots: pd.Index) -> Floats:
    where = f"history, year {year}"
    if table.columns.has_duplicates or table.index.has_duplicates:
        raise InputError(f"{where}: a row or a column stands twice. Keep one of each.")
    if missing := [name for name in names if name not in table]:
        raise InputError(f"{where}: `{missing[0]}` has no column. Add it, or leave the year out.")
    if not snapshots.isin(table.index).any():
        raise InputError(
            f"{where}: its rows are not the network's snapshots. Put the year's inflow on them, "
            "for instance with `table.set_axis(n.snapshots)`."
        )
    values = table.reindex(snapshots)[names].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    for wrong, fault, cure in (
        (~np.isfinite(values), "has no value", "Fill the gap, or leave the year out."),
        (values < 0, "is negative", "Net a loss off the neighbouring steps."),
    ):
        if wrong.any():
            step, column = np.argwhere(wrong)[0]
            raise InputError(
                f"{where}: `{names[column]}` {fault} in {wrong[:, column].sum()} snapshots, "
                f"first at {snapshots[step]}. {cure}"
            )
    return values


def make_room_for_floods(n: pypsa.Network) -> None:
    """A river's spillways are only as large as the network's own inflow could need."""
    generators, links = (table[table["carrier"] == WATER] for table in (n.generators, n.links))
    seas = generators[generators["p_min_pu"] < 0]
    n.generators.loc[seas.index, "p_min_pu"] = -_FLOOD_FACTOR
    unlimited = links.index[links["p_nom"].isin(seas["p_nom"])]
    most = n.get_switchable_as_dense("Link", "p_max_pu", inds=unlimited)
    for name in unlimited:
        n.links_t.p_max_pu[name] = most[name].mask(most[name] == 1, _FLOOD_FACTOR)
