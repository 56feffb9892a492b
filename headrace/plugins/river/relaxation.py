"""A linear program that every schedule of the rivers fits into, whatever its heads.

It keeps the program's own columns and rows, but for those that hold at one head only. In their
place, a lake's level and area lie between straight lines in its mean storage, and a plant's power
lies below planes in its flow and its head. For power that is flow times head, these are the
inequalities of McCormick (1976). They are exact at no flow, at full flow and at either end of the
range of heads, and loosest at half flow from a half-full lake.
"""

from collections import defaultdict
from itertools import groupby

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.horizon.program import Program, Term
from headrace.plugins.river.columns import FLOW, Bank, RiverColumns
from headrace.plugins.river.linear_window import Lakes
from headrace.plugins.river.unit_columns import UnitColumns
from headrace.plugins.river.unit_rules import summed
from headrace.river import HM3_PER_M3S_HOUR
from headrace.river.envelopes import PowerEnvelope, lines_above, power_envelope
from headrace.river.linearisation import Machine

_MEAN, _LEVEL, _AREA, _POWER = (f"Envelope-{name}" for name in ("mean", "level", "area", "power"))
_STORAGES = 401
_LEVEL_ERROR_PU, _AREA_ERROR_PU = 0.03, 1.0  # of their ranges


def relaxed(program: Program, columns: RiverColumns, lakes: Lakes, x: Floats) -> Program:
    """The relaxation. Its further columns and rows come after the program's own.

    Parameters
    ----------
    x
        A solution. Tailwater curves are followed up to its greatest spill and the turbines' full
        flow together, since a polynomial means nothing at the flood that would empty a lake.
    """
    levels_m = {}
    for name in columns.dams:
        program, levels_m[name] = _with_lake(program, name, columns, lakes)
    for link, of_link in groupby(columns.banks, lambda bank: bank.machine.link):
        banks = list(of_link)
        first = banks[0].machine
        machine = Machine(first.plant, first.station, first.pumping, first.zone)
        program = _freed(program, program.row(FLOW, [bank.machine.name for bank in banks]))
        program, envelope = _with_power(program, machine, banks, columns, lakes, levels_m, x)
        capacity = banks[0].capacity
        if (units := columns.units.get(link)) is None:
            program = _with_flows_at_any_head(program, banks[0], envelope)
        else:
            program, capacity = _with_units(program, units, banks, envelope), units.capacity
        if capacity >= 0:
            program = program.with_values("upper", [capacity], envelope.most_mw)
    return program


def _with_lake(
    program: Program, name: str, columns: RiverColumns, lakes: Lakes
) -> tuple[Program, Floats]:
    """With the lake's level and evaporation. Also gives its lowest and highest level."""
    dam, own = lakes.hydraulics.dams[name], columns.dams[name]
    if own.storage < 0:
        return program, dam.lake.level_m(np.full(2, dam.reference_hm3))
    limits = np.hstack([table.items([own.storage]) for table in (program.lower, program.upper)])
    start_hm3 = np.array([lakes.initial_hm3[name]] * 2 if name in lakes.initial_hm3 else limits[-1])
    low, high = min(limits.min(), *start_hm3), max(limits.max(), *start_hm3)
    storage_hm3 = np.linspace(low, max(high, low + 1e-6), _STORAGES)
    program = program.with_columns(_MEAN, [name], low, high)
    before = np.zeros((2, program.steps, 1))
    before[:, 0, 0] = start_hm3
    terms = [Term(program.column(_MEAN, [name]), 2.0), Term([own.storage], -1.0)]
    program = program.with_rows(_MEAN, [name], [*terms, Term([own.storage], -1.0, 1)], *before)
    level_m = dam.lake.level_m(storage_hm3)
    if np.ptp(level_m) > 0:
        program = _with_curve(program, _LEVEL, name, storage_hm3, level_m, _LEVEL_ERROR_PU)
    if own.evaporation >= 0:
        reference_km2 = dam.lake.area_km2(dam.evaporating_hm3)
        area_pu = dam.lake.area_km2(storage_hm3) / (reference_km2 or 1.0)
        program = _with_curve(program, _AREA, name, storage_hm3, area_pu, _AREA_ERROR_PU)
        stated_m3s = program.upper.items([own.evaporation])
        ends_m3s = stated_m3s * area_pu.min() * 0.99, stated_m3s * area_pu.max() * 1.01
        program = program.with_values("lower", [own.evaporation], np.minimum(*ends_m3s))
        program = program.with_values("upper", [own.evaporation], np.maximum(*ends_m3s))
        terms = [Term([own.evaporation]), Term(program.column(_AREA, [name]), -stated_m3s)]
        program = program.with_rows("Envelope-evaporation", [name], terms, 0.0, 0.0)
    return program, np.array([level_m.min(), level_m.max()])


