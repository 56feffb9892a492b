"""The columns and rows of single units: how many run, their starts, and their minimum times.

Like units are counted, not named. With n running, s starting and d stopping, of N in all:

    n(t) - n(t - 1) = s(t) - d(t)
    the starts within the last `min_up_h`   <= n(t)
    the stops within the last `min_down_h`  <= N - n(t)
    the starts since midnight               <= N * `max_starts_per_day`

`headrace.river.units.units_running` turns any such counts into units that each keep these rules.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from headrace.arrays import Flags, Floats, Ints
from headrace.horizon.program import Program, Term
from headrace.river.units import Band

RUNNING, STARTS, STOPS = "Hydro-running", "Hydro-start_up", "Hydro-shut_down"
STARTS_TODAY, MODE = "Hydro-max_starts_per_day", "Hydro-mode"
GROUP_ROWS = ("units", "transition", "min_up_h", "min_down_h", "max_starts_per_day")
_TIE_BREAK = 1e-4  # keeps a start that costs nothing at zero unless a unit really starts
_ROUNDING_H = 1e-6


@dataclass(frozen=True, eq=False)
class Calendar:
    """By step: whether it begins a day and, by link and group, whether the units are out."""

    begins_day: Flags
    outages: Mapping[tuple[str, int], Flags]


def with_unit_rules(program: Program, bands: Sequence[Band], calendar: Calendar) -> Program:
    """`bands` have their columns `RUNNING` already, and are in the order of their plants."""
    for _, of_plant in groupby(bands, lambda band: band.plant):
        own = list(of_plant)
        for _, group in groupby(own, lambda band: (band.pumping, band.group)):
            program = _with_group(program, list(group), calendar)
        if len({band.pumping for band in own}) == 2:
            program = _with_one_mode(program, own)
    return program


def group_name(band: Band) -> str:
    return f"{band.link} group {band.group + 1}"


def _with_group(program: Program, bands: list[Band], calendar: Calendar) -> Program:
    (units,), name = bands[0].units, [group_name(bands[0])]
    running, rules = program.column(RUNNING, [band.name for band in bands]), units.commitment
    if (out := calendar.outages.get((bands[0].link, bands[0].group))) is not None:
        program = program.with_values(
            "upper", running, program.upper.items(running) * ~out[:, None]
        )
    if len(bands) > 1:
        program = program.with_rows("Hydro-units", name, [summed(running)], upper=units.count)
    if rules is None or not rules.counts_starts:
        return program
    for family, cost in ((STARTS, rules.start_up_cost), (STOPS, rules.shut_down_cost)):
        program = program.with_columns(family, name, 0, units.count, cost, tie_break=_TIE_BREAK)
    starts, stops = (program.column(family, name) for family in (STARTS, STOPS))
    state_h = np.array(rules.initial_state_h)
    lower, upper = np.zeros((2, program.steps, 1))
    lower[0], upper[0] = ((state_h > 0).sum(),) * 2 if len(state_h) else (0, units.count)
    change = [summed(running), summed(running, -1.0, lag=1), Term(starts, -1.0), Term(stops)]
    program = program.with_rows("Hydro-transition", name, change, lower, upper)
    for key, switches, sign, most in (
        ("min_up_h", starts, 1, 0),
        ("min_down_h", stops, -1, units.count),
    ):
        least_h, before_h = getattr(rules, key), sign * state_h[sign * state_h > 0]
        held = (_begins_h(program)[:, None] + before_h < least_h - _ROUNDING_H).sum(axis=1)
        recent = [Term(switches, counts, lag) for lag, counts in _within(program, least_h, False)]
        if len(recent) > 1 or held.any():
            terms, room = [*recent, summed(running, -sign)], (most - held)[:, None]
            program = program.with_rows(f"Hydro-{key}", name, terms, upper=room)
    if rules.max_starts_per_day is not None:
        family = STARTS_TODAY
        program = program.with_columns(family, name, 0, units.count * rules.max_starts_per_day)
        today, carried = program.column(family, name), -1.0 * ~calendar.begins_day[:, None]
        terms = [Term(today), Term(today, carried, lag=1), Term(starts, -1.0)]
        program = program.with_rows(family, name, terms, 0.0, 0.0)
    return program


def _with_one_mode(program: Program, bands: list[Band]) -> Program:
    """A plant pumps or generates, and stands for its pause in between."""
    pause_h, modes = bands[0].station.mode_change_pause_h or 0.0, {}
    for pumping in (False, True):
        own = [band for band in bands if band.pumping == pumping]
        name, running = [own[0].link], program.column(RUNNING, [band.name for band in own])
        other = [band.units[0].commitment for band in bands if band.pumping != pumping]
        rested_h = [max(-h, 0.0) for rules in other if rules for h in rules.initial_state_h]
        may_run = _begins_h(program) + min(rested_h, default=np.inf) >= pause_h - _ROUNDING_H
        program = program.with_columns(MODE, name, 0, may_run[:, None], integer=True)
        modes[pumping] = program.column(MODE, name)
        count = sum({band.group: band.units[0].count for band in own}.values())
        terms = [summed(running), Term(modes[pumping], -count)]
        program = program.with_rows(MODE, name, terms, upper=0.0)
    for lag, counts in _within(program, pause_h, since_end=True):
        for pumping in (False, True) if lag else (False,):
            name = [f"{bands[0].plant} {'pump' if pumping else 'turbine'} after {lag}"]
            terms = [Term(modes[pumping]), Term(modes[not pumping], counts, lag)]
            program = program.with_rows("Hydro-mode_change_pause_h", name, terms, upper=1.0)
    return program


def summed(columns: Ints, coefficient: Floats | float = 1.0, lag: int = 0) -> Term:
    """Several columns in one row."""
    return Term(columns, coefficient, lag, rows=np.zeros(len(columns), int))


def _begins_h(program: Program) -> Floats:
    return np.append(0.0, program.hours[:-1].cumsum())


def _within(program: Program, hours: float, since_end: bool) -> Iterator[tuple[int, Floats]]:
    """Each lag, with a 1 in the steps that begin within `hours` of that earlier step."""
    begins_h, steps = _begins_h(program), np.arange(program.steps)
    for lag in range(program.steps):
        later = np.maximum(steps, lag)  # the first steps have no such step, and need no table
        passed_h = begins_h[later] - begins_h[later - max(lag - since_end, 0)]
        if not (counts := (passed_h < hours - _ROUNDING_H) | (lag == 0)).any():
            return
        yield lag, 1.0 * counts[:, None]
