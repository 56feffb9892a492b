"""The files of the examples. Each public function here gives the table `synthetic/<name>.csv`."""

import numpy as np
import pandas as pd

from headrace.synthetic import series

_HOURS = pd.date_range("2021-01-01", "2024-01-01", freq="h", inclusive="left", name="time")
_DAYS = pd.date_range("2004-01-01", "2024-01-01", freq="D", inclusive="left", name="time")
_YEAR = _HOURS[_HOURS.year == 2023]

_HM3_A_YEAR_PER_M3S = 31.5576
_CORUH_HM3_A_YEAR = {"arkun": 1860.70, "yusufeli": 3684.24, "artvin": 3754.32}  # Ak (2017)
# Turan (2019)
_CINARCIK_M3S = (24.52, 29.14, 36.04, 36.71, 21.93, 17.37, 9.77, 8.27, 8.32, 9.44, 9.39, 11.91)


def prices() -> pd.DataFrame:
    """Day-ahead prices a MWh, and what a surplus earns and a deficit costs."""
    price = series.price(_HOURS, 70, "price", series.wind_speed_ms(_HOURS, 7, "wind"))
    system_short = 12 * series.noise(_HOURS, 3, "imbalance")
    columns = {
        "price": price,
        "surplus_price": price + system_short.clip(max=0) - 2,
        "deficit_price": price + system_short.clip(min=0) + 2,
    }
    return pd.DataFrame(columns, _HOURS).round(2)


def wind() -> pd.DataFrame:
    """Wind speed at 50 m, and its forecast of the day before."""
    columns = {
        "speed_ms": series.wind_speed_ms(_HOURS, 7, "wind"),
        "forecast_ms": series.wind_speed_ms(_HOURS, 7, "wind", error=0.35),
    }
    return pd.DataFrame(columns, _HOURS).round(2)


def load() -> pd.DataFrame:
    """The load of two zones."""
    columns = {
        "west_mw": series.load_mw(_YEAR, 1100, "west", winter=0.05),
        "east_mw": series.load_mw(_YEAR, 350, "east", winter=0.12),
    }
    return pd.DataFrame(columns, _YEAR).round(1)


def coruh_daily() -> pd.DataFrame:
    """Total natural flow at three dams of the Çoruh, with the published means."""
    shared = series.flow(_DAYS, 1, "coruh")
    total, columns = np.zeros(len(_DAYS)), {}
    for dam, hm3 in _CORUH_HM3_A_YEAR.items():
        local = shared * np.exp(0.15 * series.noise(_DAYS, 24 * 10, dam))
        total = total + local / local.mean() * (hm3 / _HM3_A_YEAR_PER_M3S - total.mean())
        columns[f"{dam}_m3s"] = total
    return pd.DataFrame(columns, _DAYS).round(2)


def coruh_monthly() -> pd.DataFrame:
    """The monthly means of `coruh_daily`."""
    return coruh_daily().resample("MS").mean().round(2)


def cinarcik_daily() -> pd.DataFrame:
    """Inflow to Uluabat's reservoir, around the published monthly means."""
    flow = series.flow(_DAYS, float(np.mean(_CINARCIK_M3S)), "cinarcik", _CINARCIK_M3S)
    return pd.DataFrame({"inflow_m3s": flow}, _DAYS).round(2)


def yamula_daily() -> pd.DataFrame:
    """35 water years of inflow, with the published mean and variation."""
    days = pd.date_range("1988-10-01", "2023-10-01", inclusive="left", name="time")
    season = np.roll(series.SNOWMELT, -1).tolist()
    flow = series.flow(days, 67.3, "yamula", season, variation=1.3)
    return pd.DataFrame({"inflow_m3s": flow}, days).round(2)


def country_load() -> pd.DataFrame:
    """The load of three invented countries, in MW."""
    means = {"North": (5000, 0.22), "Centre": (14000, 0.1), "Alps": (3000, 0.12)}
    columns = {zone: series.load_mw(_YEAR, mw, zone, cold) for zone, (mw, cold) in means.items()}
    return pd.DataFrame(columns, _YEAR).round()


def country_wind() -> pd.DataFrame:
    """Availability of wind power, as a share of capacity."""
    speeds = {zone: series.wind_speed_ms(_YEAR, 7, zone) for zone in ("North", "Centre")}
    return (((pd.DataFrame(speeds, _YEAR) - 3) / 9).clip(0, 0.95) ** 2).round(3)


