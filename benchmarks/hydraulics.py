"""Head-dependent schedules against IPOPT, the references, and a constant head.

Run `python -m benchmarks.hydraulics [uluabat] [perfect] [rio_grande]`; all three by default.
"""

import logging
import sys
import time
from functools import partial
from typing import Any

import numpy as np
import pypsa

import headrace
from benchmarks.measure import DATA, STUDIES, Measured, in_new_process, machine, timed
from benchmarks.rio_grande import river_sections
from headrace.network import build_network
from headrace.network.river_results import balance_error_pu
from headrace.readers import Inputs
from headrace.river import Curve, Powerhouse, Units
from headrace.river_inputs import load_river
from headrace.study.schema import Study

REFERENCE_TRY = {"conventional": 77_010_509, "pumped": 85_615_985}
THRESHOLD_TRY = 70  # the thesis's best for this year, table 5.35

# Assumed, roughly in proportion to the distance to the next dam: the source gives none.
TRAVEL_TIME_H = {
    **{"camargos": 1, "itutinga": 6, "funil_grande": 12, "furnas": 10, "mascarenhas_de_moraes": 2},
    **{"estreito": 2, "jaguara": 4, "igarapava": 4, "volta_grande": 6, "porto_colombia": 8},
    **{"caconde": 4, "euclides_da_cunha": 1, "limoeiro": 36, "marimbondo": 12},
}
START_FILL = 0.6  # assumed share of the usable storage, at the start and at the end


def uluabat(scenario: str) -> Study:
    return headrace.load_study(STUDIES / "uluabat-2015.yaml").scenarios[scenario]


def rio_grande() -> Study:
    sections = river_sections(DATA)
    for name, lake in sections["reservoirs"].items():
        lake["travel_time_h"] = TRAVEL_TIME_H.get(name)
        lake["start_hm3"] = lake["min_hm3"] + START_FILL * (lake["max_hm3"] - lake["min_hm3"])
    market = uluabat("pumped").model_dump(include={"kind", "period", "currency", "zones"})
    return Study.model_validate(market | sections)


def schedule(
    study: Study, method: str = "three_step", constant_head: bool = False, proves: bool = False
) -> Measured:
    """Times all from the study to the replayed tables, with the libraries already loaded."""
    logging.disable(logging.WARNING)
    Powerhouse((Units(1, 1, Curve.constant(1)),)).generate(1, Curve.constant(1)(0))
    pypsa.Network()

    runs = []

    def work() -> dict[str, Any]:
        n = build_network(study, Inputs())
        hydraulics, n.meta = n.meta, ({} if constant_head else n.meta)
        run = headrace.solve(n, method, look_ahead_days=2 if constant_head else None)
        n.meta = hydraulics
        runs.append(run)
        tables = headrace.river_tables(n)
        power = tables["plants"].groupby("time")[["power_mw", "planned_mw"]].sum()
        error_pu = power.planned_mw.sum() / power.power_mw.sum() - 1
        if not constant_head:  # the network holds the replayed power; the windows know the plan
            error_pu = run.windows.planned_mwh.sum() / run.windows.replayed_mwh.sum() - 1
        return {
            "revenue": power.power_mw @ n.generators_t.marginal_cost["TR market"],
            "plan_error_pu": error_pu,
            "balance_pu": balance_error_pu(n, tables["reservoirs"]),
            "end_hm3": n.stores_t.e.iloc[-1].sum(),
            "notes": [note.text for note in run.notes],
        }

    measured, began = timed(work), time.process_time()
    if proves:
        bound, gap, seconds = runs[0].lower_bound, runs[0].gap, time.process_time() - began
        proof = f"At most {-bound:,.0f} TRY, a gap of {gap:.2%}, proven in {seconds:.1f} s of CPU"
        measured.value["notes"].append(proof)
    return measured


def in_ipopt() -> Measured:
    from benchmarks import uluabat_ipopt

    study, inputs = uluabat("pumped"), Inputs()
    timeline = study.timeline()
    price = inputs.series(study.zones["TR"].price, timeline, where="price")
    river = load_river(study, inputs, timeline)
    return timed(uluabat_ipopt.solve, river, np.asarray(price), THRESHOLD_TRY)


def show(label: str, measured: Measured, reference: float | None = None) -> None:
    found = measured.value
    share = f" ({found['revenue'] / reference:.3%} of the reference)" if reference else ""
    print(
        f"{label}: {found['revenue']:,.0f} TRY{share} in {measured.seconds:.1f} s "
        f"({measured.cpu_seconds:.1f} s of CPU), {measured.peak_mb:.0f} MB; planned energy "
        f"{found['plan_error_pu']:+.3%} off the replayed; water balance {found['balance_pu']:.0e}; "
        f"ends with {found['end_hm3']:,.2f} hm3",
        *found["notes"],
        sep="\n  ",
        flush=True,
    )


def compare_uluabat() -> None:
    for scenario, reference in REFERENCE_TRY.items():
        ours = in_new_process(partial(schedule, proves=True), uluabat(scenario))
        show(f"Uluabat, {scenario}", ours, reference)
    peer = in_new_process(in_ipopt)
    print(
        f"IPOPT, pumped: {peer.value.revenue:,.0f} TRY in {peer.seconds:.1f} s "
        f"({peer.cpu_seconds:.1f} s of CPU); {peer.value.status} after {peer.value.iterations} "
        f"iterations, with {peer.value.impossible_hours} hours that the units cannot run\n"
        f"Headrace is {peer.seconds / ours.seconds:.1f} times as fast, and earns "
        f"{ours.value['revenue'] / peer.value.revenue - 1:+.2%}"
    )


def compare_perfect() -> None:
    for scenario, reference in REFERENCE_TRY.items():
        measured = in_new_process(schedule, uluabat(scenario), "perfect")
        show(f"Uluabat, {scenario}, perfect", measured, reference)


def compare_rio_grande() -> None:
    show("Rio Grande", ours := in_new_process(partial(schedule, proves=True), rio_grande()))
    plain = in_new_process(schedule, rio_grande(), "three_step", True)
    show("Rio Grande at a constant head, replayed", plain)
    print(f"The true heads earn {ours.value['revenue'] / plain.value['revenue'] - 1:+.2%}")


CASES = {"uluabat": compare_uluabat, "perfect": compare_perfect, "rio_grande": compare_rio_grande}

if __name__ == "__main__":
    print(machine())
    for case in sys.argv[1:] or CASES:
        CASES[case]()
