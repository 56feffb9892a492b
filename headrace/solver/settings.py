"""Which solver is used, and how."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class SolverSettings:
    """The solver, and when it may stop on a program with integer decisions.

    Attributes
    ----------
    name, options
        As `solver_name` and `solver_options` in PyPSA.
    mip_gap
        A share of the objective; None leaves it to the program's size.
    """

    name: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
    mip_gap: float | None = None
    time_limit_s: float | None = None