def _with_curve(
    program: Program, family: str, name: str, storage_hm3: Floats, values: Floats, error_pu: float
) -> Program:
    """With a column that lies within the convex hull of a curve in the lake's mean storage."""
    program = program.with_columns(family, [name], values.min(), values.max())
    for sign, side in ((1.0, "below"), (-1.0, "above")):
        lines = lines_above(storage_hm3, sign * values, error_pu * np.ptp(values) + 1e-9)
        each = np.ones(len(lines.intercept), int)
        terms = [
            Term(each * program.column(family, [name]), sign),
            Term(each * program.column(_MEAN, [name]), -lines.per_x),
        ]
        names = [f"{name} {side} {number}" for number in each.cumsum()]
        program = program.with_rows(family, names, terms, upper=lines.intercept)
    return program


def _with_power(
    program: Program,
    machine: Machine,
    banks: list[Bank],
    columns: RiverColumns,
    lakes: Lakes,
    levels_m: dict[str, Floats],
    x: Floats,
) -> tuple[Program, PowerEnvelope]:
    """With planes above what the turbines give, or below what the pumps draw."""
    station, link = machine.station, [machine.link]
    signs = {station.reservoir: 1.0}
    if station.powerhouse.tailwater is None and station.below is not None:
        signs[station.below] = -1.0
    level_columns = program.column(_LEVEL, signs)
    rise_m = lakes.tailwater_rise_m.get(machine.plant, np.zeros(1))
    low_m, high_m = np.sort([sign * levels_m[name] for name, sign in signs.items()]).sum(axis=0)
    heads_m = low_m - rise_m.max(), high_m - rise_m.min()
    envelope = power_envelope(machine, heads_m, _most_beside_m3s(machine, columns, lakes, x))
    program = program.with_columns(_POWER, link, 0.0, envelope.most_mw)
    power, flow = program.column(_POWER, link), program.column("Link-p", link)
    pieces = np.concatenate([bank.pieces for bank in banks])
    program = program.with_rows(_POWER, link, [summed(pieces), Term(power, -1.0)], 0.0, 0.0)
    if machine.pumping:  # or at a negative price it would draw power without water
        terms = [Term(power), Term(flow, -envelope.most_mw_per_m3s)]
        program = program.with_rows("Envelope-most", link, terms, upper=0.0)
    if machine.pumping and (turbines_m3s := station.powerhouse.max_turbine_m3s):
        turbine = program.column("Link-p", [f"{machine.plant} turbine"])
        terms = [Term(flow, 1 / machine.nominal_m3s), Term(turbine, 1 / turbines_m3s)]
        program = program.with_rows("Envelope-one_mode", link, terms, upper=1.0)
    intercept, per_m3s, per_m = envelope.planes
    each, known_m = np.ones(len(intercept), int), -rise_m
    terms = [Term(each * power, machine.sign), Term(each * flow, -per_m3s)]
    for (name, sign), column in zip(signs.items(), level_columns, strict=True):
        terms.append(Term(each * column, -sign * per_m))
        known_m = known_m + (sign * levels_m[name][0] if column < 0 else 0.0)
    names = [f"{machine.link} {number}" for number in each.cumsum()]
    upper = intercept + np.outer(known_m, per_m)
    return program.with_rows("Envelope-plane", names, terms, upper=upper), envelope


def _most_beside_m3s(machine: Machine, columns: RiverColumns, lakes: Lakes, x: Floats) -> float:
    reservoir = machine.station.reservoir
    spill, stations = columns.dams[reservoir].spill, lakes.hydraulics.stations.values()
    turbines_m3s = sum(s.powerhouse.max_turbine_m3s for s in stations if s.reservoir == reservoir)
    return turbines_m3s + (float(x[:, spill].max()) if spill >= 0 else 0.0)


def _with_flows_at_any_head(program: Program, bank: Bank, envelope: PowerEnvelope) -> Program:
    """The link's limits are shares of full flow, which moves with the head."""
    machine = bank.machine
    least, most = (table.items([bank.flow]) for table in (program.lower, program.upper))
    share = np.minimum(most / machine.reference_m3s, 1.0)
    least_full_m3s = float(envelope.least_full_m3s @ [units.count for units in machine.units])
    if not machine.pumping and np.isfinite(cap_mw := machine.station.powerhouse.capacity_mw):
        least_full_m3s = min(least_full_m3s, cap_mw / max(envelope.most_mw_per_m3s, 1e-9))
    program = program.with_values("lower", [bank.flow], np.minimum(least, share * least_full_m3s))
    return program.with_values("upper", [bank.flow], share * machine.nominal_m3s)


