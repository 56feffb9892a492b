"""Settings of the rolling horizon."""

import re
from typing import Any, Literal

from pydantic import Field, field_validator

from headrace.study.section import Section

# Some solvers take their options on a command line.
_PLAIN = re.compile(r"[\w./]+=[\w.+-]+")


class HorizonStep(Section):
    """One pass through the period."""

    window_days: float | None = Field(None, gt=0)
    """What each window keeps. Left out in the first step, which sees the whole period."""
    resolution_hours: float | None = Field(None, gt=0)
    """Length of a time step. Left out in the last step, which has the study's own."""
    look_ahead_days: float = Field(0.0, ge=0)
    """How much further each window sees."""


class Horizon(Section):
    """How `dispatch` solves the period."""

    method: Literal["three_step", "perfect", "myopic"] = "three_step"
    """Guided windows, the whole period at once, or windows without guidance."""
    preset: Literal["default", "slides"] = "default"
    """`slides` is the published method: a daily first step, level floors and no look-ahead."""
    steps: list[HorizonStep] | None = Field(None, min_length=1)
    """Any number of passes, coarsest first, in place of the preset's."""
    look_ahead_days: float | None = Field(None, ge=0)
    """How much further the last step's windows see than they keep."""
    guidance: Literal["values", "levels"] | None = None
    """`values` (the default) lets a window leave its target levels when that pays."""
    renew_days: float | None = Field(None, gt=0)
    """How often guidance is made anew from the real levels; 20 if an inflow is only expected."""
    gap: float | None = Field(None, ge=0, lt=1)
    """The solve goes on until the cost is proven within this share of the optimum, or warns."""
    mip_gap: float | None = Field(None, ge=0, lt=1)
    """Gap at which a window's on/off search stops: 0.005; less for few decisions."""
    time_limit_s: float | None = Field(None, gt=0)
    """Time after which a window keeps the best on/off decisions that it has found."""
    parallel_blocks: int | None = Field(None, ge=1)
    """Blocks of the last step that are solved side by side, on threads or as cluster jobs. By
    default one, or up to six on threads for a long period with many single committable units."""
    solver_name: str = "highs"
    """Any solver that linopy finds."""
    solver_options: dict[str, bool | int | float | str] = Field(default_factory=dict)
    """Passed on to the solver. Options that name a file are refused."""

    @field_validator("solver_options")
    @classmethod
    def _no_files(cls, options: dict[str, Any]) -> dict[str, Any]:
        for name, value in options.items():
            if re.search(r"(?i)file|_fn$|dir$|path|io_api", name) or not _PLAIN.fullmatch(
                f"{name}={value}"
            ):
                raise ValueError(
                    f"`{name}` names a file or is not a plain setting, which a study may not "
                    "pass to a solver. Give it to `headrace.solve` in Python"
                )
        return options

    def options(self) -> dict[str, Any]:
        """As the keyword arguments of `headrace.solve`."""
        return self.model_dump()
