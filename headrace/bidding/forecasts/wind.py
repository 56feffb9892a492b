"""The wind that the bids expect, beside the wind that blows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from headrace.bidding.forecasts.history import Floats
from headrace.errors import Faults, InputError, suggestion
from headrace.network.assets import require_within
from headrace.readers import Inputs
from headrace.study.bidding import WindError, WindSeries
from headrace.study.schema import Study
from headrace.study.wind import WindFarm
from headrace.synthetic.series import noise
from headrace.timeline import Timeline
from headrace.wind import farm_capacity_mw, farm_power_mw

ERROR_MEMORY_H = 8
_WHERE = "bidding.wind_forecast"


@dataclass(frozen=True, eq=False)
class Wind:
    """The study's farms. Power is a table of steps by farms."""

    names: list[str]
    real_mw: Floats
    forecast_mw: Floats
    marginal_cost: Floats
    curtailable: NDArray[np.bool_]

    @classmethod
    def load(cls, study: Study, timeline: Timeline, inputs: Inputs) -> "Wind":
        farms, wanted, faults = study.wind_farms, study.bidding.wind_forecast, Faults()
        if isinstance(wanted, WindSeries):
            for name in (*wanted.available_pu, *wanted.speed_ms):
                if name not in farms:
                    faults.add(f"{_WHERE}: no wind farm `{name}`. {suggestion(name, farms)}")
        real, forecast = np.zeros((2, len(timeline), len(farms)))
        for number, (name, farm) in enumerate(farms.items()):
            with faults.caught():
                real[:, number] = forecast[:, number] = farm_power_mw(name, farm, timeline, inputs)
                if isinstance(wanted, WindSeries):
                    forecast[:, number] = _own(name, farm, wanted, timeline, inputs)
                elif isinstance(wanted, WindError):
                    rated_mw = farm_capacity_mw(name, farm, inputs)
                    forecast[:, number] += rated_mw * _error_pu(name, wanted, timeline)
                    most_mw = np.maximum(rated_mw * (1 - farm.losses_pu), real[:, number])
                    forecast[:, number] = forecast[:, number].clip(0, most_mw)
        faults.raise_any()
        return cls._of(farms, real, forecast)

    @classmethod
    def expected(cls, study: Study, day: Timeline, steps: int, inputs: Inputs) -> "Wind":
        """For a `day` still to come, and its mean in the further `steps`.

        Without a forecast of its own, a farm's series is taken as one.
        """
        farms, given = study.wind_farms, study.bidding.wind_forecast
        power_mw = np.zeros((steps, len(farms)))
        for number, (name, farm) in enumerate(farms.items()):
            if isinstance(given, WindSeries):
                today_mw = _own(name, farm, given, day, inputs)
            else:
                today_mw = farm_power_mw(name, farm, day, inputs)
            power_mw[:, number] = np.append(today_mw, [today_mw.mean()] * (steps - len(day)))
        return cls._of(farms, power_mw, power_mw)

    @classmethod
    def _of(cls, farms: dict[str, WindFarm], real: Floats, forecast: Floats) -> "Wind":
        costs = np.array([farm.marginal_cost for farm in farms.values()], dtype=float)
        curtailable = np.array([farm.curtailable for farm in farms.values()], dtype=bool)
        return cls(list(farms), real, forecast, costs, curtailable)

    def runs_at(self, price: Floats) -> NDArray[np.bool_]:
        """Whether each farm would rather give its power than hold it back."""
        return (price[:, None] >= self.marginal_cost) | ~self.curtailable

    def scenarios(self, steps: slice, count: int, lag_steps: int) -> Floats:
        """The forecast of a day plus the errors of the last days known: scenario x step x farm.

        The last `lag_steps` before the day are not known. Power stays below the most seen so far.
        """
        expected, length = self.forecast_mw[steps], steps.stop - steps.start
        known = max(steps.start - lag_steps, 0)
        starts = [at for at in range(steps.start, -1, -length) if at + length <= known][:count]
        if not starts:
            return np.tile(expected, (count, 1, 1))
        rows = np.resize(starts[::-1], count)[:, None] + np.arange(length)
        most = np.vstack([self.real_mw[:known], self.forecast_mw[: steps.stop]]).max(axis=0)
        return (expected + self.real_mw[rows] - self.forecast_mw[rows]).clip(0, most)

    def offered_mw(self, planned_mw: Floats, price: Floats, steps: slice) -> Floats:
        """The plan as far as the real wind allows, plus unforeseen wind where the price pays."""
        unforeseen = (self.real_mw[steps] - self.forecast_mw[steps]).clip(min=0)
        return np.minimum(planned_mw, self.real_mw[steps]) + unforeseen * self.runs_at(price)


def _error_pu(name: str, settings: WindError, timeline: Timeline) -> Floats:
    errors = noise(timeline.edges, ERROR_MEMORY_H, f"{settings.seed} {name}")[:-1]
    return settings.error_pu * errors


def _own(
    name: str, farm: WindFarm, given: WindSeries, timeline: Timeline, inputs: Inputs
) -> Floats:
    if (name in given.available_pu) == (name in given.speed_ms):
        raise InputError(f"{_WHERE}: give `{name}` once, under `available_pu` or `speed_ms`.")
    if name in given.available_pu:
        where = f"{_WHERE}.available_pu.{name}"
        shares = inputs.series(given.available_pu[name], timeline, where=where, unit="pu")
        cure = "Give a share of the rated power; `scale` converts from MW."
        require_within(shares, timeline, where, cure, highest=1)
        return shares * farm_capacity_mw(name, farm, inputs)
    where = f"{_WHERE}.speed_ms.{name}"
    if farm.speed_ms is None:
        raise InputError(
            f"{where}: this farm has no `speed_ms` of its own, so the forecast has no height. "
            "Give its forecast under `available_pu`."
        )
    inputs.series(given.speed_ms[name], timeline, where=where, unit="m/s")  # for its faults' place
    expected = farm.model_copy(update={"speed_ms": given.speed_ms[name]})
    return farm_power_mw(name, expected, timeline, inputs)
