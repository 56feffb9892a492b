"""Many assets into a network in one call, keeping values that do not vary static."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from numpy.typing import NDArray

from headrace.errors import InputError
from headrace.readers import Inputs
from headrace.study.series import Series
from headrace.timeline import Timeline

Values = float | NDArray[np.float64]


def values_of(
    spec: Series, timeline: Timeline, inputs: Inputs, where: str, unit: str | None
) -> Values:
    """A number as it stands, and any other series step by step."""
    if isinstance(spec, int | float):
        return float(spec)
    return inputs.series(spec, timeline, where=where, unit=unit)


def require_within(
    values: Values, timeline: Timeline, where: str, cure: str, highest: float = np.inf
) -> None:
    """Refuse values below zero or above `highest`, naming the first."""
    each = np.atleast_1d(values)
    outside = np.flatnonzero((each < 0) | (each > highest * (1 + 1e-9)))
    if len(outside):
        first = outside[0]
        when = f" at {timeline.starts[first]:%Y-%m-%d %H:%M}" if np.ndim(values) else ""
        side = "negative" if each[first] < 0 else f"above {highest:g}"
        raise InputError(f"{where}: {each[first]:g}{when} is {side}. {cure}")


def add_assets(n: pypsa.Network, component: str, assets: Mapping[str, Mapping[str, Any]]) -> None:
    """Add many assets in one call, which is far quicker than one by one.

    Parameters
    ----------
    component
        PyPSA's name for their kind, such as "Generator".
    assets
        For each name, its attributes. An array is a series over the snapshots, and is stored as
        one number if it never changes.
    """
    if not assets:
        return
    held = n.components[component]
    if taken := [name for name in assets if name in held.static.index]:
        raise InputError(
            f"{held.list_name}: the name `{taken[0]}` is used twice. Rename one of the two."
        )
    static: dict[str, dict[str, Any]] = {}
    varying: dict[str, dict[str, NDArray[np.float64]]] = {}
    for name, attributes in assets.items():
        for attribute, value in attributes.items():
            if not isinstance(value, np.ndarray):
                static.setdefault(attribute, {})[name] = value
            elif (value == value[0]).all():
                static.setdefault(attribute, {})[name] = float(value[0])
            else:
                varying.setdefault(attribute, {})[name] = value
    defaults = held.defaults["default"]
    columns: dict[str, Any] = {
        attribute: [given.get(name, defaults.get(attribute, np.nan)) for name in assets]
        for attribute, given in static.items()
    }
    n.add(component, list(assets), **columns)
    for attribute, series in varying.items():
        set_series(n, component, attribute, series)
    if new := sorted(set(columns.get("carrier", ())) - set(n.carriers.index)):
        n.add("Carrier", new)


def set_series(
    n: pypsa.Network, component: str, attribute: str, series: Mapping[str, Values]
) -> None:
    """Set one attribute of some assets over the snapshots. It need not be one of PyPSA's own."""
    if not series:
        return
    dynamic = n.components[component].dynamic
    kept = dict(dynamic[attribute].items()) if attribute in dynamic else {}
    frame = pd.DataFrame(kept | dict(series), index=n.snapshots, dtype=float)
    dynamic[attribute] = frame.rename_axis(columns="name")
