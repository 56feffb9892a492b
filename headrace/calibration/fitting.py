"""Records to a calibration: what can be measured directly, and then a search for the rest."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from scipy import sparse

from headrace.arrays import Floats
from headrace.calibration import normal_level
from headrace.calibration.applying import Fleet, applied
from headrace.calibration.file import rounded
from headrace.calibration.misfit import Misfit, Modelled, about_weekly
from headrace.calibration.observations import PRICE, Observation
from headrace.calibration.parameters import PARAMETERS, Parameters
from headrace.calibration.sample import Sample
from headrace.calibration.screening import SEASONAL_HOURS, capacity_mwh, given_levels_mwh
from headrace.calibration.smooth_dispatch import SmoothDispatch, Variables
from headrace.errors import InputError
from headrace.network.aggregates import Aggregates
from headrace.network.hydro_equivalents import aimed_level_mwh, normal_level_pu
from headrace.network.storage import dead_storage_mwh
from headrace.network.zones import MARKET, electric_buses
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.study.calibration import Calibration, FittedOn
from headrace.timeline import Timeline

logger = logging.getLogger(__name__)

_MOST_ZONES = 100  # memory grows with the square of the zones
_MOST_ROUNDS, _MOST_TRIALS = 15, 5
_SETTLED = 0.001  # of the misfit
_PRIOR = 0.03  # what it costs to move one element of u by 1
_NUDGE = 1e-4
_HEADROOM = 1.05  # over the highest output on record
_LOWEST_HOURS = 0.002
_FINE_SEGMENTS = 24  # where the hours are on record, coarse steps would show
_OFF_START = 0.25  # of the observed range


def check_can_fit(n: pypsa.Network, usable: Sequence[Observation], why_not: Sequence[Note]) -> None:
    """Refuse a study that `fit` could do nothing with."""
    if not usable:
        raise InputError(
            "calibration: `fit` has no record that it can use. Give `observed.level_mwh`, "
            "`observed.generation_mw` or `observed.price`, or apply a fit with `{file: ...}`.",
            *(note.text for note in why_not),
        )
    if (zones := len(electric_buses(n))) > _MOST_ZONES:
        raise InputError(
            f"calibration: `fit` takes at most {_MOST_ZONES} zones, and there are {zones}. Cluster "
            "the network, or fit a part of it."
        )


def fit(
    n: pypsa.Network,
    written: Aggregates,
    records: Sequence[Observation],
    timeline: Timeline,
    currency: str,
    inputs: Inputs,
) -> Calibration:
    """Find the supply curves and hydro equivalents with which a network best follows its records.

    Parameters
    ----------
    n
        The network without any of them. It is not changed.
    written
        The keys that the study gives itself, which hold during the fit.
    records
        The usable ones, from `screening.screen`.
    inputs
        Takes the notes on what the fit could not use.
    """
    fleet = Fleet.of(n)
    price = _typical_price(n, fleet, records)
    sample = Sample(n, fleet, timeline, price)
    measured = _measured(n, fleet, records, inputs)
    quarters = {quarter for seen in records for quarter in seen.values.index.quarter.unique()}
    parameters = Parameters(
        fleet, sample.zones, _recorded(n, records), measured, price, currency, len(quarters) == 4
    )

    aims_mwh = {}
    guessed = applied(parameters.calibration(np.zeros(parameters.count)), fleet, written)
    levels = {s: seen for seen in records if seen.quantity == "level_mwh" for s in seen.members}
    for name, store in guessed.equivalents.items():
        if store.level_pull:
            shares = normal_level_pu(name, store, timeline, inputs)
            if store.normal_level_pu is measured.get(name, {}).get("normal_level_pu"):
                shares = normal_level.held_out_normal_level(
                    _shares(n, levels[name]), timeline.edges
                )
            aim = aimed_level_mwh(n, name, shares, store.memory_days, timeline)
            aims_mwh[name] = sample.at_block_ends(aim[:, None])[:, 0]

    compared = [seen for seen in records if _starts_alike(n, seen, timeline, inputs)]
    search = _Search(n, sample, parameters, fleet, written, aims_mwh, compared, timeline)
    found = parameters.calibration(search.best(inputs))
    names: dict[str, Any] = {}
    for seen in records:
        names.setdefault(seen.quantity, []).append(seen.name)
    start, end = timeline.edges[[0, -1]].tz_localize(None).to_pydatetime()
    return rounded(found.model_copy(update={"fitted_on": FittedOn(start=start, end=end, **names)}))


class _Search:
    """Levenberg-Marquardt on the misfit of a smooth dispatch, with a prior at the guesses."""

    def __init__(
        self,
        n: pypsa.Network,
        sample: Sample,
        parameters: Parameters,
        fleet: Fleet,
        written: Aggregates,
        aims_mwh: dict[str, Floats],
        records: Sequence[Observation],
        timeline: Timeline,
    ) -> None:
        self.sample, self.parameters, self.fleet = sample, parameters, fleet
        self.written, self.aims_mwh = written, aims_mwh
        self.misfit = Misfit(sample, records, timeline)
        self.dispatch = SmoothDispatch(sample.balances)
        self.dead_mwh = dead_storage_mwh(n)[fleet.stores].to_numpy()
        self.watched = {
            s for seen in records if seen.quantity == "generation_mw" for s in seen.members
        }

    def best(self, inputs: Inputs) -> Floats:
        u, damping = np.zeros(self.parameters.count), 0.05
        loss = self._loss(u)
        if not np.isfinite(loss):
            text = (
                "calibration: the search could not start, so offers, pulls and supply curves keep "
                "their first guesses. Check that the study can be solved without `calibration`."
            )
            inputs.notes.append(Note("warning", text))
            return u
        for done in range(_MOST_ROUNDS):
            progress = {"progress": (done, _MOST_ROUNDS)}
            logger.info("fitting, misfit %.3g", loss, extra=progress)
            rows = self.misfit.residuals(self._with_derivatives(u))
            residuals, jacobian = rows[:, 0], rows[:, 1:]
            gradient, curvature = jacobian.T @ residuals + _PRIOR * u, jacobian.T @ jacobian
            for _ in range(_MOST_TRIALS):
                trial = u - np.linalg.solve(
                    curvature + (_PRIOR + damping) * np.eye(len(u)), gradient
                )
                if (gain := loss - self._loss(trial)) > 0:
                    u, loss, damping = trial, loss - gain, damping / 3
                    break
                damping *= 5
            if gain < _SETTLED * loss:
                break
        return u

    def _variables(self, u: Floats) -> tuple[Variables, Variables]:
        aggregates = applied(self.parameters.calibration(u), self.fleet, self.written)
        return self.sample.variables(aggregates, self.aims_mwh)

    def _loss(self, u: Floats) -> float:
        """Solves the dispatch for u. Infinite if that fails."""
        self.flows, self.levels = self._variables(u)
        if not self.dispatch.solve(self.flows, self.levels):
            self.dispatch = SmoothDispatch(self.sample.balances)
            if not self.dispatch.solve(self.flows, self.levels):
                return np.inf
        residuals = self.misfit.residuals(self._solution())[:, 0]
        return float(residuals @ residuals + _PRIOR * u @ u)

    def _flow(self, group: str, store: str) -> int:
        return int(self.sample.flows[group].start + self.sample.stores.index.get_loc(store))

    def _solution(self) -> Modelled:
        mw = self.dispatch.flows.values(self.flows)
        turbine, pump = (
            {store: mw[..., self._flow(group, store), None] for store in self.watched}
            for group in ("turbine", "pump")
        )
        level = self.dispatch.levels.values(self.levels) + self.dead_mwh
        return Modelled(self.dispatch.price[..., None], turbine, pump, level[..., None])

    def _with_derivatives(self, u: Floats) -> Modelled:
        """The solution for the u that was solved last.

        A variable depends on one zone's or store's parameters only. So nudging a shared value gives
        the direct effects of all the own values too.
        """
        given, dispatch = self.sample.balances, self.dispatch
        fed = np.zeros((*given.load_mw.shape, len(u)))
        released, stored = np.zeros((2, *given.inflow_mwh.shape, len(u)))
        watched = [self._flow(group, s) for group in ("turbine", "pump") for s in self.watched]
        direct = {flow: np.zeros((*self.sample.steps.shape, len(u))) for flow in watched}
        for key, about in PARAMETERS.items():
            effects, columns = self.parameters.effects[key], self.parameters.columns[key]
            if not len(effects):
                continue
            flows, levels = self._variables(u + _NUDGE * (np.arange(len(u)) == columns.start))
            moved = dispatch.flows.response(self.flows, flows) / _NUDGE
            owner = self.sample.zone_of if about.of == "zone" else self.sample.store_of
            weights = effects[owner] * (owner >= 0)[:, None]
            fed[..., columns] = _spread_over(moved, given.feeds, weights)
            if about.of == "store":
                released[..., columns] = _spread_over(moved.sum(axis=1), given.releases, weights)
                filled = dispatch.levels.response(self.levels, levels) / _NUDGE
                stored[..., columns] = filled[..., None] * effects
                for flow, change in direct.items():
                    change[..., columns] = moved[..., flow, None] * weights[flow]
        price, value, level = dispatch.derivatives(fed, released, stored)

        def flows_of(group: str, values: dict[str, Floats]) -> dict[str, Floats]:
            at = {store: self._flow(group, store) for store in values}
            return {
                store: _joined(values[store], direct[i] + dispatch.flow_change(i, price, value))
                for store, i in at.items()
            }

        now = self._solution()
        return Modelled(
            _joined(now.price, price),
            flows_of("turbine", now.turbine_mw),
            flows_of("pump", now.pump_mw),
            _joined(now.level_mwh, level),
        )


def _joined(value: Floats, derivatives: Floats) -> Floats:
    return np.concatenate([value, derivatives], axis=-1)


def _spread_over(moved: Floats, incidence: Floats, weights: Floats) -> Floats:
    """Each flow's move, added up by zone or store and by the elements of u that cause it."""
    pairs = sparse.csr_array((incidence[:, :, None] * weights[:, None]).reshape(len(weights), -1))
    sums = np.asarray(moved.reshape(-1, len(weights)) @ pairs)
    return sums.reshape(*moved.shape[:-1], incidence.shape[1], weights.shape[1])


