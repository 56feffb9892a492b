"""A window's rivers as a linear program around a schedule."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from headrace.arrays import Floats
from headrace.horizon.windows.window import Solution, Window
from headrace.plugins.river.columns import Bank, RiverColumns
from headrace.plugins.river.pumping import PumpOrSpill
from headrace.plugins.river.spillways import Spillways
from headrace.plugins.river.unit_columns import UnitColumns
from headrace.river.linearisation import Machine, lake_slopes
from headrace.river.physics.equations import mean_storage_hm3
from headrace.river.schedule import Schedule
from headrace.river.stored import Hydraulics
from headrace.river.units import Band

NO_FLOW_M3S = 1e-7
_FLATTEST_MW_PER_M3S = 1e-6
# Of the water's worth, for each hour that it is kept: without it, spill could come at any time.
_KEEPING_REWARD = 1e-7
# A unit at its MW cap opens further if the waterway loses more, so its pieces reach beyond it.
_CAP_MARGIN_PU = 0.005
_LEAST_TYPICAL_PRICE = 50.0  # keeps that reward above the solver's tolerance where power is free


@dataclass(frozen=True)
class Lakes:
    """What the network says of its reservoirs, beyond the program."""

    hydraulics: Hydraulics
    initial_hm3: Mapping[str, float]  # left out for a cyclic store
    mwh_per_hm3: Mapping[str, float]
    tailwater_rise_m: Mapping[str, Floats]  # by plant and snapshot

    def start_hm3(self, window: Window, name: str, column: int, x: Floats | None) -> float:
        """A lake's storage before the window. `column` is that of its storage, if it has any."""
        reference = self.hydraulics.dams[name].reference_hm3
        if column < 0:
            return reference
        if window.start == 0 and name in self.initial_hm3:
            return self.initial_hm3[name]
        if window.closed:
            return reference if x is None else float(x[-1, column])
        return float(window.history[-1, column])


@dataclass(frozen=True)
class Pieces:
    """A machine's corners, and a cost on each piece that holds it to a choice. Steps come last."""

    flow_m3s: Floats
    power_mw: Floats
    steering: Floats

    def copy(self) -> "Pieces":
        return Pieces(self.flow_m3s.copy(), self.power_mw.copy(), self.steering.copy())


