"""A study's river under its rules, ready to be run for any rule and regulation."""

from collections.abc import Collection
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headrace.errors import Faults, InputError
from headrace.readers import Inputs
from headrace.river import River
from headrace.river.curve import Array
from headrace.river_inputs import load_river
from headrace.simulation.demands_below import Reach, reaches_to, run_for_demands_below
from headrace.simulation.packing import blank_ledger, pack
from headrace.simulation.prices import Prices, read_prices
from headrace.simulation.records import Ledger, System
from headrace.simulation.releases import route
from headrace.simulation.rules import (
    PYTHON,
    RUN_OF_RIVER,
    TARGET_RULES,
    DamRule,
    RuleReader,
    mean_inflow_m3s,
)
from headrace.simulation.water_years import WaterYears
from headrace.study.schema import Study
from headrace.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Run:
    """One pass over the record. `regulation` is None where no reservoir has a use for it."""

    rule: str
    regulation: float | None
    system: System
    ledger: Ledger

    @property
    def in_shifts(self) -> bool:
        return bool(self.system.dams["in_shifts"].any())


@dataclass(frozen=True, eq=False)
class Scheme:
    """All that the runs of a sweep share."""

    study: Study
    timeline: Timeline
    river: River
    rules: list[DamRule]
    prices: Prices
    ways_down: list[list[Reach]]  # of each reservoir that releases for demands below

    @classmethod
    def read(cls, study: Study, inputs: Inputs, in_python: Collection[str] = ()) -> "Scheme":
        """`in_python` names the reservoirs whose target a function will set."""
        if not study.reservoirs:
            raise InputError("reservoirs: missing. A simulation needs at least one.")
        timeline, faults = study.timeline("D"), Faults()
        with faults.caught():
            prices = read_prices(study, inputs, timeline)
        with faults.caught():
            river = load_river(study, inputs, timeline).under_a_rule()
            rules = RuleReader(study.simulation, river, timeline, inputs).read(in_python)
            ways_down = _ways_down(study, river, rules)
        faults.raise_any()
        return cls(study, timeline, river, rules, prices, ways_down)

    @cached_property
    def years(self) -> WaterYears:
        return WaterYears.of(self.timeline, self.study.simulation.water_year_start_month)

    @cached_property
    def system(self) -> System:
        return pack(self.study, self.river, self.rules, self.timeline)

    @property
    def rule(self) -> str:
        """The study's rule or, if every reservoir has its own, the first of those."""
        own_rules = [own.own_rule for own in self.rules]
        if None in own_rules:
            return self.study.simulation.rule
        return next((rule for rule in own_rules if rule and rule != RUN_OF_RIVER), RUN_OF_RIVER)

    @property
    def regulated(self) -> list[int]:
        """The reservoirs whose target comes from the study's regulation."""
        return [
            number
            for number, own in enumerate(self.rules)
            if own.under(self.rule) in TARGET_RULES and own.target_m3s is None
        ]

    def in_shifts(self, rule: str) -> list[int]:
        """The reservoirs that work in shifts when the study runs by `rule`."""
        return [
            number
            for number, own in enumerate(self.rules)
            if own.under(rule) == "night_shift" and self.system.dams["turbine_m3s"][number] > 0
        ]

    def target_m3s(self, number: int, regulation: float | None) -> Array | float:
        """A reservoir's target, which is zero under a rule that has none."""
        own = self.rules[number]
        if number in self.regulated:
            return (regulation or 0.0) * mean_inflow_m3s(self.river.reservoirs[number])
        if own.replayed is not None:
            return own.replayed.release_m3s - own.replayed.environmental_m3s
        return 0.0 if own.target_m3s is None else own.target_m3s

    def prepare(self, rule: str, regulation: float | None) -> Run:
        """A run with its inflows and targets, before its first day."""
        dams = self.system.dams.copy()
        dams["in_shifts"][np.array(self.in_shifts(rule), dtype=int)] = True
        ledger = blank_ledger(self.system)
        ledger.dams["inflow_m3s"][0] = self.system.limits["inflow_m3s"][0]
        for number in range(len(dams)):
            ledger.dams["target_m3s"][:, number] = self.target_m3s(number, regulation)
        return Run(rule, regulation, self.system._replace(dams=dams), ledger)

    def run(self, rule: str, regulation: float | None) -> Run:
        run = self.prepare(rule, regulation)
        if not self.ways_down:
            route(run.system, run.ledger, 0, run.ledger.dams.size)
            return run
        system = run.system._replace(limits=run.system.limits.copy())

        def routed() -> Ledger:
            ledger = deepcopy(run.ledger)
            route(system, ledger, 0, ledger.dams.size)
            return ledger

        ledger = run_for_demands_below(self.river, self.ways_down, system, routed)
        return Run(rule, regulation, system, ledger)


def _ways_down(study: Study, river: River, rules: list[DamRule]) -> list[list[Reach]]:
    names, ways = [reservoir.name for reservoir in river.reservoirs], []
    for name, own in study.simulation.reservoirs.items():
        if own.releases_for is None:
            continue
        where, source = f"simulation.reservoirs.{name}.releases_for", names.index(name)
        ways.append(way := reaches_to(river, source, own.releases_for, where))
        if any(rule.own_rule == PYTHON for rule in rules):
            raise InputError(
                f"{where}: needs the record to be run many times, which a rule in Python may not "
                "expect. Add those demands to the target that the rule returns."
            )
        if not river.reservoirs[source].has_storage:
            raise InputError(f"{where}: `{name}` stores no water. Give the key to a lake above it.")
        for dam in (dam for dam, _ in way if rules[dam].replayed):
            raise InputError(
                f"{where}: `{names[dam]}` replays its record, so it cannot release more."
            )
    return ways
