"""The columns and rows that give single units their power.

A band's pieces are those of one unit, at the head that goes with a reference flow of the whole
plant. With n units running, the first piece is n times the least output, and each other at most n
times its rise. What the plant loses by leaving that reference flow, in its tunnel and its
tailwater, is a convex function of its flow, and one more column.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from headrace.arrays import Ints
from headrace.horizon.program import Program, Term
from headrace.plugins.river.unit_rules import RUNNING, summed
from headrace.river.linearisation import Machine
from headrace.river.units import Band

BAND_FLOW, _PIECE, _RANGE = "Hydro-band_flow", "Hydro-piece", "Hydro-range"
_LOSS, _LOSS_FLOW = "Hydro-waterway_loss", "Hydro-waterway_flow"
_TUNNEL_SEGMENTS, _TAILWATER_SEGMENTS = 8, 3  # a tunnel's loss is the more curved


@dataclass(frozen=True, eq=False)
class UnitColumns:
    """Of a plant's turbines, or its pumps.

    Attributes
    ----------
    running, rise_entries
        By band: the column of its count, and that count's entry in the row of each piece.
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
    if not first.pumping and np.isfinite(house.capacity_mw):
        program = program.with_rows(
            "Hydro-capacity_mw", [first.link], power, upper=house.capacity_mw
        )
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
    link, running = bands[0].link, program.column(RUNNING, [band.name for band in bands])
    families, names = (program.rows.index.get_level_values(level) for level in (0, 1))
    owners = names.astype(str).str.rpartition(" ").get_level_values(0)
    piece_rows = [np.flatnonzero((families == _PIECE) & (owners == band.name)) for band in bands]
    loss_row = program.row(_LOSS, [link])
    segments = program.column(_LOSS_FLOW, _segment_names(bands[0]))
    others = [*program.row(_RANGE, [f"{link} min", f"{link} max"]), *loss_row]
    return UnitColumns(
        bands=bands,
        link=int(program.column("Link-p", [link])[0]),
        running=running,
        rise_entries=[program.entry(rows, n) for rows, n in zip(piece_rows, running, strict=True)],
        planning_rows=np.array([row for row in (*np.concatenate(piece_rows), *others) if row >= 0]),
        loss=int(program.column(_LOSS, [link])[0]),
        segments=segments,
        segment_entries=program.entry(loss_row, segments),
        capacity=capacity,
        is_capped_as_one=bool(others[1] >= 0),
    )


def _segment_names(band: Band) -> list[str]:
    has_tunnel = not band.station.powerhouse.shared_loss.is_constant
    return _numbered(band.link, _TUNNEL_SEGMENTS if has_tunnel else _TAILWATER_SEGMENTS)


def _numbered(name: str, count: int) -> list[str]:
    return [f"{name} {number + 1}" for number in range(count)]
