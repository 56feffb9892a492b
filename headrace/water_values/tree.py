"""The stages in their order, and the situations that each can meet after a given state."""

from dataclasses import dataclass

import numpy as np

from headrace.arrays import Flags, Floats
from headrace.water_values.inflow_models import InflowModel
from headrace.water_values.stage_solver import Units
from headrace.water_values.stages import Stage


@dataclass(frozen=True, eq=False)
class Tree:
    """A *state* is the stores' levels and then the inflow model's state, between two stages.

    Attributes
    ----------
    stages
        Those of the period, and then those of each year that repeats it.
    shapes
        For each stage of the period, the inflow at a wetness of 1, as years by blocks by rivers.
    first_inflow, first_wetness
        The one outcome of the very first stage.
    usual_levels
        For each stage of the period, the levels near which training begins.
    renewed
        Which levels start each year afresh, as a budget does.
    """

    stages: list[Stage]
    inflow_model: InflowModel
    shapes: list[Floats]
    first_inflow: Floats
    first_wetness: Floats
    initial_levels: Floats
    usual_levels: Floats
    renewed: Flags
    units: Units

    @property
    def initial_state(self) -> Floats:
        return np.append(self.initial_levels, self.inflow_model.normal)

    @property
    def years(self) -> int:
        return len(self.shapes[0])

    @property
    def paths(self) -> int:
        return int(self.years ** (len(self.stages) - 1))

    def situations(self, stage: int, state: Floats) -> Floats:
        """What the stage is given in each of its equally likely outcomes, a row each."""
        model, season = self.inflow_model, stage % len(self.shapes)
        levels, before = state[: len(self.initial_levels)], state[len(self.initial_levels) :]
        if season == 0:
            levels = np.where(self.renewed, self.initial_levels, levels)
        if stage == 0:
            wetness, inflow = self.first_wetness[None], self.first_inflow[None]
        else:
            wetness = model.outcomes(season, before)
            inflow = self.shapes[season] * wetness[:, None]
        count = len(wetness)
        parts = levels[None].repeat(count, 0), inflow.reshape(count, -1)
        return np.concatenate([*parts, model.after(season, before, wetness)], axis=1)

    def usual_states(self, stage: int, shifts: Floats) -> Floats:
        """After a stage: the usual levels, moved by some shares of the stores' room."""
        lp, columns = self.stages[stage].lp, self.stages[stage].outgoing
        least, most = lp.lower[columns], lp.upper[columns]
        room = np.nan_to_num(most - least, posinf=0.0) * ~self.renewed
        levels = self.usual_levels[stage % len(self.shapes)] + np.outer(shifts, room)
        normal = np.tile(self.inflow_model.normal, (len(shifts), 1))
        return np.hstack([levels.clip(least, most), normal])

    def other_state(self, stage: int, state: Floats, fills: Floats, year: int) -> Floats:
        """After a stage, with the stores filled to some shares and a past year's recent inflow."""
        lp, columns = self.stages[stage].lp, self.stages[stage].outgoing
        least, most, levels = lp.lower[columns], lp.upper[columns], state[: len(columns)].copy()
        at = np.flatnonzero(np.isfinite(least) & np.isfinite(most) & ~self.renewed)
        levels[at] = least[at] + fills[at] * (most[at] - least[at])
        return np.append(
            levels, self.inflow_model.past_states[(stage + 1) % len(self.shapes), year]
        )

    def state_after(self, situation: Floats, levels: Floats) -> Floats:
        return np.append(levels, situation[len(situation) - len(self.inflow_model.normal) :])

    def slopes_by_state(self, stage: int, slopes: Floats) -> Floats:
        """From each outcome's slopes by its situation, those by the state before the stage."""
        season, count = stage % len(self.shapes), len(self.initial_levels)
        by_level = slopes[:, :count] * ~(self.renewed & (season == 0))
        if not self.inflow_model.remembers:
            return by_level
        shape = self.shapes[season]
        by_inflow, by_state = np.split(slopes[:, count:], [shape[0].size], axis=1)
        by_wetness = (by_inflow.reshape(shape.shape) * shape).sum(axis=1)
        return np.hstack([by_level, self.inflow_model.slopes_before(season, by_wetness, by_state)])