def _with_units(
    program: Program, units: UnitColumns, banks: list[Bank], envelope: PowerEnvelope
) -> Program:
    """Flow and power need running units, so that starts and minimum times still count."""
    program = _freed(program, units.planning_rows)
    if units.loss >= 0:
        program = program.with_values("lower", [units.loss], 0.0)
        program = program.with_values("upper", [units.loss], 0.0)
    for bank, running, full_m3s in zip(banks, units.running, envelope.least_full_m3s, strict=True):
        (own,), name = bank.machine.units, [bank.machine.name]
        is_forced = program.lower.items([bank.flow]) > 0
        least_m3s = is_forced * program.upper.items([running]) * full_m3s
        program = program.with_values("lower", [bank.flow], least_m3s)
        for what, amount, least, most in (
            ("flow", Term([bank.flow]), own.min_flow_m3s, own.max_flow_m3s),
            ("mw", summed(bank.pieces), own.limits.min_mw if own.limits else 0.0, own.max_mw),
        ):
            for side, limit, bounds in (("min", least, (0, np.inf)), ("max", most, (-np.inf, 0))):
                if 0 < limit < np.inf:
                    terms = [amount, Term([running], -limit)]
                    program = program.with_rows(f"Envelope-{side}_{what}", name, terms, *bounds)
    return program


def _freed(program: Program, rows: Ints) -> Program:
    return program.with_values("row_lower", rows, -np.inf).with_values("row_upper", rows, np.inf)


def with_water_left(program: Program, columns: RiverColumns, lakes: Lakes, x: Floats) -> Program:
    """Where the water left has a value, credit what is left beyond that of the solution `x`.

    A lake's value falls as it fills, so its slope at `x` overstates any gain, as a bound may.
    """
    row, column, lag, _ = program.entry_arrays
    credits: dict[int, Floats] = defaultdict(lambda: np.zeros(program.steps))
    last = program.coefficient.between(program.steps - 1, program.steps)[0]
    for name, dam in lakes.hydraulics.dams.items():
        if dam.end_value is None:
            continue
        own = columns.dams[name]
        per_hm3 = dam.end_value(x[-1, own.storage] if own.storage >= 0 else dam.reference_hm3)
        if own.storage >= 0:
            credits[own.storage][-1] += per_hm3
        for entry in np.flatnonzero((lag > 0) & (row == own.row)):
            on_its_way_hm3 = last[entry] * program.hours[-1] * HM3_PER_M3S_HOUR
            credits[column[entry]][-lag[entry] :] += per_hm3 * on_its_way_hm3
    if not credits:
        return program
    valued, credit = list(credits), np.column_stack(list(credits.values()))
    program = program.with_values("cost", valued, program.cost.items(valued) - credit)
    own_worth = (credit * x[:, valued]).sum(axis=1, keepdims=True)
    return program.with_columns("Envelope-water_left", ["all"], 1.0, 1.0, own_worth)


def align_water_values(program: Program, columns: RiverColumns, duals: Floats, own: Floats) -> None:
    """Give each lake's water the steady value of its store, and the water between lakes one to fit.

    Spill has no limit to speak of. So if water were anywhere worth more than upstream, a window
    could earn by spilling a whole lake.
    """
    row, column, lag, _ = program.entry_arrays
    is_steady = {}
    for name, dam in columns.dams.items():
        balance = program.row("Store-energy_balance", [name])[0]
        is_steady[dam.row] = balance >= 0 and not np.array_equal(duals[:, balance], own[:, balance])
        if is_steady[dam.row]:
            outlet = program.column("Store-p", [name])[0]
            entries = program.entry([balance, dam.row], outlet)
            in_store, in_bus = program.coefficient.select(entries).between(0, program.steps).T
            duals[:, dam.row] = -duals[:, balance] * in_store / in_bus
    reaches = [
        (dam.row, row[entry], lag[entry])
        for dam in columns.dams.values()
        for entry in np.flatnonzero(column == dam.spill)
        if row[entry] != dam.row and row[entry] in is_steady
    ]
    for above, below, delay in reaches:
        if not is_steady[below] and delay < program.steps:
            arrived = duals[delay:, below]
            np.minimum(arrived, duals[: len(arrived), above], out=arrived)
    for above, below, delay in reversed(reaches):
        if not is_steady[above] and delay < program.steps:
            sent = duals[: program.steps - delay, above]
            np.maximum(sent, duals[delay:, below], out=sent)
