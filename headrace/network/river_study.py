"""A river into a network: from a study, or in one call from Python."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from pydantic import ValidationError

from headrace.errors import InputError
from headrace.loading.sections import expand_tables
from headrace.network.existing import timeline_of
from headrace.network.guidance import expected_river, guide_storage_hm3
from headrace.network.river import add_river_components
from headrace.network.zones import MARKET
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.river_inputs import load_river
from headrace.study.messages import explained
from headrace.study.schema import Study
from headrace.study.series import FileSeries, Series
from headrace.study.shape import dotted
from headrace.timeline import Timeline

logger = logging.getLogger(__name__)

Parts = Mapping[str, Any] | str | Path


def add_study_river(n: pypsa.Network, study: Study, timeline: Timeline, inputs: Inputs) -> None:
    """The study's reservoirs, plants and withdrawals, if it has any."""
    river = load_river(study, inputs, timeline)
    markets = n.generators.bus[n.generators.carrier == MARKET]
    costs = n.get_switchable_as_dense("Generator", "marginal_cost", inds=markets.index)
    prices = {bus: costs[name].to_numpy() for name, bus in markets.items()}
    if any(plant.pump_below_price is not None for plant in river.plants):
        for name, zone in study.zones.items():
            if zone.price is not None:
                where, unit = f"zones.{name}.price", f"{study.currency}/MWh"
                prices[name] = inputs.series(zone.price, timeline, where=where, unit=unit)
    guides = guide_storage_hm3(study, river, timeline, inputs)
    expected = expected_river(study, timeline, inputs)
    inputs.notes += add_river_components(n, river, prices, expected, guides, study.timezone)


def add_river(
    n: pypsa.Network,
    reservoirs: Parts,
    plants: Parts | None = None,
    withdrawals: Parts | None = None,
    *,
    timezone: str | None = None,
) -> list[Note]:
    """Add a river to a network, in place, as ordinary PyPSA components.

    `n.optimize()` then solves it at a constant head, and `headrace.solve(n)` with its full
    hydraulics, which are kept in `n.meta` and so are saved with the network.

    Parameters
    ----------
    n
        A network whose snapshots are dates.
    reservoirs, plants, withdrawals
        As those sections of a study: a mapping by name, or the path of a table. A plant's `zone`
        is a bus. A series may also be a pandas Series or an array over the snapshots.
    timezone
        The clock of monthly values and files. The snapshots are then taken as UTC.

    Returns
    -------
    list of Note
        Warnings and assumptions, which are logged as well.

    Examples
    --------
    >>> n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=24, freq="h"))
    >>> _ = n.add("Bus", "grid")
    >>> lake = {"curve": {"level_m": [90, 100], "storage_hm3": [0, 50]}, "inflow_m3s": 12}
    >>> turbine = {"max_flow_m3s": 30, "efficiency": 0.9}
    >>> plant = {"reservoir": "lake", "zone": "grid", "tailwater_m": 0, "turbine": turbine}
    >>> add_river(n, {"lake": lake}, {"dam": plant})
    []
    >>> list(n.links.index)
    ['lake spill', 'dam turbine']
    """
    if not isinstance(n.snapshots, pd.DatetimeIndex) or not n.snapshots.is_monotonic_increasing:
        raise InputError(
            "A river needs snapshots that are dates, in order and without investment periods. "
            "Set them first: `n.set_snapshots(pd.date_range(...))`."
        )
    inputs = _InputsWithArrays(n.snapshots)
    sections = {"reservoirs": reservoirs, "plants": plants or {}, "withdrawals": withdrawals or {}}
    data, table_notes = expand_tables(inputs.set_arrays_aside(sections, ()), Path.cwd())
    inputs.notes += table_notes
    data |= {"kind": "dispatch", "network": "in memory", "timezone": timezone}
    try:
        study = Study.model_validate(data)
    except ValidationError as error:
        faults = (f"{dotted(keys)}: {text}" for keys, text in explained(error, data))
        raise InputError(*faults) from None
    add_study_river(n, study, timeline_of(study, n), inputs)
    for note in inputs.notes:
        logger.log(logging.WARNING if note.level == "warning" else logging.INFO, note.text)
    return list(inputs.notes)


class _InputsWithArrays(Inputs):
    """Lets a series be an array, by standing a file's name in for it while the keys are checked."""

    _CURVES = frozenset(
        {"curve", "area_km2", "tailwater_m", "head_loss_m", "efficiency", "penstock_loss_m"}
        | {"limits_by_head", "forbidden_mw", "initial_state_h", "end_value_per_hm3", "spillway"}
        | {"fixed", "release_before_m3s", "turbine_before_m3s", "supplied_before_m3s"}
    )

    def __init__(self, snapshots: pd.DatetimeIndex) -> None:
        super().__init__()
        self._snapshots = snapshots
        self._arrays: dict[str, np.ndarray] = {}

    def set_arrays_aside(self, value: Any, keys: tuple[str | int, ...]) -> Any:
        if isinstance(value, Mapping):
            return {key: self.set_arrays_aside(item, (*keys, key)) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.set_arrays_aside(item, (*keys, i)) for i, item in enumerate(value)]
        if isinstance(value, Path):
            return str(value)
        if not isinstance(value, pd.Series | np.ndarray):
            return value
        is_levels = keys[-1] == "tailwater_m" and keys[-2] != "tailwater_m" and value.ndim == 1
        if not is_levels and (keys[-1] == "monthly" or self._CURVES & set(keys[2:])):
            return value.tolist()
        if isinstance(value, pd.Series):
            value = value.reindex(self._snapshots)
        array = np.asarray(value, dtype=float)
        if array.shape != self._snapshots.shape or not np.isfinite(array).all():
            raise InputError(
                f"{dotted(keys)}: needs a value for each of the {len(self._snapshots)} snapshots. "
                "Give a Series with the snapshots in its index, or an array of that length."
            )
        self._arrays[dotted(keys)] = array
        return {"file": "in memory"}

    def series(self, spec: Series, timeline: Timeline, *, where: str, **options: Any) -> np.ndarray:
        if isinstance(spec, FileSeries) and where in self._arrays:
            return self._arrays[where]
        return super().series(spec, timeline, where=where, **options)
