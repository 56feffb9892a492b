"""What a simulation takes for granted, and the keys of a study that it has no use for."""

from collections.abc import Iterator, Sequence

import numpy as np

from headrace.notes import Note
from headrace.simulation.prices import SHIFT_FACTORS
from headrace.simulation.scheme import Scheme
from headrace.simulation.sweep import Case
from headrace.study.river import keys_for_schedules
from headrace.study.section import given_keys

_USED_SECTIONS = {
    *("format", "kind", "title", "synthetic", "assumptions", "period", "timezone", "currency"),
    *("reservoirs", "plants", "withdrawals", "simulation"),
}
_SHIFT_KEYS = ("peak_hours", "daytime_hours", "daytime_share", *SHIFT_FACTORS, "pumping_price")


def assumptions(scheme: Scheme, to_run: Sequence[Case]) -> list[Note]:
    in_shifts = {bool(scheme.in_shifts(rule)) for rule, _ in to_run}
    texts = [*_on_prices(scheme, in_shifts), *_on_days(scheme, True in in_shifts)]
    if unused := list(_unused_keys(scheme, in_shifts)):
        texts.append(f"These keys have no effect on this simulation: {', '.join(unused)}.")
    return [Note("assumption", text) for text in texts]


def _unused_keys(scheme: Scheme, in_shifts: set[bool]) -> Iterator[str]:
    study = scheme.study
    yield from given_keys(
        study, [key for key in type(study).model_fields if key not in _USED_SECTIONS]
    )
    if study.period is not None and study.period.step.upper() not in ("D", "1D", "24H"):
        yield from given_keys(study.period, ["step"], "period.")
    for name, plant in study.plants.items():
        keys = ["zone", "pump_below_price", *([] if True in in_shifts else ["pump"])]
        yield from given_keys(plant, keys, f"plants.{name}.")
    keys = list(keys_for_schedules(study.reservoirs, study.plants))
    yield from (key for key in keys if not key.endswith(".end_value_per_hm3"))
    for name, taken in study.withdrawals.items():
        keys = ["shortage_cost_per_hm3", "shortage_penalty"]
        yield from given_keys(taken, keys, f"withdrawals.{name}.")
    keys = [] if True in in_shifts else list(_SHIFT_KEYS)
    keys += [] if False in in_shifts else ["firm_price"]
    keys += [] if scheme.regulated else ["regulation", "regulations"]
    keys += [] if any(own.curve for own in scheme.rules) else ["rule_curve"]
    if all(own.replayed for own in scheme.rules):
        keys += ["min_power_pu", "unit_loading"]
    yield from given_keys(study.simulation, keys, "simulation.")


def _on_prices(scheme: Scheme, in_shifts: set[bool]) -> Iterator[str]:
    settings, prices, unit = scheme.study.simulation, scheme.prices, scheme.study.currency
    derived = [key for key in SHIFT_FACTORS if getattr(settings, key) is None]
    if "price" not in settings.model_fields_set and (False in in_shifts or derived):
        yield f"simulation.price: not given, so a MWh is taken to be worth 40 {unit}."
    if True in in_shifts and derived:
        parts = ", ".join(f"`{key}` is {SHIFT_FACTORS[key]:g}" for key in derived)
        yield f"simulation: {parts} times `price`, as in Haktanır and Aydemir."
    if in_shifts == {True, False}:
        mean = float(scheme.system.shift_hours @ prices.by_shift.mean(axis=1)) / 24
        if not np.isclose(mean, prices.secondary.mean(), rtol=0.01):
            yield (
                f"The two rules sell at different prices: the shifts come to {mean:.4g} "
                f"{unit}/MWh over a day, and the steady rate gets {prices.secondary.mean():.4g}."
            )


def _on_days(scheme: Scheme, in_shifts: bool) -> Iterator[str]:
    years = scheme.years
    if parts := [str(year) for year in years.names[years.covered < 1]]:
        yield (
            f"The period holds only a part of water year {' and of '.join(parts)}. "
            "In the yearly means, a part counts by its days."
        )
    if in_shifts:
        yield "Present worth leaves out the cost of the pumps and of storage below the dam."
    for reservoir in scheme.river.reservoirs:
        ramps = np.minimum(reservoir.max_ramp_up_m3s_per_h, reservoir.max_ramp_down_m3s_per_h)
        limits = np.isfinite(reservoir.max_release_m3s).any() or reservoir.min_release_m3s.any()
        if np.isfinite(ramps).any() or (limits and in_shifts):
            yield (
                f"reservoirs.{reservoir.name}: limits on the release and its ramps hold for each "
                "day's mean, not within the day."
            )
