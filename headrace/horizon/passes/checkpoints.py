"""Finished windows on disk, so that a killed run goes on where it stopped."""

import hashlib
import json
import os
import uuid
import zipfile
from dataclasses import dataclass, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from headrace import __version__
from headrace.arrays import Floats
from headrace.errors import HeadraceError
from headrace.horizon.formulation.working_copy import is_output
from headrace.horizon.program import ABSENT, Program
from headrace.horizon.settings import Settings

FORMAT = 1


@dataclass(frozen=True)
class SolvedWindow:
    """The kept part of a solved window. `record` is its row of `Run.windows`."""

    start: int
    closed: bool
    record: dict[str, Any]
    misses: list[dict[str, Any]]
    x: Floats
    duals: Floats
    relaxed_duals: Floats
    cost_of_decisions: float = 0.0

    @property
    def stop(self) -> int:
        return self.start + len(self.x)


_ARRAYS = ("x", "duals", "relaxed_duals")


def fingerprint(n: pypsa.Network, program: Program, settings: Settings) -> str:
    """Changes with anything that could change the result."""
    versions = [FORMAT, __version__, *map(version, ("pypsa", "linopy", "highspy"))]
    digest = hashlib.sha256(json.dumps([versions, settings, n.meta], default=str).encode())
    for name in ABSENT:
        step_table = getattr(program, name)
        for array in (step_table.constant, step_table.varying, step_table.values):
            digest.update(array.tobytes())
    tables = [program.entries, n.snapshot_weightings]
    for c in sorted(n.components, key=lambda c: c.name):
        extras = sorted(set(c.dynamic) - set(c.defaults.index))
        inputs = sorted(name for name in c.static if not is_output(c, name))
        if c.name != "SubNetwork":
            tables += [c.static[inputs].astype(str), *(c.dynamic[e] for e in extras)]
    for table in tables:
        digest.update(str(list(table.columns)).encode())
        digest.update(pd.util.hash_pandas_object(table).to_numpy().tobytes())
    return digest.hexdigest()[:24]


@dataclass(frozen=True)
class Checkpoints:
    """A file for each window, in a folder named for the run's fingerprint."""

    folder: Path

    def load(self, key: str) -> tuple[SolvedWindow, bytes] | None:
        """The window and the solver's memory after it; None if missing or damaged."""
        try:
            with (self.folder / f"{key}.npz").open("rb") as file:
                stored = np.load(file, allow_pickle=False)
                plain = json.loads(str(stored["plain"]))
                if plain.pop("format") != FORMAT:
                    return None
                arrays = {name: stored[name] for name in _ARRAYS}
                return SolvedWindow(**plain, **arrays), stored["memory"].tobytes()
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, key: str, finished: SolvedWindow, memory: bytes) -> None:
        parts = {field.name: getattr(finished, field.name) for field in fields(finished)}
        arrays = {name: parts.pop(name) for name in _ARRAYS}
        plain = json.dumps({"format": FORMAT, **parts}, default=lambda value: value.item())
        partial = self.folder / f".{key}.{uuid.uuid4().hex}"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                np.savez(file, plain=plain, memory=np.frombuffer(memory, np.uint8), **arrays)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self.folder / f"{key}.npz")
        except OSError as error:
            raise HeadraceError(
                f"{self.folder}: cannot write a checkpoint ({error.strerror}). "
                "Free some space or mend the folder, and run again to resume."
            ) from error
        finally:
            if partial.exists():
                partial.unlink()
