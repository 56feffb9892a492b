"""Charts of a bidding study. `bids`, `days` and `months` are the result tables of those names."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from headrace.report import charts, palette

_REVENUES = {"planned_revenue": "Planned", "revenue": "Realised", "ideal_revenue": "Ideal"}
_COLOURS = {
    "Planned": palette.ORANGE,
    "Realised": palette.BLUE,
    "Ideal": palette.GREY,
    "Wind alone": palette.GREEN,
    "Real price": palette.INDIGO,
    "Cleared price": palette.INK,
    "Forecast": palette.ORANGE,
    "Sold": palette.GREEN,
    "Pumped": palette.ORANGE,
    "Curtailed": palette.LIGHT_GREY,
    "Bid": palette.INK,
}


def revenue_by_scenario(summaries: Mapping[str, Mapping[str, Any]], currency: str) -> Figure:
    table = pd.DataFrame(summaries).T[list(_REVENUES)].rename(columns=_REVENUES).astype(float)
    return charts.bars(table, f"Revenue ({currency})", colours=_COLOURS, horizontal=True)


def revenue_so_far(days: pd.DataFrame, currency: str) -> Figure:
    names = _REVENUES | {"wind_alone_revenue": "Wind alone"}
    sums = days.set_index(pd.to_datetime(days["day"])).filter(names).rename(columns=names).cumsum()
    title = f"Revenue so far ({currency})"
    return charts.lines(sums, title, colours=_COLOURS, dashed=["Planned", "Ideal"])


def revenue_by_month(months: pd.DataFrame, currency: str) -> Figure:
    table = _by_month(months)[list(_REVENUES)].rename(columns=_REVENUES)
    return charts.bars(table, f"Revenue ({currency})", colours=_COLOURS)


def prices(bids: pd.DataFrame, currency: str) -> Figure:
    names = {"price": "Real price", "forecast_price": "Forecast"}
    table = bids.set_index("time")[list(names)].rename(columns=names)
    return charts.lines(table, f"Price ({currency}/MWh)", colours=_COLOURS, steps=True)


def price_ranges(forecasts: pd.DataFrame, currency: str) -> Figure:
    """The forecast and its quantiles around the real price."""
    table = forecasts.set_index("time")
    ranges = {
        "5 to 95 %": (table["price_q05"], table["price_q95"]),
        "25 to 75 %": (table["price_q25"], table["price_q75"]),
    }
    lines = {"Real price": table["price"], "Forecast": table["forecast_price"]}
    colours = _COLOURS | dict.fromkeys(ranges, palette.ORANGE)
    return charts.bands(ranges, f"Price ({currency}/MWh)", overlay=lines, colours=colours)


def calibration(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """A line for each named table `forecast_calibration`."""
    shares = {
        name: pd.Series(100 * table["share_below"].to_numpy(), 100 * table["quantile"])
        for name, table in tables.items()
    }
    shares["Calibrated"] = pd.Series([0.0, 100.0], [0.0, 100.0])
    keys: dict[str, Any] = {"dashed": ["Calibrated"], "colours": {"Calibrated": palette.GREY}}
    return charts.lines(shares, "Prices below it (%)", x_title="Quantile (%)", markers=True, **keys)


def day_of_curves(curves: pd.DataFrame, bids: pd.DataFrame, currency: str) -> Figure:
    """The MW bid at each time and price, under the cleared price. Both tables hold one day."""
    cleared, limits = bids["price"], curves.loc[curves["point"] > 1, "price"]
    reach = max(cleared.max() - cleared.min(), 0.5 * cleared.abs().max(), 1.0)
    limits = limits[limits.between(cleared.min() - reach, cleared.max() + reach)]
    shown = [*limits, *cleared]
    edges = np.unique([min(shown) - 0.1 * reach, *limits, max(shown) + 0.1 * reach])
    quantities_mw = [
        points["quantity_mw"].to_numpy()[points["price"].iloc[1:].searchsorted(edges[:-1], "right")]
        for _, points in curves.groupby("time")
    ]
    hours = np.linspace(0, 24, len(bids) + 1)
    line = {"Cleared price": pd.Series(cleared.to_numpy(), (hours[1:] + hours[:-1]) / 2)}
    title = f"Price ({currency}/MWh)"
    figure = charts.lines(line, title, x_title="Hour of the day", colours=_COLOURS, markers=True)
    figure.add_heatmap(
        x=hours.tolist(),
        y=edges.tolist(),
        z=np.transpose(quantities_mw).tolist(),
        zmid=0,
        xgap=1,
        colorscale=[palette.ORANGE, "#FFFFFF", palette.SKY],
        colorbar={"title": "Sold (MW)", "thickness": 12},
        hovertemplate="%{z:,.1f} MW<extra></extra>",
    )
    return figure.update_layout(hovermode="closest")


def error_by_hour(bids: Mapping[str, pd.DataFrame], currency: str) -> Figure:
    """A line for each named table of bids."""
    errors = {
        name: (table["forecast_price"] - table["price"]).abs().groupby(table["time"].dt.hour).mean()
        for name, table in bids.items()
    }
    title = f"Mean absolute error ({currency}/MWh)"
    figure = charts.lines(errors, title, x_title="Hour of the day", markers=True)
    return figure.update_yaxes(rangemode="tozero")


def power(bids: pd.DataFrame) -> Figure:
    table = bids.set_index("time")
    parts = {"Generation": table["generation_mw"], "Pumping": -table["pumping_mw"]}
    if "wind_mw" not in table:
        return charts.stacked_areas(parts, "Power (MW)", steps=True)
    parts, bid = {"Wind": table["wind_mw"]} | parts, {"Bid": table["bid_mw"]}
    return charts.stacked_areas(parts, "Power (MW)", overlay=bid, colours=_COLOURS, steps=True)


def stored_energy(bids: pd.DataFrame) -> Figure:
    return charts.lines({"Storage": bids.set_index("time")["stored_mwh"]}, "Stored energy (MWh)")


def wind_use(months: pd.DataFrame) -> Figure:
    names = {
        "wind_sold_mwh": "Sold",
        "wind_pumped_mwh": "Pumped",
        "wind_curtailed_mwh": "Curtailed",
    }
    table = _by_month(months)[list(names)].rename(columns=names)
    return charts.bars(table, "Wind (MWh)", colours=_COLOURS, stacked=True)


def _by_month(months: pd.DataFrame) -> pd.DataFrame:
    return months.set_index(pd.to_datetime(months["month"]).dt.strftime("%b %Y"))
