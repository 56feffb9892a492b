"""Offers that differ from cost: hydro equivalents, and markups on generators.

They are read from extra attributes, and become steering columns: the solver minimises their cost
with the real one, but it never enters `Run.cost`.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats, Ints
from headrace.errors import Faults
from headrace.horizon import Plugin
from headrace.horizon.formulation.conditions import dynamic_extra, static_extra
from headrace.horizon.formulation.stocks import floor_price_per_mwh
from headrace.horizon.formulation.working_copy import clock_hours
from headrace.horizon.program import Program, Term

PULL_HOURS = 720.0

_DEFAULTS = {
    "offer_spread": 0.0,
    "offer_segments": 8.0,
    "turbine_share": 1.0,
    "level_pull": 0.0,
    "volume_share": 1.0,
}
# Distances from the normal level, as shares of the volume in use, at which the pull grows.
_PULL_EDGES = np.array([0.0, 0.03, 0.1, 0.25, 0.6])
_SMOOTHED_DAYS = 3  # the longest step of the first pass


def offer_markup(
    release_mw: Floats, mean_inflow_mw: Floats, usable_mw: Floats, spread: Floats
) -> Floats:
    """What a store asks for a MWh above its water value: m = spread (r - mean inflow) / usable.

    Parameters
    ----------
    release_mw
        Turbine and spill less pumping, r. Like the other powers it is stored energy an hour.
    usable_mw
        What the turbines in ordinary use can take.
    """
    return spread * (release_mw - mean_inflow_mw) / usable_mw


def pull_per_mwh(excess_mwh: Floats, volume_mwh: Floats, pull: Floats, hours: Floats) -> Floats:
    """What one more MWh in store costs: pull (excess / volume) (hours / 720).

    Parameters
    ----------
    excess_mwh
        The level less the normal level.
    volume_mwh
        The volume in ordinary use.
    """
    return pull * excess_mwh / volume_mwh * hours / PULL_HOURS


def last_resort_markup(n: pypsa.Network) -> float:
    """The dearest generator's cost, short of unserved load."""
    cost = n.generators_t.marginal_cost.max().combine_first(n.generators.marginal_cost)
    return float(np.nanmax([1.0, *cost[cost <= floor_price_per_mwh(n)]]))


