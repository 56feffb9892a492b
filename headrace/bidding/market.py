"""Everything that a bidding study reads besides its network."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from headrace.bidding.forecasts.history import Floats, Ints, wall_clock
from headrace.bidding.forecasts.prices import PriceForecaster
from headrace.bidding.forecasts.reserve_prices import ReservePrices
from headrace.bidding.forecasts.wind import Wind
from headrace.errors import Faults, InputError
from headrace.notes import Note
from headrace.plugins.reserves import products_of
from headrace.readers import Inputs
from headrace.study.bidding import Imbalance
from headrace.study.schema import Study
from headrace.timeline import Timeline

CURVES_PENALTY_PU = 0.1  # on imbalance, where the study gives no prices for it


@dataclass(frozen=True, eq=False)
class Market:
    """The zone that is bid into, its prices, and what is known of them and of the wind.

    Attributes
    ----------
    day_edges
        The first step of each day, and the number of steps.
    end_value
        Of a MWh left at the end of each step; None where it follows from the forecast.
    """

    zone: str
    timeline: Timeline
    day_edges: Ints
    prices: PriceForecaster
    surplus_price: Floats
    shortfall_price: Floats
    end_value: Floats | None
    wind: Wind
    reserves: ReservePrices
    max_sell_mw: float

    @classmethod
    def load(
        cls,
        n: pypsa.Network | None,
        study: Study,
        timeline: Timeline,
        inputs: Inputs,
    ) -> "Market":
        """Raises one `InputError` with every fault found. `n` is None if it could not be built."""
        faults = Faults()
        for fault in conflicts(n, study):
            faults.add(fault)
        with faults.caught():
            edges = day_edges(timeline)
        with faults.caught():
            wind = Wind.load(study, timeline, inputs)
        with faults.caught():
            end_value = _end_value(study, timeline, inputs)
        with faults.caught():
            reserves = ReservePrices.load(n, study, timeline, inputs)
        with faults.caught():
            zone = market_zone(study)
            prices = PriceForecaster.load(study, zone, timeline, inputs)
            surplus, shortfall = _imbalance_prices(study, prices.real, timeline, inputs)
            _check_price_limits(study, prices.real, timeline)
        faults.raise_any()
        limit = study.zones[zone].max_sell_mw
        limit = np.inf if limit is None else limit
        return cls(
            zone, timeline, edges, prices, surplus, shortfall, end_value, wind, reserves, limit
        )


def conflicts(n: pypsa.Network | None, study: Study) -> Iterator[str]:
    """The settings that cannot go together."""
    settings = study.bidding
    uncertain = study.wind_farms if settings.wind_forecast != "perfect" else {}
    for product in [] if n is None else products_of(n):
        for farm in sorted(uncertain.keys() & product.providers):
            yield (
                f"reserves.{product.name}: `{farm}` cannot promise a reserve on a wind forecast. "
                "Remove it from `providers`, or use `wind_forecast: perfect`."
            )
    if uncertain and not settings.imbalance and settings.bids == "quantities":
        yield (
            "bidding.imbalance: missing, and the wind's forecast errors must be settled. Give "
            "`surplus_price` and `shortfall_price`, or a `penalty_pu` such as 0.1."
        )
    for name, plant in study.plants.items():
        if plant.pump_below_price is not None and settings.forecast != "perfect":
            yield (
                f"plants.{name}.pump_below_price: it follows the real price, which a bid does not "
                "know. Remove it, or use `forecast: perfect`."
            )


def _check_price_limits(study: Study, price: Floats, timeline: Timeline) -> None:
    lowest, highest = study.bidding.market.price_range
    if study.bidding.bids == "curves" and (outside := (price < lowest) | (price > highest)).any():
        first = outside.argmax()
        key = "min_price" if price[first] < lowest else "max_price"
        raise InputError(
            f"bidding.market.{key}: the price of {price[first]:g} at "
            f"{timeline.starts[first]:%Y-%m-%d %H:%M} lies beyond it. Give the market's own limit."
        )


def market_zone(study: Study) -> str:
    priced = [name for name, zone in study.zones.items() if zone.price is not None]
    if not priced:
        raise InputError("zones: bidding needs a market. Give one zone a `price`.")
    if len(priced) > 1:
        raise InputError(
            f"zones: a study bids into one market, but {', '.join(priced)} each have a `price`. "
            "Make a study for each."
        )
    return priced[0]


def day_edges(timeline: Timeline) -> Ints:
    """The first step of each day of the study's clock, and the number of steps."""
    second = pd.Timedelta(seconds=1)
    before, after = (wall_clock(t).normalize() for t in (timeline.edges - second, timeline.edges))
    new_day = np.asarray(before != after)
    if not (new_day[0] and new_day[-1]):
        raise InputError("period: bids cover whole days. Let `start` and `end` be midnights.")
    if (before[1:] != after[:-1]).any() or np.ptp(timeline.hours) > 0:
        raise InputError(
            "period.step: bids need equal steps that fit into every day, also when the clocks "
            "change. Use a step such as `h` or `15min`."
        )
    return np.flatnonzero(new_day)


def _end_value(study: Study, timeline: Timeline, inputs: Inputs) -> Floats | None:
    spec = study.bidding.end_value_per_mwh
    if isinstance(spec, str):
        return None
    where, unit = "bidding.end_value_per_mwh", f"{study.currency}/MWh"
    return inputs.series(spec or 0.0, timeline, where=where, unit=unit)


def _imbalance_prices(
    study: Study, price: Floats, timeline: Timeline, inputs: Inputs
) -> tuple[Floats, Floats]:
    """What a MWh above the bid earns, and what a MWh below it costs."""
    given = study.bidding.imbalance
    if given is None:
        given = Imbalance(penalty_pu=CURVES_PENALTY_PU if study.bidding.bids == "curves" else 0)
    if given.surplus_price is None or given.shortfall_price is None:
        penalty = np.abs(price) * (given.penalty_pu or 0.0)
        return price - penalty, price + penalty
    surplus, shortfall = (
        inputs.series(
            spec, timeline, where=f"bidding.imbalance.{key}", unit=f"{study.currency}/MWh"
        )
        for key, spec in given
        if key in ("surplus_price", "shortfall_price")
    )
    if surplus.mean() > shortfall.mean():
        text = (
            "bidding.imbalance: a surplus earns more than a shortfall costs, on average, so "
            "forecast errors pay. Check that the two prices are not swapped."
        )
        inputs.notes.append(Note("warning", text))
    return surplus, shortfall
