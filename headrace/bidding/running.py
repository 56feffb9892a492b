"""A bidding study from its input to its results."""

from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats
from headrace.bidding import notes
from headrace.bidding.curves.bidder import CurveBidder, Submitted
from headrace.bidding.curves.water_values import WaterValues
from headrace.bidding.end_levels import end_targets, set_floors
from headrace.bidding.forecasts.uncertainty import PastErrors, calibration
from headrace.bidding.market import Market
from headrace.bidding.planning import Outlook, Planner
from headrace.bidding.settlement import Operation, settle, summarise, totals
from headrace.bidding.trading import Trades, trade_quantities
from headrace.errors import Faults
from headrace.network import build_network, timeline_of
from headrace.network.reserve_results import reserve_notes, reserve_summary, reserve_tables
from headrace.network.river_results import river_tables
from headrace.network.storage_results import storage_table
from headrace.network.water_values import check_water_values, policy_of, with_policy
from headrace.outcome import Job, Outcome
from headrace.readers import Inputs
from headrace.river_inputs import load_river
from headrace.study.schema import Study

Tables = dict[str, pd.DataFrame]


def check(study: Study, inputs: Inputs) -> pypsa.Network | None:
    """Read all that the study names. Gives the network, or one `InputError` with every fault."""
    faults, n = Faults(), None
    with faults.caught():
        n = build(study, inputs)
        check_water_values(n, study, inputs)
    if n is not None or study.network is None:
        with faults.caught():
            Market.load(n, study, study.timeline() if n is None else timeline_of(study, n), inputs)
    faults.raise_any()
    inputs.notes += notes.on_settings(study)
    return n


def build(study: Study, inputs: Inputs) -> pypsa.Network:
    """The network at the real prices and wind."""
    return build_network(study, inputs)


def run(study: Study, inputs: Inputs, job: Job) -> Outcome:
    """Bid each day on the forecasts and, for comparison, on the truth.

    Parameters
    ----------
    inputs
        Reads the study's files, and gathers notes on them.
    job
        Its `cache_dir` keeps trained forecasts.

    Returns
    -------
    Outcome
        The summary and tables that docs/bidding.md lists, and the network as delivered.
    """
    if (n := job.network) is None:
        n = build(study, inputs) if job.network_file is None else pypsa.Network(job.network_file)
    timeline = timeline_of(study, n)
    market, river = Market.load(n, study, timeline, inputs), load_river(study, inputs, timeline)
    policy = policy_of(n, study, inputs, job)
    set_floors(n, study, river)
    planner = Planner(n, study, market, river, policy)
    outlook, errors = forecast(study, market, job.cache_dir)
    targets = end_targets(study, planner.stores, planner.stepper.problem.stocks)

    def water_values(seen: Outlook) -> WaterValues | None:
        finds_them = study.bidding.finds_water_values and policy is None
        return WaterValues(planner, seen, targets) if finds_them else None

    submitted: list[Submitted] = []
    if study.bidding.bids == "curves":
        bidder = CurveBidder(planner, study.bidding, outlook, errors, water_values(outlook))
        trades, submitted = bidder.trade()
    else:
        trades = trade_quantities(planner, outlook)
    planner.stepper.write_results()
    ideal = trades
    if not outlook.is_perfect or outlook.wind_mw is not None:
        truth = Outlook(np.broadcast_to(market.prices.real, outlook.prices.shape), is_perfect=True)
        values = water_values(truth)
        ideal = trade_quantities(planner, truth, None if values is None else values.valued)

    tables = river_tables(n, timeline.starts) | reserve_tables(n, timeline.starts)
    if len(n.storage_units):
        tables["storage"] = storage_table(n, timeline)
    stored_mwh = planner.stores.stored_mwh(planner.program, trades.x)
    ideal_end_mwh = planner.stores.stored_mwh(planner.program, ideal.x)[-1]
    generation_mw, pumping_mw = _generation_and_pumping_mw(tables, len(timeline))
    operation = Operation(
        forecast_price=outlook.prices[0],
        steering_price=market.prices.real if submitted else outlook.prices[0],
        bid_mw=trades.bid_mw,
        delivered_mw=-trades.x[:, planner.bought],
        planned_revenue=trades.planned_revenue,
        reserve_revenue=_reserve_revenue(planner, trades),
        ideal_revenue=_reserve_revenue(planner, ideal)
        - ideal.x[:, planner.bought] * market.prices.real * timeline.hours,
        generation_mw=generation_mw,
        pumping_mw=pumping_mw,
        wind_mw=trades.x[:, planner.farms].sum(axis=1),
        stored_mwh=stored_mwh[1:],
    )
    bids = settle(operation, market)
    summary = summarise(bids, market) | reserve_summary(tables, timeline.hours)
    summary |= {
        "operating_cost": _operating_cost(planner, trades),
        "stored_change_mwh": float(stored_mwh[-1] - stored_mwh[0]),
        "ideal_stored_change_mwh": float(ideal_end_mwh - stored_mwh[0]),
    }
    if len(planner.offers):
        missing_mw = (trades.offered_mw - trades.x[:, planner.offers]).clip(min=0)
        summary["reserve_undelivered_mwh"] = float(missing_mw.sum() * planner.step_h)
    tables = {"bids": bids} | totals(bids, timeline.hours) | tables
    tables |= _curve_tables(submitted, study, planner)
    if errors is not None:
        tables |= _forecast_tables(bids, errors, market, submitted)
    found = notes.on_results(summary, planner, trades) + reserve_notes(tables)
    return with_policy(Outcome(summary, tables, found, n), policy)


