"""What the platform does not publish: the prices of fuels and CO2, and how well plants burn them.

They are the same for every zone. `docs/entsoe.md` says how far they can be off.
"""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Thermal:
    """A fleet's typical plant: electricity over fuel, and tonnes of CO2 a MWh of electricity."""

    efficiency: float
    co2_t_per_mwh: float


THERMAL = {
    "nuclear": Thermal(1.0, 0.0),
    "lignite": Thermal(0.39, 1.05),
    "hard_coal": Thermal(0.46, 0.81),
    "gas": Thermal(0.5, 0.48),
    "oil": Thermal(0.33, 0.8),
}
"""The technologies that the model dispatches. All others keep to their recorded output."""
PLANT_SOURCE = (
    "typical values of the Dispa-SET model; gas lies between its combined cycles (0.57) and its "
    "gas turbines (0.43)"
)
PRICE_SOURCES = {
    "nuclear": "Dispa-SET's default, for a MWh of electricity",
    "lignite": "Dispa-SET's default",
    "hard_coal": "IMF, Australian coal, the year's mean",
    "gas": "IMF, European gas, by month",
    "oil": "US EIA, Brent crude, the year's mean",
    "co2": "EU allowances, the year's mean: ECB to 2023, then a rough figure",
}
THERMAL_AVAILABILITY_PU = 0.85
ROUND_TRIP = 0.75
UNSERVED_ENERGY_COST = 3000

_CONSTANT_EUR_PER_MWH = {"nuclear": 3.0, "lignite": 8.0}
# IMF Primary Commodity Prices, series PNGASEUUSDM.
_GAS_USD_PER_MMBTU = {
    2015: (9.5, 9.3, 9.3, 7.4, 7.4, 7.3, 6.7, 6.7, 6.5, 6.0, 5.9, 5.8),
    2016: (5.1, 4.8, 4.1, 4.0, 4.0, 4.0, 4.3, 4.3, 4.0, 4.0, 4.5, 5.2),
    2017: (6.3, 6.1, 4.9, 5.0, 5.1, 5.0, 5.1, 5.5, 6.0, 5.9, 6.7, 7.2),
    2018: (6.6, 7.8, 8.5, 7.1, 7.5, 7.5, 7.6, 8.1, 9.5, 8.6, 8.2, 7.9),
    2019: (7.2, 6.0, 5.2, 5.0, 4.4, 3.5, 3.6, 3.3, 3.1, 3.3, 4.8, 4.2),
    2020: (3.6, 3.0, 2.8, 2.1, 1.5, 1.6, 1.6, 2.6, 3.9, 4.8, 4.8, 5.8),
    2021: (7.3, 6.2, 6.2, 7.3, 9.0, 10.3, 12.5, 15.3, 22.2, 29.8, 27.4, 37.4),
    2022: (27.9, 27.0, 41.7, 32.0, 27.5, 32.9, 51.1, 70.0, 55.2, 20.8, 28.8, 35.4),
    2023: (19.9, 16.7, 13.9, 13.7, 10.0, 10.3, 9.6, 10.7, 11.4, 13.4, 13.7, 11.3),
    2024: (9.5, 8.1, 8.5, 9.1, 10.1, 10.8, 10.2, 12.2, 11.8, 12.8, 13.8, 13.8),
    2025: (14.8, 15.4, 13.2, 11.6, 11.6, 12.3, 11.5, 11.0, 11.0, 10.9, 10.4, 9.5),
}
# Coal in USD a tonne (IMF, PCOALAUUSDM), Brent in USD a barrel, CO2 in EUR a tonne, and the ECB's
# reference rate in USD a euro.
_YEARLY = {
    2015: (63, 52, 7.7, 1.110),
    2016: (70, 44, 5.4, 1.107),
    2017: (94, 54, 5.8, 1.130),
    2018: (113, 71, 15.9, 1.181),
    2019: (82, 64, 24.8, 1.119),
    2020: (62, 42, 24.7, 1.142),
    2021: (144, 71, 53.2, 1.183),
    2022: (384, 101, 80.9, 1.053),
    2023: (188, 82, 84.0, 1.081),
    2024: (144, 81, 65.0, 1.082),
    2025: (112, 69, 75.0, 1.130),
}
LAST_YEAR = max(_YEARLY)
# Net heat, against which efficiencies are stated. Gas is traded by its gross heat.
_MWH_PER_MMBTU, _MWH_PER_TONNE, _MWH_PER_BARREL = 0.293 * 0.9, 7.0, 1.6


def monthly_prices(hours: pd.DatetimeIndex) -> pd.DataFrame:
    """EUR a MWh of each fuel, and a tonne of `co2`, in each calendar month from 1 to 12.

    Parameters
    ----------
    hours
        A period of up to a year. Past the last known year, that year's prices hold.
    """
    years = pd.Series(hours.year, hours.month).groupby(level=0).median().reindex(range(1, 13))
    rows = {}
    for month, wanted in years.fillna(years.median()).items():
        year = min(max(int(wanted), min(_YEARLY)), LAST_YEAR)
        coal, oil, co2, usd_per_eur = _YEARLY[year]
        rows[month] = _CONSTANT_EUR_PER_MWH | {
            "gas": _GAS_USD_PER_MMBTU[year][month - 1] / _MWH_PER_MMBTU / usd_per_eur,
            "hard_coal": coal / _MWH_PER_TONNE / usd_per_eur,
            "oil": oil / _MWH_PER_BARREL / usd_per_eur,
            "co2": co2,
        }
    return pd.DataFrame.from_dict(rows, orient="index").round(1)
