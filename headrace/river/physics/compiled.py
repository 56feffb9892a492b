"""Numba compilation whose cache notices an edit to any function that is called."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code between runs.

    Numba renews its cache only when the function's own file changes. It names the cache after the
    function, so the name is given a digest of the function's package and of the physics.
    """
    folders = (Path(inspect.getfile(function)).parent, Path(__file__).parent)
    function.__qualname__ += f"_{_digest(folders)}"
    try:
        return cast(Function, numba.njit(function, cache=True, error_model="numpy"))
    except RuntimeError:  # no folder for the cache can be written, as in some containers
        return cast(Function, numba.njit(function, error_model="numpy"))


def inlined(function: Function) -> Function:
    """A function for `compiled` ones to call. It counts no references, so it cannot allocate."""
    return register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function)


@cache
def _digest(folders: tuple[Path, ...]) -> str:
    sources = (file.read_bytes() for folder in folders for file in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]
