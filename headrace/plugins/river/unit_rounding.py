"""From shares of units to whole ones that keep their minimum times.

The linear program says what flow each plant should take. Each unit in turn is given the runs that
bring the plant nearest to that flow, with its starts counted and the other units held, by dynamic
programming. This takes milliseconds, where a search of a whole cascade can take hours.

A first round only rewards whole units, so that the water can move to suit them. A second round
fixes them, and gives no unit more water than is then there, so it leaves a solution.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from headrace.arrays import Flags, Floats, Ints
from headrace.horizon.windows.window import Solution
from headrace.plugins.river.linear_window import LinearRiver
from headrace.plugins.river.rounding import narrowed
from headrace.plugins.river.unit_columns import UnitColumns
from headrace.plugins.river.unit_rules import STARTS_TODAY, group_name
from headrace.river.powerhouse import Commitment
from headrace.river.schedule import Schedule
from headrace.solver import InfeasibleError

_SWEEPS = 2
_FORBIDDEN = 1e6  # times the most that a step can be worth
# Shares of what the water earns
_EXCESS_MARKUP, _REWARD, _REWARD_FOR_PLANTS, _PULL = 0.8, 2.0, 5.0, 1e-3


@dataclass(eq=False)
class _Group:
    """Like units. Tables go by unit and step."""

    name: str
    link: str
    running: Ints
    rows: dict[str, int]
    switches: Ints
    rules: Commitment
    least_m3s: Floats
    most_m3s: Floats
    relaxed: Floats  # how many run in the linear program
    was_on: int | None
    must_run: Flags
    must_stand: Flags
    is_on: Flags

    @property
    def changes(self) -> Ints:
        count = self.is_on.sum(axis=0)
        return np.diff(count, prepend=count[0] if self.was_on is None else self.was_on)


def towards_whole_units(river: LinearRiver, relaxed: Solution, dearest: Solution) -> Solution:
    """The linear program again, with a reward for running the units that rounding suggests.

    Parameters
    ----------
    dearest
        An earlier attempt. Where that made power or water dearer, its prices count.
    """
    data = river.data
    cost, upper = data.cost.copy(), data.upper.copy()
    for group, worth in list(_rounded(river, relaxed, dearest, strict=False)):
        if len(group.running) == 1:
            count, column = group.is_on.sum(axis=0), group.running[0]
            goes_up = (count > 0) & (count >= group.relaxed - 1e-6)
            data.upper[goes_up, column] = count[goes_up]
            data.cost[:, column] -= goes_up * _REWARD * worth * group.least_m3s
    try:
        return river.solve()
    finally:
        data.cost[:], data.upper[:] = cost, upper


def plants_towards_whole_units(
    river: LinearRiver, plants: LinearRiver, at: Schedule, relaxed: Solution, dearest: Solution
) -> Solution:
    """`towards_whole_units` in the same window with whole `plants`, at the heads of `at`."""
    ranges_m3s: dict[str, Floats] = defaultdict(lambda: np.zeros((2, river.window.steps)))
    for group, _ in _rounded(river, relaxed, dearest, strict=False):
        ranges_m3s[group.link] += group.is_on.sum(axis=0) * [group.least_m3s, group.most_m3s]
    before, steps = dict(plants.pieces), np.arange(river.window.steps)
    for bank in (bank for bank in before if bank.machine.link in ranges_m3s):
        least, most = ranges_m3s[bank.machine.link]
        pieces = narrowed(plants, at, before[bank], relaxed, bank, steps, least, most)
        price = np.abs(plants.price(bank, relaxed))
        pieces.steering[0] = -(_REWARD_FOR_PLANTS * price + price.mean()) * (least > 0)
        plants.set_pieces(bank, pieces)
    try:
        return plants.solve()
    except InfeasibleError:
        return dearest
    finally:
        for bank, pieces in before.items():
            plants.set_pieces(bank, pieces)


def as_shares_of_units(river: LinearRiver, solution: Solution) -> Solution:
    """A solution of whole plants, with as many units running as suits its flows best.

    The turbines are offered what is spilled past them too: whole units may yet have a use for it.
    """
    x = solution.x.copy()
    for units in river.columns.units.values():
        first, best_m3s, running = units.bands[0], {}, {}
        spill = river.columns.dams[first.station.reservoir].spill
        if first.station.on_river and not first.pumping and spill >= 0:
            pays = river.price(river.bank_of[first], solution) > 0
            room_m3s = river.given.upper[:, units.link] - x[:, units.link]
            offered = pays * np.minimum(x[:, spill] - river.given.lower[:, spill], room_m3s)
            x[:, [units.link, spill]] += np.outer(offered, [1, -1])
        for band, column in zip(units.bands, units.running, strict=True):
            pieces = river.pieces[river.bank_of[band]]
            flow, power = pieces.flow_m3s[:0:-1], pieces.power_mw[:0:-1]
            yields = (band.sign * power / np.maximum(flow, 1e-9)).round(9)
            best_m3s[band.group] = np.take_along_axis(flow, yields.argmax(axis=0)[None], 0)[0]
            running[band.group] = column
        share = x[:, units.link] / np.maximum(sum(best_m3s.values()), 1e-9)
        columns = list(running.values())
        x[:, columns] = share.clip(max=1)[:, None] * river.data.upper[:, columns]
    return replace(solution, x=x)


def fix_whole_units(river: LinearRiver, flows: Solution, relaxed: Solution) -> None:
    """Fix how many units of each size run in each step, for these flows at the relaxed prices."""
    data, priced = river.data, replace(relaxed, x=flows.x)
    for group, _ in list(_rounded(river, priced, priced, strict=True)):
        count = group.is_on.sum(axis=0)
        if len(group.running) == 1:
            data.lower[:, group.running[0]] = data.upper[:, group.running[0]] = count
        else:  # which range each runs in is left to the search
            data.row_lower[:, group.rows["units"]] = data.row_upper[:, group.rows["units"]] = count
        for column, changes in zip(group.switches, (group.changes, -group.changes), strict=True):
            if column >= 0:
                data.upper[:, column] = np.minimum(data.upper[:, column], changes.clip(min=0))
                data.lower[:, column] = np.maximum(data.lower[:, column], data.upper[:, column])


def _rounded(
    river: LinearRiver, relaxed: Solution, dearest: Solution, strict: bool
) -> Iterator[tuple[_Group, Floats]]:
    """Each group with its runs, and what a m³/s through it is worth in each step."""
    window = river.window
    inherited = (window.inheritance() @ window.history.ravel()).reshape(window.steps, -1)
    generating: dict[str, Flags] = {}
    for units in river.columns.units.values():
        groups, first = _groups(river, units, relaxed, inherited), units.bands[0]
        flow_m3s, bank = relaxed.x[:, units.link], river.bank_of[first]
        if first.plant in generating:  # its pumps stand clear of its turbines' runs
            pause = _steps(river, first.station.mode_change_pause_h or 0.0)
            near = np.convolve(generating[first.plant], np.ones(2 * pause + 1))[pause:][
                : window.steps
            ]
            for group in groups:
                group.must_stand |= near > 0
        pieces = river.pieces[bank]
        mw_per_m3s = pieces.power_mw[-1] / np.maximum(pieces.flow_m3s[-1], 1e-9)
        earned = river.price(bank, relaxed) * mw_per_m3s
        short = np.maximum(np.abs(earned), np.abs(river.price(bank, dearest)) * mw_per_m3s) + 1e-3
        excess = (
            np.maximum(*(river.water_cost(bank, one) for one in (relaxed, dearest))) - earned
        ).clip(0)
        excess += 1e4 * short if strict else _EXCESS_MARKUP * np.abs(earned)
        for _ in range(_SWEEPS if len(groups) > 1 else 1):
            for group in groups:
                _schedule_group(river, group, groups, flow_m3s, short, excess + 1e-3)
        generating[first.plant] = np.any([group.is_on.any(axis=0) for group in groups], axis=0)
        yield from ((group, short) for group in groups)


def _groups(
    river: LinearRiver, units: UnitColumns, relaxed: Solution, inherited: Floats
) -> list[_Group]:
    data, groups = river.data, []
    for number in dict.fromkeys(band.group for band in units.bands):
        bands = [band for band in units.bands if band.group == number]
        (own,), name = bands[0].units, group_name(bands[0])
        running, rank = (
            units.running[[band.number for band in bands]],
            np.arange(own.count)[:, None],
        )
        corners = np.array([river.pieces[river.bank_of[band]].flow_m3s[[1, -1]] for band in bands])
        corners /= own.count
        most_m3s = corners[:, 1].max(axis=0)
        least_m3s = np.where(corners[:, 1] > 0, corners[:, 0], most_m3s).min(axis=0)
        rows = units.group_rows[number]
        change, up, down = rows["transition"], rows["min_up_h"], rows["min_down_h"]
        held_on = inherited[:, up] - data.row_upper[:, up] if up >= 0 else 0
        free = data.row_upper[:, down] - inherited[:, down] if down >= 0 else own.count
        was_on = None
        if change >= 0 and data.row_lower[0, change] == data.row_upper[0, change]:
            was_on = round(data.row_lower[0, change] - inherited[0, change])
        is_forced = data.lower[:, river.bank_of[bands[0]].flow] > 0
        held_on = np.maximum(held_on, data.lower[:, running].sum(axis=1))
        must_run = rank < np.maximum(held_on, own.count * is_forced) - 0.5
        must_stand = rank > np.minimum(free, data.upper[:, running].max(axis=1)) - 0.5
        shares, rules = relaxed.x[:, running].sum(axis=1), own.commitment or Commitment()
        places = name, bands[0].link, running, rows, units.switches[number]
        states = was_on, must_run, must_stand, must_run.copy()
        groups.append(_Group(*places, rules, least_m3s, most_m3s, shares, *states))
    return groups


def _schedule_group(
    river: LinearRiver,
    group: _Group,
    groups: list[_Group],
    flow: Floats,
    short: Floats,
    excess: Floats,
) -> None:
    """`short` and `excess` are the costs of a m³/s less, or more, than `flow`."""
    from headrace.plugins.river.runs import cheapest_runs

    rules = group.rules
    up, down = (max(_steps(river, hours), 1) for hours in (rules.min_up_h, rules.min_down_h))
    worth = float(short.max() * group.most_m3s.max()) + 1.0

    def cost(is_on: Flags, state: bool) -> Floats:
        is_on[:] = state
        least, most = (
            sum(g.is_on.sum(axis=0) * getattr(g, side) for g in groups)
            for side in ("least_m3s", "most_m3s")
        )
        # The linear program's count knows which lineup is efficient.
        pull = _PULL * short * group.most_m3s * np.abs(group.is_on.sum(axis=0) - group.relaxed)
        return short * np.maximum(flow - most, 0) + excess * np.maximum(least - flow, 0) + pull

    for surcharge in (0.0, *worth * 4.0 ** np.arange(-2, 5)):
        for unit, is_on in enumerate(group.is_on):
            running = cost(is_on, True) - cost(is_on, False)
            running += _FORBIDDEN * worth * (1.0 * group.must_stand[unit] - group.must_run[unit])
            was_on = None if group.was_on is None else unit < group.was_on
            switching = rules.start_up_cost + surcharge, rules.shut_down_cost
            is_on[:] = cheapest_runs(running, switching, (up, down), was_on)
        if not _starts_too_often(river, group):
            return


def _starts_too_often(river: LinearRiver, group: _Group) -> bool:
    window = river.window
    if group.rules.max_starts_per_day is None:
        return False
    column, row = (
        window.program.column(STARTS_TODAY, [group.name]),
        group.rows["max_starts_per_day"],
    )
    carried = -river.given.coefficient[:, window.program.entry(row, column, 1)[0]]
    starts = group.changes.clip(min=0)
    today = window.history[-1, column[0]] if window.start else 0.0
    for same_day, started in zip(carried, starts, strict=True):
        if (today := same_day * today + started) > river.given.upper[0, column[0]] + 0.5:
            return True
    return False


def _steps(river: LinearRiver, hours: float) -> int:
    return ceil(hours / river.hours.min() - 1e-6)
