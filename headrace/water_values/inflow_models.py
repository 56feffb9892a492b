"""What inflow a stage may bring, given what the stages before it brought.

A river's *wetness* in a stage is its inflow as a share of the history's mean for that stage. Each
past year is one outcome for all rivers together, which keeps the correlation between them.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import nnls

from headrace.arrays import Flags, Floats

InflowModelName = Literal["autoregressive", "independent"]

FEWEST_YEARS = {"autoregressive": 5, "independent": 2}
_MEMORY_DAYS = 120.0  # of the running mean, which carries a dry spell through a season
_POOLED_DAYS = 27.0  # stages this near share a regression, which a few dozen years leave noisy
_MOST_PERSISTENCE = 0.97
_MOST_FACTOR = 2.0  # the rest of a flood is added, so that floods in a row do not multiply


@dataclass(frozen=True, eq=False)
class InflowModel:
    """Wetness w and its running mean m, river by river:

        w' = added + factor (1 - a - b + a w + b m),    m' = m + pace (w' - m)

    No term is negative, so no inflow is. The model's state is w and then m of every river; with
    independent stages it is empty.

    Attributes
    ----------
    mean
        The history's mean inflow, as stages by rivers.
    on_last, on_memory
        a and b, as stages by rivers.
    pace
        For each stage.
    factor, added
        As stages by years by rivers.
    past_states
        The state in which each stage began in each year.
    """

    mean: Floats
    on_last: Floats
    on_memory: Floats
    pace: Floats
    factor: Floats
    added: Floats
    past_states: Floats

    @property
    def remembers(self) -> bool:
        return bool(self.pace.any())

    @property
    def normal(self) -> Floats:
        """The state after a long spell of mean inflow."""
        return np.ones(2 * self.mean.shape[1] * self.remembers)

    def expected(self, stage: int, state: Floats) -> Floats:
        """The wetness to expect of a stage, from the state before it."""
        if not self.remembers:
            return np.ones(self.mean.shape[1])
        last, memory = np.split(state - 1, 2, axis=-1)
        return 1 + self.on_last[stage] * last + self.on_memory[stage] * memory

    def outcomes(self, stage: int, state: Floats) -> Floats:
        """The wetness that each year would bring, as years by rivers."""
        return self.added[stage] + self.factor[stage] * self.expected(stage, state)

    def after(self, stage: int, state: Floats, wetness: Floats) -> Floats:
        """The state after a stage of this wetness, which may have a row for each outcome."""
        if not self.remembers:
            return wetness[..., :0]
        memory = state[..., wetness.shape[-1] :]
        return np.concatenate([wetness, memory + self.pace[stage] * (wetness - memory)], axis=-1)

    def slopes_before(self, stage: int, by_wetness: Floats, by_state: Floats) -> Floats:
        """The chain rule: each outcome's slopes by its wetness and its state, by the one before."""
        if not self.remembers:
            return by_state
        by_last, by_memory = np.split(by_state, 2, axis=1)
        pace = self.pace[stage]
        total = (by_wetness + by_last + pace * by_memory) * self.factor[stage]
        return np.hstack(
            [total * self.on_last[stage], total * self.on_memory[stage] + (1 - pace) * by_memory]
        )


def wetness_of(inflow: Floats, mean: Floats) -> Floats:
    """A river that is always dry in a stage counts as normal there."""
    return np.divide(inflow, mean, out=np.ones(np.broadcast(inflow, mean).shape), where=mean > 0)


def fit_inflow_model(
    name: InflowModelName, inflow: Floats, days: Floats, follows: Flags
) -> InflowModel:
    """Fit a model to the mean inflow of each stage.

    Parameters
    ----------
    inflow
        As stages by years by rivers.
    days
        The length of each stage.
    follows
        For each year, whether it begins where the one before it ends.
    """
    mean = inflow.mean(axis=1)
    wetness, zeros = wetness_of(inflow, mean[:, None]), np.zeros_like(mean)
    if name == "independent":
        return InflowModel(mean, zeros, zeros, 0 * days, 0 * wetness, wetness, wetness[..., :0])
    pace = 1 - np.exp(-days / _MEMORY_DAYS)
    before = _anomalies_before(wetness, pace, follows)
    weights = np.zeros((*mean.shape, 2))
    middles = days.cumsum() - days / 2
    for stage, river in np.ndindex(mean.shape):
        near = np.abs(middles - middles[stage]) <= _POOLED_DAYS
        known, next_ = before[near, :, river].reshape(-1, 2), wetness[near, :, river].ravel() - 1
        weights[stage, river] = nnls(known, next_)[0]
    weights /= np.maximum(weights.sum(axis=2, keepdims=True) / _MOST_PERSISTENCE, 1.0)
    expected = 1 + (before * weights[:, None]).sum(axis=3)
    factor = np.minimum(wetness / expected, _MOST_FACTOR)
    added = np.maximum(wetness - factor * expected, 0.0)
    bias = (factor + added).mean(axis=1, keepdims=True)  # without it the mean would drift
    on_last, on_memory = np.moveaxis(weights, 2, 0)
    states = 1 + np.concatenate([before[..., 0], before[..., 1]], axis=2)
    return InflowModel(mean, on_last, on_memory, pace, factor / bias, added / bias, states)


def _anomalies_before(wetness: Floats, pace: Floats, follows: Flags) -> Floats:
    """w - 1 and m - 1 as each stage began: stages by years by rivers by the two."""
    before = np.zeros((*wetness.shape, 2))
    last = memory = np.zeros(wetness.shape[2])
    for year, stage in np.ndindex(wetness.shape[1], len(wetness)):
        if stage == 0 and not follows[year]:
            last = memory = 0 * last
        before[stage, year, :, 0], before[stage, year, :, 1] = last, memory
        last = wetness[stage, year] - 1
        memory = memory + pace[stage] * (last - memory)
    return before
