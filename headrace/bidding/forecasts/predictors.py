"""What a trader sees besides past prices: day-ahead series of load and wind, and holidays."""

from collections.abc import Container
from dataclasses import replace
from datetime import date

import holidays
import numpy as np
import pandas as pd

from headrace.bidding.forecasts.history import History
from headrace.errors import Faults, InputError
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.study.schema import Study
from headrace.timeline import Timeline


def with_predictors(history: History, study: Study, timeline: Timeline, inputs: Inputs) -> History:
    """Add the study's predictors and holidays. The result begins where all the series do."""
    faults, records, calendar = Faults(), [], None
    for name, spec in study.bidding.predictors.items():
        where = f"bidding.predictors.{name}"
        with faults.caught():
            inputs.series(spec, timeline, where=where)  # a gap in the period is a fault
            record = inputs.record(spec, where=where, timezone=study.timezone)
            records.append(History.of(record, timeline))
            if hours := records[-1].filled_hours:
                text = f"{where}: {hours:g} missing hours take the value of the day before."
                inputs.notes.append(Note("assumption", text))
    with faults.caught():
        calendar = _calendar(study.bidding.holidays)
    faults.raise_any()
    first_day = max(record.first_day for record in (history, *records))
    history = history.since(first_day)
    days = pd.date_range(first_day, periods=len(history.values)).date
    return replace(
        history,
        predictors=tuple(record.since(first_day).hourly for record in records),
        holidays=None if calendar is None else np.array([day in calendar for day in days], float),
    )


def _calendar(given: str | list[date] | None) -> Container[date] | None:
    if not isinstance(given, str):
        return given
    country, _, region = given.upper().partition("-")
    try:
        return holidays.country_holidays(country, subdiv=region or None)
    except NotImplementedError:
        raise InputError(
            f"bidding.holidays: no calendar for `{given}`. Give an ISO 3166 code, such as `TR` or "
            "`DE-BY`, or a list of dates."
        ) from None
