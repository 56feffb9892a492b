"""Fitted water values: what they say, and their file."""

import hashlib
import io
import json
import zipfile
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.atomic import whole_file
from headrace.errors import InputError
from headrace.notes import Note
from headrace.water_values.cuts import Planes
from headrace.water_values.inflow_models import InflowModel

FORMAT = 1
_FILLS = np.linspace(0, 1, 21)


@dataclass(frozen=True, eq=False)
class Policy:
    """The cost of the future, by the time of year, the stores' levels and the recent inflow.

    Attributes
    ----------
    lower_bound
        No policy has a lower expected cost in the stages' model. With risk aversion it bounds the
        cost with its risk, and so may lie above `simulated_cost`.
    simulated_cost, interval
        This policy's expected cost in that model, and its 95 % confidence interval. On a tree of
        at most 10,000 paths, a policy that has met its gap has an exact cost.
    stopped_by
        "gap", "stalled" (the bound no longer moved by the gap), "time limit" or "iteration limit".
    progress
        `lower_bound` and `seconds` after each iteration.
    times
        When each stage begins, and the period ends.
    stores
        A row for each level of the state: `component`, `name`, `least`, `capacity`, `end_level`
        and `floor_price`, which a unit below the end level costs.
    cycle_levels
        Where each cyclic store begins and ends: `component`, `name` and `level`.
    rivers
        The history's columns.
    cuts
        The future cost after each stage. The last has none, unless the year repeats.
    mean_levels, swings
        The simulated mean level at each of `times`, and how far a level moves in a stage.
    weights
        The objective's weight of an hour, as each stage begins.
    """

    lower_bound: float
    simulated_cost: float
    interval: tuple[float, float]
    stopped_by: str
    notes: list[Note]
    progress: pd.DataFrame = field(repr=False)
    times: pd.DatetimeIndex = field(repr=False)
    stores: pd.DataFrame = field(repr=False)
    cycle_levels: pd.DataFrame = field(repr=False)
    rivers: list[str] = field(repr=False)
    inflow_model: InflowModel = field(repr=False)
    cuts: list[Planes] = field(repr=False)
    mean_levels: Floats = field(repr=False)
    swings: Floats = field(repr=False)
    weights: Floats = field(repr=False)

    @property
    def repeats(self) -> bool:
        return len(self.cuts) == len(self.times) - 1

    @cached_property
    def values(self) -> pd.DataFrame:
        """What one more unit in a store is worth, in the money of its time.

        The columns are `time` (a stage's end), `store`, `fill` (from 0 to 1), `level` and `value`.
        The other stores are at their mean levels for that time, and the recent inflow is normal.
        """
        stores = self.stores[(self.stores["component"] != "Budget")]
        stores = stores[np.isfinite(stores["capacity"] - stores["least"])]
        rows: list[tuple] = []
        for stage, cuts in enumerate(self.cuts, 1):
            usual = np.append(self.mean_levels[stage], self.inflow_model.normal)
            weight = self.weights[min(stage, len(self.weights) - 1)]
            for at, name, least, capacity in stores[["name", "least", "capacity"]].itertuples():
                states = np.tile(usual, (len(_FILLS), 1))
                states[:, at] = levels = least + _FILLS * (capacity - least)
                value = 0.0 - cuts.slopes[cuts.highest(states)[1], at] / weight
                curve = zip(_FILLS.round(2), levels, value, strict=True)
                rows += [(self.times[stage], name, *point) for point in curve]
        return pd.DataFrame(rows, columns=["time", "store", "fill", "level", "value"])

    @cached_property
    def digest(self) -> str:
        """Changes with anything that a solve takes from the policy."""
        digest = hashlib.sha256(self.stores.to_csv().encode() + self.times.to_numpy().tobytes())
        for array in self._arrays().values():
            digest.update(array.tobytes())
        return digest.hexdigest()[:24]

    def save(self, path: Path | str) -> None:
        """Write one `.npz` file, for `load_water_values`."""
        with whole_file(Path(path)) as partial:
            partial.write_bytes(self.as_bytes())

    def as_bytes(self) -> bytes:
        plain = {
            "format": FORMAT,
            **{name: getattr(self, name) for name in _PLAIN},
            **{name: getattr(self, name).to_dict("list") for name in _TABLES},
            "notes": [asdict(note) for note in self.notes],
            "times": [time.isoformat() for time in self.times],
            "stages_with_cuts": len(self.cuts),
        }
        arrays: dict[str, Any] = self._arrays()
        np.savez_compressed(file := io.BytesIO(), plain=json.dumps(plain), **arrays)
        return file.getvalue()

    def _arrays(self) -> dict[str, Floats]:
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        arrays |= {f"inflow_{name}": array for name, array in vars(self.inflow_model).items()}
        for stage, cuts in enumerate(self.cuts):
            arrays |= {f"intercepts_{stage}": cuts.intercepts, f"slopes_{stage}": cuts.slopes}
        return arrays


_PLAIN = ("lower_bound", "simulated_cost", "interval", "stopped_by", "rivers")
_TABLES = ("progress", "stores", "cycle_levels")
_ARRAYS = ("mean_levels", "swings", "weights")


def load_water_values(path: Path | str) -> Policy:
    """Open a policy that `Policy.save` wrote, or the `water_values.npz` of a study's results."""
    try:
        with Path(path).open("rb") as file, np.load(file, allow_pickle=False) as stored:
            plain = json.loads(str(stored["plain"]))
            if plain["format"] <= FORMAT:
                return _policy(plain, dict(stored))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(
            f"{path}: is no file of water values, or is damaged. Fit and save them again."
        ) from None
    raise InputError(
        f"{path}: has format {plain['format']}, from a later Headrace. Upgrade, or fit it again."
    )


def _policy(plain: dict[str, Any], arrays: dict[str, Floats]) -> Policy:
    parts: dict[str, Any] = {name: plain[name] for name in _PLAIN}
    parts |= {name: pd.DataFrame(plain[name]) for name in _TABLES}
    parts |= {name: arrays[name] for name in _ARRAYS} | {"interval": tuple(plain["interval"])}
    model = {name: arrays[f"inflow_{name}"] for name in InflowModel.__dataclass_fields__}
    stages = range(plain["stages_with_cuts"])
    return Policy(
        **parts,
        notes=[Note(**note) for note in plain["notes"]],
        times=pd.DatetimeIndex(plain["times"]).as_unit("s"),
        inflow_model=InflowModel(**model),
        cuts=[Planes(arrays[f"intercepts_{t}"], arrays[f"slopes_{t}"]) for t in stages],
    )
