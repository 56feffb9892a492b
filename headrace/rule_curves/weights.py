"""What a broken limit costs in the search, so that the least important one gives way first.

None of these costs enters a reported figure.
"""

from dataclasses import dataclass

import numpy as np

from headrace.river.description import River
from headrace.rule_curves.monthly.records import Array
from headrace.rule_curves.ratings import Ratings

_TIE_BREAK = 1e-5  # of a hm3's worth: water that is of no other use is supplied


@dataclass(frozen=True)
class Weights:
    """In the objective's unit for each hm3, from the lightest to the heaviest."""

    water: float  # the most that a hm3 can earn
    optional_supply: Array  # by withdrawal; the study's own figure
    firm_per_mw: float
    end_storage: float
    release: float  # below the least or above the most
    must_supply: Array  # by withdrawal
    environment: float
    storage: float  # below the least, or off a curve that must be met


def weigh(river: River, ratings: Ratings, ladders: Array | None, firm: bool) -> Weights:
    """`ladders` are the prices, or None where the objective is energy."""
    price = 1.0 if ladders is None else float(np.abs(ladders).max(initial=0.0)) or 1.0
    water = price * (ratings.mwh_per_hm3_onwards.max(initial=0.0) or 1.0)
    optional = _optional_supply(river, ratings, ladders) + _TIE_BREAK * water
    # A rule that breaks a limit in one year can gain by it in every year. A MW of firm power is
    # worth several times its energy, and may hang on the water of a single month.
    months = len(river.hours)
    end = max(water, optional.max(initial=0.0)) * max(months, 24) * (6 if firm else 0.25)
    above_all_releases = 2 * end * (len(river.reservoirs) + 1)
    ranks = np.unique([taken.priority for taken in river.withdrawals], return_inverse=True)[1]
    return Weights(
        water=water,
        optional_supply=optional,
        firm_per_mw=4 * price * float(river.hours.sum()),
        end_storage=end,
        release=2 * end,
        must_supply=above_all_releases * (2 - ranks / (ranks.max(initial=0) + 1)),
        environment=3 * above_all_releases,
        storage=6 * above_all_releases,
    )


def _optional_supply(river: River, ratings: Ratings, ladders: Array | None) -> Array:
    earnings = ratings.mwh_per_hm3
    if ladders is not None:
        earnings = earnings * ladders.mean(axis=(1, 2, 3)).clip(min=0)
    dams = np.array([plant.reservoir for plant in river.plants])
    return np.array(
        [
            taken.shortage_penalty * earnings[dams == taken.reservoir].max(initial=0.0)
            + (0.0 if ladders is None else taken.shortage_cost_per_hm3)
            for taken in river.withdrawals
        ]
    )
