"""What bids on the `ensemble` forecast earn with the closed-loop store, and how long they take.

Each case is timed from cold, with its forecast and its run on perfect forecasts. The defaults of
curves were chosen on prices up to 8 September 2017, the day before the study's own year.

    python -m benchmarks.bidding_revenue [cases] [--period START END] [--mwh SIZE]
"""

import argparse
import logging

import headrace
from benchmarks.measure import STUDIES, machine, timed
from headrace import bidding, dispatch
from headrace.outcome import Job
from headrace.readers import Inputs
from headrace.study.schema import Study

CASES = {
    "quantities": {},
    "quantities_two_days": {"look_ahead_days": 1},
    "quantities_week": {"look_ahead_days": 6},
    "curves": {"bids": "curves"},
    "curves_one_day": {"bids": "curves", "look_ahead_days": 0},
    "curves_whole_day_known": {"bids": "curves", "deadline_hour": 24},
}
TARGET_SECONDS = 120


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--period", nargs=2)
    parser.add_argument("--mwh", type=float, help="a store of this size, which starts empty")
    wanted = parser.parse_args()
    logging.disable(logging.WARNING)
    study = headrace.load_study(STUDIES / "closed-loop-bidding.yaml").scenarios["lear"]
    data = study.model_dump(exclude_unset=True, exclude={"bidding"})
    if wanted.period:
        data["period"] = dict(zip(("start", "end"), wanted.period, strict=True))
    if wanted.mwh:
        data["storage"]["uluabat"] |= {"min_mwh": 0, "start_mwh": 0, "capacity_mwh": wanted.mwh}

    whole = Study.model_validate(data | {"kind": "dispatch", "horizon": {"method": "perfect"}})
    best = dispatch.run(whole, Inputs(), Job()).summary["revenue"]
    print(f"{machine()}\nThe whole period's perfect foresight earns {best:,.0f} TRY.")
    for case in wanted.cases:
        bids = Study.model_validate(data | {"bidding": {"forecast": "ensemble"} | CASES[case]})
        done = timed(bidding.run, bids, Inputs(), Job())
        found = done.value.summary
        print(
            f"{case}: {found['revenue']:,.0f} TRY ({found['revenue'] / best:.1%}) after "
            f"{found['imbalance_cost']:,.0f} for {found['shortfall_mwh']:,.0f} MWh short and "
            f"{found['surplus_mwh']:,.0f} long; the store gains {found['stored_change_mwh']:,.0f} "
            f"MWh; ideal {found['ideal_revenue']:,.0f}; {done.seconds:.0f} s "
            f"({done.cpu_seconds:.0f} s of CPU; target {TARGET_SECONDS})",
            flush=True,
        )


if __name__ == "__main__":
    main()
