"""Lakes, turbines and pumps, under the name that programs know. Their home is `headrace.river`."""

from importlib import import_module
from types import ModuleType

from headrace.river import (
    HM3_PER_M3S_HOUR,
    MW_PER_M3S_M,
    Curve,
    Lake,
    Operation,
    Powerhouse,
    Units,
    arrivals_m3s,
    stack,
)

__all__ = [
    "HM3_PER_M3S_HOUR",
    "MW_PER_M3S_M",
    "Curve",
    "Lake",
    "Operation",
    "Powerhouse",
    "Units",
    "arrivals_m3s",
    "stack",
]


def __getattr__(name: str) -> ModuleType:
    if name != "kernels":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module("headrace.river.physics.kernels")  # Numba is slow to load