@dataclass(frozen=True, eq=False)
class Offers(Plugin):
    """The offer curves and pulls of `stores`, and the `markups` of generators."""

    network: pypsa.Network
    stores: pd.DataFrame
    normal_level: pd.DataFrame
    markups: pd.Series

    name = "hydro equivalent or offer markup"

    def extend(self, program: Program) -> Program:
        for name, store in self.stores.iterrows():
            if store.offer_spread > 0 or store.turbine_share < 1:
                program = self._with_offer_curve(program, str(name), store)
            if store.level_pull > 0:
                program = self._with_pull(program, str(name), store)
        return self._with_markups(program) if len(self.markups) else program

    def align_duals(self, program: Program, duals: Floats, own: Floats) -> None:
        """The pull explains each day's change of the water value, and the offers take the rest."""
        day = self._days
        closes = np.flatnonzero(np.diff(day))
        for name in self.stores.index:
            balance, offer, pull = (
                program.row(family, [name])[0]
                for family in ("StorageUnit-energy_balance", "Offer-release", "Level-normal")
            )
            if np.array_equal(duals[:, balance], own[:, balance]):
                continue
            if pull >= 0:
                daily = pd.Series(duals[:, balance]).groupby(day).mean()
                value = daily.rolling(_SMOOTHED_DAYS, 1, center=True).mean().to_numpy()[day]
                now, carried = (
                    _coefficient(program, balance, "state_of_charge", name, lag) * value
                    for lag in (0, 1)
                )
                most = _dearest(program, "Level-above", name)[closes]
                duals[:, balance] = value
                duals[closes, pull] = (-now[closes] - carried[closes + 1]).clip(-most, most)
            if offer >= 0:
                drawn, offered = (
                    _coefficient(program, row, "p_dispatch", name) for row in (balance, offer)
                )
                shifted = own[:, offer] - drawn / offered * (duals[:, balance] - own[:, balance])
                duals[:, offer] = np.maximum(shifted, -_dearest(program, "Offer-segment", name))

    @property
    def _days(self) -> Ints:
        """Each snapshot's day, counted from 0."""
        return np.unique(clock_hours(self.network)[:-1] // 24, return_inverse=True)[1]

    @property
    def _weights(self) -> Floats:
        return np.asarray(self.network.snapshot_weightings.objective, dtype=float)[:, None]

    def _with_offer_curve(self, program: Program, name: str, store: pd.Series) -> Program:
        """The net release is cut into segments, each dearer than the one below.

        With spill and pumping in the same sum, neither is a way round the curve.
        """
        n = self.network
        out, into, inflow = (
            n.get_switchable_as_dense("StorageUnit", attribute, inds=pd.Index([name])).to_numpy()
            for attribute in ("efficiency_dispatch", "efficiency_store", "inflow")
        )
        turbine, pump, spill = (
            program.column(f"StorageUnit-{flow}", [name])
            for flow in ("p_dispatch", "p_store", "spill")
        )
        most_mw = program.upper.largest()
        usable_mw = store.turbine_share * most_mw[turbine[0]] / out.min()
        if not usable_mw > 0:
            return program
        pump_mw = most_mw[pump[0]] * into.max()
        segments = max(round(store.offer_segments), 1)
        edges = np.union1d(
            np.linspace(-pump_mw, 0, math.ceil(segments / 4) + 1),
            np.linspace(0, usable_mw, segments + 1),
        )
        middles = np.append((edges[:-1] + edges[1:]) / 2, usable_mw)
        markups = offer_markup(middles, inflow.mean(), usable_mw, store.offer_spread * out.mean())
        markups[-1] += last_resort_markup(n) * (store.turbine_share < 1)
        # Segments count from a release of zero, so an idle store has no steering cost.
        widths, below = np.append(np.diff(edges), np.inf), edges < 0
        labels = [f"{name} {number}" for number in range(len(widths))]
        program = program.with_columns(
            "Offer-segment",
            labels,
            np.where(below, -widths, 0.0),
            np.where(below, 0.0, widths),
            self._weights * markups,
            steering=True,
        )
        terms = [Term(turbine, 1 / out), Term(pump, -into), Term(spill)]
        terms += [Term([column], -1.0) for column in program.column("Offer-segment", labels)]
        return program.with_rows("Offer-release", [name], terms, 0.0, 0.0)

    def _with_pull(self, program: Program, name: str, store: pd.Series) -> Program:
        """The distance from the normal level is cut into segments, at the end of each day.

        A seasonal level hardly moves within a day, and a row every hour is far slower to solve.
        """
        unit = self.network.storage_units.loc[name]
        volume_mwh = store.volume_share * unit.p_nom * unit.max_hours
        if not volume_mwh > 0:
            return program
        day = self._days
        closes = np.append(np.diff(day) > 0, True).astype(float)[:, None]
        hours = closes * np.bincount(day, self._weights[:, 0])[day, None]
        edges = volume_mwh * _PULL_EDGES
        widths = np.append(np.diff(edges)[:-1], np.inf)
        costs = pull_per_mwh((edges[:-1] + edges[1:]) / 2, volume_mwh, store.level_pull, hours)
        terms = [Term(program.column("StorageUnit-state_of_charge", [name]), closes)]
        labels = [f"{name} {number}" for number in range(len(widths))]
        for family, sign in (("Level-above", -1.0), ("Level-below", 1.0)):
            program = program.with_columns(family, labels, 0.0, widths, costs, steering=True)
            terms += [Term([column], sign * closes) for column in program.column(family, labels)]
        normal = closes * self.normal_level[[name]].to_numpy()
        return program.with_rows("Level-normal", [name], terms, normal, normal)

    def _with_markups(self, program: Program) -> Program:
        """One column adds up all markups, since a generator's own column holds its real cost."""
        size = self.markups.abs().max()
        program = program.with_columns(
            "Offer-markup", ["all"], -np.inf, np.inf, size * self._weights, steering=True
        )
        output = program.column("Generator-p", self.markups.index)
        terms = [Term(output, self.markups.to_numpy() / size, rows=np.zeros(len(output), int))]
        terms.append(Term(program.column("Offer-markup", ["all"]), -1.0))
        return program.with_rows("Offer-markups", ["all"], terms, 0.0, 0.0)


def _coefficient(program: Program, row: int, variable: str, name: str, lag: int = 0) -> Floats:
    """That of a storage unit's variable in a row, step by step."""
    column = program.column(f"StorageUnit-{variable}", [name])
    return program.coefficient.items(program.entry([row], column, lag))[:, 0]


def _dearest(program: Program, family: str, name: str) -> Floats:
    """The cost of a store's last segment, which has no upper limit, step by step."""
    families, labels = (program.columns.index.get_level_values(level) for level in (0, 1))
    own = (families == family) & (labels.str.rsplit(" ", n=1).str[0] == name)
    return program.cost.items(np.flatnonzero(own)[-1:])[:, 0]


def offers(n: pypsa.Network) -> Offers | None:
    """The plugin, if the network has any of its attributes."""
    given = {key: static_extra(n, "StorageUnit", key) for key in _DEFAULTS}
    stores = pd.DataFrame(given, dtype=float).fillna(_DEFAULTS)
    normal_level = dynamic_extra(n, "StorageUnit", "normal_level")
    _check(n, stores, normal_level)
    stores = stores.query("offer_spread > 0 or turbine_share < 1 or level_pull > 0")
    markups = static_extra(n, "Generator", "offer_markup")
    markups = markups[markups != 0]
    return Offers(n, stores, normal_level, markups) if len(stores) or len(markups) else None


def _check(n: pypsa.Network, stores: pd.DataFrame, normal_level: pd.DataFrame) -> None:
    faults = Faults()
    for key, values in stores.items():
        is_share = str(key).endswith("share")
        valid = (values > 0) & (values <= 1) if is_share else (values >= 0) & np.isfinite(values)
        cure = "a share above 0 and at most 1" if is_share else "a finite number from 0"
        for name, value in values[~valid].items():
            faults.add(f"StorageUnit `{name}`: `{key}` is {value:g}. Give {cure}.")
    pulled = stores.index[stores.level_pull > 0]
    for name in pulled.difference(normal_level.columns):
        faults.add(
            f"StorageUnit `{name}`: `level_pull` has no level to pull to. Add `normal_level`."
        )
    capacity = n.storage_units.p_nom * n.storage_units.max_hours
    for name, level in normal_level.items():
        if name not in pulled:
            faults.add(f"StorageUnit `{name}`: `normal_level` does nothing. Add a `level_pull`.")
        elif level.min() < 0 or level.max() > capacity[name] * (1 + 1e-9):
            faults.add(
                f"StorageUnit `{name}`: `normal_level` is in MWh. Keep it from 0 to the capacity "
                f"of {capacity[name]:,.6g}."
            )
    for key in (*_DEFAULTS, "normal_level"):
        for name in dynamic_extra(n, "Store", key):
            faults.add(f"Store `{name}`: `{key}` is read on a StorageUnit only. Make it one.")
    for component, key in (*(("StorageUnit", k) for k in _DEFAULTS), ("Generator", "offer_markup")):
        for name in n.c[component].dynamic.get(key, ()):
            faults.add(f"{component} `{name}`: `{key}` is a series. Give one number.")
    faults.raise_any()
