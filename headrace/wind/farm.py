"""A wind farm's power and capacity, converted once and kept.

The conversion is for one turbine, so scenarios with more or fewer turbines share it. atlite takes
seconds to load, so it is imported only when there is something to convert.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from headrace.errors import Faults, InputError
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.study.schema import Study
from headrace.study.weather_use import conversion_settings
from headrace.study.wind import WindFarm
from headrace.timeline import Timeline

_FORMAT = 1


@dataclass(frozen=True)
class _Conversion:
    power_mw: list[float]
    notes: list[Note]


# Kept as long as the `Inputs` are, like the files that they have read.
_CONVERSIONS: WeakKeyDictionary[Inputs, dict[str, _Conversion]] = WeakKeyDictionary()


def farm_power_mw(
    name: str, farm: WindFarm, timeline: Timeline, inputs: Inputs
) -> NDArray[np.float64]:
    """The mean power that the farm can give in each step, after losses: P = N (1 − λ) p.

    N is the number of turbines, λ the share that is lost, and p one turbine's power in MW.

    Parameters
    ----------
    name, farm
        The farm's name and section in the study.
    timeline
        The study's steps.
    inputs
        Reads the files, and keeps each conversion for farms that share it.
    """

    def one_turbine() -> list[float]:
        from headrace.wind.conversion import convert

        return convert(farm, timeline, inputs, f"wind_farms.{name}").tolist()

    steps = f"{timeline.edges.tz}".encode() + timeline.edges.as_unit("s").asi8.tobytes()
    power_mw = _once(one_turbine, name, farm, steps, inputs)
    return np.array(power_mw) * farm.turbines * (1 - farm.losses_pu)


def farm_capacity_mw(name: str, farm: WindFarm, inputs: Inputs) -> float:
    """The rated power of all the farm's turbines."""

    def one_turbine() -> list[float]:
        from headrace.wind.turbine import load_turbine

        return [load_turbine(farm, inputs, f"wind_farms.{name}").rated_mw]

    return _once(one_turbine, name, farm, b"rated", inputs)[0] * farm.turbines


def store_conversions(study: Study, path: Path) -> None:
    """Convert all of a study's wind farms, and write the result for `load_conversions`."""
    inputs, faults, timeline = Inputs(), Faults(), study.timeline()
    for name, farm in study.wind_farms.items():
        with faults.caught():
            farm_power_mw(name, farm, timeline, inputs)
            farm_capacity_mw(name, farm, inputs)
    faults.raise_any()
    conversions = {key: asdict(kept) for key, kept in _CONVERSIONS.get(inputs, {}).items()}
    path.write_text(json.dumps({"format": _FORMAT, "conversions": conversions}), encoding="utf-8")


def load_conversions(path: Path, inputs: Inputs) -> None:
    """Let `farm_power_mw` take from this file any farm that has the same settings and steps."""
    stored = json.loads(path.read_text(encoding="utf-8"))
    if stored.get("format") != _FORMAT:
        raise InputError(f"{path} is from another version of Headrace. Delete it and run again.")
    for key, kept in stored["conversions"].items():
        notes = [Note(**note) for note in kept["notes"]]
        _CONVERSIONS.setdefault(inputs, {})[key] = _Conversion(kept["power_mw"], notes)


def _once(
    convert: Callable[[], list[float]], name: str, farm: WindFarm, steps: bytes, inputs: Inputs
) -> list[float]:
    key = hashlib.sha256(repr((name, conversion_settings(farm))).encode() + steps).hexdigest()
    conversions = _CONVERSIONS.setdefault(inputs, {})
    if key not in conversions:
        earlier_notes = len(inputs.notes)
        conversions[key] = _Conversion(convert(), inputs.notes[earlier_notes:])
    inputs.notes.extend([note for note in conversions[key].notes if note not in inputs.notes])
    return conversions[key].power_mw