def forecast(
    study: Study, market: Market, cache_dir: Path | None
) -> tuple[Outlook, PastErrors | None]:
    """What the bids expect, and the errors of the price forecast unless it is perfect."""
    (prices, errors), wind = market.prices.with_errors(cache_dir), market.wind
    is_wind_known = study.bidding.wind_forecast == "perfect" or not wind.names
    return Outlook(prices, None if is_wind_known else wind.forecast_mw, errors is None), errors


def _curve_tables(submitted: list[Submitted], study: Study, planner: Planner) -> Tables:
    curves, blocks, values, market = [], [], [], planner.market
    for each in submitted:
        starts, stores = market.timeline.starts[each.day.steps], planner.stores
        curves.append(each.bid.curve_table(starts, study.bidding.market))
        if len(table := each.bid.block_table(starts)):
            taken = each.bid.blocks.accepted(market.prices.real[each.day.steps]) + 1
            blocks.append(table.assign(accepted=table["block"] == taken))
        own_values = study.guidance.water_values is None and each.day.end_values.floors is None
        if len(stores.names) and own_values:
            per_mwh = each.day.end_values.levels / stores.scale_mwh_per_unit
            values.append(
                pd.DataFrame({"time": starts[0], "store": stores.names, "value_per_mwh": per_mwh})
            )
    parts = {"curves": curves, "blocks": blocks, "water_values": values}
    return {name: pd.concat(part, ignore_index=True) for name, part in parts.items() if part}


def _forecast_tables(
    bids: pd.DataFrame, errors: PastErrors, market: Market, submitted: list[Submitted]
) -> Tables:
    quantiles = errors.quantiles(
        bids["forecast_price"].to_numpy(), market.timeline, market.day_edges
    )
    prices = bids[["time", "price", "forecast_price"]].join(quantiles)
    if submitted:
        prices["scenarios"] = np.concatenate([[len(s.scenarios)] * s.day.length for s in submitted])
        prices["scenario_min"] = np.concatenate([s.scenarios.min(axis=0) for s in submitted])
        prices["scenario_max"] = np.concatenate([s.scenarios.max(axis=0) for s in submitted])
    if quantiles.isna().all(axis=None):
        return {"forecasts": prices}
    return {"forecasts": prices, "forecast_calibration": calibration(prices)}


def _generation_and_pumping_mw(tables: Tables, steps: int) -> Floats:
    parts = []
    if (stores := tables.get("storage")) is not None:
        parts.append(stores)
    if (plants := tables.get("plants")) is not None:
        power = plants["power_mw"]
        parts.append(plants.assign(turbine_mw=power.clip(lower=0), pump_mw=-power.clip(upper=0)))
    sums = (part.groupby("time")[["turbine_mw", "pump_mw"]].sum().to_numpy().T for part in parts)
    return sum(sums, np.zeros((2, steps)))


def _reserve_revenue(planner: Planner, trades: Trades) -> Floats:
    """Only what was really held is paid."""
    prices = planner.market.reserves.real[:, planner.product_of_offer]
    return (trades.x[:, planner.offers] * prices).sum(axis=1) * planner.step_h


def _operating_cost(planner: Planner, trades: Trades) -> float:
    """All cost besides the markets': fuel, starts, the wind's own cost, unserved load or water."""
    x = trades.x.copy()
    x[:, [planner.bought, *planner.offers]] = 0.0
    return float(planner.program.cost_by_step(x).sum())
