"""A dispatch with water values: its runs through the past years, and their tables and figures."""

import json
import logging
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa

from headrace.atomic import write_whole
from headrace.errors import SolveError
from headrace.network import timeline_of
from headrace.network.storage import dead_storage_mwh
from headrace.network.water_values import fitting_history, replayed_history, with_policy
from headrace.notes import Note
from headrace.outcome import Job, Outcome
from headrace.readers import Inputs
from headrace.river.stored import WATER
from headrace.study.schema import Study
from headrace.water_values import Policy
from headrace.water_values.replay import GUIDANCES, Replay

logger = logging.getLogger(__name__)

Record = dict[str, Any]

_LEAST_SPILL_SHARE = 1e-3  # of a year's inflow, for it to count as a year with spill


def replay_years(
    n: pypsa.Network,
    study: Study,
    inputs: Inputs,
    job: Job,
    policy: Policy,
    part: slice = slice(None),
) -> list[Record]:
    """Each run of a `part` of the years. One among the job's checkpoints is not repeated."""
    history, replay, records = replayed_history(n, study, inputs), None, []
    runs = [(year, guidance) for year in list(history)[part] for guidance in GUIDANCES]
    for done, (year, guidance) in enumerate(runs, 1):
        file = job.checkpoint_dir and job.checkpoint_dir / "years" / f"{year}-{guidance}.json"
        if (record := _stored(file)) is None:
            if replay is None:
                fitted = list(fitting_history(n, study, inputs).values())
                replay = Replay(n, policy, sum(fitted) / len(fitted), study.horizon.options())
            record = {"year": year, "guidance": guidance} | _run(replay, history[year], guidance)
            if file:
                write_whole(file, json.dumps(record))
            logger.debug("past years", extra={"progress": (done, len(runs))})
        records.append(record)
    return records


def _stored(file: Path | None) -> Record | None:
    try:
        return json.loads(file.read_bytes()) if file else None
    except (OSError, ValueError):
        return None


def _run(replay: Replay, inflow: pd.DataFrame, guidance: str) -> Record:
    try:
        run = replay.run(inflow, guidance)
    except SolveError as error:
        return {"failure": str(error).splitlines()[0]}
    by_stage = run.by_stage.assign(time=run.by_stage["time"].astype(str))
    return {"totals": run.totals, "by_stage": by_stage.to_dict("list")}


def add_uncertainty(
    outcome: Outcome, n: pypsa.Network, study: Study, inputs: Inputs, job: Job, policy: Policy
) -> None:
    """Add the policy, its values and its past years to a scenario's results."""
    zone, dead_mwh = timeline_of(study, n).edges.tz, dead_storage_mwh(n)
    lakes = n.stores.index[n.stores["carrier"] == WATER]

    def as_in_study(table: pd.DataFrame, store: pd.Series, level: str) -> pd.DataFrame:
        """On the study's clock, and with the storage below `min_mwh`."""
        time = pd.to_datetime(table["time"])
        time = time.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else time
        return table.assign(time=time, **{level: table[level] + store.map(dead_mwh).fillna(0.0)})

    values = as_in_study(policy.values, policy.values["store"], "level")
    values["unit"] = values["store"].isin(lakes).map({True: "hm3", False: "MWh"})
    outcome.tables["water_value_curves"] = values
    summary = with_policy(outcome, policy).summary["water_values"]
    records = replay_years(n, study, inputs, job, policy)
    failed = {r["year"]: r for r in records if "failure" in r}
    outcome.notes += [
        Note("warning", f"The past year {year} is left out ({r['guidance']}): {r['failure']}")
        for year, r in failed.items()
    ]
    if not (records := [record for record in records if record["year"] not in failed]):
        return
    labels = [{key: record[key] for key in ("year", "guidance")} for record in records]
    pairs = list(zip(labels, records, strict=True))
    years = pd.DataFrame([label | record["totals"] for label, record in pairs])
    stages = pd.concat(
        [pd.DataFrame(label | record["by_stage"]) for label, record in pairs], ignore_index=True
    )
    stores = stages["name"].where(stages["quantity"] == "level")
    outcome.tables |= {"past_years": years, "past_stages": as_in_study(stages, stores, "value")}
    summary["past_years"] = {name: _over_years(own) for name, own in years.groupby("guidance")}


def _over_years(years: pd.DataFrame) -> dict[str, float]:
    """Means, and each risk as a share of the years."""
    driest = years.loc[years["inflow_mwh"].idxmin()]
    means = years[["cost", "cost_with_water", "left_mwh", "unserved_mwh", "spilled_mwh"]].mean()
    spills = years["spilled_mwh"] > _LEAST_SPILL_SHARE * years["inflow_mwh"]
    return {f"mean_{name}": float(mean) for name, mean in means.items()} | {
        "years": len(years),
        "driest_year": int(driest["year"]),
        "driest_cost_with_water": float(driest["cost_with_water"]),
        "shortage_risk": float((years["unserved_mwh"] > 0).mean()),
        "spill_risk": float(spills.mean()),
        "end_level_risk": float((years["short_mwh"] > 1e-6 * years["inflow_mwh"]).mean()),
    }
