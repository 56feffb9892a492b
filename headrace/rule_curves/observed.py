"""The storage that the lakes have really held, as a band to draw the curves over."""

import pandas as pd

from headrace.errors import InputError
from headrace.readers import Inputs
from headrace.river.description import River
from headrace.study.schema import Study

_NEAR_THE_END = pd.Timedelta(days=16)


def observed_storage(study: Study, river: River, inputs: Inputs) -> pd.DataFrame | None:
    """Each observed month's end, in any year: `reservoir`, `year`, `month` and `storage_hm3`."""
    lakes = {reservoir.name: reservoir.lake for reservoir in river.reservoirs}
    parts = {}
    for key, unit in (("level_m", "m"), ("storage_hm3", "hm3")):
        if (spec := getattr(study.observed, key, None)) is None:
            continue
        where = f"observed.{key}"
        records = inputs.records(
            spec, where=where, unit=unit, timezone=study.timezone, columns=list(lakes)
        )
        if records.dropna(how="all").empty:
            raise InputError(
                f"{where}: no column with values is named after a reservoir. "
                f"Name one of {', '.join(lakes)}."
            )
        for name in records.dropna(axis="columns", how="all"):
            values = _at_month_ends(records[name].dropna().tz_localize(None))
            months = pd.DatetimeIndex(values.index) - pd.Timedelta(days=1)
            storage_hm3 = lakes[name].storage_hm3(values) if unit == "m" else values.to_numpy()
            columns = {"year": months.year, "month": months.month, "storage_hm3": storage_hm3}
            parts[name] = pd.DataFrame({"reservoir": name, **columns}).dropna()
    return pd.concat(parts.values(), ignore_index=True) if parts else None


def _at_month_ends(record: pd.Series) -> pd.Series:
    record = record[~record.index.duplicated()].sort_index()
    first, last = record.index[0] - _NEAR_THE_END, record.index[-1] + _NEAR_THE_END
    ends = pd.date_range(first, last, freq="MS", normalize=True)
    return record.reindex(ends, method="nearest", tolerance=_NEAR_THE_END).dropna()
