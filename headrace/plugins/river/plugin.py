"""The rivers' part in solving a window, as the horizon's `Plugin`."""

import logging
from collections import defaultdict
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats
from headrace.horizon import Plugin
from headrace.horizon.formulation.conditions import dynamic_extra
from headrace.horizon.program import Program
from headrace.horizon.windows.window import Solution, Window
from headrace.notes import Note
from headrace.plugins.river.columns import RiverColumns, locate, with_pieces, without_end_floors
from headrace.plugins.river.decisions import decide, decide_from_plants, stalled
from headrace.plugins.river.diagnosis import explain_river
from headrace.plugins.river.end_values import value_water_left
from headrace.plugins.river.iteration import HEAD_TOLERANCE_PU, Iterated, iterate_heads
from headrace.plugins.river.linear_window import Lakes, LinearRiver
from headrace.plugins.river.relaxation import align_water_values, relaxed, with_water_left
from headrace.plugins.river.replay import replay
from headrace.plugins.river.rounding import round_flows
from headrace.plugins.river.unit_rules import Calendar, with_unit_rules
from headrace.plugins.river.whole_plants import as_whole_plants
from headrace.river import HM3_PER_M3S_HOUR
from headrace.river.linearisation import Machine
from headrace.river.schedule import Schedule
from headrace.river.stored import (
    META_KEY,
    PUMP,
    TAILWATER_RISE,
    TURBINE,
    UNITS_FLOW,
    UNITS_OUT,
    UNITS_RUNNING,
    WATER,
    Hydraulics,
)
from headrace.river.units import Band, bands_of
from headrace.solver import InfeasibleError

logger = logging.getLogger(__name__)

_NOTED_IMBALANCE_MW = 1e-3
_NOTED_GAP = 0.01
_TRIES_WITHOUT_STALLS = 2
_MANY_BANDS, _MANY_DECISIONS = 12, 5000  # below these, whole plants save little, and earn less


def river_plugin(n: pypsa.Network) -> "RiverPlugin | None":
    """The plugin for a network's rivers, if it has any."""
    hydraulics = Hydraulics.from_meta(n.meta)
    known = {f"{plant} {mode}" for plant in hydraulics.stations for mode in ("turbine", "pump")}
    for link in n.links.index[n.links["carrier"].isin([TURBINE, PUMP])].difference(known):
        logger.warning(
            "Link `%s` has no hydraulics in `n.meta[%r]`, so it runs at a constant head. "
            "Keep that entry, and the names that `add_river` gave.",
            *(link, META_KEY),
        )
    return RiverPlugin(n, hydraulics) if hydraulics.dams else None