def _typical_price(n: pypsa.Network, fleet: Fleet, records: Sequence[Observation]) -> float:
    """The scale of all money in a fit: from the records, or else the markets, or else the fuel."""
    markets = n.generators.index[n.generators.carrier == MARKET]
    given = n.get_switchable_as_dense("Generator", "marginal_cost", inds=markets).abs().mean()
    for prices in (
        pd.Series([seen.values.abs().mean() for seen in records if seen.quantity == PRICE]),
        given,
        fleet.thermal.cost,
    ):
        if len(prices) and prices.median() > 0:
            return float(prices.median())
    return 1.0


def _recorded(n: pypsa.Network, records: Sequence[Observation]) -> dict[str, list[list[str]]]:
    """A zone's price shows in its own record, and in the hourly output of its stores."""
    zones = [seen.members for seen in records if seen.quantity == PRICE]
    for seen in records:
        if seen.quantity == "generation_mw":
            zones.append(list(n.storage_units.bus[seen.members].unique()))
    stores = [seen.members for seen in records if seen.quantity != PRICE]
    return {
        of: [list(group) for group in dict.fromkeys(map(tuple, groups))]
        for of, groups in (("zone", zones), ("store", stores))
    }


def _measured(
    n: pypsa.Network, fleet: Fleet, records: Sequence[Observation], inputs: Inputs
) -> dict[str, dict[str, object]]:
    """The keys that a store's own records give without any dispatch."""
    found: dict[str, dict[str, object]] = {}
    for seen in records:
        stores = [name for name in seen.members if name in fleet.stores and seen.quantity != PRICE]
        keys: dict[str, object] = {}
        if seen.quantity == "generation_mw":
            output = seen.values / n.storage_units.p_nom[stores].sum()
            keys["offer_segments"] = _FINE_SEGMENTS
            # A few months do not show the most and the least that a year asks for.
            if output.index.month.nunique() >= 10:
                keys["turbine_share"] = min(_HEADROOM * output.max(), 1.0)
                keys["min_release_pu"] = float(np.clip(output.quantile(_LOWEST_HOURS), 0, 1))
        elif seen.quantity == "level_mwh":
            shares = _shares(n, seen)
            stores = [name for name in stores if n.storage_units.max_hours[name] > SEASONAL_HOURS]
            keys["normal_level_pu"] = normal_level.fit_normal_level(shares)
            keys["volume_share"] = float(np.clip(shares.max() - shares.min(), 0.01, 1))
            keys["memory_days"] = normal_level.MEMORY_DAYS
            if shares.max() < 0.5:
                text = (
                    f"observed.level_mwh, {seen.name}: it never exceeds {shares.max():.0%} of the "
                    "capacity. Either that is overstated, or the record covers part of the fleet. "
                    "It is fitted, since it agrees with the study's start and end levels."
                )
                inputs.notes.append(Note("warning", text))
        for name in stores:
            if seen.quantity == "level_mwh" or name in fleet.reservoirs:
                found.setdefault(name, {}).update(keys)
    return found


def _shares(n: pypsa.Network, seen: Observation) -> pd.Series:
    return about_weekly(seen.values) / capacity_mwh(n, seen.members)


def _starts_alike(n: pypsa.Network, seen: Observation, timeline: Timeline, inputs: Inputs) -> bool:
    """Whether the study begins and ends where a level record does. If not, no pull can match it."""
    if seen.quantity != "level_mwh":
        return True
    levels, slack = seen.values, _OFF_START * (seen.values.max() - seen.values.min())
    given = given_levels_mwh(n, seen.members)
    for key, level, at in zip(("start_mwh", "end_mwh"), given, (0, -1), strict=True):
        is_near = abs(levels.index[at] - timeline.edges[at]) <= pd.Timedelta(days=14)
        if is_near and abs(level - levels.iloc[at]) > slack:
            text = (
                f"observed.level_mwh, {seen.name}: the record has {levels.iloc[at]:,.0f} MWh where "
                f"`{key}` is {level:,.0f}. It gives the normal level, but not the pull or the "
                f"offers. Set `{key}` to the record's."
            )
            inputs.notes.append(Note("warning", text))
            return False
    return not np.isnan(given[0])
