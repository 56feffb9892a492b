"""A user's own PyPSA network, cut to the period and with its capacities fixed."""

from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from headrace.errors import InputError
from headrace.horizon.formulation.working_copy import fix_capacities
from headrace.notes import Note
from headrace.quiet import quiet
from headrace.readers import Inputs
from headrace.study.schema import Study
from headrace.timeline import Timeline


def open_network(path: Path) -> pypsa.Network:
    """Read a netCDF file or a folder of CSV files."""
    cure = "Name a netCDF file or a CSV folder that PyPSA exported."
    if not path.exists():
        raise InputError(f"network: {path} does not exist. {cure}")
    try:
        with quiet():
            n = pypsa.Network(path)
    except Exception as error:  # PyPSA passes on whatever its file libraries raise
        reason = str(error).partition("\n")[0]
        raise InputError(f"network: PyPSA cannot read {path} ({reason}). {cure}") from error
    if n.buses.empty:
        raise InputError(f"network: {path} holds no buses. {cure}")
    return n


def load_existing(study: Study, inputs: Inputs) -> pypsa.Network:
    """The study's `network`, ready to be dispatched."""
    assert study.network is not None
    n = open_network(study.network)
    name = study.network.name
    if n.has_investment_periods or n.has_scenarios:
        what = "investment periods" if n.has_investment_periods else "stochastic scenarios"
        raise InputError(f"{name}: a dispatch cannot hold {what}. Export one of them on its own.")
    try:
        inputs.notes.extend(fix_capacities(n, study.capacities, setting="capacities: existing"))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not isinstance(n.snapshots, pd.DatetimeIndex):
        _date_snapshots(n, study, name)
    elif not (n.snapshots.is_monotonic_increasing and n.snapshots.is_unique):
        raise InputError(f"{name}: the snapshots are not in order of time. Sort them in PyPSA.")
    if study.period is not None:
        _cut_to_period(n, study, name, inputs)
    return n


def timeline_of(study: Study, n: pypsa.Network) -> Timeline:
    """The steps of a study's network. Snapshots are in UTC where the study has a time zone."""
    if study.network is None:
        return study.timeline()
    starts = pd.DatetimeIndex(n.snapshots).rename(None)
    last = pd.Timedelta(hours=float(n.snapshot_weightings.stores.iloc[-1])).round("min")
    edges = starts.append(starts[-1:] + last)
    if study.timezone:
        edges = edges.tz_localize("UTC").tz_convert(study.timezone)
    return Timeline(edges)


def _date_snapshots(n: pypsa.Network, study: Study, name: str) -> None:
    if study.period is None:
        raise InputError(
            f"{name}: the snapshots are not dates. Add a `period` to say when they begin and end."
        )
    hours = n.snapshot_weightings.stores.cumsum().shift(fill_value=0)
    stamps = study.timeline().snapshots[0] + pd.to_timedelta(hours.to_numpy(), unit="h")
    stamps = pd.DatetimeIndex(stamps, name="snapshot")
    weightings = n.snapshot_weightings.set_axis(stamps)
    series = [(c.dynamic, key, frame) for c in n.components for key, frame in c.dynamic.items()]
    n.set_snapshots(stamps)
    n.snapshot_weightings = weightings
    for dynamic, key, frame in series:
        dynamic[key] = frame.set_axis(n.snapshots)


def _cut_to_period(n: pypsa.Network, study: Study, name: str, inputs: Inputs) -> None:
    assert study.period is not None
    own, wanted = timeline_of(study, n).edges, study.timeline().edges
    kept = (own[:-1] >= wanted[0]) & (own[:-1] < wanted[-1])
    if wanted[0] < own[0] or wanted[-1] > own[-1] or not kept.any():
        raise InputError(
            f"period: {name} covers {own[0]:%Y-%m-%d %H:%M} to {own[-1]:%Y-%m-%d %H:%M}. "
            "Keep the period within that, or leave `period` out."
        )
    if "step" in study.period.model_fields_set and kept.sum() != len(wanted) - 1:
        raise InputError(
            f"period.step: {name} keeps its own snapshots. Leave `step` out, or resample the "
            "network in PyPSA."
        )
    if kept.all():
        return
    n.set_snapshots(n.snapshots[kept])
    text = f"{name} is cut to the period. Its start levels and cyclic stores refer to the period."
    inputs.notes.append(Note("assumption", text))
    budgets = np.isfinite(n.generators[["e_sum_min", "e_sum_max"]]).any(axis=None)
    if budgets or len(n.global_constraints):
        text = f"{name}: its budgets and caps apply in full to the shorter period."
        inputs.notes.append(Note("warning", text))
