"""How far a smooth dispatch is from the records, as residuals whose squares add up."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.calibration.observations import PRICE, Observation
from headrace.calibration.sample import Sample
from headrace.timeline import Timeline

_OUTPUT_WEIGHT = 2.0  # against a price or a level
_RATIO_WEIGHT = {PRICE: 1.0, "generation_mw": 1.2}
_BIAS_WEIGHT = 0.5
_CHANGES_WEIGHT = 0.5
_PRICE_TAIL = 0.003  # spikes beyond this quantile come from events that no input describes
_FEWEST_SAMPLES = 16


@dataclass(frozen=True, eq=False)
class Modelled:
    """A solution. On each array's last axis is the value, and then its derivatives, if any.

    Attributes
    ----------
    price
        Blocks by samples by zones.
    turbine_mw, pump_mw
        For each store with a record of output, blocks by samples.
    level_mwh
        Blocks by stores, counted from empty.
    """

    price: Floats
    turbine_mw: dict[str, Floats]
    pump_mw: dict[str, Floats]
    level_mwh: Floats


class Misfit:
    """The records on a sample's hours. Each weighs about the same, whatever its size and length."""

    def __init__(self, sample: Sample, records: Sequence[Observation], timeline: Timeline) -> None:
        self._sample = sample
        self._series: list[tuple[Observation, Floats]] = []
        self._levels: list[tuple[Observation, Floats, Floats]] = []
        for seen in records:
            if seen.quantity == "level_mwh":
                weekly = about_weekly(seen.values)
                hours = (weekly.index - timeline.edges[0]) / pd.Timedelta(hours=1)
                ends = sample.block_ends_h
                blend = np.array([np.interp(hours, ends, one) for one in np.eye(len(ends))]).T
                self._levels.append((seen, weekly.to_numpy(), blend))
                continue
            values = seen.on_steps(timeline)
            if seen.quantity == PRICE:
                values = values.clip(*np.nanquantile(values, [_PRICE_TAIL, 1 - _PRICE_TAIL]))
            values = values[sample.steps]
            if np.isfinite(values).sum() >= _FEWEST_SAMPLES and np.nanstd(values) > 0:
                self._series.append((seen, values))

    def residuals(self, model: Modelled) -> Floats:
        """A row for each residual: its value, and then its derivatives."""
        rows = [np.empty((0, model.price.shape[-1]))]
        for seen, observed in self._series:
            if seen.quantity == PRICE:
                price = model.price[:, :, self._sample.zones.get_indexer(seen.members)].mean(axis=2)
                rows += _of_series(price, observed, PRICE)
            else:
                mw = sum(
                    model.turbine_mw[s] - seen.nets_pumping * model.pump_mw[s] for s in seen.members
                )
                rows += [
                    _OUTPUT_WEIGHT * r for r in _of_series(np.asarray(mw), observed, seen.quantity)
                ]
        for seen, observed, blend in self._levels:
            stores = self._sample.stores.index.isin(seen.members)
            error = _less(blend @ model.level_mwh[:, stores].sum(axis=1), observed)
            error /= np.sqrt(len(observed))
            changes = np.diff(error, axis=0) / np.diff(observed).std()
            rows += [error / observed.std(), _CHANGES_WEIGHT * changes]
        return np.vstack(rows)


def about_weekly(levels: pd.Series) -> pd.Series:
    """The first reading of each week, so that a finer record does not weigh its noise."""
    weeks = (levels.index - levels.index[0] + pd.Timedelta(hours=12)) // pd.Timedelta(days=7)
    return levels[~weeks.duplicated()]


def _of_series(modelled: Floats, observed: Floats, quantity: str) -> Iterator[Floats]:
    """Shape, spread, and the mean of a price or the ramps of an output.

    Plain least squares would flatten the model wherever it cannot explain the record. So both are
    standardised, which makes the squares add up to 2 (1 - correlation), and the spread is matched
    on its own.
    """
    known = np.isfinite(observed)
    model, record = modelled[known], observed[known]
    centred = model - model.mean(axis=0)
    spread = np.hypot(centred[:, 0].std(), 0.01 * record.std())
    standard = centred / spread
    widening = standard[:, 0] @ standard[:, 1:] / len(record)
    standard[:, 1:] -= np.outer(standard[:, 0], widening)
    yield _less(standard, (record - record.mean()) / record.std()) / np.sqrt(len(record))
    yield _RATIO_WEIGHT[quantity] * np.append(np.log(spread / record.std()), widening)
    if quantity == PRICE:
        yield _BIAS_WEIGHT * _less(model, record).mean(axis=0) / record.std()
        return
    pairs = known[:, 1:] & known[:, :-1]
    steps, ramps = np.diff(modelled, axis=1)[pairs], np.abs(np.diff(observed, axis=1)[pairs])
    if ramps.any():
        ramp = np.sign(steps[:, 0]) @ steps / ramps.sum()
        ramp[0] += 0.01
        yield _RATIO_WEIGHT[quantity] * np.append(np.log(ramp[0]), ramp[1:] / ramp[0])


def _less(modelled: Floats, observed: Floats) -> Floats:
    difference = modelled.copy()
    difference[:, 0] -= observed
    return difference
