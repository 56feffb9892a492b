"""Each reservoir's rule, with the curve or the records that it follows."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from headrace.errors import Faults, InputError, suggestion
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.river import Reservoir, River
from headrace.river.curve import Array
from headrace.river_inputs.rule_curve_file import RuleCurve, read_rule_curves
from headrace.study.series import Series
from headrace.study.simulation import Operation, Replay, Simulation
from headrace.timeline import Timeline

TARGET_RULES = ("steady_rate", "night_shift")
RUN_OF_RIVER = "run_of_river"  # a reservoir without storage, which has nothing to decide
PYTHON = "python"


@dataclass(frozen=True, eq=False)
class Replayed:
    """Observed flows, split three ways, and the storage if levels were given."""

    release_m3s: Array
    turbine_m3s: Array
    environmental_m3s: Array
    storage_hm3: Array | None


@dataclass(frozen=True, eq=False)
class DamRule:
    """How one reservoir is run."""

    own_rule: str | None = None  # None follows the study, or the sweep
    target_m3s: Array | None = None  # None follows the study's regulation, or the sweep
    curve: RuleCurve | None = None
    replayed: Replayed | None = None

    def under(self, study_rule: str) -> str:
        return self.own_rule or study_rule


@dataclass(frozen=True, eq=False)
class RuleReader:
    """Reads the rules of a study's reservoirs."""

    settings: Simulation
    river: River
    timeline: Timeline
    inputs: Inputs

    def read(self, in_python: Collection[str] = ()) -> list[DamRule]:
        faults, rules = Faults(), []
        names = [reservoir.name for reservoir in self.river.reservoirs]
        for where, given in (
            ("simulation.reservoirs", self.settings.reservoirs),
            ("rule", in_python),
        ):
            for name in given:
                if name not in names:
                    faults.add(
                        f"{where}: there is no reservoir `{name}`. {suggestion(name, names)}"
                    )
        with faults.caught():
            curves = self._curves_in_file()
            for reservoir in self.river.reservoirs:
                with faults.caught():
                    if reservoir.name in in_python:
                        rules.append(DamRule(PYTHON if reservoir.has_storage else RUN_OF_RIVER))
                    else:
                        rules.append(self._rule(reservoir, curves.get(reservoir.name)))
        faults.raise_any()
        return rules

    def _curves_in_file(self) -> dict[str, RuleCurve]:
        rules = {self.settings.rule, *(own.rule for own in self.settings.reservoirs.values())}
        if self.settings.rule_curve is None or "rule_curve" not in rules:
            return {}
        limits = {r.name: (r.min_hm3.min(), r.max_hm3.max()) for r in self.river.reservoirs}
        where = "simulation.rule_curve"
        return read_rule_curves(
            self.settings.rule_curve, self.inputs, where=where, limits_hm3=limits
        )

    def _rule(self, reservoir: Reservoir, in_file: RuleCurve | None) -> DamRule:
        own = self.settings.reservoirs.get(reservoir.name, Operation())
        rule, where = own.rule or self.settings.rule, f"simulation.reservoirs.{reservoir.name}"
        if rule == "replay" and own.replay is not None:
            self._note_unused(own, {"rule", "replay"}, where, f"it runs by `{rule}`")
            return DamRule(rule, replayed=self._replayed(own.replay, reservoir, f"{where}.replay"))
        if not reservoir.has_storage:
            self._note_unused(own, set(), where, "it has no storage, so it passes on its inflow")
            return DamRule(RUN_OF_RIVER)
        if rule == "replay":
            raise InputError(
                f"{where}: nothing to replay. Add `replay: {{release_m3s: ...}}`, "
                "or give this reservoir a `rule` of its own."
            )
        if rule == "rule_curve":
            self._note_unused(own, {"rule", "rule_curve_hm3"}, where, f"it runs by `{rule}`")
            return DamRule(rule, curve=_curve(own, in_file, reservoir, where))
        self._note_unused(own, {"rule", "regulation", "target_m3s"}, where, f"it runs by `{rule}`")
        if own.target_m3s is not None:
            return DamRule(own.rule, self._flow(own.target_m3s, f"{where}.target_m3s"))
        if own.regulation is not None:
            target_m3s = own.regulation * mean_inflow_m3s(reservoir)
            return DamRule(own.rule, np.full(len(self.timeline), target_m3s))
        return DamRule(own.rule)

    def _replayed(self, given: Replay, reservoir: Reservoir, where: str) -> Replayed:
        faults, flows = Faults(), {}
        for key in ("release_m3s", "turbine_m3s"):
            if (series := getattr(given, key)) is not None:
                with faults.caught():
                    flows[key] = self._flow(series, f"{where}.{key}")
        with faults.caught():
            storage_hm3 = self._observed_hm3(given.level_m, reservoir, f"{where}.level_m")
        faults.raise_any()
        bypass = reservoir.environmental_flow_m3s
        release = flows["release_m3s"] if "release_m3s" in flows else flows["turbine_m3s"] + bypass
        turbine = flows.get("turbine_m3s", np.maximum(release - bypass, 0))
        if (excess := turbine - release).max() > 1e-3 * release.mean():
            text = (
                f"{where}: the turbine flow is above the whole release on {(excess > 0).sum():,} "
                f"days, by up to {excess.max():.4g} m³/s. It is cut to the release."
            )
            self.inputs.notes.append(Note("warning", text))
        turbine = np.minimum(turbine, release)
        return Replayed(release, turbine, np.minimum(bypass, release - turbine), storage_hm3)

    def _observed_hm3(self, given: Series | None, reservoir: Reservoir, where: str) -> Array | None:
        if given is None:
            return None
        levels_m = self.inputs.series(given, self.timeline, where=where, unit="m")
        storage_hm3 = reservoir.lake.storage_hm3(levels_m)
        least, most = reservoir.min_hm3.min(), reservoir.max_hm3.max()
        plausible = (storage_hm3 >= min(least, 0) - (most - least)) & (storage_hm3 <= 2 * most)
        if not plausible.all():
            day = int(plausible.argmin())
            raise InputError(
                f"{where}: {levels_m[day]:g} m on {self.timeline.starts[day]:%Y-%m-%d} is not on "
                "the reservoir's `curve`. Check the unit and the datum, or leave the levels out."
            )
        return storage_hm3

    def _flow(self, given: Series, where: str) -> Array:
        flow_m3s = self.inputs.series(given, self.timeline, where=where, unit="m3/s")
        if flow_m3s.min() < 0:
            raise InputError(
                f"{where}: is {flow_m3s.min():g} on "
                f"{self.timeline.starts[flow_m3s.argmin()]:%Y-%m-%d}. It cannot be negative."
            )
        return np.array(flow_m3s, dtype=float)

    def _note_unused(self, own: Operation, used: set[str], where: str, reason: str) -> None:
        used = used | {"releases_for"}
        if unused := [f"`{key}`" for key, value in own if value is not None and key not in used]:
            text = f"{where}: {reason}, and {' and '.join(unused)} has no effect."
            self.inputs.notes.append(Note("assumption", text))


def mean_inflow_m3s(reservoir: Reservoir) -> float:
    """What a regulation is a share of."""
    return max(float(reservoir.natural_flow_m3s.mean()), 0.0)


def _curve(
    own: Operation, in_file: RuleCurve | None, reservoir: Reservoir, where: str
) -> RuleCurve:
    if own.rule_curve_hm3 is None:
        if in_file is None:
            raise InputError(
                f"{where}: no rule curve. Add `rule_curve_hm3` here or its rows to the file "
                "`simulation.rule_curve`, or give this reservoir a `rule` of its own."
            )
        return in_file
    least, most = reservoir.min_hm3.min(), reservoir.max_hm3.max()
    if outside := [value for value in own.rule_curve_hm3 if not least <= value <= most]:
        raise InputError(
            f"{where}.rule_curve_hm3: {outside[0]:g} is outside the reservoir's limits. "
            f"Give storages from {least:.10g} to {most:.10g} hm3."
        )
    return RuleCurve(np.array(own.rule_curve_hm3))
