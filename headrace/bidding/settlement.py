"""What the bids earned: the accounts of each step, their sums, and the summary."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from headrace.bidding.forecasts.history import Floats, wall_clock
from headrace.bidding.forecasts.prices import forecast_errors
from headrace.bidding.market import Market

_MONEY = ("planned_revenue", "revenue", "ideal_revenue", "imbalance_cost", "wind_alone_revenue")
_MONEY_BY_MARKET = ("imbalance_revenue", "reserve_revenue")
_ENERGY_OF = {
    "generation_mw": "generated_mwh",
    "pumping_mw": "pumped_mwh",
    "wind_mw": "wind_mwh",
    "wind_sold_mw": "wind_sold_mwh",
    "wind_pumped_mw": "wind_pumped_mwh",
    "wind_curtailed_mw": "wind_curtailed_mwh",
    "surplus_mw": "surplus_mwh",
    "shortfall_mw": "shortfall_mwh",
}
_PERIODS = {"days": ("day", "%Y-%m-%d"), "months": ("month", "%Y-%m"), "years": ("year", "%Y")}


@dataclass(frozen=True, eq=False)
class Operation:
    """A value for each step. Trade is positive when the plant sells.

    `steering_price` is the one that the bids follow: the forecast, or for curves the real one.
    """

    forecast_price: Floats
    steering_price: Floats
    bid_mw: Floats
    delivered_mw: Floats
    planned_revenue: Floats
    reserve_revenue: Floats
    ideal_revenue: Floats
    generation_mw: Floats
    pumping_mw: Floats
    wind_mw: Floats
    stored_mwh: Floats


def settle(operation: Operation, market: Market) -> pd.DataFrame:
    """The bid is paid the real price, and any difference from it the imbalance price."""
    price, hours = market.prices.real, market.timeline.hours
    deviation_mw = operation.delivered_mw - operation.bid_mw
    imbalance = _imbalance_revenue(deviation_mw, market)
    accounts = {
        "time": market.timeline.starts,
        "price": price,
        "forecast_price": operation.forecast_price,
        "bid_mw": operation.bid_mw,
        "delivered_mw": operation.delivered_mw,
        "generation_mw": operation.generation_mw,
        "pumping_mw": operation.pumping_mw,
        "stored_mwh": operation.stored_mwh,
        "planned_revenue": operation.planned_revenue,
        "revenue": operation.bid_mw * price * hours + imbalance + operation.reserve_revenue,
        "ideal_revenue": operation.ideal_revenue,
        "surplus_mw": deviation_mw.clip(min=0),
        "shortfall_mw": (-deviation_mw).clip(min=0),
        "imbalance_cost": deviation_mw * price * hours - imbalance,
        "imbalance_revenue": imbalance,
    }
    if market.reserves.products:
        accounts["reserve_revenue"] = operation.reserve_revenue
    return pd.DataFrame(accounts | (_wind_accounts(operation, market) if market.wind.names else {}))


def totals(bids: pd.DataFrame, hours: Floats) -> dict[str, pd.DataFrame]:
    """Money and energy by calendar day, month and year."""
    amounts, days = _amounts(bids, hours), wall_clock(pd.DatetimeIndex(bids["time"])).normalize()
    error = (bids["forecast_price"] - bids["price"]).abs()
    codes, distinct = pd.factorize(days)
    tables = {}
    for name, (column, pattern) in _PERIODS.items():
        labels = distinct.strftime(pattern).to_numpy()[codes]
        table = amounts.groupby(labels).sum().assign(forecast_mae=error.groupby(labels).mean())
        if name != "days":
            table.insert(0, "days", pd.Series(codes).groupby(labels).nunique())
        tables[name] = table.rename_axis(column).reset_index()
    return tables


def summarise(bids: pd.DataFrame, market: Market) -> dict[str, float]:
    summary = _amounts(bids, market.timeline.hours).sum().to_dict()
    ideal = summary["ideal_revenue"]
    summary["share_of_ideal"] = summary["revenue"] / ideal if ideal > 0 else np.nan
    if market.wind.names:
        summary["storage_revenue"] = summary["revenue"] - summary["wind_alone_revenue"]
        wind_error = (market.wind.forecast_mw - market.wind.real_mw).sum(axis=1)
        summary["wind_forecast_mae_mw"] = float(np.abs(wind_error).mean())
    forecast = bids["forecast_price"].to_numpy()
    return summary | forecast_errors(forecast, market.prices.real, market.prices.naive())


def _amounts(bids: pd.DataFrame, hours: Floats) -> pd.DataFrame:
    energy = bids.filter(_ENERGY_OF).mul(hours, axis=0).rename(columns=_ENERGY_OF)
    return bids.filter(_MONEY).join(energy).join(bids.filter(_MONEY_BY_MARKET))


def _imbalance_revenue(deviation_mw: Floats, market: Market) -> Floats:
    price = np.where(deviation_mw > 0, market.surplus_price, market.shortfall_price)
    return deviation_mw * price * market.timeline.hours


def _wind_accounts(operation: Operation, market: Market) -> dict[str, Floats]:
    """Wind drives the pumps before any is sold, since one cannot buy and sell at once."""
    pumped = np.minimum(operation.wind_mw, operation.pumping_mw)
    available = market.wind.real_mw.sum(axis=1)
    return {
        "wind_forecast_mw": market.wind.forecast_mw.sum(axis=1),
        "wind_mw": operation.wind_mw,
        "wind_sold_mw": np.minimum(operation.wind_mw - pumped, operation.delivered_mw.clip(min=0)),
        "wind_pumped_mw": pumped,
        "wind_curtailed_mw": (available - operation.wind_mw).clip(min=0),
        "wind_alone_revenue": _wind_alone_revenue(operation.steering_price, market),
    }


def _wind_alone_revenue(steering_price: Floats, market: Market) -> Floats:
    """The same farms, forecasts and grid connection, with nothing else behind it."""
    wind, price = market.wind, market.prices.real
    wanted = wind.forecast_mw * wind.runs_at(steering_price)
    offered = wind.offered_mw(wanted, steering_price, slice(None))
    bid, delivered = (mw.sum(axis=1).clip(max=market.max_sell_mw) for mw in (wanted, offered))
    return bid * price * market.timeline.hours + _imbalance_revenue(delivered - bid, market)
