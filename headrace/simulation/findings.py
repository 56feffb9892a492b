"""Warnings about what happened in a run."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from headrace.notes import Note
from headrace.river.soft_limits import BOUNDS
from headrace.simulation.appraisal import lower_storage_hm3, shortage_m3s
from headrace.simulation.packing import withdrawal_order
from headrace.simulation.records import HM3_PER_M3S_DAY, NIGHT
from headrace.simulation.rules import mean_inflow_m3s
from headrace.simulation.scheme import Run, Scheme

_ROUNDING = 1e-6


def findings(scheme: Scheme, run: Run) -> list[Note]:
    notes = []
    for number, reservoir in enumerate(scheme.river.reservoirs):
        for find in (_on_target, _on_limits, _on_replay, _on_shifts):
            for text in find(scheme, run, number):
                notes.append(Note("warning", f"reservoirs.{reservoir.name}: {text}"))
    for column, number in enumerate(withdrawal_order(scheme.river)):
        taken = scheme.river.withdrawals[number]
        short = run.ledger.supplied_m3s[:, column] < taken.min_share * taken.demand_m3s - _ROUNDING
        if short.any():
            what = "its demand" if taken.min_share == 1 else "its `min_share`"
            text = f"withdrawals.{taken.name}: gets less than {what} {_on(scheme, short)}."
            notes.append(Note("warning", text))
    return notes


def _on(scheme: Scheme, days: NDArray[np.bool_]) -> str:
    first = f"{scheme.timeline.starts[days.argmax()]:%Y-%m-%d}"
    return f"on {days.sum():,} days, first on {first}" if days.sum() > 1 else f"on {first}"


def _on_target(scheme: Scheme, run: Run, number: int) -> Iterator[str]:
    days, dam = run.ledger.dams[:, number], run.system.dams[number]
    short_m3s = shortage_m3s(run)[:, number]
    if (dry := (short_m3s > 0) & (days["short_m3s"] > _ROUNDING)).any():
        yield f"there is too little water for the target release {_on(scheme, dry)}."
    out = np.zeros(len(days), bool)
    for plant in scheme.river.plants_at(number):
        out |= np.any([plant.available_pu + 0 * out < 1, *plant.outages.values()], axis=0)
    if (stopped := (short_m3s > 0) & ~dry & out).any():
        yield f"the target is missed while units are out {_on(scheme, stopped)}."
    if (refused := (short_m3s > 0) & ~dry & ~out).any():
        cause = (
            "a unit would run below `min_power_pu` or its least flow (`unit_loading: best` shares "
            "the flow among units), or a limit on power or release holds it back"
        )
        if 0 < dam["turbine_m3s"] < days["target_m3s"][refused].min():
            cause = f"the turbines take only {dam['turbine_m3s']:g} m³/s"
        yield f"the target is missed with water in the lake {_on(scheme, refused)}: {cause}."
    natural_m3s, inflow_m3s = mean_inflow_m3s(scheme.river.reservoirs[number]), days["inflow_m3s"]
    if number in scheme.regulated and abs(inflow_m3s.mean() - natural_m3s) > 0.1 * natural_m3s:
        yield (
            f"the regulation is a share of its natural flow, {natural_m3s:.4g} m³/s, but "
            f"{inflow_m3s.mean():.4g} m³/s reach it. Give it a `target_m3s` if that suits better."
        )


def _on_limits(scheme: Scheme, run: Run, number: int) -> Iterator[str]:
    days, reservoir = run.ledger.dams[:, number], scheme.river.reservoirs[number].hard
    release_m3s, storage_hm3 = days["release_m3s"], days["storage_hm3"]
    change_m3s_per_h = np.diff(release_m3s, prepend=reservoir.ramps_from_m3s) / 24
    excesses = {
        "`environmental_flow_m3s` is not met": (
            reservoir.environmental_flow_m3s - days["environmental_m3s"]
        ),
        "the release is below `min_release_m3s`": reservoir.min_release_m3s - release_m3s,
        "the release is above `max_release_m3s`": release_m3s - reservoir.max_release_m3s,
        "the spill is above `max_spill_m3s`": days["spill_m3s"] - reservoir.max_spill_m3s,
        "the release changes faster than its ramps allow": np.maximum(
            change_m3s_per_h - reservoir.max_ramp_up_m3s_per_h,
            -change_m3s_per_h - reservoir.max_ramp_down_m3s_per_h,
        ),
        "the lake is below its least storage": reservoir.min_hm3 - storage_hm3,
        "the lake is above its greatest storage": storage_hm3 - reservoir.max_hm3,
    }
    if reservoir.spillway is not None:
        beyond_m3s = days["spill_m3s"] - reservoir.spillway.range_m3s(storage_hm3)[1]
        excesses["it spills more than its `spillway` can pass"] = beyond_m3s
    for key, soft in reservoir.soft.items():
        bound, run_as = BOUNDS[key], (storage_hm3, release_m3s, reservoir.ramps_from_m3s)
        breach = bound.breach(soft.values, np.full(len(days), 24.0), *run_as)
        by = f"by up to {breach.max():,.4g} {bound.unit}"
        excesses[f"{bound.words} in `soft_limits` is broken, {by},"] = breach
    for what, excess in excesses.items():
        if (broken := excess > _ROUNDING).any():
            yield f"{what} {_on(scheme, broken)}."
    if reservoir.end_hm3 is not None and storage_hm3[-1] < reservoir.end_hm3 - _ROUNDING:
        yield (
            f"it ends at {storage_hm3[-1]:,.6g} hm³, below the {reservoir.end_hm3:,.6g} asked for. "
            "A rule does not steer for an end storage."
        )


def _on_replay(scheme: Scheme, run: Run, number: int) -> Iterator[str]:
    days, replayed = run.ledger.dams[:, number], scheme.rules[number].replayed
    unaccounted_m3s = days["unaccounted_m3s"]
    if replayed is not None and replayed.storage_hm3 is not None:
        if (yearly_hm3 := scheme.years.sums(unaccounted_m3s) * HM3_PER_M3S_DAY).round(6).any():
            yield (
                f"the observed levels and flows do not balance, by {yearly_hm3.min():+,.4g} to "
                f"{yearly_hm3.max():+,.4g} hm³ in a water year. See `unaccounted_m3s`."
            )
    elif (lacking := unaccounted_m3s > _ROUNDING).any():
        yield (
            f"a negative inflow is more than the water there {_on(scheme, lacking)}. "
            "The rest is in `unaccounted_m3s`."
        )
    if replayed is None:
        return
    if (more := days["release_m3s"] > replayed.release_m3s * 1.001 + _ROUNDING).any():
        yield f"the lake overflows, beyond the observed release, {_on(scheme, more)}."
    own = scheme.study.simulation.reservoirs[scheme.river.reservoirs[number].name].replay
    spilled = np.minimum(replayed.turbine_m3s - days["turbine_m3s"], days["spill_m3s"]) > 1e-3
    if own is not None and own.turbine_m3s is not None and spilled.any():
        yield f"the turbines cannot take the observed flow {_on(scheme, spilled)}. The rest spills."


def _on_shifts(scheme: Scheme, run: Run, number: int) -> Iterator[str]:
    days, dam = run.ledger.dams[:, number], run.system.dams[number]
    if not dam["in_shifts"]:
        return
    if not dam["pump_m3s"]:
        yield "it has no pump, so it only moves its target into the peak and then the daytime."
    elif (held := days["held_m3s"] > _ROUNDING).any():
        yield (
            f"the pumps cannot return all that the shifts would release {_on(scheme, held)}. "
            f"The daytime flow is cut to suit, by up to {days['held_m3s'].max():.4g} m³/s."
        )
    reservoir = scheme.river.reservoirs[number]
    passing_m3s = sum(days[f"{flow}_m3s"] for flow in ("environmental", "withdrawal", "spill"))
    gain_m3s = (
        days["inflow_m3s"] - days["evaporation_m3s"] - passing_m3s - days["night_release_m3s"]
    )
    gain_hm3 = gain_m3s * HM3_PER_M3S_DAY * run.system.shift_hours[NIGHT] / 24
    if (tight := gain_hm3 > reservoir.max_hm3 - reservoir.min_hm3 + _ROUNDING).any():
        yield (
            f"it is too small to hold a night's inflow and pumping, up to {gain_hm3.max():.4g} "
            f"hm³, {_on(scheme, tight)}. Peak energy is overstated; use `kind: dispatch` for it."
        )
    below = scheme.river.plants[dam["first_plant"]].downstream
    if below is not None:
        lower, needed_hm3 = scheme.river.reservoirs[below], lower_storage_hm3(run)[number]
        if needed_hm3 > (room_hm3 := (lower.max_hm3 - lower.min_hm3).min()) + _ROUNDING:
            yield (
                f"its pumping needs {needed_hm3:.4g} hm³ below the dam, and `{lower.name}` has "
                f"{room_hm3:.4g} hm³ of active storage."
            )
