"""What can be said of a study before it is fitted: doubts, and keys that have no effect."""

from collections.abc import Iterator

import numpy as np

from headrace.notes import Note
from headrace.rule_curves.setup import Setup
from headrace.study.river import keys_for_schedules
from headrace.study.section import given_keys

_USED_SECTIONS = {
    *("format", "kind", "title", "synthetic", "assumptions", "period", "timezone", "currency"),
    *("zones", "reservoirs", "plants", "withdrawals", "observed", "rule_curves"),
}
_WITHIN_A_MONTH = (
    "max_ramp_up_m3s_per_h",
    "max_ramp_down_m3s_per_h",
    "pump_below_price",
)


def notes_before_fitting(setup: Setup) -> list[Note]:
    notes = [Note("warning", text) for text in _doubts(setup)]
    texts = list(_assumptions(setup))
    if unused := list(_unused_keys(setup)):
        texts.append(f"These keys have no effect on monthly rule curves: {', '.join(unused)}.")
    return notes + [Note("assumption", text) for text in texts]


def _doubts(setup: Setup) -> Iterator[str]:
    problem, settings = setup.whole, setup.study.rule_curves
    river, months = problem.river, len(problem.starts)
    if months % 12:
        yield "period: is not a whole number of years, so some seasons weigh more in the means."
    dry = {
        r.name: (np.maximum(r.min_release_m3s, r.environmental_flow_m3s) > r.natural_flow_m3s)
        & (r.min_release_m3s + r.environmental_flow_m3s > 0)
        for r in river.reservoirs
    }
    if counts := [f"{name} {found.sum()}" for name, found in dry.items() if found.any()]:
        yield (
            f"The least release is above the natural flow in some of the {months} months "
            f"({', '.join(counts)}). Only stored water can then meet it."
        )
    if not any(reservoir.has_storage for reservoir in river.reservoirs):
        yield "No reservoir has any storage to work with, so all policies give the same."
    for taken, cost in zip(river.withdrawals, problem.weights.optional_supply, strict=True):
        if taken.min_share < 1 and cost < 1e-4 * problem.weights.water:
            yield (
                f"withdrawals.{taken.name}: a shortage above `min_share` costs next to nothing, so "
                "that part gets at most water of no other use. Set `shortage_penalty` (it needs a "
                "plant at the dam) or, where the objective is money, `shortage_cost_per_hm3`."
            )
    for plant, cycle_m3s in zip(river.plants, problem.cycle_m3s, strict=True):
        house = plant.powerhouse
        if house.pumps and settings.policy == "guidance" and not (house.turbines and cycle_m3s):
            yield (
                f"plants.{plant.name}: its pump never runs, since under `guidance` a plant only "
                "pumps what its own turbines let down the same day. Use `policy: strict`."
            )


def _assumptions(setup: Setup) -> Iterator[str]:
    settings, river = setup.study.rule_curves, setup.whole.river
    if setup.average_days is None:
        yield "There is no revenue or net profit without a price: set `rule_curves.price`."
    elif settings.capacity_cost is None:
        yield "There is no net profit without a cost: set `rule_curves.capacity_cost`."
    if settings.objective == "net_profit":
        yield "A resized plant keeps its waterways, its pumps and its number of units."
    if any(
        r.min_release_m3s.any() or np.isfinite(r.max_release_m3s).any() for r in river.reservoirs
    ):
        yield "Least and greatest releases hold for a month's mean, net of pumping."


def _unused_keys(setup: Setup) -> Iterator[str]:
    study, settings = setup.study, setup.study.rule_curves
    yield from given_keys(
        study, [key for key in type(study).model_fields if key not in _USED_SECTIONS]
    )
    if study.period is not None and study.period.step not in ("MS", "month"):
        yield from given_keys(study.period, ["step"], "period.")
    if study.observed is not None:
        yield from given_keys(study.observed, ["level_mwh", "generation_mw"], "observed.")
    zone_keys = ["load_mw", "max_sell_mw", "max_buy_mw", *["price"] * (settings.price is not None)]
    for name, zone in study.zones.items():
        yield from given_keys(zone, zone_keys, f"zones.{name}.")
    keys = [*_WITHIN_A_MONTH, *["shortage_cost_per_hm3"] * (settings.objective == "energy")]
    for section in ("reservoirs", "plants", "withdrawals"):
        for name, part in getattr(study, section).items():
            yield from given_keys(part, keys, f"{section}.{name}.")
    for name, reservoir in study.reservoirs.items():
        if reservoir.soft_limits is not None:
            yield from given_keys(reservoir.soft_limits, keys, f"reservoirs.{name}.soft_limits.")
    yield from keys_for_schedules(study.reservoirs, study.plants)
    if setup.average_days is None:
        yield from given_keys(settings, ["pricing", "block_hours"], "rule_curves.")
