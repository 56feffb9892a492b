"""One series of a file, as Headrace sees it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from headrace.errors import InputError, suggestion
from headrace.readers.cache import FileCache
from headrace.readers.conversion import wanted_unit
from headrace.readers.files import within_memory
from headrace.readers.gaps import with_gaps_filled
from headrace.readers.series_file import WantedUnit
from headrace.study.series import FileSeries


def read(
    file: str | Path,
    column: str | int | None = None,
    *,
    timezone: str | None = None,
    unit: str | None = None,
    file_unit: str | None = None,
    **settings: Any,
) -> pd.Series:
    """Read one series from a file as a publisher, a spreadsheet or a person saved it.

    Parameters
    ----------
    file
        Text, gzip, zip, xlsx, xls, ods, Parquet or netCDF.
    column
        Its name, or its number from 1. Needed where the file has several columns of values.
    timezone
        Zone of the file's stamps, where the file does not tell.
    unit
        The unit wanted, such as ``"m3/s"``. By default the values stay in the file's unit.
    file_unit
        The unit of the values in the file, where the file does not tell.
    **settings
        Any other key of a series in a study, such as ``date_order``, ``decimal`` or ``fill``.

    Returns
    -------
    pandas.Series
        A value for each step, stamped at its start: in UTC where the zone is known. Gaps and
        missing rows are NaN. ``attrs["notes"]`` lists what was assumed or looks wrong.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous. The message names the place and the cure.
    """
    spec = _spec(file=file, column=column, timezone=timezone, unit=file_unit, **settings)
    if unit is not None:
        wanted_unit(unit)
    with within_memory(spec.file):
        source, chosen = FileCache().series(spec, None, unit)
        record = source.record(chosen, spec, WantedUnit(unit, sums_rates=True))
        record = with_gaps_filled(record, spec.fill)
    series = record.as_series(chosen.name)
    notes = [note.text for note in dict.fromkeys(record.notes)]
    if unit is not None and not record.has_unit:
        notes.append(f"{record.place} names no unit, so it is taken to be in {unit} already.")
    series.attrs["notes"] = notes
    return series


def _spec(**settings: Any) -> FileSeries:
    try:
        return FileSeries(**settings)
    except ValidationError as error:
        faults: dict[str, str] = {}
        for fault in error.errors():
            key = str(fault["loc"][0])
            is_known = key in FileSeries.model_fields
            problem = (
                f"{fault['msg']}."
                if is_known
                else f"not a setting. {suggestion(key, FileSeries.model_fields)}"
            )
            faults.setdefault(key, f"`{key}`: {problem}")
        raise InputError(*faults.values()) from None


def as_csv(series: pd.Series, header: bool = True) -> str:
    """Lines of `time,value`, with ISO times and an empty value for a gap."""
    index = pd.DatetimeIndex(series.index)
    mark = "" if index.tz is None else "Z"
    moments = (index if index.tz is None else index.tz_convert(None)).to_numpy()
    times = np.datetime_as_string(moments, unit="s").tolist()
    values = ("" if np.isnan(value) else f"{value:.15g}" for value in series.tolist())
    return "time,value\n" * header + "".join(
        f"{time}{mark},{value}\n" for time, value in zip(times, values, strict=True)
    )
