"""How the period is cut up, guided and solved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import pypsa

from headrace.errors import InputError, suggestion
from headrace.solver import SolverSettings

Method = Literal["three_step", "perfect", "myopic"]
Preset = Literal["default", "slides"]
Guidance = Literal["values", "levels"]

DEFAULT_GAP, WARNED_GAP = 0.005, 0.01
_RENEW_DAYS = 20.0
_MANY_DECISIONS_PER_DAY = 1_600
_DAYS_IN_A_BLOCK, _MOST_BLOCKS = 60, 6
_FIRST_STEP_COLUMNS = 60_000  # what HiGHS solves from cold in about a second
_FIRST_STEP_RESOLUTIONS_H = (3.0, 4.0, 6.0, 8.0, 12.0, 24.0)


@dataclass(frozen=True)
class Step:
    """One pass through the period.

    Attributes
    ----------
    window_days
        What each window keeps; the whole period if None.
    resolution_hours
        Length of a time step; the network's own snapshots if None.
    look_ahead_days
        How much further each window sees.
    """

    window_days: float | None = None
    resolution_hours: float | None = None
    look_ahead_days: float = 0.0


@dataclass(frozen=True)
class Size:
    """What the defaults depend on.

    Attributes
    ----------
    columns, hours
        Of a step, and of the period.
    steered
        Whether there are offer curves or pulls towards a level.
    decisions_per_day, single_units_per_day
        Whole numbers to be chosen, and how many of them are just on or off.
    """

    columns: int
    hours: float
    steered: bool = False
    decisions_per_day: float = 0.0
    single_units_per_day: float = 0.0


@dataclass(frozen=True)
class Settings:
    """Everything but the network that decides a result."""

    method: Method
    steps: tuple[Step, ...]
    guidance: Guidance
    renew_days: float | None
    parallel_blocks: int
    solver: SolverSettings
    refines: bool
    # Left out of the checkpoints' fingerprint: they decide how many rounds run, and change none.
    gap: float | None = field(default=None, repr=False)
    goes_on: bool = field(default=False, repr=False)

    def seeing_at_least(self, days: float) -> "Settings":
        steps = (replace(s, look_ahead_days=max(s.look_ahead_days, days)) for s in self.steps)
        return replace(self, steps=tuple(steps))


def check_choice(setting: str, value: str, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{setting}: `{value}` is not known. {suggestion(str(value), choices)}")


@dataclass(frozen=True)
class Request:
    """The settings as a caller gave them; see `solve`."""

    method: Method = "three_step"
    preset: Preset = "default"
    steps: Sequence[Step | Mapping[str, Any]] | None = None
    look_ahead_days: float | None = None
    guidance: Guidance | None = None
    renew_days: float | None = None
    parallel_blocks: int | None = None
    gap: float | None = None
    mip_gap: float | None = None
    time_limit_s: float | None = None
    solver_name: str | None = None
    solver_options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, get_args(Method))
        check_choice("preset", self.preset, get_args(Preset))
        check_choice("guidance", self.guidance or "values", get_args(Guidance))
        for name in ("renew_days", "parallel_blocks", "time_limit_s"):
            if (value := getattr(self, name)) is not None and not value > 0:
                raise InputError(f"{name}: {value} is not positive. Raise it, or leave it out.")
        for name in ("gap", "mip_gap"):
            if (value := getattr(self, name)) is not None and not 0 <= value < 1:
                raise InputError(f"{name}: {value} is not a share. For 0.5 %, give 0.005.")

    def settings(self, size: Size, uncertain: bool) -> Settings:
        """With defaults for a problem of this size. `uncertain`: the guides see other inputs."""
        if self.steps is None:
            steps = self._preset_steps(size)
        else:
            steps = [step if isinstance(step, Step) else _as_step(step) for step in self.steps]
        if self.look_ahead_days is not None and steps:
            steps[-1] = replace(steps[-1], look_ahead_days=self.look_ahead_days)
        _check_steps(self.method, steps)
        guided = len(steps) > 1
        renew_days = self.renew_days or (_RENEW_DAYS if uncertain else None)
        blocks = self.parallel_blocks or 1
        if self.parallel_blocks is None and not renew_days:
            # A search among many single units takes long, and cannot be rehearsed on other cores.
            is_slow = size.single_units_per_day > _MANY_DECISIONS_PER_DAY
            blocks = min(max(is_slow * int(size.hours / 24 / _DAYS_IN_A_BLOCK), 1), _MOST_BLOCKS)
        if guided and renew_days and blocks > 1:
            raise InputError(
                "parallel_blocks: blocks cannot run side by side when the guidance is renewed "
                "from the real levels. Set it to 1."
            )
        guidance = self.guidance or ("levels" if self.preset == "slides" else "values")
        is_default = self.steps is None and self.preset == "default" and guidance == "values"
        return Settings(
            method=self.method,
            steps=tuple(steps),
            guidance=guidance,
            renew_days=renew_days if guided else None,
            parallel_blocks=blocks if guided else 1,
            solver=self.solver(),
            refines=guided and is_default and not renew_days,  # it needs perfect foresight
            gap=self.gap,
            goes_on=guided and (is_default or self.gap is not None) and not renew_days,
        )

    def solver(self) -> SolverSettings:
        defaults = pypsa.options.params.optimize
        given = defaults.solver_options if self.solver_options is None else self.solver_options
        name = self.solver_name or defaults.solver_name
        solver = SolverSettings.from_options(name, dict(given), self.mip_gap, self.time_limit_s)
        if solver.mip_gap is None and self.gap is not None and self.gap < 2 * DEFAULT_GAP:
            return replace(solver, mip_gap=self.gap / 2)  # the other half is the guidance's
        return solver

    def _preset_steps(self, size: Size) -> list[Step]:
        if self.method == "perfect":
            return [Step()]
        if self.method == "myopic":
            return [Step(5)]
        if self.preset == "slides":
            return [Step(None, 24), Step(20, 4), Step(5)]
        # A small network gets a finer first step, since daily means hide its peaks.
        finest_h = size.columns * size.hours / _FIRST_STEP_COLUMNS
        first_h = next((hours for hours in _FIRST_STEP_RESOLUTIONS_H if hours >= finest_h), 24.0)
        if size.steered and finest_h > 48:  # their many segments make a long program slow to solve
            first_h = 72.0
        if size.single_units_per_day > _MANY_DECISIONS_PER_DAY:
            # Only a guide with every hour knows what a running unit is worth at a window's end.
            return [Step(None, first_h), Step(10, None, 2), Step(2, None, 0.5)]
        second_h = 4 if first_h > 6 else 2
        if size.decisions_per_day > _MANY_DECISIONS_PER_DAY:  # time grows faster than a window
            return [Step(None, first_h), Step(10, second_h, 3), Step(2, None, 0.5)]
        return [Step(None, first_h), Step(20, second_h, 3), Step(5, None, 0.5)]


def _as_step(keys: Mapping[str, Any]) -> Step:
    for key in keys:
        check_choice("steps", key, list(Step.__dataclass_fields__))
    return Step(**keys)


def _check_steps(method: Method, steps: Sequence[Step]) -> None:
    for number, step in enumerate(steps, 1):
        lengths = [
            value for value in (step.window_days, step.resolution_hours) if value is not None
        ]
        if not all(length > 0 for length in lengths) or not step.look_ahead_days >= 0:
            raise InputError(f"steps: step {number} has a length that is not positive: {step}.")
    if not steps or steps[-1].resolution_hours is not None:
        raise InputError(
            "steps: the last step solves the network's own snapshots. "
            "End with a step that has no `resolution_hours`."
        )
    if method == "three_step" and steps[0].window_days is not None:
        raise InputError(
            "steps: the first step sees the whole period, so it has no `window_days`. "
            "For windows without guidance, use method `myopic`."
        )
    if method != "three_step" and len(steps) > 1:
        raise InputError(f"steps: method `{method}` has a single step. Use method `three_step`.")
    if method == "perfect" and steps[0].window_days is not None:
        raise InputError("steps: method `perfect` has no windows. Leave `window_days` out.")
