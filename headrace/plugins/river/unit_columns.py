"""The columns and rows that give single units their power.

A band's pieces are those of one unit, at the head that goes with a reference flow of the whole
plant. With n units running, the first piece is n times the least output, and each other at most n
times its rise. What the plant loses by leaving that reference flow, in its tunnel and its
tailwater, is a convex function of its flow, and one more column.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from headrace.arrays import Ints
from headrace.horizon.program import Program, Term
from headrace.plugins.river.unit_rules import (
    GROUP_ROWS,
    MODE,
    RUNNING,
    STARTS,
    STARTS_TODAY,
    STOPS,
    group_name,
    summed,
)
from headrace.river.linearisation import Machine
from headrace.river.units import Band

BAND_FLOW, _PIECE, _RANGE = "Hydro-band_flow", "Hydro-piece", "Hydro-range"
_LOSS, _LOSS_FLOW = "Hydro-waterway_loss", "Hydro-waterway_flow"
_CAPACITY = "Hydro-capacity_mw"
# The families that a plant has no use for where it counts as one machine
COUNT_COLUMNS = (RUNNING, STARTS, STOPS, STARTS_TODAY, MODE)
UNIT_COLUMNS = (*COUNT_COLUMNS, _LOSS, _LOSS_FLOW)
UNIT_ROWS = (
    *(_PIECE, _RANGE, _LOSS, _LOSS_FLOW, _CAPACITY, MODE, "Hydro-mode_change_pause_h"),
    *(f"Hydro-{key}" for key in GROUP_ROWS),
)
_TUNNEL_SEGMENTS, _TAILWATER_SEGMENTS = 8, 3  # a tunnel's loss is the more curved


@dataclass(frozen=True, eq=False)
class UnitColumns:
    """Of a plant's turbines, or its pumps.

    Attributes
    ----------
    running, rise_entries
        By band: the column of its count, and that count's entry in the row of each piece.
    group_rows, switches
        By group: each of its `GROUP_ROWS`, and its columns of starts and stops; -1 if it has none.
    planning_rows
        The rows that the replay lifts, once it knows the exact power.
    loss, segments, segment_entries
        The waterway's loss in MW (-1 if there is none), the segments of the plant's flow, and
        their entries in the row of the loss.
    """

    bands: list[Band]
    link: int
    running: Ints
    rise_entries: list[Ints]
    group_rows: dict[int, dict[str, int]]
    switches: dict[int, Ints]
    planning_rows: Ints
    loss: int
    segments: Ints
    segment_entries: Ints
    capacity: int
    is_capped_as_one: bool  # a row holds their power, net of that loss, to the units' MW caps


def by_link(machines: Iterable[Machine]) -> dict[str, list[Band]]:
    found: dict[str, list[Band]] = {}
    for machine in machines:
        if isinstance(machine, Band):
            found.setdefault(machine.link, []).append(machine)
    return found


def with_units(program: Program, bands: list[Band], pieces: list[Ints], zone_row: int) -> Program:
    """`pieces` are each band's columns of power."""
    first, names = bands[0], [band.name for band in bands]
    groups, link = [band.units[0] for band in bands], program.column("Link-p", [first.link])
    whole = Machine(first.plant, first.station, first.pumping, first.zone)
    # The link's limits are shares of full flow at the reference head, and full is full at any head.
    least, most = (bounds.items(link) for bounds in (program.lower, program.upper))
    is_forced, is_free = (m3s >= whole.reference_m3s * (1 - 1e-9) for m3s in (least, most))
    program = program.with_values("lower", link, np.where(is_forced, 0.0, least))
    program = program.with_values("upper", link, np.where(is_free, whole.nominal_m3s, most))
    nominal_m3s = np.array([band.nominal_m3s for band in bands])
    program = program.with_columns(BAND_FLOW, names, is_forced * nominal_m3s, nominal_m3s)
    counts = (most > 0) * np.array([units.count for units in groups])
    program = program.with_columns(RUNNING, names, 0, counts, integer=True)
    flows, running = program.column(BAND_FLOW, names), program.column(RUNNING, names)
    program = program.with_rows(
        BAND_FLOW, [first.link], [summed(flows), Term(link, -1.0)], 0.0, 0.0
    )
    for band, own, count in zip(bands, pieces, running, strict=True):
        used = own[:2] if band.is_straight else own
        terms = [Term(used), Term(np.full(len(used), count), -1.0)]
        lower = np.append(0.0, np.full(len(used) - 1, -np.inf))
        program = program.with_rows(_PIECE, _numbered(band.name, len(used)), terms, lower, 0.0)
    power, house = [summed(np.concatenate(pieces))], first.station.powerhouse
    rises = not first.pumping and house.tailwater is not None and not house.tailwater.is_constant
    if rises or not house.shared_loss.is_constant:
        program = _with_waterway(program, first, link, zone_row)
        power.append(Term(program.column(_LOSS, [first.link]), -first.sign))
        least_mw = np.array([units.limits.min_mw if units.limits else 0.0 for units in groups])
        most_mw = np.array([units.max_mw for units in groups])
        for side, limit_mw, bounds in (
            ("min", least_mw, (0, np.inf)),
            ("max", most_mw, (-np.inf, 0)),
        ):
            if limit_mw.any() and np.isfinite(limit_mw).all():
                terms = [*power, summed(running, -limit_mw)]
                program = program.with_rows(_RANGE, [f"{first.link} {side}"], terms, *bounds)
    if not first.pumping and house.capacity_mw < sum(u.count * u.max_mw for u in house.turbines):
        program = program.with_rows(_CAPACITY, [first.link], power, upper=house.capacity_mw)
    return program


