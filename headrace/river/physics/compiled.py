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

# "arcp" lets a division by a constant, as between units, become a faster multiplication.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"arcp"}}


def compiled(function: Function, **options: Any) -> Function:
    """Compile on first use, and keep the machine code between runs.

    Numba renews its cache only when the function's own file changes. It names the cache after the
    function, so the name is given a digest of the function's package and of the physics.
    """
    folders = (Path(inspect.getfile(function)).parent, Path(__file__).parent)
    function.__qualname__ += f"_{_digest(folders)}"
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS, **options))
    except RuntimeError:  # no folder for the cache can be written, as in some containers
        return cast(Function, numba.njit(function, **_OPTIONS, **options))


def kernel(function: Function) -> Function:
    """`compiled` without reference counts: a call costs nanoseconds, but cannot make an array."""
    return compiled(function, nogil=True, _nrt=False)


def small_kernel(function: Function) -> Function:
    """A `kernel` that is so short that its callers take in its code."""
    return compiled(function, nogil=True, _nrt=False, forceinline=True)


def inlined(function: Function) -> Function:
    """A function for `compiled` ones to call. It counts no references, so it cannot allocate."""
    return register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function)


@cache
def _digest(folders: tuple[Path, ...]) -> str:
    sources = (file.read_bytes() for folder in folders for file in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]
