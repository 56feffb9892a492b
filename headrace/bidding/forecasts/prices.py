"""A study's price forecast, step by step."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from headrace.bidding.forecasts import lstm, methods
from headrace.bidding.forecasts.history import DAY, Floats, History, at_steps
from headrace.bidding.forecasts.predictors import with_predictors
from headrace.bidding.forecasts.uncertainty import PastErrors
from headrace.errors import InputError
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.study.bidding import Bidding
from headrace.study.schema import Study
from headrace.study.series import FileSeries, Series
from headrace.timeline import Timeline

_MADE_UP_HISTORY = 100 * DAY  # of a price that is a number or twelve monthly values


@dataclass(frozen=True, eq=False)
class PriceForecaster:
    """Everything that a forecast reads. Making one checks the input, and fits nothing.

    Attributes
    ----------
    real
        The price of each step; NaN for a bid whose day is still to come.
    own
        The user's forecast of each step, with `own_history` as its whole record.
    """

    settings: Bidding
    timeline: Timeline
    real: Floats
    history: History
    own: Floats | None = None
    own_history: History | None = None

    @classmethod
    def load(
        cls, study: Study, zone: str, timeline: Timeline, inputs: Inputs, *, settled: bool = True
    ) -> "PriceForecaster":
        """Read the prices of `zone`. Unless `settled`, they may end before `timeline` does."""
        settings, spec = study.bidding, study.zones[zone].price
        assert spec is not None
        where, unit = f"zones.{zone}.price", f"{study.currency}/MWh"
        real = np.full(len(timeline), np.nan)
        if settled:
            real = inputs.series(spec, timeline, where=where, unit=unit)
        history = price_history(study, spec, timeline, inputs, where, unit)
        if isinstance(given := settings.forecast, FileSeries):
            where = "bidding.forecast"
            own = inputs.series(given, timeline, where=where, unit=unit)
            record = price_history(study, given, timeline, inputs, where, unit)
            return cls(settings, timeline, real, history, own, record)
        if given in ("lear", "ensemble"):
            history = with_predictors(history, study, timeline, inputs)
        if given != "perfect":
            _check_history(given, history, timeline, where, inputs)
        return cls(settings, timeline, real, history)

    def forecast(self, cache_dir: Path | None = None) -> Floats:
        """Lead x step. Row `k` is what a plan expects of the `k`-th day after its delivery day."""
        return self.with_errors(cache_dir)[0]

    def with_errors(self, cache_dir: Path | None = None) -> tuple[Floats, PastErrors | None]:
        """The `forecast`, and the errors that it made; None for a perfect one."""
        history, timeline, leads = self.history, self.timeline, self.settings.days_ahead + 1
        if self.settings.forecast == "perfect":
            return np.tile(self.real, (leads, 1)), None
        by_day = self._by_day(cache_dir)
        by_step = np.array(
            [at_steps(by_day[k], timeline, history.first_day + k * DAY) for k in range(leads)]
        )
        if self.own is not None:
            by_step[0] = self.own
        return by_step, PastErrors.of(by_day, history)

    def of_one_plan(self, plan: Timeline) -> tuple[Floats, PastErrors]:
        """For the steps of a `plan` that begins with the forecaster's only day."""
        by_day, history = self._by_day(None), self.history
        expected = at_steps(by_day[:, -1], plan, history.first_day + (by_day.shape[1] - 1) * DAY)
        if self.own is not None:
            expected[: len(self.own)] = self.own
        return expected, PastErrors.of(by_day, history)

    def _by_day(self, cache_dir: Path | None) -> Floats:
        """Lead x day of the history x slot."""
        history, settings = self.history, self.settings
        if self.own is None:
            days = np.unique(history.day_of(self.timeline.starts))
            return methods.forecast_days(history, days, settings, cache_dir)
        # The file's values for the days after were made later, so the plan may not use them.
        rows = np.arange(len(history.values))
        return methods.with_days_ahead(self._own_by_day(), history, rows, settings.days_ahead)

    def naive(self) -> Floats:
        """The price a week earlier, against which errors are judged; NaN before the record."""
        return at_steps(self.history.values, self.timeline, self.history.first_day + 7 * DAY)

    def _own_by_day(self) -> Floats:
        assert self.own_history is not None
        table = np.full(self.history.values.shape, np.nan)
        within = History.of(pd.Series(self.own, self.timeline.starts), self.timeline)
        for part in (self.own_history.values, within.values):
            table[-len(part) :] = part[-len(table) :]
        return table


def price_history(
    study: Study, spec: Series, timeline: Timeline, inputs: Inputs, where: str, unit: str | None
) -> History:
    """The record of a price up to the end of `timeline`, with no gap filled from later values."""
    if isinstance(spec, FileSeries):
        unfilled = spec.model_copy(update={"fill": None})  # a line across a gap looks ahead
        record = inputs.record(unfilled, where=where, unit=unit, timezone=study.timezone)
    else:
        first, last = timeline.edges[0] - _MADE_UP_HISTORY, timeline.edges[-1]
        hours = Timeline(pd.date_range(first, last, freq="h"))
        record = pd.Series(inputs.series(spec, hours, where=where, unit=unit), hours.starts)
    return History.of(record, timeline, study.bidding.deadline_hour)


def forecast_errors(forecast: Floats, real: Floats, naive: Floats) -> dict[str, float]:
    """MAE, MSE, RMSE, and the MAE over the naive forecast's in the steps where there is one."""
    error, known = forecast - real, ~np.isnan(naive)
    naive_error = np.abs(naive - real)[known].sum()
    relative = np.abs(error[known]).sum() / naive_error if naive_error else np.nan
    return {
        "forecast_mae": float(np.abs(error).mean()),
        "forecast_mse": float((error**2).mean()),
        "forecast_rmse": float(np.sqrt((error**2).mean())),
        "forecast_relative_mae": float(relative),
    }


def _check_history(
    method: str, history: History, timeline: Timeline, where: str, inputs: Inputs
) -> None:
    if method == "lstm":
        lstm.require_framework()
    where += " with `bidding.predictors`" * bool(history.predictors)
    needed, found = methods.days_needed(method, history), history.day_of(timeline.starts)[0]
    if found < needed:
        raise InputError(
            f"bidding.forecast: `{method}` needs {needed} whole day(s) of prices before the "
            f"period, and {where} has {max(found, 0)}. Add earlier rows to the file, or start the "
            f"period on {history.first_day + needed * DAY:%Y-%m-%d}."
        )
    if needed == methods.LEAST_DAYS_TO_LEARN and found < 365:
        text = (
            f"`{method}` starts with only {found} days of prices to learn from; a year is better."
        )
        inputs.notes.append(Note("warning", text))
    if history.filled_hours:
        text = (
            f"{where}: for the forecast, {history.filled_hours:g} missing hours take the price of "
            "the day before."
        )
        inputs.notes.append(Note("assumption", text))