class LinearRiver:
    """Edits a copy of the window, so that the caller can solve the window again."""

    def __init__(self, window: Window, columns: RiverColumns, lakes: Lakes) -> None:
        self.given, self.columns, self.lakes = window.data, columns, lakes
        self.window = replace(window, data=deepcopy(window.data))
        self.data = self.window.data
        self.hours = window.program.hours[window.start : window.stop]
        self.pieces: dict[Bank, Pieces] = {}
        self.full_m3s: dict[Bank, Floats] = {}
        self._shares: dict[Bank, Floats] = {}
        self.bank_of = {bank.machine: bank for bank in columns.banks}
        self.spillways = Spillways(self.window, self.given, columns.spillways)
        self._pumping = PumpOrSpill(self.window, self.given, columns)
        first, last = window.edges[[0, -1]]
        self._tailwater_rise_m = {
            plant: np.add.reduceat(rise[first:last], window.edges[:-1] - first)
            / np.diff(window.edges)
            for plant, rise in lakes.tailwater_rise_m.items()
        }

    def solve(self) -> Solution:
        """The objective leaves out the steering, so that two choices can be compared."""
        solution = self._within_spillways()
        while self.window.final and self._pumping.choose(solution):
            solution = self._within_spillways()
        for bank, pieces in self.pieces.items():
            solution.objective -= float((pieces.steering.T * solution.x[:, bank.pieces]).sum())
        return solution

    def _within_spillways(self) -> Solution:
        self._pumping.hold()
        solve = partial(self.window.solve, relax=True)
        is_rated = self.window.final and self.spillways.sides
        return self.spillways.kept(solve) if is_rated else solve()

    def free_spill(self) -> None:
        """Undo what `solve` has decided of the spill, which suits only its own solution."""
        self.spillways.release()
        self._pumping.release()

    def schedule(self, x: Floats | None) -> Schedule:
        """The flows and storage of a solution; with none, every lake stays as it starts."""
        hydraulics, steps = self.lakes.hydraulics, self.window.steps

        def flow(column: int) -> Floats:
            if x is None or column < 0:
                return np.zeros(steps)
            return np.where(x[:, column] < NO_FLOW_M3S, 0.0, x[:, column])

        storage = {}
        for name, dam in self.columns.dams.items():
            storage[name] = np.full(
                steps + 1, self.lakes.start_hm3(self.window, name, dam.storage, x)
            )
            if x is not None and dam.storage >= 0:
                storage[name][1:] = x[:, dam.storage]
        turbine, pump = (dict.fromkeys(hydraulics.stations, np.zeros(steps)) for _ in range(2))
        bands = {}
        for bank in self.columns.banks:
            machine, column = bank.machine, bank.flow
            if isinstance(machine, Band):
                units = self.columns.units[machine.link]
                bands[machine.name] = flow(units.running[machine.number]), flow(column)
                column = units.link
            (pump if machine.pumping else turbine)[machine.plant] = flow(column)
        spill = {name: flow(dam.spill) for name, dam in self.columns.dams.items()}
        return Schedule(hydraulics, storage, spill, turbine, pump, self._tailwater_rise_m, bands)

    def filled(self, at: Schedule) -> Schedule:
        """The same with every lake full, for a load that the starting heads cannot carry."""
        storage = dict(at.storage_hm3)
        for name, dam in self.columns.dams.items():
            if dam.storage >= 0:
                storage[name] = np.append(storage[name][0], self.given.upper[:, dam.storage])
        return replace(at, storage_hm3=storage)

    def linearise(self, at: Schedule) -> None:
        """Give each machine its best-case curve at the schedule's heads."""
        for units in self.columns.units.values():
            self.linearise_units(units, at)
        for bank in self.columns.banks:
            machine, count = bank.machine, len(bank.pieces)
            if isinstance(machine, Band):
                continue
            full = self.full_m3s[bank] = machine.full_m3s(at)
            if bank not in self._shares:
                self._shares[bank] = machine.corner_shares(at, full, count)
            flow, power, _ = machine.run(at, np.outer(self._shares[bank], full))
            if bank.capacity >= 0:
                self.data.upper[:, bank.capacity] = 0.0
            self.set_pieces(bank, Pieces(flow, power, np.zeros((count, len(full)))))
        self.evaporate(at)

    def linearise_units(self, units: UnitColumns, at: Schedule, width: float | None = None) -> None:
        """Give each band its pieces at the schedule's heads, and the waterway its loss.

        Parameters
        ----------
        width
            Narrows the pieces round each unit's flow in the schedule, to this share of its range.
        """
        data, given, first = self.data, self.given, units.bands[0]
        whole = Machine(first.plant, first.station, first.pumping, first.zone)
        plant_m3s = np.where(first.plant_m3s(at) > 0, first.plant_m3s(at), whole.nominal_m3s)
        most_mw = {}
        for band, running, entries in zip(
            units.bands, units.running, units.rise_entries, strict=True
        ):
            bank, available = self.bank_of[band], given.upper[:, running]
            least, most = band.unit_range_m3s(at, plant_m3s)
            if units.is_capped_as_one:
                margin = _CAP_MARGIN_PU if width is None else _CAP_MARGIN_PU / 10
                at_cap = band.unit_mw(at, most, plant_m3s) >= band.units[0].max_mw * (1 - 1e-9)
                most = np.minimum(most * (1 + margin * at_cap), band.units[0].max_flow_m3s)
            shares = self._range_shares(bank, band, at, plant_m3s)[:, None]
            if width and not band.is_straight:
                count, flow = at.bands[band.name]
                now = (flow / np.maximum(count, 1) - least) / np.maximum(most - least, 1e-9)
                offsets = width * (np.arange(len(shares) - 2) - (len(shares) - 3) // 2)
                shares = np.vstack([0 * now, (now + offsets[:, None]).clip(0, 1), 1 + 0 * now])
            flow = np.vstack([0 * least, least + shares * (most - least)])
            power = band.unit_mw(at, flow, plant_m3s)
            rise = np.diff(power, axis=0).clip(min=0).T[:, : len(entries)]
            data.coefficient[:, entries] = given.coefficient[:, entries] * rise
            self.full_m3s[bank], most_mw[band.group] = available * most, available * power[-1]
            self.set_pieces(bank, Pieces(available * flow, available * power, 0 * flow[1:]))
            if width is None:  # a unit that cannot run at this head stands
                data.upper[:, running] = np.where(most > 0, available, given.lower[:, running])
        if units.capacity >= 0:
            cap_mw = np.inf if first.pumping else first.station.powerhouse.capacity_mw
            data.upper[:, units.capacity] = np.minimum(sum(most_mw.values()), cap_mw)
        if units.loss >= 0:
            self._set_waterway_loss(units, whole, at, plant_m3s)

    def _range_shares(self, bank: Bank, band: Band, at: Schedule, plant_m3s: Floats) -> Floats:
        if bank not in self._shares:
            self._shares[bank] = np.array([0.0, 1.0, 1.0])
            if not band.is_straight:
                self._shares[bank] = band.range_shares(at, plant_m3s, len(bank.pieces) - 1)[0]
        return self._shares[bank]

    def _set_waterway_loss(
        self, units: UnitColumns, whole: Machine, at: Schedule, reference_m3s: Floats
    ) -> None:
        """The flow, times the head that it loses against the reference, times the MW of both."""
        band, segments = units.bands[0], len(units.segments)
        knots = np.outer(np.linspace(0, whole.nominal_m3s, segments + 1), 1 + 0 * reference_m3s)
        nearest = np.rint(reference_m3s / whole.nominal_m3s * segments).clip(1, segments - 1)
        knots[nearest.astype(int), np.arange(len(nearest))] = reference_m3s.clip(max=knots[-1])
        net_m, unit_m3s = whole.net_head_m(at, reference_m3s), band.units[0].max_flow_m3s
        mw_per_m3s_m = band.unit_mw(at, np.array(unit_m3s), reference_m3s) / unit_m3s / net_m
        lost_mw = whole.sign * knots * (net_m - whole.net_head_m(at, knots)) * mw_per_m3s_m
        width = np.diff(knots, axis=0)
        slopes = np.diff(lost_mw, axis=0) / np.maximum(width, 1e-9)
        entries = units.segment_entries
        self.data.coefficient[:, entries] = self.given.coefficient[:, entries] * slopes.T
        self.data.upper[:, units.segments] = width.T

    def hand_units_to_replay(self) -> None:
        """In the steps that are kept, let the pieces alone carry the power of single units."""
        data, kept = self.data, slice(self.window.keep)
        for units in self.columns.units.values():
            data.row_lower[kept, units.planning_rows] = -np.inf
            data.row_upper[kept, units.planning_rows] = np.inf
            if units.loss >= 0:
                data.lower[kept, units.loss] = data.upper[kept, units.loss] = 0.0

    def set_pieces(self, bank: Bank, pieces: Pieces) -> None:
        data, given = self.data, self.given
        self.pieces[bank] = pieces
        width, rise = np.diff(pieces.flow_m3s, axis=0).T, np.diff(pieces.power_mw, axis=0).T
        useful = (width > 1e-9) & (rise > _FLATTEST_MW_PER_M3S * width)
        m3s_per_mw = np.divide(width, rise, out=np.ones_like(width), where=useful)
        entries = bank.piece_entries
        data.coefficient[:, entries] = given.coefficient[:, entries] * m3s_per_mw
        data.upper[:, bank.pieces] = np.where(useful, rise, 0.0)
        data.cost[:, bank.pieces] = pieces.steering.T
        # The link's limits are shares of full flow at the reference head.
        least, most = given.lower[:, bank.flow], given.upper[:, bank.flow]
        full_load = bank.machine.reference_m3s * (1 - 1e-9)
        reach = (width * useful).sum(axis=1)
        derated = np.minimum(most / full_load * self.full_m3s[bank], reach)
        data.upper[:, bank.flow] = reach = np.where(most < full_load, derated, reach)
        data.lower[:, bank.flow] = np.where(least < full_load, np.minimum(least, reach), reach)
        if bank.capacity >= 0:  # pieces that are cut for rounding or replay do not lower it
            used = ((reach[:, None] - pieces.flow_m3s[:-1].T) / m3s_per_mw).clip(min=0)
            most_mw = np.minimum(used, data.upper[:, bank.pieces]).sum(axis=1)
            data.upper[:, bank.capacity] = np.maximum(data.upper[:, bank.capacity], most_mw)

    def evaporate(self, at: Schedule) -> float:
        """Take evaporation from the schedule's lake areas. Returns the largest change, in m³/s."""
        change = 0.0
        for name, dam in self.columns.dams.items():
            if dam.evaporation >= 0 and dam.storage >= 0:
                lost = self.given.upper[:, dam.evaporation] * at.evaporation_factor(name)
                change = max(change, np.abs(lost - self.data.upper[:, dam.evaporation]).max())
                self.data.lower[:, dam.evaporation] = self.data.upper[:, dam.evaporation] = lost
        return change

    def power_mw(self, bank: Bank, solution: Solution) -> Floats:
        return self.columns.power_mw(bank, solution.x)

    def price(self, bank: Bank, solution: Solution) -> Floats:
        """What a MW of the machine earns in each step; a pump's is negative."""
        weight = self.given.coefficient[:, bank.piece_entries[0]]  # a coarse row counts its hours
        return bank.machine.sign * solution.duals[:, bank.zone_row] * weight

    def water_cost(self, bank: Bank, solution: Solution) -> Floats:
        """What a m³/s through the machine costs in each step; a pump's is negative."""
        entries, cost = self.window.program.entries, self.given.cost[:, bank.flow].copy()
        rows, lags = (entries[name].to_numpy()[bank.water_entries] for name in ("row", "lag"))
        for entry, row, lag in zip(bank.water_entries, rows, lags, strict=True):
            gain = (self.given.coefficient[:, entry] * solution.duals[:, row])[lag:]
            cost[: len(gain)] -= gain
        return cost

    def reward_keeping(self, typical_price: float = _LEAST_TYPICAL_PRICE) -> None:
        for name, dam in self.columns.dams.items():
            if dam.storage >= 0:
                reward = _KEEPING_REWARD * typical_price * self.lakes.mwh_per_hm3[name] * self.hours
                self.data.cost[:, dam.storage] = self.given.cost[:, dam.storage] - reward

    def value_storage(self, at: Schedule, solution: Solution) -> None:
        """Reward storage by what its head earns at the solution's prices, less its evaporation."""
        per_metre = {name: np.zeros(self.window.steps) for name in self.columns.dams}
        typical_price = _LEAST_TYPICAL_PRICE
        for bank in self.columns.banks:
            station, gain = bank.machine.station, self._gain_per_metre(bank, at, solution)
            per_metre[station.reservoir] += gain
            if station.powerhouse.tailwater is None and station.below is not None:
                per_metre[station.below] -= gain
            prices = np.abs(self.price(bank, solution)) / self.hours
            typical_price = max(typical_price, float(np.median(prices)))
        self.reward_keeping(typical_price)
        for name, dam in self.columns.dams.items():
            if dam.storage < 0:
                continue
            lake, mean = self.lakes.hydraulics.dams[name].lake, at.mean_hm3[name]
            step_hm3 = 1e-3 * max(float(self.given.upper[:, dam.storage].max()), 1e-6)
            around, one_mm = (mean - step_hm3 / 2, mean + step_hm3 / 2), np.ones(len(mean))
            level_per_hm3, lost_per_hm3 = lake_slopes(
                lake, *around, one_mm * (dam.evaporation >= 0)
            )
            gain = per_metre[name] * level_per_hm3
            if dam.evaporation >= 0:
                lost = self.data.upper[:, dam.evaporation] * solution.duals[:, dam.row]
                lost = lost * (1.0 if self.window.final else self.hours)
                gain -= lost * lost_per_hm3 / np.maximum(lake.evaporation_hm3(around[1], 1), 1e-12)
            at_ends = mean_storage_hm3(gain, np.append(gain[1:], 0.0))  # an end is in two means
            self.data.cost[:, dam.storage] -= at_ends

    def _gain_per_metre(self, bank: Bank, at: Schedule, solution: Solution) -> Floats:
        """More head gives more power or, at a MW cap, takes less water."""
        flow, full = solution.x[:, bank.flow], self.full_m3s[bank]
        capped = (flow >= full * (1 - 1e-6)) & (full < bank.machine.nominal_m3s * (1 - 1e-6))
        by_power = self.price(bank, solution) * self.power_mw(bank, solution)
        by_water = self.water_cost(bank, solution) * flow
        return np.where(capped, by_water, by_power) / bank.machine.net_head_m(at, flow)

    def keep_near(self, at: Schedule, radius_hm3: Mapping[str, Floats | float]) -> None:
        """Hold storage within a radius of the schedule's; lakes that are not named go free."""
        for name, dam in self.columns.dams.items():
            if dam.storage >= 0:
                ends, radius = at.storage_hm3[name][1:], radius_hm3.get(name, np.inf)
                limits = self.given.lower[:, dam.storage], self.given.upper[:, dam.storage]
                self.data.lower[:, dam.storage] = np.clip(ends - radius, *limits)
                self.data.upper[:, dam.storage] = np.clip(ends + radius, *limits)
