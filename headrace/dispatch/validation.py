"""Modelled levels, output and prices against observed ones."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats
from headrace.calibration.observations import PRICE, TECHNOLOGY, UNIT_OF, Observation
from headrace.calibration.screening import at_times
from headrace.calibration.studies import calibration_of
from headrace.dispatch.summary_keys import SUMMARY_KEY_OF
from headrace.study.schema import Study
from headrace.timeline import Timeline

OUTPUT = "generation_mw"

_KIND_OF = {OUTPUT: "output", TECHNOLOGY: "output", PRICE: "price"}
_FEWEST_POINTS = 3


def correlation(first: pd.Series, second: pd.Series) -> float:
    """Pearson's; NaN for fewer than three points or a series that does not vary."""
    first, second = first.dropna(), second.dropna()
    if len(first) < _FEWEST_POINTS or any(np.allclose(v, v.iloc[0]) for v in (first, second)):
        return float("nan")
    return float(first.corr(second))


def agreement(observed: pd.Series, modelled: pd.Series) -> dict[str, float]:
    """How well a model follows a record, at the times of the record.

    Parameters
    ----------
    observed, modelled
        With one index. No change is taken across a NaN in `observed`.

    Returns
    -------
    `correlation`, and `detrended`, that of the changes from one reading to the next;
    `mean_absolute_error` and `bias`, of model less record; `spread_ratio` and `ramp_ratio`, the
    model's standard deviation and mean absolute change over the record's; `observed_range` and
    `observations`.
    """
    modelled = modelled.where(observed.notna())
    return {
        "correlation": correlation(observed, modelled),
        "detrended": correlation(observed.diff(), modelled.diff()),
        "mean_absolute_error": float((modelled - observed).abs().mean()),
        "bias": float((modelled - observed).mean()),
        "spread_ratio": _ratio(modelled.std(), observed.std()),
        "ramp_ratio": _ratio(modelled.diff().abs().mean(), observed.diff().abs().mean()),
        "observed_range": float(observed.max() - observed.min()),
        "observations": int(observed.count()),
    }


def paired_levels(seen: Observation, levels: pd.DataFrame) -> pd.DataFrame:
    """Each reading beside the model's level at that time. `levels` has a column a member."""
    modelled = at_times(levels[seen.members].sum(axis=1, skipna=False), seen.values.index)
    return pd.DataFrame({"observed": seen.values, "modelled": modelled})


def paired_series(seen: Observation, modelled: Floats, timeline: Timeline) -> pd.DataFrame:
    """A record beside the model's steps, with the finer of the two averaged over the coarser."""
    pair = pd.DataFrame(
        {"observed": seen.on_steps(timeline), "modelled": modelled}, timeline.starts
    )
    if not seen.step > pd.Timedelta(hours=timeline.hours.max()):
        return pair
    reading = seen.reading_of_step(timeline)
    firsts = np.append(True, np.diff(reading) != 0)
    return pair.groupby(firsts.cumsum()).mean().set_axis(timeline.starts[firsts])


def validation_tables(
    pairs: Mapping[Observation, pd.DataFrame], n: pypsa.Network, study: Study, timeline: Timeline
) -> dict[str, pd.DataFrame]:
    """`validation`, with a row a record, and the pairs behind it."""
    rows = []
    stored: dict[str, list[pd.DataFrame]] = {}
    derived = study.observed.inflow_from_levels if study.observed else []
    for seen, pair in pairs.items():
        kind = _KIND_OF.get(seen.quantity, "level")
        labels = {"name": seen.name, "unit": UNIT_OF.get(seen.quantity, f"{study.currency}/MWh")}
        marks = {
            "fitted": was_fitted(seen, n, study, timeline),
            "partial": seen.is_partial,
            "built_in": kind == "level" and seen.name in derived,
            "faulty_readings": seen.faulty,
        }
        rows.append({"quantity": kind} | labels | agreement(pair.observed, pair.modelled) | marks)
        known = pair.dropna(subset="observed")
        columns = {key: known[key].to_numpy() for key in known}
        if kind != "level":
            columns = {key: values.round(4) for key, values in columns.items()}
        table = pd.DataFrame({"time": known.index} | labels | columns)
        stored.setdefault(f"observed_{kind}" + "s" * (kind != "output"), []).append(table)
    tables = {name: pd.concat(parts, ignore_index=True) for name, parts in stored.items()}
    return tables | {"validation": pd.DataFrame(rows)}


def was_fitted(seen: Observation, n: pypsa.Network, study: Study, timeline: Timeline) -> bool:
    """Whether the model was given something from this record, for any part of this period."""
    if seen.quantity == OUTPUT and study.min_flow and seen.name in study.min_flow.from_observed:
        return True
    calibration = calibration_of(n)
    if calibration is None or (on := calibration.fitted_on) is None:
        return False
    start, end = timeline.edges[[0, -1]].tz_localize(None)
    overlaps = on.start.replace(tzinfo=None) < end and start < on.end.replace(tzinfo=None)
    return bool(overlaps and seen.name in getattr(on, seen.quantity, ()))


def scores(table: pd.DataFrame, records: Iterable[Observation]) -> dict[str, dict[str, Any]]:
    """The `validation` table as keys of the summary. Storage counts before a level in metres."""
    found: dict[str, dict[str, Any]] = {"validation": {}}
    for row in table.to_dict("records"):
        found.setdefault(SUMMARY_KEY_OF[row.pop("quantity")], {}).setdefault(row.pop("name"), row)
    for seen in records:
        if seen.quantity == "level_mwh":
            found["validation"][seen.name]["stores"] = seen.members
    return found


def _ratio(modelled: float, observed: float) -> float:
    return float(modelled / observed) if observed > 0 else float("nan")
