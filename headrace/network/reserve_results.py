"""What the reserves of a solved network held, cost and earned."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from headrace.errors import InputError
from headrace.notes import Note
from headrace.plugins.reserves.constraints import shortfall_warning
from headrace.plugins.reserves.products import MISSING, PRICE, products_of

Tables = dict[str, pd.DataFrame]


def reserve_tables(n: pypsa.Network, times: pd.Index | None = None) -> Tables:
    """The results of a solved network's reserves; nothing if it has none.

    Parameters
    ----------
    times
        Labels in place of the snapshots.

    Returns
    -------
    dict
        `reserves` has a row for each time and product: `held_mw`, `requirement_mw` (NaN for a
        priced product), `shortfall_mw`, `price` (of a MW for an hour) and `revenue`.
        `reserve_providers` has `held_mw` and `revenue` for each time, product and provider.
    """
    times, carriers = n.snapshots if times is None else times, n.c["Carrier"].dynamic
    hours = n.snapshot_weightings["objective"].to_numpy(float)
    totals, providers = [], []
    for product in products_of(n):
        if product.carrier not in carriers.get(PRICE, ()):
            raise InputError(f"The reserve `{product.name}` has no results. Call `headrace.solve`.")
        price = carriers[PRICE][product.carrier].to_numpy()
        held = np.column_stack(
            [
                n.c[holder.component].dynamic[product.held_attribute][holder.asset]
                for holder in product.providers.values()
            ]
        )
        revenue = held * (price * hours)[:, None]
        missing = 0.0 if product.is_priced else carriers[MISSING][product.carrier].to_numpy()
        total = {
            "time": times,
            "reserve": product.name,
            "held_mw": held.sum(axis=1),
            "requirement_mw": np.nan if product.is_priced else product.given(n),
            "shortfall_mw": np.maximum(missing, 0.0),
            "price": price,
            "revenue": revenue.sum(axis=1),
        }
        each = {
            "time": times.repeat(held.shape[1]),
            "reserve": product.name,
            "provider": np.tile(list(product.providers), len(times)),
            "held_mw": held.ravel(),
            "revenue": revenue.ravel(),
        }
        totals.append(pd.DataFrame(total))
        providers.append(pd.DataFrame(each))
    parts = {"reserves": totals, "reserve_providers": providers}
    return {name: pd.concat(part, ignore_index=True) for name, part in parts.items() if part}


def reserve_summary(tables: Mapping[str, pd.DataFrame], hours: np.ndarray) -> dict[str, Any]:
    """`reserve_revenue` counts the priced products: a requirement's price is paid by no market."""
    if "reserves" not in tables:
        return {}
    products: dict[str, dict[str, Any]] = {
        str(name): {
            "is_priced": bool(rows["requirement_mw"].isna().all()),
            "mean_held_mw": float(np.average(rows["held_mw"], weights=hours)),
            "mean_price": float(np.average(rows["price"], weights=hours)),
            "revenue": float(rows["revenue"].sum()),
            "shortfall_mwh": float(rows["shortfall_mw"] @ hours),
        }
        for name, rows in tables["reserves"].groupby("reserve", sort=False)
    }
    return {
        "reserve_revenue": sum((p["revenue"] for p in products.values() if p["is_priced"]), 0.0),
        "reserve_shortfall_mwh": sum(p["shortfall_mwh"] for p in products.values()),
        "reserves": products,
    }


def reserve_notes(tables: Tables) -> list[Note]:
    """A warning for each requirement that was not met."""
    if "reserves" not in tables:
        return []
    by_product = tables["reserves"].set_index("time").groupby("reserve", sort=False)
    texts = (shortfall_warning(str(name), mw) for name, mw in by_product["shortfall_mw"])
    return [Note("warning", text) for text in texts if text]
