"""What the guiding steps see in place of the truth: expected inflow, and curves to follow."""

import numpy as np
import pypsa
from numpy.typing import NDArray

from headrace.errors import Faults, InputError, suggestion
from headrace.network.assets import Values, require_within, set_series, values_of
from headrace.network.other_years import (
    OtherYears,
    recorded_inflow,
    river_with,
    stores_in_other_years,
)
from headrace.network.storage import (
    INFLOW_CURE,
    dead_storage_mwh,
    inflow_shares,
    require_stores,
)
from headrace.network.system import Listed, file_name
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.river import River
from headrace.river_inputs.rule_curve_file import RuleCurve, read_rule_curves
from headrace.study.schema import Study
from headrace.study.series import FileSeries, MonthlySeries, Series
from headrace.timeline import Timeline

Array = NDArray[np.float64]

_OTHER_YEARS = "other_years"
_WHERE = "guidance.expected_inflow"


def guide_stores(
    n: pypsa.Network,
    study: Study,
    listed: Listed,
    timeline: Timeline,
    inputs: Inputs,
    faults: Faults,
) -> None:
    """Set `expected_inflow` and `guide_level` on the storage units."""
    wanted = study.guidance.expected_inflow
    expected: dict[str, Values] = {}
    with faults.caught():
        if wanted == _OTHER_YEARS:
            expected = stores_in_other_years(n, study, listed, timeline, OtherYears(inputs))
            if not expected and not any(
                recorded_inflow(study, r, inputs) for r in study.reservoirs
            ):
                raise InputError(
                    f"{_WHERE}: `other_years` needs an inflow from a file, and there is none. "
                    "Give each store's expected inflow as a series."
                )
    for name, spec in {} if isinstance(wanted, str) else wanted.items():
        if name not in study.reservoirs:
            with faults.caught():
                expected |= _expected_of(n, study, name, spec, listed, timeline, inputs)
    set_series(n, "StorageUnit", "expected_inflow", expected)

    guides: dict[str, Values] = {}
    for name, spec in study.guidance.level_mwh.items():
        with faults.caught():
            guides |= _guide_levels(n, name, spec, timeline, inputs)
    set_series(n, "StorageUnit", "guide_level", guides)


def expected_river(study: Study, timeline: Timeline, inputs: Inputs) -> River | None:
    """The river with the inflow that the guiding steps expect, if that differs."""
    wanted = study.guidance.expected_inflow
    recorded: dict[str, FileSeries] = {}
    given: dict[str, Series] = {}
    for name in study.reservoirs:
        spec = wanted if isinstance(wanted, str) else wanted.get(name)
        if not isinstance(spec, str):
            given |= {} if spec is None else {name: spec}
        elif own := recorded_inflow(study, name, inputs):
            recorded[name] = own
        elif not isinstance(wanted, str):
            raise _no_file(study, name)
    if not recorded and not given:
        return None
    return river_with(study, timeline, OtherYears(inputs), recorded, given)


def guide_storage_hm3(
    study: Study, river: River, timeline: Timeline, inputs: Inputs
) -> dict[str, Array]:
    """The storage that each guided reservoir is to hold at each step's end."""
    limits = {r.name: (float(r.min_hm3.min()), float(r.max_hm3.max())) for r in river.reservoirs}
    guides = {}
    if (spec := study.guidance.rule_curves) is not None:
        curves = read_rule_curves(spec, inputs, where="guidance.rule_curves", limits_hm3=limits)
        guides = {name: curve.targets_hm3(timeline) for name, curve in curves.items()}
        if any(curve.spill_to_target or curve.min_release_m3s for curve in curves.values()):
            text = (
                "guidance.rule_curves: a dispatch follows the storage targets alone, not the "
                "rule's `spill_to_target` or `min_release_m3s`."
            )
            inputs.notes.append(Note("assumption", text))
    for name, targets in study.guidance.storage_hm3.items():
        where = f"guidance.storage_hm3.{name}"
        if name not in limits:
            raise InputError(f"{where}: no such reservoir. {suggestion(name, limits)}")
        guides[name] = level_targets(targets, timeline, inputs, where, "hm3", *limits[name])
    return guides


def level_targets(
    spec: Series, timeline: Timeline, inputs: Inputs, where: str, unit: str, low: float, high: float
) -> Array:
    """A level for each step's end, from `low` to `high`. Monthly values are for a month's end."""
    if isinstance(spec, MonthlySeries):
        months = Timeline.spanning("2001-01-01", "2002-01-01", "MS")
        targets = RuleCurve(inputs.series(spec, months, where=where, unit=unit)).targets_hm3(
            timeline
        )
    else:
        targets = inputs.series(spec, timeline, where=where, unit=unit)
    slack = 1e-6 * high
    if (outside := (targets < low - slack) | (targets > high + slack)).any():
        raise InputError(
            f"{where}: the target is {targets[outside][0]:,.8g} {unit} on "
            f"{timeline.starts[outside][0]:%Y-%m-%d}. Keep it from {low:,.8g} to {high:,.8g}."
        )
    return targets.clip(low, high)


def _guide_levels(
    n: pypsa.Network, name: str, spec: Series, timeline: Timeline, inputs: Inputs
) -> dict[str, Values]:
    """A zone's target fills each of its stores to the same share."""
    where = f"guidance.level_mwh.{name}"
    stores = require_stores(n, name, where)
    room = (n.storage_units.p_nom * n.storage_units.max_hours)[stores]
    low = dead_storage_mwh(n)[stores].sum()
    targets = level_targets(spec, timeline, inputs, where, "MWh", low, low + room.sum())
    return {store: (targets - low) * share for store, share in (room / room.sum()).items()}


def _expected_of(
    n: pypsa.Network,
    study: Study,
    name: str,
    spec: Series | str,
    listed: Listed,
    timeline: Timeline,
    inputs: Inputs,
) -> dict[str, Values]:
    where = f"{_WHERE}.{name}"
    stores = require_stores(n, name, where, also=study.reservoirs)
    if isinstance(spec, str):
        own = {store: item for store, item in listed.items.items() if store in stores}
        chosen = Listed(own, listed.places, listed.from_table)
        means = stores_in_other_years(n, study, chosen, timeline, OtherYears(inputs))
        if means := {store: mean for store, mean in means.items() if store in stores}:
            return means
        raise _no_file(study, name)
    inflow = values_of(spec, timeline, inputs, where, "MW")
    require_within(inflow, timeline, where, INFLOW_CURE)
    return {store: share * inflow for store, share in inflow_shares(n, stores).items()}


def _no_file(study: Study, name: str) -> InputError:
    if (history := study.guidance.inflow_history) is not None:
        return InputError(f"{_WHERE}.{name}: {file_name(history)} has no column for it. Add one.")
    return InputError(
        f"{_WHERE}.{name}: its inflow does not come from a file, so it has no other years. "
        "Give the expected inflow as a series."
    )
