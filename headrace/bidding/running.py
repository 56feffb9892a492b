"""A bidding study from its input to its results."""

import numpy as np
import pandas as pd
import pypsa

from headrace.bidding import notes
from headrace.bidding.floors import set_floors
from headrace.bidding.forecasts.history import Floats
from headrace.bidding.market import Market
from headrace.bidding.settlement import Operation, settle, summarise, totals
from headrace.bidding.trading import Trader, Trades
from headrace.errors import Faults
from headrace.network import build_network, timeline_of
from headrace.network.river_results import river_tables
from headrace.network.storage_results import storage_table
from headrace.outcome import Job, Outcome
from headrace.readers import Inputs
from headrace.river_inputs import load_river
from headrace.study.schema import Study


def check(study: Study, inputs: Inputs) -> None:
    """Read all that the study names, and raise one `InputError` with every fault."""
    faults, n = Faults(), None
    with faults.caught():
        n = build(study, inputs)
    if n is not None or study.network is None:
        with faults.caught():
            Market.load(study, study.timeline() if n is None else timeline_of(study, n), inputs)
    faults.raise_any()
    inputs.notes += notes.on_settings(study)


def build(study: Study, inputs: Inputs) -> pypsa.Network:
    """The network at the real prices and wind."""
    return build_network(study, inputs)


def run(study: Study, inputs: Inputs, job: Job) -> Outcome:
    """Bid each day on the forecasts and, for comparison, on the truth."""
    n = build(study, inputs) if job.network_file is None else pypsa.Network(job.network_file)
    timeline = timeline_of(study, n)
    market, river = Market.load(study, timeline, inputs), load_river(study, inputs, timeline)
    set_floors(n, study, river)
    forecast, wind = market.prices.forecast(job.cache_dir), market.wind
    wind_mw = None if np.array_equal(wind.forecast_mw, wind.real_mw) else wind.forecast_mw

    trader = Trader(n, study, market, river)
    trades = trader.trade(forecast, wind_mw)
    trader.stepper.write_results()
    truth = np.broadcast_to(market.prices.real, forecast.shape)
    is_ideal = wind_mw is None and np.array_equal(forecast, truth)
    ideal = trades if is_ideal else trader.trade(truth)

    tables = river_tables(n, timeline.starts)
    if len(n.storage_units):
        tables["storage"] = storage_table(n, timeline)
    stored_mwh = trader.water.stored_mwh(trader.program, trades.x)
    ideal_end_mwh = trader.water.stored_mwh(trader.program, ideal.x)[-1]
    generation_mw, pumping_mw = _generation_and_pumping_mw(tables, len(timeline))
    operation = Operation(
        forecast_price=forecast[0],
        bid_mw=trades.bid_mw,
        delivered_mw=trades.delivered_mw,
        ideal_mw=ideal.delivered_mw,
        generation_mw=generation_mw,
        pumping_mw=pumping_mw,
        wind_mw=trades.x[:, trader.farms].sum(axis=1),
        stored_mwh=stored_mwh[1:],
    )
    bids = settle(operation, market)
    summary = summarise(bids, market) | {
        "operating_cost": _operating_cost(trader, trades),
        "stored_change_mwh": float(stored_mwh[-1] - stored_mwh[0]),
        "ideal_stored_change_mwh": float(ideal_end_mwh - stored_mwh[0]),
    }
    tables = {"bids": bids} | totals(bids, timeline.hours) | tables
    return Outcome(summary, tables, notes.on_results(summary, trader, trades), n)


def _generation_and_pumping_mw(tables: dict[str, pd.DataFrame], steps: int) -> Floats:
    parts = []
    if (stores := tables.get("storage")) is not None:
        parts.append(stores)
    if (plants := tables.get("plants")) is not None:
        power = plants["power_mw"]
        parts.append(plants.assign(turbine_mw=power.clip(lower=0), pump_mw=-power.clip(upper=0)))
    sums = (part.groupby("time")[["turbine_mw", "pump_mw"]].sum().to_numpy().T for part in parts)
    return sum(sums, np.zeros((2, steps)))


def _operating_cost(trader: Trader, trades: Trades) -> float:
    """All cost besides the market's: fuel, starts, the wind's own cost, unserved load or water."""
    x = trades.x.copy()
    x[:, trader.bought] = 0.0
    return float(trader.program.cost_by_step(x).sum())
