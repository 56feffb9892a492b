"""The columns and rows that the rivers have in a program, and those that are added for them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from headrace.arrays import Floats, Ints
from headrace.horizon.program import Program, Term
from headrace.plugins.river import unit_columns
from headrace.plugins.river.spillways import SpillwayRows, locate_spillway
from headrace.plugins.river.unit_columns import BAND_FLOW, UnitColumns
from headrace.river.linearisation import Machine
from headrace.river.stored import Hydraulics
from headrace.river.units import Band

POWER, FLOW = "Hydro-power", "Hydro-flow"
# Another plugin may add this column for a link. It is held below the MW that the heads allow.
CAPACITY = "Hydro-capacity"
# A link's power or flow, whose bounds hold it in the steps that are fixed
HELD = {key: f"Hydro-fixed_{key}" for key in ("power_mw", "flow_m3s")}


@dataclass(frozen=True, eq=False)
class Bank:
    """A plant's turbines, its pumps, or one `Band` of either, in a program.

    Each piece is a column in MW. One row adds up their flows to that of the bank.
    """

    machine: Machine
    flow: int
    pieces: Ints
    piece_entries: Ints  # in the flow row
    zone_row: int
    water_entries: Ints  # of its flow, in all other rows
    capacity: int  # -1 unless a plugin asked for it


@dataclass(frozen=True)
class DamColumns:
    """Columns are -1 where a reservoir has no such thing."""

    storage: int
    spill: int
    release: int
    evaporation: int
    row: int


@dataclass(frozen=True, eq=False)
class RiverColumns:
    banks: list[Bank]
    dams: dict[str, DamColumns]
    units: dict[str, UnitColumns]  # by link, where single units are scheduled
    spillways: list[SpillwayRows]
    fixed: dict[str, dict[str, int]]  # by link and quantity, where any step is fixed

    def power_mw(self, bank: Bank, x: Floats) -> Floats:
        """What a bank gives or draws. A plant's first band bears the loss of its waterway."""
        machine, power_mw = bank.machine, x[:, bank.pieces].sum(axis=1)
        if isinstance(machine, Band) and machine.number == 0 and self.units[machine.link].loss >= 0:
            return power_mw - machine.sign * x[:, self.units[machine.link].loss]
        return power_mw


def piece_names(machine: Machine, pieces: int) -> list[str]:
    band = f"{machine.number + 1}." if isinstance(machine, Band) else ""
    return [f"{machine.link} {band}{piece + 1}" for piece in range(pieces)]


def power_terms(program: Program, link: str, sign: float) -> list[Term]:
    """What a link's turbines give (`sign` 1) or its pumps draw (-1), as the terms of one row."""
    families, names = (program.columns.index.get_level_values(level) for level in (0, 1))
    pieces = [
        at for at in np.flatnonzero(families == POWER) if names[at].rpartition(" ")[0] == link
    ]
    loss = program.column("Hydro-waterway_loss", [link])
    return [Term(pieces, 1.0, rows=[0] * len(pieces)), Term(loss, -sign)]


def _flow_key(machine: Machine) -> tuple[str, str]:
    return BAND_FLOW if isinstance(machine, Band) else "Link-p", machine.name


def with_pieces(program: Program, pieces: Mapping[Machine, int]) -> Program:
    """Feed each zone from the pieces, in place of the link's constant efficiency."""
    if not pieces:
        return program
    links = [machine.link for machine in pieces]
    flows, zones = program.column("Link-p", links), _bus_rows(program, [m.zone for m in pieces])
    constant = program.entry(zones, flows)
    program = program.with_values("coefficient", constant[constant >= 0], 0.0)
    names = [name for machine, count in pieces.items() for name in piece_names(machine, count)]
    program = program.with_columns(POWER, names)
    columns, owner = program.column(POWER, names), np.arange(len(links)).repeat([*pieces.values()])
    signs = np.array([machine.sign for machine in pieces])
    program = program.with_terms(zones[owner], [Term(columns, signs[owner])])
    for bands in unit_columns.by_link(pieces).values():
        own = [columns[owner == list(pieces).index(band)] for band in bands]
        program = unit_columns.with_units(
            program, bands, own, int(zones[links.index(bands[0].link)])
        )
    flows = program.columns.index.get_indexer(pd.MultiIndex.from_tuples(map(_flow_key, pieces)))
    terms = [Term(flows, -1.0), Term(columns, rows=owner)]
    return program.with_rows(FLOW, [machine.name for machine in pieces], terms, 0.0, 0.0)


def without_end_floors(program: Program, hydraulics: Hydraulics) -> Program:
    """The end level is a hard limit only for plain PyPSA; here `end_level` sees to it."""
    columns = program.column("Store-e", hydraulics.dams)
    for column, dam in zip(columns, hydraulics.dams.values(), strict=True):
        if column >= 0 and dam.end_floor_hm3 is not None:
            lower = program.lower.items([column])
            if np.isclose(lower[-1, 0], dam.end_floor_hm3, rtol=1e-9):
                lower[-1] = dam.last_min_hm3
                program = program.with_values("lower", [column], lower)
    return program


def locate(program: Program, hydraulics: Hydraulics, pieces: Mapping[Machine, int]) -> RiverColumns:
    row, column = (program.entries[name].to_numpy() for name in ("row", "column"))
    column_at = {key: position for position, key in enumerate(program.columns.index)}
    names = [machine.name for machine in pieces]
    zones = _bus_rows(program, [machine.zone for machine in pieces])
    machines = []
    for machine, zone_row, flow_row in zip(pieces, zones, program.row(FLOW, names), strict=True):
        flow = column_at[_flow_key(machine)]
        own = np.array([column_at[POWER, name] for name in piece_names(machine, pieces[machine])])
        entries = np.flatnonzero((row == flow_row) & (column != flow))
        water = np.flatnonzero((column == flow) & (row != flow_row))
        entries = entries[np.argsort(column[entries])]
        capacity = column_at.get((CAPACITY, machine.name), -1)
        machines.append(Bank(machine, flow, own, entries, int(zone_row), water, capacity))
    lakes = _bus_rows(program, [f"{name} water" for name in hydraulics.dams])
    dams = {
        name: DamColumns(
            column_at.get(("Store-e", name), -1),
            column_at.get(("Link-p", f"{name} spill"), -1),
            column_at.get(("Link-p", f"{name} release"), -1),
            column_at.get(("Generator-p", f"{name} evaporation"), -1),
            int(lake_row),
        )
        for name, lake_row in zip(hydraulics.dams, lakes, strict=True)
    }
    units = {
        link: unit_columns.locate(program, bands, column_at.get((CAPACITY, link), -1))
        for link, bands in unit_columns.by_link(pieces).items()
    }
    spillways = [
        side
        for name, dam in hydraulics.dams.items()
        if dam.spillway is not None
        for side in locate_spillway(program, name, dam.spillway)
    ]
    fixed = {
        m.link: {key: column_at[f, m.link] for key, f in HELD.items() if (f, m.link) in column_at}
        for m in pieces
    }
    return RiverColumns(machines, dams, units, spillways, fixed)


def _bus_rows(program: Program, buses: list[str]) -> Ints:
    rows = np.flatnonzero(program.bus_rows)
    row_of = dict(zip(program.rows.index.get_level_values("name")[rows], rows, strict=True))
    return np.array([row_of.get(bus, -1) for bus in buses], dtype=int)
