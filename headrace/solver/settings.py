"""Which solver is used, and how."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

# Each solver's names for the relative MIP gap and for the time limit in seconds.
SEARCH_OPTIONS = {
    "highs": ("mip_rel_gap", "time_limit"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "cplex": ("mip.tolerances.mipgap", "timelimit"),
    "scip": ("limits/gap", "limits/time"),
    "cbc": ("ratioGap", "seconds"),
    "glpk": ("mipgap", "tmlim"),
    "xpress": ("miprelstop", "timelimit"),
    "mosek": ("MSK_DPAR_MIO_TOL_REL_GAP", "MSK_DPAR_MIO_MAX_TIME"),
    "copt": ("RelGap", "TimeLimit"),
    "mindopt": ("MIP/GapRel", "MaxTime"),
    "knitro": ("mip_opt_gap_rel", "maxtime"),
    "cuopt": ("mip_relative_gap", "time_limit"),
}
# Keywords of linopy's `solve` that may stand among a solver's options, and change no result.
LINOPY_OPTIONS = (
    *("io_api", "explicit_coordinate_names", "set_names", "log_fn", "env", "progress"),
    *("sanitize_zeros", "sanitize_infinities", "slice_size", "reformulate_sos"),
)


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

    @classmethod
    def from_options(
        cls,
        name: str,
        options: Mapping[str, Any],
        mip_gap: float | None = None,
        time_limit_s: float | None = None,
    ) -> "SolverSettings":
        """With a gap or a time limit that is not given taken from the solver's own options."""
        own = {plain_name(option): value for option, value in options.items()}
        given = [own.get(plain_name(option)) for option in SEARCH_OPTIONS.get(name, ("", ""))]
        gap, limit_s = (float(value) if isinstance(value, str) else value for value in given)
        return cls(name, options, gap if mip_gap is None else mip_gap, time_limit_s or limit_s)


def plain_name(option: str) -> str:
    """Most solvers read `MIPGap`, `mipgap` and `mip_gap` alike."""
    return option.lower().replace("_", "")
