"""What a reader of a bidding study's results must know besides the numbers."""

from collections.abc import Iterator, Mapping

import numpy as np

from headrace.bidding.market import CURVES_PENALTY_PU
from headrace.bidding.planning import Planner
from headrace.bidding.trading import Trades
from headrace.notes import Note
from headrace.report.numbers import energy, number
from headrace.study.bidding import WindError
from headrace.study.schema import Study

_SOLVER_KEYS = {"solver_name", "solver_options", "mip_gap", "time_limit_s"}
_OTHER_KINDS = (
    "observed",
    "calibration",
    "separate_years",
    "investment",
    "rule_curves",
    "simulation",
)
_NOTABLE_SHARE = 0.01  # of the generation


def on_settings(study: Study) -> list[Note]:
    notes = [Note("assumption", text) for text in _on_bids(study)]
    notes += [Note("warning", f"`{key}` has no effect {why}.") for key, why in _idle_keys(study)]
    if study.wind_farms and isinstance(wind := study.bidding.wind_forecast, WindError):
        text = (
            "The wind forecast is synthetic: the real power plus a random error of "
            f"{100 * wind.error_pu:g} % of the rated power."
        )
        notes.append(Note("assumption", text))
    elif study.wind_farms and study.bidding.wind_forecast == "perfect":
        text = "Each bid knows the next day's wind. `bidding.wind_forecast` gives it a forecast."
        notes.append(Note("assumption", text))
    return notes


def _on_bids(study: Study) -> Iterator[str]:
    settings = study.bidding
    kind = "quantities that are accepted at any price"
    if settings.bids == "curves":
        kind = "step curves that clear at the real prices"
    yield f"Bids are {kind}, and do not move the price. Fees and grid charges are left out."
    if settings.bids == "curves" and settings.imbalance is None:
        yield (
            f"Imbalance is settled at prices {100 * CURVES_PENALTY_PU:g} % worse than the "
            "day-ahead price. `bidding.imbalance` gives the real ones."
        )
    if study.guidance.water_values == "stochastic":
        yield (
            "The water values are fitted on this period's real prices, so the bids know their "
            "seasons. Values from a file that was fitted on an earlier year do not."
        )
    elif (
        not study.guidance.water_values
        and settings.finds_water_values
        and settings.forecast != "perfect"
    ):
        yield (
            "Water values expect the prices of the last weeks to go on, and know no seasons. "
            "`bidding.end_value_per_mwh` or `guidance` gives your own view."
        )
    if any(reserve.price is not None for reserve in study.reserves.values()):
        yield "Reserves are offered together with the day-ahead bid, and are accepted at any price."


def _idle_keys(study: Study) -> Iterator[tuple[str, str]]:
    idle = [key for key in _OTHER_KINDS if key in study.model_fields_set]
    idle += [f"horizon.{key}" for key in sorted(study.horizon.model_fields_set - _SOLVER_KEYS)]
    idle += ["guidance.expected_inflow"] * bool(study.guidance.expected_inflow)
    for key in idle:
        yield key, "in a `bidding` study"
    settings = study.bidding
    for key, methods in (("lstm", ["lstm"]), ("lear", ["lear", "ensemble"])):
        if key in settings.model_fields_set and settings.forecast not in [*methods, "perfect"]:
            yield f"bidding.{key}", "on this forecast"
    given, has_curves = settings.model_fields_set, settings.bids == "curves"
    if settings.forecast not in ("lear", "ensemble", "perfect"):
        for key in sorted({"predictors", "holidays"} & given):
            yield f"bidding.{key}", "on this forecast"
    for key in () if has_curves else sorted({"market", "price_scenarios"} & given):
        yield f"bidding.{key}", "on bids of bare quantities"
    for key in sorted({"wind_forecast", "imbalance"} & given):
        if not study.wind_farms and not (has_curves and key == "imbalance"):
            yield f"bidding.{key}", "without a wind farm"


def on_results(summary: Mapping[str, float], planner: Planner, trades: Trades) -> list[Note]:
    problem = planner.stepper.problem
    notes = [
        *problem.notes,
        *(note for plugin in problem.plugins for note in plugin.notes(trades.measures)),
    ]
    warnings = [*_missed_floors(planner, trades), *_stored_change(summary)]
    if (missing := summary.get("reserve_undelivered_mwh", 0.0)) > 1e-3:
        warnings.append(
            f"{number(missing)} MW·h of the reserves sold could not be held. They are not paid, "
            "but a real market would fine them too."
        )
    if stopped := int((trades.measures["status"] != "optimal").sum()):
        warnings.append(f"On {stopped} days the solver stopped early, so better bids may exist.")
    return notes + [Note("warning", text) for text in warnings]


def _stored_change(summary: Mapping[str, float]) -> Iterator[str]:
    change = summary["stored_change_mwh"]
    notable = max(_NOTABLE_SHARE * summary["generated_mwh"], 1e-3)
    if abs(gap := summary["ideal_stored_change_mwh"] - change) > notable:
        yield (
            f"With perfect forecasts the stores end {energy(abs(gap))} "
            f"{'higher' if gap > 0 else 'lower'}, so the two revenues rest on different water."
        )
    if change < -notable:
        yield (
            f"The stores end {energy(-change)} lower than they began, and the revenue includes "
            "the sale of that water. `bidding.end_value_per_mwh` or `guidance` holds it back."
        )
    elif change > notable:
        yield (
            f"The stores end {energy(change)} higher than they began, and the revenue does not "
            "include what that water is worth."
        )


def _missed_floors(planner: Planner, trades: Trades) -> Iterator[str]:
    stocks = planner.stepper.problem.stocks
    wanted, reached = stocks["end_level"], trades.x[-1, planner.program.levels]
    for at in np.flatnonzero(reached < wanted - 1e-6 * np.maximum(np.abs(wanted), 1)):
        store = stocks.table.iloc[at]
        unit = "hm³" if store["component"] == "Store" else "MWh"
        yield f"`{store['name']}` ends {number(wanted[at] - reached[at])} {unit} below its target."
