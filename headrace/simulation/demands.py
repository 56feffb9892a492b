"""How well each demand on the river is met."""

from collections.abc import Iterator
from dataclasses import asdict

import pandas as pd

from headrace.river.curve import Array
from headrace.river.reliability import performance
from headrace.simulation.appraisal import shortage_m3s
from headrace.simulation.packing import withdrawal_order
from headrace.simulation.records import HM3_PER_M3S_DAY
from headrace.simulation.scheme import Run, Scheme


def demand_table(scheme: Scheme, run: Run) -> pd.DataFrame:
    """A row for each target, environmental flow, least release and withdrawal."""
    rows, to_hm3 = [], HM3_PER_M3S_DAY / scheme.years.count
    for kind, name, wanted_m3s, given_m3s in _demands(scheme, run):
        if wanted_m3s.any():
            measures = asdict(performance(wanted_m3s, given_m3s))
            measures["longest_failure_days"] = measures.pop("longest_failure_steps")
            volumes = {
                "demand_hm3_per_year": wanted_m3s.sum() * to_hm3,
                "shortage_hm3_per_year": (wanted_m3s - given_m3s).clip(min=0).sum() * to_hm3,
            }
            rows.append({"demand": kind, "name": name, **volumes, **measures})
    return pd.DataFrame(rows)


def _demands(scheme: Scheme, run: Run) -> Iterator[tuple[str, str, Array, Array]]:
    short_m3s = shortage_m3s(run)
    for number, reservoir in enumerate(scheme.river.reservoirs):
        days, name = run.ledger.dams[:, number], reservoir.name
        least_m3s = run.system.limits["min_release_m3s"][:, number]
        if scheme.rules[number].replayed is not None:  # there the loop's least is the record
            least_m3s = reservoir.min_release_m3s
        yield "target", name, days["target_m3s"], days["target_m3s"] - short_m3s[:, number]
        yield "environmental", name, reservoir.environmental_flow_m3s, days["environmental_m3s"]
        yield "min_release", name, least_m3s, days["release_m3s"]
    for column, number in enumerate(withdrawal_order(scheme.river)):
        taken = scheme.river.withdrawals[number]
        yield "withdrawal", taken.name, taken.demand_m3s, run.ledger.supplied_m3s[:, column]
