"""Rule curves: three plants against IPOPT, and the 15 of the Rio Grande.

python -m benchmarks.rule_curves coruh
python -m benchmarks.rule_curves ipopt
python -m benchmarks.rule_curves rio_grande [--policies strict ...] [--objectives energy ...]
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import rio_grande
from benchmarks.measure import DATA, Measured, in_new_process, machine, timed
from headrace import load_study, synthetic
from headrace.outcome import Job
from headrace.readers import Inputs
from headrace.rule_curves import run
from headrace.rule_curves.exact_policies import exact_orders
from headrace.rule_curves.fitting import fit
from headrace.rule_curves.measures import measures
from headrace.rule_curves.replay import replay
from headrace.rule_curves.rule import rule_of
from headrace.rule_curves.setup import read_setup
from headrace.rule_curves.words import KEY_OF_OBJECTIVE
from headrace.study.schema import Study

EXAMPLE = Path(__file__).parents[1] / "config" / "studies" / "coruh-rule-curves.yaml"
POLICIES = ("fixed", "strict", "guidance", "dynamic")
OBJECTIVES = ("energy", "revenue")


def coruh_study(policy: str, objective: str, smooth: bool = False) -> Study:
    """`smooth` gives the thesis's model: one machine a plant, and polynomial level curves."""
    synthetic.write_missing(EXAMPLE)
    study = load_study(EXAMPLE).scenarios["fixed"].model_dump(exclude_unset=True)
    study["rule_curves"] |= {"policy": policy, "objective": objective}
    for name, dam in study["reservoirs"].items() if smooth else ():
        storage, level = dam["curve"]["storage_hm3"], dam["curve"]["level_m"]
        terms = np.polyfit(storage, level, 2)[::-1].tolist()
        dam |= {"curve": {"polynomial": terms}, "min_hm3": storage[0], "max_hm3": storage[-1]}
        turbine = study["plants"][name]["turbine"]
        turbine |= {"units": 1, "max_flow_m3s": turbine["units"] * turbine["max_flow_m3s"]}
    return Study.model_validate(study)


def rio_grande_study(data: Path, period: dict[str, str], **settings: Any) -> Study:
    """Its energy is sold at Turkish prices, for want of Brazilian ones."""
    price = {"file": data / "turkey" / "clean" / "ptf_hourly.csv", "column": "price_try_per_mwh"}
    top = {"kind": "rule_curves", "period": period, "currency": "TRY"}
    sections = rio_grande.river_sections(data) | {"rule_curves": {"price": price, **settings}}
    return Study.model_validate(top | sections)


def whole_run(study: Study) -> Measured:
    """From the files to the tables, both as one and plant by plant, with the loops compiled."""
    run(coruh_study("fixed", "energy"), Inputs(), Job())
    return timed(lambda: run(study, Inputs(), Job()).summary)


def time_whole_runs(studies: list[Study]) -> None:
    print(
        "policy    objective  seconds  CPU s    MB      together  plant by plant  short hm3 a year"
    )
    for study in studies:
        took, settings = in_new_process(whole_run, study), study.rule_curves
        key = KEY_OF_OBJECTIVE[settings.objective]
        one, apart = took.value["together"], took.value["plant_by_plant"]
        print(
            f"{settings.policy:9} {settings.objective:9} {took.seconds:8.2f} "
            f"{took.cpu_seconds:6.2f} {took.peak_mb:5.0f} {one[key]:13.7g} {apart[key]:15.7g}  "
            f"{one['shortfall_hm3_per_year']:.1f} and {apart['shortfall_hm3_per_year']:.1f}",
            flush=True,
        )


def against_ipopt(policy: str, objective: str) -> None:
    """Both results go through Headrace's replay. Times are CPU seconds."""
    from benchmarks.rule_curves_ipopt import solve

    setup = read_setup(coruh_study(policy, objective, smooth=True), Inputs())
    problem, key = setup.whole, KEY_OF_OBJECTIVE[objective]
    fit(replace(problem), "fixed")
    solve(problem, "fixed")
    ours, theirs = timed(fit, replace(problem), policy), timed(solve, problem, policy)
    limits = problem.cascade.limits
    targets = theirs.value.target_hm3.clip(limits["lowest"], limits["highest"])
    orders = exact_orders(problem, np.vstack([problem.start_hm3, targets]))
    peer = replay(problem, orders, ours.value.sizes)
    if policy == "guidance":
        rule = rule_of(peer)._replace(spill_to_target=np.zeros(targets.shape[1]))
        peer = replay(problem, rule.orders(problem), peer.sizes)
    got, peer_got = measures(setup, ours.value), measures(setup, peer)
    print(
        f"{policy:9} {objective:9} {ours.cpu_seconds:6.2f} {theirs.cpu_seconds:6.2f} "
        f"{theirs.value.solver_seconds:6.2f} {theirs.cpu_seconds / ours.cpu_seconds:8.1f} "
        f"{got[key]:12.8g} {100 * (got[key] / peer_got[key] - 1):+9.5f} % "
        f"{got['shortfall_months']} and {peer_got['shortfall_months']}  {theirs.value.status}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Benchmarks of rule curves")
    parser.add_argument("case", choices=("coruh", "ipopt", "rio_grande"))
    parser.add_argument("--policies", nargs="+", choices=POLICIES, default=POLICIES)
    parser.add_argument("--objectives", nargs="+", choices=OBJECTIVES, default=OBJECTIVES)
    asked = parser.parse_args()
    cases = [(policy, objective) for objective in asked.objectives for policy in asked.policies]
    print(machine())
    if asked.case == "ipopt":
        print("policy    objective   ours  IPOPT solver speed-up       result  over IPOPT  short")
        for case in cases:
            against_ipopt(*case)
    elif asked.case == "coruh":
        time_whole_runs([coruh_study(*case) for case in cases])
    else:
        period = rio_grande.PERIOD
        time_whole_runs([rio_grande_study(DATA, period, policy=p, objective=o) for p, o in cases])


if __name__ == "__main__":
    main()