def _with_waterway(program: Program, band: Band, link: Ints, zone_row: int) -> Program:
    name = band.link
    program = program.with_columns(_LOSS_FLOW, _segment_names(band))
    program = program.with_columns(_LOSS, [name], -np.inf, np.inf)
    segments = program.column(_LOSS_FLOW, _segment_names(band))
    loss = program.column(_LOSS, [name])
    program = program.with_rows(_LOSS_FLOW, [name], [summed(segments), Term(link, -1.0)], 0.0, 0.0)
    program = program.with_rows(_LOSS, [name], [summed(segments), Term(loss, -1.0)], 0.0, 0.0)
    return program.with_terms([zone_row], [Term(loss, -1.0)])


def locate(program: Program, bands: list[Band], capacity: int) -> UnitColumns:
    row_at, column_at = (
        defaultdict(lambda: -1, zip(table.index, itertools.count()))
        for table in (program.rows, program.columns)
    )
    rows, columns, _, _ = program.entry_arrays
    link, running = bands[0].link, np.array([column_at[RUNNING, band.name] for band in bands])
    piece_rows = [
        [
            at
            for (family, name), at in row_at.items()
            if family == _PIECE and name.rpartition(" ")[0] == band.name
        ]
        for band in bands
    ]
    segments = np.array([column_at[_LOSS_FLOW, name] for name in _segment_names(bands[0])])
    others = [row_at[_RANGE, f"{link} min"], row_at[_RANGE, f"{link} max"], row_at[_LOSS, link]]
    groups = {band.group: group_name(band) for band in bands}
    return UnitColumns(
        bands=bands,
        link=column_at["Link-p", link],
        running=running,
        rise_entries=[
            np.flatnonzero(np.isin(rows, own) & (columns == count))
            for own, count in zip(piece_rows, running, strict=True)
        ],
        group_rows={
            group: {key: row_at[f"Hydro-{key}", name] for key in GROUP_ROWS}
            for group, name in groups.items()
        },
        switches={
            group: np.array([column_at[STARTS, name], column_at[STOPS, name]])
            for group, name in groups.items()
        },
        planning_rows=np.array([row for row in itertools.chain(*piece_rows, others) if row >= 0]),
        loss=column_at[_LOSS, link],
        segments=segments,
        segment_entries=np.flatnonzero((rows == others[2]) & np.isin(columns, segments)),
        capacity=capacity,
        is_capped_as_one=others[1] >= 0,
    )


def _segment_names(band: Band) -> list[str]:
    has_tunnel = not band.station.powerhouse.shared_loss.is_constant
    return _numbered(band.link, _TUNNEL_SEGMENTS if has_tunnel else _TAILWATER_SEGMENTS)


def _numbered(name: str, count: int) -> list[str]:
    return [f"{name} {number + 1}" for number in range(count)]
