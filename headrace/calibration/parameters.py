"""The numbers that a fit searches for, and the calibration that they stand for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from headrace.arrays import Floats
from headrace.calibration.applying import Fleet
from headrace.network.seasons import amplitude_and_peak_day
from headrace.study.calibration import FORMAT, Calibration
from headrace.study.equivalents import HydroEquivalent, SupplyCurve

# Times the typical price. A fuel between the two takes part of the must-run share; above, none.
_BASE_LOAD, _MID_MERIT = 0.9, 1.5
_SYSTEM_TRANCHES = 120


@dataclass(frozen=True)
class Parameter:
    """One kind of number. All zones or stores share a value, and those with a record may leave it.

    Attributes
    ----------
    low, high, guess
        Its range, and its value where the records say nothing.
    freedom
        How far one zone or store may leave the shared value; 1 is as far as that may leave `guess`.
    is_money
        Whether the figures are multiples of the typical price.
    """

    of: Literal["zone", "store"]
    low: float
    high: float
    guess: float
    freedom: float = 0.0
    is_money: bool = False


PARAMETERS = {
    "efficiency_spread": Parameter("zone", 0, 0.3, 0.15),
    "recall_markup": Parameter("zone", 0.5, 4, 1.8, is_money=True),
    "mid_merit_weight": Parameter("zone", 0, 0.7, 0.4),
    "must_run_pu": Parameter("zone", 0, 0.75, 0.3, 1.0),
    "outage_pu": Parameter("zone", 0, 0.4, 0.1, 1.0),
    "winter_outage_pu": Parameter("zone", -0.25, 0.25, 0, 0.7),
    "spring_outage_pu": Parameter("zone", -0.2, 0.2, 0),
    "offer_spread": Parameter("store", 0, 6, 1, 1.2, is_money=True),
    "level_pull": Parameter("store", 0, 60, 1.5, 1.0, is_money=True),
}
_SEASONAL = ("winter_outage_pu", "spring_outage_pu")


class Parameters:
    """Maps a vector u, which is 0 at every guess, to a `Calibration`.

    Attributes
    ----------
    effects
        For each parameter, zones or stores by elements of u: how these move its logit.
    columns
        For each parameter, its elements of u.
    """

    def __init__(
        self,
        fleet: Fleet,
        zones: pd.Index,
        recorded: Mapping[str, Sequence[Sequence[str]]],
        measured: Mapping[str, Mapping[str, object]],
        typical_price: float,
        currency: str,
        sees_seasons: bool,
    ) -> None:
        """
        Parameters
        ----------
        recorded
            For "zone" and "store", the groups that have a record and so a value of their own.
        measured
            For each store, the keys of its equivalent that come straight from its records.
        sees_seasons
            Whether the records span enough of the year to show the outages' season.
        """
        self._names = {"zone": zones, "store": pd.Index(fleet.stores)}
        self._fleet, self._measured, self._currency = fleet, measured, currency
        self._price, self._sees_seasons = typical_price, sees_seasons
        self._own_zones = {zone for group in recorded["zone"] for zone in group}
        self.effects, self.columns, self.count = {}, {}, 0
        for key, about in PARAMETERS.items():
            names, groups = self._names[about.of], recorded[about.of] if about.freedom else ()
            own = [about.freedom * names.isin(group) for group in groups]
            self.effects[key] = np.column_stack([np.ones(len(names)), *own])
            self.columns[key] = slice(self.count, self.count + 1 + len(own))
            self.count += 1 + len(own)
        rows = fleet.thermal[~fleet.thermal.is_peaker]
        worth = (rows.cost * rows.capacity_mw).groupby(rows.fuel).sum()
        self._fuel_cost = worth / rows.groupby("fuel").capacity_mw.sum() / typical_price

    def calibration(self, u: Floats) -> Calibration:
        """Only zones and stores with a record are named in it."""
        shared = {key: self._value(key, u[self.columns[key].start]) for key in PARAMETERS}
        own = {
            key: self._value(key, self.effects[key] @ u[self.columns[key]]) for key in PARAMETERS
        }

        def values_at(of: str, name: str) -> dict[str, float]:
            at = self._names[of].get_loc(name)
            return {key: own[key][at] for key, about in PARAMETERS.items() if about.of == of}

        common: dict[str, object] = {
            key: shared[key] for key in ("efficiency_spread", "recall_markup")
        }
        # A small system has few steps of cost from its neighbours, and time for more of its own.
        count = len(self._names["zone"])
        common["tranches"] = int(np.clip(_SYSTEM_TRANCHES // count, 5, 30))
        segments = {"offer_segments": int(np.clip(_SYSTEM_TRANCHES // count, 8, 24))}
        zones = [zone for zone in self._fleet.thermal.zone.unique() if zone in self._own_zones]
        stores = {}
        for name, measured in self._measured.items():
            keys = values_at("store", name)
            if "normal_level_pu" not in measured:
                del keys["level_pull"]
            stores[name] = HydroEquivalent.model_validate(keys | segments | dict(measured))
        weights = {
            str(fuel): 1.0 if cost <= _BASE_LOAD else shared["mid_merit_weight"]
            for fuel, cost in self._fuel_cost[self._fuel_cost <= _MID_MERIT].items()
        }
        return Calibration(
            format=FORMAT,
            currency=self._currency,
            default_store=HydroEquivalent(offer_spread=shared["offer_spread"], **segments),
            stores=stores,
            default_supply_curve=SupplyCurve.model_validate(common | _of_zone(shared)),
            must_run_weights=weights,
            supply_curves={
                zone: SupplyCurve.model_validate(_of_zone(values_at("zone", zone)))
                for zone in zones
            },
        )

    def _value(self, key: str, shift: Floats) -> Floats:
        about = PARAMETERS[key]
        shift = shift * (self._sees_seasons or key not in _SEASONAL)
        width = about.high - about.low
        value = about.low + width * expit(logit((about.guess - about.low) / width) + shift)
        return np.asarray(value * (self._price if about.is_money else 1.0))[()]


def _of_zone(values: Mapping[str, float | Floats]) -> dict[str, float | Floats]:
    swing, peak_day = amplitude_and_peak_day(
        float(values["winter_outage_pu"]), float(values["spring_outage_pu"])
    )
    return {key: values[key] for key in ("must_run_pu", "outage_pu")} | {
        "outage_swing_pu": swing,
        "outage_peak_day": peak_day,
    }
