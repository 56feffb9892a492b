"""Forecast errors on the 728 test days of the open benchmark's Nord Pool set.

The benchmark is that of Lago, Marcjasz, De Schutter and Weron (2021). Our settings were chosen on
the 364 days before its test days.

    python -m benchmarks.nord_pool_forecasts [ensemble] [lear]
"""

import sys

import pandas as pd

from benchmarks.measure import DATA, machine, timed
from headrace.bidding.forecasts.prices import PriceForecaster
from headrace.bidding.forecasts.uncertainty import calibration
from headrace.bidding.market import day_edges
from headrace.readers import Inputs
from headrace.study.schema import Study

FILE = DATA / "markets" / "nord_pool_2013_2018.csv.gz"
PUBLISHED = ("lear_ensemble_eur_per_mwh", "dnn_ensemble_eur_per_mwh")


def forecast(method: str) -> pd.DataFrame:
    """The real price, the forecast and its quantiles."""
    predictors = {
        name: {"file": FILE, "column": f"{name}_forecast_mw"} for name in ("load", "wind")
    }
    settings = {"forecast": method, "deadline_hour": 24, "predictors": predictors, "holidays": "NO"}
    study = Study.model_validate(
        {
            "kind": "bidding",
            "period": {"start": "2016-12-27", "end": "2018-12-25"},
            "zones": {"NP": {"price": {"file": FILE, "column": "price_eur_per_mwh"}}},
            "bidding": settings,
        }
    )
    timeline = study.timeline()
    prices = PriceForecaster.load(study, "NP", timeline, Inputs())
    expected, errors = prices.with_errors()
    assert errors is not None
    table = errors.quantiles(expected[0], timeline, day_edges(timeline))
    return table.assign(price=prices.real, forecast=expected[0])


def main() -> None:
    print(machine())
    published = pd.read_csv(FILE).dropna(subset=list(PUBLISHED))
    for column in PUBLISHED:
        print(f"{column}: MAE {(published[column] - published.price_eur_per_mwh).abs().mean():.3f}")
    for method in sys.argv[1:] or ["ensemble"]:
        done = timed(forecast, method)
        error = done.value.forecast - done.value.price
        print(
            f"{method}: MAE {error.abs().mean():.3f}, RMSE {(error**2).mean() ** 0.5:.3f} over "
            f"{len(error) // 24} days, in {done.cpu_seconds:.0f} s of CPU"
        )
        print(calibration(done.value).round(3).to_string(index=False))


if __name__ == "__main__":
    main()