class RiverPlugin(Plugin):
    """Iterates on the heads in every pass. The last also rounds the flows and replays them."""

    name = "river"
    is_linear = False

    def __init__(self, n: pypsa.Network, hydraulics: Hydraulics) -> None:
        stores = n.stores[n.stores.index.isin(hydraulics.dams)]
        worth = stores.get("mwh_per_unit", pd.Series(1.0, stores.index)).fillna(1.0)
        initial = stores.loc[~stores["e_cyclic"], "e_initial"]
        rises = dynamic_extra(n, "Link", TAILWATER_RISE).items()
        rise_m = {str(link).rpartition(" ")[0]: series.to_numpy() for link, series in rises}
        self._lakes = Lakes(hydraulics, initial.to_dict(), worth.to_dict(), rise_m)
        still = _at_rest(hydraulics)
        self._pieces = {m: m.pieces_needed(still) for m in _machines(n, hydraulics)}
        self._bands = [machine for machine in self._pieces if isinstance(machine, Band)]
        bands, steps = len(self._bands), len(n.snapshots)
        self._plants_first = bands > _MANY_BANDS and bands * steps > _MANY_DECISIONS
        self._calendar = _calendar(n, self._bands, hydraulics.timezone)
        self._columns: WeakKeyDictionary[Program, RiverColumns] = WeakKeyDictionary()
        self.look_ahead_hours = max(_longest_journey_h(n), *_minimum_times_h(self._bands))

    def extend(self, program: Program) -> Program:
        program = with_pieces(without_end_floors(program, self._lakes.hydraulics), self._pieces)
        return with_unit_rules(program, self._bands, self._calendar)

    def prepare(self, window: Window) -> None:
        if window.stop == window.program.steps:
            value_water_left(window, self._located(window.program), self._lakes)

    def solve(self, window: Window) -> Solution:
        columns, solution = self._located(window.program), self._solved(window)
        if not (window.final and columns.units):
            return solution
        for _ in range(_TRIES_WITHOUT_STALLS):
            if not (stalls := stalled(columns, solution.x))[: window.keep].any():
                break
            upper = np.where(stalls, window.data.lower, window.data.upper)
            window = replace(window, data=replace(window.data, upper=upper))
            try:
                solution = self._solved(window)
            except InfeasibleError:
                break
        stalls = stalled(columns, solution.x)[: window.keep]
        return replace(
            solution, measures=solution.measures | {"stalled_steps": stalls.any(axis=1).sum()}
        )

    def _solved(self, window: Window) -> Solution:
        columns = self._located(window.program)
        if self._plants_first:
            plants = as_whole_plants(window, columns, self._lakes)
            heads, iterations = iterate_heads(plants)
            if not window.final:
                return _as_guidance(heads, iterations)
            river = LinearRiver(window, columns, self._lakes)
            if quick := decide_from_plants(river, plants, heads):
                return self._replayed(river, *quick, iterations)
        river = LinearRiver(window, columns, self._lakes)
        heads, iterations = iterate_heads(river)
        if not window.final:
            return _as_guidance(heads, iterations)
        return self._replayed(river, *decide(river, heads), iterations)

    def _replayed(
        self, river: LinearRiver, heads: Iterated, decided: Solution, iterations: int
    ) -> Solution:
        window, measures = river.window, _head_measures(heads, iterations)
        planned = round_flows(river, heads, decided)
        replayed = replay(river, planned)
        planned_mw = sum(river.power_mw(bank, planned) for bank in river.columns.banks)
        measures |= {
            "planned_mwh": float((planned_mw * river.hours)[: window.keep].sum()),
            "replayed_mwh": replayed.energy_mwh,
            "imbalance_mw": replayed.imbalance_mw,
            "pumped_to_spill_hm3": _pumped_to_spill_hm3(river, replayed.solution),
            **replayed.breaches,
        }
        return replace(
            replayed.solution,
            duals=planned.duals,  # those of the replay hold its steering
            relaxed_duals=heads.free_duals,
            status=decided.status,
            measures=decided.measures | measures,
        )

    def linearised(self, window: Window) -> Window:
        """The window as a linear program at the heads of its own solution, with no trust region."""
        river = LinearRiver(window, self._located(window.program), self._lakes)
        river.keep_near(iterate_heads(river)[0].assumed, {})
        river.free_spill()
        return river.window

    def relaxed(self, program: Program, x: Floats) -> Program:
        columns = self._located(program)
        return with_water_left(relaxed(program, columns, self._lakes, x), columns, self._lakes, x)

    def align_duals(self, program: Program, duals: Floats, own: Floats) -> None:
        align_water_values(program, self._located(program), duals, own)

    def explain(self, window: Window, snapshots: pd.Index) -> str:
        river = LinearRiver(window, self._located(window.program), self._lakes)
        return explain_river(river, snapshots)

    def notes(self, windows: pd.DataFrame) -> list[Note]:
        notes, error = [], windows["head_error_pu"]
        if (unconverged := error > HEAD_TOLERANCE_PU).any():
            text = (
                f"The head iteration did not converge in {unconverged.sum()} of {len(error)} "
                f"windows: the planned power was off by up to {100 * error.max():.2g} %. The "
                "results are replayed at the true heads, but may fall short of the best schedule."
            )
            notes.append(Note("warning", text))
        if self._bands and (gaps := windows["mip_gap"]).max() > _NOTED_GAP:
            text = (
                f"In {(gaps > _NOTED_GAP).sum()} of {len(gaps)} windows, whole units do more than "
                f"{_NOTED_GAP:.0%} worse than shares of units would, by up to {gaps.max():.1%}. "
                "Part of that no schedule can avoid, and part may come from rounding."
            )
            notes.append(Note("warning", text))
        if steps := windows.get("stalled_steps", pd.Series([0])).sum():
            text = (
                f"In {steps:.0f} steps a unit counts as running but has no flow, since the head "
                "leaves it no range between its limits. Its minimum times may be broken there: see "
                "the table `units`, and check its limits on flow against those on power."
            )
            notes.append(Note("warning", text))
        imbalance = windows.get("imbalance_mw", pd.Series(dtype=float))
        if (unbalanced := imbalance > _NOTED_IMBALANCE_MW).any():
            text = (
                f"In {unbalanced.sum()} windows nothing could take up the difference between a "
                f"plant's planned and replayed power, up to {imbalance.max():.3g} MW: compare "
                "`planned_mw` with `power_mw`. A load below a unit's least output does this; add "
                "a market, another plant or a cost of unserved energy."
            )
            notes.append(Note("warning", text))
        if (wasted_hm3 := windows.get("pumped_to_spill_hm3", pd.Series([0.0])).sum()) > 1e-6:
            text = (
                f"{wasted_hm3:.4g} hm3 are pumped while the same lake spills. Forced pumping, "
                "or a limit on a release, calls for that. Check that the dam may be run so."
            )
            notes.append(Note("warning", text))
        return notes

    def write_results(self, n: pypsa.Network, program: Program, x: Floats, duals: Floats) -> None:
        """Put the plants' power into a solved network, in place of flow times `efficiency`."""
        columns, power_mw = self._located(program), defaultdict[tuple[str, str], Any](float)
        series = defaultdict[str, dict[str, Floats]](dict)
        for bank in columns.banks:
            machine = bank.machine
            port = "p2" if machine.pumping else "p1"
            power_mw[port, machine.link] -= machine.sign * columns.power_mw(bank, x)
            if isinstance(machine, Band):
                running, number = columns.units[machine.link].running, machine.number + 1
                series[UNITS_RUNNING.format(number)][machine.link] = np.rint(
                    x[:, running[number - 1]]
                )
                series[UNITS_FLOW.format(number)][machine.link] = x[:, bank.flow]
        for (port, link), values in power_mw.items():
            n.links_t[port][link] = values
        for attribute, by_link in series.items():
            n.links_t[attribute] = pd.DataFrame(by_link, n.snapshots).rename_axis(columns="name")

    def _located(self, program: Program) -> RiverColumns:
        if program not in self._columns:
            self._columns[program] = locate(program, self._lakes.hydraulics, self._pieces)
        return self._columns[program]


