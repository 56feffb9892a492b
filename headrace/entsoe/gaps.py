"""Makes an hourly series whole, and says how."""

import pandas as pd

from headrace.errors import InputError

_LONGEST_LINE_H = 6
_MOST_MISSING = 0.5


def filled(values: pd.Series) -> pd.Series:
    """Up to six hours by a straight line; longer gaps from the same hour of the weeks around."""
    gaps = values.isna()
    lengths = gaps.groupby((~gaps).cumsum()).transform("sum")
    line = values.interpolate(limit_direction="both")
    values = values.fillna(line.where(lengths <= _LONGEST_LINE_H))
    if values.isna().any():
        by_hour = values.groupby([values.index.day_of_week, values.index.hour])
        values = by_hour.transform(lambda weeks: weeks.interpolate(limit_direction="both"))
    return values.fillna(line)


def where_missing(values: pd.Series) -> str:
    """Such as `750 hours, 744 of them in a row from 2023-05-01`."""
    gaps = values.isna()
    run_of_gap = (~gaps).cumsum()[gaps]
    longest = run_of_gap[run_of_gap == run_of_gap.mode().iloc[0]]
    count = f"{gaps.sum():,} hour{'s' * int(gaps.sum() > 1)}"
    if len(longest) <= _LONGEST_LINE_H:
        return count
    return f"{count}, {len(longest):,} of them in a row from {longest.index[0]:%Y-%m-%d}"


def refuse_mostly_missing(values: pd.Series, what: str) -> None:
    if values.isna().mean() > _MOST_MISSING:
        raise InputError(
            f"{what} lacks {where_missing(values)}, which is more than half of the period. "
            "Get the missing part, or choose another year."
        )
