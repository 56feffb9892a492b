"""A study's curves as those of the physics."""

from typing import Any

import numpy as np

from headrace.errors import InputError
from headrace.readers import Inputs
from headrace.river import Curve, Lake
from headrace.river.curve import Array
from headrace.study import curves as spec
from headrace.study.river import Reservoir
from headrace.study.series import FileSource

_UNITS = {
    "level_m": "m",
    "storage_hm3": "hm3",
    "area_km2": "km2",
    "flow_m3s": "m3/s",
    "flow_pu": "pu",
    "net_head_m": "m",
    "efficiency": "pu",
    "min_flow_m3s": "m3/s",
    "max_flow_m3s": "m3/s",
    "min_mw": "MW",
    "max_mw": "MW",
    "value_per_hm3": None,
}


def read_flow_curve(
    given: spec.LossCurve, inputs: Inputs, where: str, max_flow_m3s: float, unit: str = "m"
) -> Curve:
    """A curve against flow. `max_flow_m3s` is the flow that `flow_pu` is a share of.

    Beyond its table a height is extended, and a share (`unit` "pu") keeps its end values.
    """
    if isinstance(given, spec.Pipes):
        return Curve.pipe_loss(
            (p.diameter_m, p.loss_coefficient + p.friction_factor * p.length_m / p.diameter_m)
            for p in given.pipes
        )
    if isinstance(given, spec.FlowPolynomial):
        curve = Curve.polynomial(given.polynomial)
        return curve.stretched(max_flow_m3s) if given.of == "flow_pu" else curve
    if isinstance(given, spec.FlowPoints):
        per_unit = given.flow_pu is not None
        flows, values = read_points(
            given, inputs, where, "flow_pu" if per_unit else "flow_m3s", "value", unit=unit
        )
        return Curve.points(flows * (max_flow_m3s if per_unit else 1), values, held=unit == "pu")
    return Curve.constant(given)


def read_lake(given: Reservoir, inputs: Inputs, where: str) -> tuple[Lake, Array | None]:
    """The lake, and the storages of its table if it has one."""
    area = _read_area(given.area_km2, inputs, f"{where}.area_km2")
    curve = given.curve
    if curve is None:
        if area is not None and not area.is_constant:
            raise InputError(f"{where}.area_km2: depends on the level, so `curve` is needed.")
        return Lake(None, area and Curve.constant(area.y[0])), None
    if isinstance(curve, spec.Polynomial):
        return Lake(Curve.polynomial(curve.polynomial), area), None
    if not isinstance(curve, spec.LakePoints):
        return Lake(Curve.constant(curve), area), None
    if curve.area_km2 is not None and area is not None:
        raise InputError(f"{where}: the area is given both in `curve` and beside it. Keep one.")
    keys = ["storage_hm3", "level_m"] + ["area_km2"] * (curve.area_km2 is not None)
    storages, levels, *areas = read_points(curve, inputs, f"{where}.curve", *keys)
    if np.ptp(levels) > 0:
        _check_rising(levels, f"{where}.curve", "level_m")
    if areas:
        area = Curve.points(levels, areas[0]) if np.ptp(levels) else Curve.constant(areas[0].mean())
    return Lake(Curve.points(storages, levels), area), storages


def _read_area(given: spec.AreaCurve | None, inputs: Inputs, where: str) -> Curve | None:
    if isinstance(given, spec.Polynomial):
        return Curve.polynomial(given.polynomial)
    if isinstance(given, spec.AreaPoints):
        levels, areas = read_points(given, inputs, where, "level_m", "area_km2")
        return Curve.points(levels, areas)
    return None if given is None else Curve.constant(given)


def read_points(
    given: spec.Points, inputs: Inputs, where: str, *keys: str, unit: str = "m"
) -> list[Array]:
    """The columns under `keys`, the first of them rising. A falling table is turned round."""
    arrays = read_columns(given, inputs, where, *keys, unit=unit)
    if arrays[0][0] > arrays[0][-1]:
        arrays = [values[::-1] for values in arrays]
    _check_rising(arrays[0], where, keys[0])
    return arrays


def read_columns(
    given: spec.Points, inputs: Inputs, where: str, *keys: str, unit: str = "m"
) -> list[Array]:
    """The columns under `keys`. One whose header names another unit than its key is converted."""
    columns: list[Any] = [getattr(given, key) for key in keys]
    if given.file is not None:
        source = FileSource(**given.model_dump(include=set(spec.Points.model_fields)))
        units = {name: _UNITS.get(key, unit) for name, key in zip(columns, keys, strict=True)}
        wanted = {name: own for name, own in units.items() if own}
        table = inputs.table(
            source, where=where, required=columns, numeric=columns, filled=columns, units=wanted
        )
        columns = [table[name] for name in columns]
    if not len(columns[0]):
        raise InputError(f"{where}: the table has no points. Give at least one.")
    return [np.array(column, dtype=float) for column in columns]


def read_end_value(given: Reservoir, inputs: Inputs, where: str) -> Curve | None:
    """The worth of one more hm³ against the storage."""
    value, where = given.end_value_per_hm3, f"{where}.end_value_per_hm3"
    if not isinstance(value, spec.Points):
        return None if value is None else Curve.constant(value)
    storages, values = read_points(value, inputs, where, "storage_hm3", "value_per_hm3")
    for i in np.flatnonzero((np.diff(values, prepend=np.inf) > 0) | (values < 0))[:1]:
        raise InputError(
            f"{where}: is {values[i]:g} at {storages[i]:g} hm3. The worth of one more hm3 must be "
            "0 or more, and must not rise with the storage."
        )
    return Curve.points(storages, values, held=True)


def _check_rising(values: Array, where: str, key: str) -> None:
    if len(wrong := np.flatnonzero(np.diff(values) <= 0)):
        raise InputError(
            f"{where}: `{key}` must rise from point to point, but {values[wrong[0]]:g} is followed "
            f"by {values[wrong[0] + 1]:g}. Mend that point, or pick one curve of a file by `rows`."
        )
