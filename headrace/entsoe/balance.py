"""A zone's energy balance: what its generation and trade leave unexplained of its load."""

from dataclasses import dataclass

import pandas as pd

from headrace.entsoe.records import Records
from headrace.entsoe.stores import energy_text
from headrace.entsoe.zones import ZoneRecord

_NOTABLE = 0.03  # of the load


@dataclass(frozen=True)
class Balance:
    """The load, and the power that closes its balance in each hour."""

    load_mw: pd.Series
    unrecorded_mw: pd.Series


def balance_of(zone: ZoneRecord, records: Records) -> Balance:
    """The unrecorded power is load + pumping − generation − net imports."""
    generation_mw, imports_mw = zone.output_mw.sum(axis=1), zone.imports_mw.sum(axis=1)
    supply_mw = generation_mw + imports_mw - (0 if zone.pumping_mw is None else zone.pumping_mw)
    if zone.imports_mw.empty:
        records.note(f"{zone.name}: there are no cross-border flows, so its trade is not known.")
    if zone.load_mw is None:
        records.note(
            f"{zone.name}: there is no table of load, so it is estimated as generation and net "
            "imports, less pumping."
        )
        return Balance(supply_mw.clip(lower=0), 0 * supply_mw)
    unrecorded_mw = zone.load_mw - supply_mw
    share = unrecorded_mw.sum() / zone.load_mw.sum()
    amount = f"{energy_text(abs(unrecorded_mw.sum()))} ({abs(share):.1%} of the load)"
    sources = "generation" if zone.imports_mw.empty else "generation and trade"
    if share > _NOTABLE:
        trade = "imports" if zone.imports_mw.empty else "a border without a table"
        finding = (
            f"the recorded {sources} fall{'s' * zone.imports_mw.empty} short of the load by "
            f"{amount}. So the record covers only part of the fleet, unless {trade} can explain it."
        )
    elif share < -_NOTABLE:
        finding = (
            f"the recorded {sources} exceed{'s' * zone.imports_mw.empty} the load by {amount}, "
            "which is taken for exports or consumption that no table shows."
        )
    else:
        finding = f"load and the recorded {sources} differ by {amount}."
    records.note(
        f"{zone.name}: {finding} The difference in each hour is fixed, as `{zone.name} unrecorded`."
    )
    return Balance(zone.load_mw, unrecorded_mw)
