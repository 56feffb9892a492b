"""A window in which each plant of single units counts as one machine, without their rules.

Its linear program is a quarter the size. A large cascade finds its heads and its flows in that one,
and meets the rows of its single units only once their counts are fixed.
"""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from headrace.arrays import Flags
from headrace.horizon.program import Program
from headrace.horizon.windows.window import Window
from headrace.plugins.river.columns import RiverColumns
from headrace.plugins.river.linear_window import Lakes, LinearRiver
from headrace.plugins.river.unit_columns import COUNT_COLUMNS, UNIT_COLUMNS, UNIT_ROWS
from headrace.river.linearisation import Machine
from headrace.river.powerhouse import Units
from headrace.river.units import Band
from headrace.solver import Solver
from headrace.solver.open_part import OpenPart


def as_whole_plants(window: Window, columns: RiverColumns, lakes: Lakes) -> LinearRiver:
    """Each plant's first band carries all its flow and power. The window itself is not changed."""
    program, data, banks = window.program, deepcopy(window.data), []
    idle_columns, idle_rows = _flags(program, UNIT_COLUMNS)
    for bank in columns.banks:
        if not isinstance(band := bank.machine, Band):
            banks.append(bank)
        elif band.number:
            idle_columns[[bank.flow, *bank.pieces]] = True
            idle_rows[program.entry_arrays[0][bank.piece_entries[0]]] = True
        else:
            units, machine = columns.units[band.link], _machine(band)
            available = {
                own.group: data.upper[:, running] * own.units[0].max_flow_m3s
                for own, running in zip(units.bands, units.running, strict=True)
            }
            most = machine.reference_m3s * sum(available.values()) / machine.nominal_m3s
            data.upper[:, bank.flow] = most = np.minimum(most, data.upper[:, units.link])
            data.lower[:, bank.flow] = np.where(data.lower[:, bank.flow] > 0, most, 0.0)
            banks.append(replace(bank, machine=machine, capacity=units.capacity))
    data.lower[:, idle_columns] = data.upper[:, idle_columns] = 0.0
    data.row_lower[:, idle_rows], data.row_upper[:, idle_rows] = -np.inf, np.inf
    data.coefficient[:, idle_rows[program.entry_arrays[0]]] = 0.0
    solver = OpenPart(window.solver, *(np.tile(f, window.steps) for f in (idle_columns, idle_rows)))
    window = replace(window, data=data, solver=solver)
    return LinearRiver(window, replace(columns, banks=banks, units={}), lakes)


def without_fixed_units(window: Window, solver: Solver) -> Solver:
    """`solver`, for the window once its units are fixed."""
    return OpenPart(
        solver, *(np.tile(flags, window.steps) for flags in _flags(window.program, COUNT_COLUMNS))
    )


def _flags(program: Program, columns: tuple[str, ...]) -> tuple[Flags, Flags]:
    return (
        program.columns.index.isin(columns, level="family"),
        program.rows.index.isin(UNIT_ROWS, level="family"),
    )


def _machine(band: Band) -> Machine:
    """Least loads do not move the hull of straight curves, and without them no lineup is sought."""

    def freed(units: Units) -> Units:
        is_straight = units.efficiency.is_constant and units.penstock_loss.is_constant
        limits = units.limits
        if not is_straight or (limits and (limits.max_flow_m3s_by_head or limits.max_mw_by_head)):
            return units
        return replace(units, min_flow_m3s=0.0, limits=None)

    house = band.station.powerhouse
    turbines, pumps = (tuple(map(freed, bank)) for bank in (house.turbines, house.pumps))
    station = replace(band.station, powerhouse=replace(house, turbines=turbines, pumps=pumps))
    return Machine(band.plant, station, band.pumping, band.zone)