def country_solar() -> pd.DataFrame:
    """Availability of solar power, as a share of capacity."""
    return pd.DataFrame({"Centre": series.solar_pu(_YEAR, "Centre")}, _YEAR).round(3)


def country_inflow() -> pd.DataFrame:
    """Twenty years of inflow to the stores, in MW."""
    season = np.roll(series.SNOWMELT, 1).tolist()
    means = {"North": 4500, "Alps": 1500}
    columns = {zone: series.flow(_DAYS, mw, f"{zone} inflow", season) for zone, mw in means.items()}
    return pd.DataFrame(columns, _DAYS).round()


def country_fleet() -> pd.DataFrame:
    """Invented power plants."""
    columns = "zone technology fuel capacity_mw efficiency co2_t_per_mwh units min_load_pu"
    columns += " min_up_h min_down_h start_up_cost_per_mw"
    rows = [
        ("North", "wind", None, 2500),
        ("North", "gas_turbine", "gas", 900, 0.38, 0.53),
        ("Centre", "wind", None, 9000),
        ("Centre", "solar", None, 8000),
        ("Centre", "steam_turbine", "nuclear", 3000, 0.33, 0, 3, 0.5, 24, 24, 300),
        ("Centre", "steam_turbine", "hard_coal", 4200, 0.42, 0.81, 7, 0.35, 8, 8, 70),
        ("Centre", "combined_cycle", "gas", 6000, 0.56, 0.36, 15, 0.4, 3, 3, 55),
        ("Centre", "gas_turbine", "gas", 4500, 0.36, 0.56),
        ("Alps", "combined_cycle", "gas", 1600, 0.52, 0.39, 4, 0.4, 3, 3, 55),
    ]
    return pd.DataFrame(dict(zip(columns.split(), row, strict=False)) for row in rows)


def country_storage() -> pd.DataFrame:
    """Invented stores."""
    columns = "zone turbine_mw pump_mw pump_efficiency capacity_mwh start_mwh end_mwh"
    rows = [
        ("North", 9000, 0, 1, 32_000_000, 17_000_000, 17_000_000),
        ("Centre", 1200, 1200, 0.76, 9600, 4800, 4800),
        ("Alps", 4000, 1500, 0.76, 7_000_000, 3_800_000, 3_800_000),
    ]
    return pd.DataFrame(dict(zip(columns.split(), row, strict=False)) for row in rows)


def country_borders() -> pd.DataFrame:
    """Invented interconnectors."""
    rows = [("North", "Centre", 2400), ("Alps", "Centre", 2800)]
    return pd.DataFrame(rows, columns=["from_zone", "to_zone", "capacity_mw"])


def country_generation() -> pd.DataFrame:
    """A stand-in for observed output in MW: the year's inflow, released in step with the load."""
    inflow = country_inflow().loc["2023"].mean()
    shape = country_load()[inflow.index] ** 2
    turbine_mw = country_storage().set_index("zone").turbine_mw[inflow.index]
    return (shape / shape.mean() * inflow).clip(upper=turbine_mw, axis=1).round()


def country_levels() -> pd.DataFrame:
    """A stand-in for observed weekly levels in MWh, which follow from `country_generation`."""
    net_mw = country_inflow().reindex(_YEAR, method="ffill") - country_generation()
    start = country_storage().set_index("zone").start_mwh[net_mw.columns]
    return (net_mw.cumsum().shift(fill_value=0) + start).iloc[::168].round()


def country_prices() -> pd.DataFrame:
    """A stand-in for observed prices a MWh, which rise with the load that thermal plants serve."""
    weather_mw = 9000 * country_wind().Centre + 8000 * country_solar().Centre
    residual_mw = country_load().sum(axis=1) - weather_mw - country_generation().sum(axis=1)
    tightness = (residual_mw - residual_mw.mean()) / residual_mw.std()
    centre = 85 + 22 * tightness + 6 * series.noise(_YEAR, 12, "bids")
    damped = {"North": 0.5, "Centre": 1.0, "Alps": 0.85}
    columns = {zone: 85 + share * (centre - 85) for zone, share in damped.items()}
    return pd.DataFrame(columns).round(1)