def _head_measures(heads: Iterated, iterations: int) -> dict[str, float]:
    return {"head_iterations": iterations, "head_error_pu": heads.error_pu}


def _as_guidance(heads: Iterated, iterations: int) -> Solution:
    duals, measures = heads.free_duals, _head_measures(heads, iterations)
    return replace(heads.solution, duals=duals, relaxed_duals=duals, measures=measures)


def _machines(n: pypsa.Network, hydraulics: Hydraulics) -> list[Machine]:
    links = n.links[n.links["active"]]
    machines: list[Machine] = []
    for plant, station in hydraulics.stations.items():
        for pumping, mode, port in ((False, "turbine", "bus1"), (True, "pump", "bus2")):
            if f"{plant} {mode}" in links.index:
                whole = (plant, station, pumping, links.at[f"{plant} {mode}", port])
                machines += bands_of(*whole) if station.has_single_units else [Machine(*whole)]
    return machines


def _calendar(n: pypsa.Network, bands: list[Band], timezone: str | None) -> Calendar:
    outages = {
        (str(link), group): out.to_numpy() > 0
        for group in {band.group for band in bands}
        for link, out in dynamic_extra(n, "Link", UNITS_OUT.format(group + 1)).items()
    }
    if isinstance(times := n.snapshots, pd.DatetimeIndex):
        days = (times.tz_localize("UTC").tz_convert(timezone) if timezone else times).date
    else:
        days = np.append(0, n.snapshot_weightings["generators"].cumsum()[:-1]) // 24
    return Calendar(np.append(True, days[1:] != days[:-1]), outages)


def _minimum_times_h(bands: list[Band]) -> list[float]:
    rules = [rules for band in bands if (rules := band.units[0].commitment)]
    pauses_h = [band.station.mode_change_pause_h or 0.0 for band in bands]
    return [0.0, *pauses_h, *(max(own.min_up_h, own.min_down_h) for own in rules)]


def _at_rest(hydraulics: Hydraulics) -> Schedule:
    storage = {name: np.full(2, dam.reference_hm3) for name, dam in hydraulics.dams.items()}
    no_flow = dict.fromkeys([*hydraulics.dams, *hydraulics.stations], np.zeros(1))
    return Schedule(hydraulics, storage, no_flow, no_flow, no_flow)


def _longest_journey_h(n: pypsa.Network) -> float:
    """The longest that water travels before it reaches a lake that can hold it."""
    links = n.links[n.links["carrier"].isin([WATER, TURBINE])]
    hours = dict.fromkeys(links["bus0"], 0.0)
    held = set(n.stores["bus"])
    reaches = [
        (source, to, float(delay))
        for port in links.filter(regex=r"^bus[1-9]$")
        for source, to, delay in zip(
            links["bus0"], links[port], links[f"delay{port[3:]}".removesuffix("1")], strict=True
        )
    ]
    for _ in hours:
        for source, to, delay in reaches:
            onward = 0.0 if to in held else hours.get(to, 0.0)
            hours[source] = max(hours[source], delay + onward)
    return max(hours.values(), default=0.0)


def _pumped_to_spill_hm3(river: LinearRiver, solution: Solution) -> float:
    wasted_m3s = np.zeros(river.window.steps)
    for bank in river.columns.banks:
        spill = river.columns.dams[bank.machine.station.reservoir].spill
        if bank.machine.pumping and spill >= 0:
            beyond_bypass = solution.x[:, spill] - river.given.lower[:, spill]
            wasted_m3s += np.minimum(solution.x[:, bank.flow], beyond_bypass)
    return float((wasted_m3s * river.hours)[: river.window.keep].sum()) * HM3_PER_M3S_HOUR
