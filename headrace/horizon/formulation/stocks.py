"""The stores and budgets of a network: what must be left of each, and the price of less."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats
from headrace.horizon.formulation.conditions import dynamic_extra, static_extra
from headrace.horizon.program import Program

_UNSERVED = r"(?i)unserved|shed|^load$|voll|lost.load"
_LEAST_COST_OF_SHEDDING = 5  # times that of the next generator
_INITIAL = {"StorageUnit": "state_of_charge_initial", "Store": "e_initial"}


@dataclass(frozen=True, eq=False)
class Stocks:
    """One row of `table`, and one column of the arrays, for each of `program.levels`.

    Attributes
    ----------
    table
        `component`, `name`, `row` (its balance), `initial`, `end_level` and `floor_price`.
    guide
        A level to follow at each snapshot, or NaN.
    least_release
        The minimum flow at each snapshot, as an amount.
    scarcity_price
        The floor price of a MWh.
    """

    table: pd.DataFrame
    guide: Floats
    least_release: Floats
    scarcity_price: float

    def __getitem__(self, attribute: str) -> Floats:
        return self.table[attribute].to_numpy(float)

    def frame(self, values: Floats, index: pd.Index) -> pd.DataFrame:
        """A column for each store, without the budgets."""
        stores = (self.table["component"] != "Budget").to_numpy()
        return pd.DataFrame(values[:, stores], index, pd.Index(self.table["name"][stores]))


def stocks_of(program: Program, n: pypsa.Network) -> Stocks:
    table = program.columns.index[program.levels].to_frame(index=False)
    table["component"] = table.pop("family").str.split("-").str[0]
    price = floor_price_per_mwh(n)
    table = table.assign(row=-1, initial=0.0, end_level=np.nan, floor_price=price)
    guide = np.full((program.steps, len(table)), np.nan)
    least = np.zeros_like(guide)
    for component, group in table.groupby("component"):
        names, at = group["name"], group.index
        rows = table.loc[at, "row"] = program.row(f"{component}-energy_balance", names)
        if component == "Budget":
            table.loc[at, "initial"] = -program.row_lower.between(0, 1)[0, rows]
            continue
        static = n.c[component].static
        table.loc[at, "initial"] = static.loc[names, _INITIAL[component]].to_numpy()
        ends = static_extra(n, component, "end_level")
        table.loc[at, "end_level"] = ends.reindex(names).to_numpy()
        yields = static["efficiency_dispatch"] if component == "StorageUnit" else pd.Series()
        yields = static_extra(n, component, "mwh_per_unit").combine_first(yields.astype(float))
        table.loc[at, "floor_price"] *= yields.reindex(names).fillna(1.0).clip(1e-6).to_numpy()
        guide[:, at] = dynamic_extra(n, component, "guide_level").reindex(columns=names).to_numpy()
        flows = dynamic_extra(n, component, "min_release").reindex(columns=names, fill_value=0.0)
        least[:, at] = flows.to_numpy() * program.hours[:, None]
    return Stocks(table, guide, least, price)


def floor_price_per_mwh(n: pypsa.Network) -> float:
    """Above any real use of a MWh, and below that of unserved load."""
    dearest = [_dearest(n, kind) for kind in ("Generator", "Link", "StorageUnit", "Store")]
    generators, sheds = dearest[0], _named_as_shedding(n)
    real = np.nanmax([1.0, *generators[~sheds], *np.concatenate(dearest[1:]), *_top_of_curves(n)])
    unserved = generators[sheds].min() if sheds.any() else np.inf
    price = min(10 * real, max(np.sqrt(real * unserved), 1.5 * real), 0.9 * unserved)
    weights = n.snapshot_weightings
    return float(price * weights["objective"].sum() / weights["stores"].sum())


def shedding_generators(n: pypsa.Network) -> pd.Index:
    """Those that stand for unserved load: by name, or else by a cost far above all others."""
    sheds, cost = _named_as_shedding(n), _dearest(n, "Generator")
    if not sheds.any():
        sheds = cost >= _LEAST_COST_OF_SHEDDING * max(cost[cost < cost.max()].max(), 1.0)
    return n.generators.index[sheds]


def _named_as_shedding(n: pypsa.Network) -> pd.Series:
    carriers = n.generators["carrier"].astype(str)
    named = carriers.str.contains(_UNSERVED) | carriers.index.astype(str).str.contains(_UNSERVED)
    return named & (_dearest(n, "Generator") > 0)


def _dearest(n: pypsa.Network, component: str) -> pd.Series:
    """Each asset's highest marginal cost, for a MWh."""
    c = n.c[component]
    cost = c.dynamic["marginal_cost"].abs().max().combine_first(c.static["marginal_cost"].abs())
    return cost.reindex(c.static.index) / abs(c.static.get("sign", 1.0))


def _top_of_curves(n: pypsa.Network) -> pd.Series:
    """What the last MWh of each generator costs, with its quadratic term and a start for it."""
    g = n.generators
    size_mw = g["p_nom_mod"].where(g["p_nom_mod"] > 0, g["p_nom"])
    extra = 2 * g["marginal_cost_quadratic"] * g["p_nom"] + g["start_up_cost"] / size_mw
    return (g["marginal_cost"] + extra)[np.isfinite(extra) & (extra > 0)]
