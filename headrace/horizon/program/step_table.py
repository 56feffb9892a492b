"""A table of steps by items that stores only the items that change in time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from headrace.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class StepTable:
    """Most bounds and coefficients never change, so this is about as large as the input series."""

    constant: Floats
    varying: Ints
    values: Floats  # steps by varying items

    @classmethod
    def of(cls, values: ArrayLike, steps: int, items: int) -> "StepTable":
        """From a number, a value for each item, or a table of steps by items."""
        array = np.asarray(values, dtype=float)
        if array.ndim < 2:
            return cls(np.broadcast_to(array, items).copy(), np.empty(0, int), np.empty((steps, 0)))
        array = np.broadcast_to(array, (steps, items))
        varying = np.flatnonzero((array != array[0]).any(axis=0))
        return cls(array[0].copy(), varying, array[:, varying])

    @classmethod
    def in_sequence(cls, parts: Sequence["StepTable"]) -> "StepTable":
        """The same items over consecutive stretches of time."""
        changes = np.any([part.constant != parts[0].constant for part in parts], axis=0)
        for part in parts:
            changes[part.varying] = True
        varying = np.flatnonzero(changes)
        return cls(parts[0].constant, varying, np.vstack([part.items(varying) for part in parts]))

    @property
    def steps(self) -> int:
        return len(self.values)

    def between(self, start: int, stop: int) -> Floats:
        """Every item over some steps, as a new array."""
        return self.at(slice(start, stop))

    def at(self, steps: slice | Ints) -> Floats:
        values = self.values[steps]
        table = np.tile(self.constant, (len(values), 1))
        table[:, self.varying] = values
        return table

    def items(self, positions: ArrayLike) -> Floats:
        """Some items over every step, as a new array."""
        return self.select(positions).between(0, self.steps)

    def select(self, positions: ArrayLike, absent: float = 0.0) -> "StepTable":
        """The items at `positions`, where -1 stands for a new item that is always `absent`."""
        positions = np.asarray(positions, dtype=int)
        slot = np.full(len(self.constant) + 1, -1)
        slot[self.varying] = np.arange(len(self.varying))
        varying = np.flatnonzero(slot[positions] >= 0)
        constant = np.append(self.constant, absent)[positions]
        return StepTable(constant, varying, self.values[:, slot[positions][varying]])

    def extended(self, values: ArrayLike, items: int) -> "StepTable":
        """With more items after the present ones."""
        more = StepTable.of(values, self.steps, items)
        return StepTable(
            np.concatenate([self.constant, more.constant]),
            np.concatenate([self.varying, more.varying + len(self.constant)]),
            np.hstack([self.values, more.values]) if len(more.varying) else self.values,
        )

    def replaced(self, positions: ArrayLike, values: ArrayLike) -> "StepTable":
        """With other values for the items at `positions`."""
        positions = np.asarray(positions, dtype=int)
        order = np.arange(len(self.constant))
        order[positions] = len(order) + np.arange(len(positions))
        return self.extended(values, len(positions)).select(order)

    def largest(self) -> Floats:
        """Each item's greatest magnitude."""
        largest = np.abs(self.constant)
        largest[self.varying] = np.abs(self.values).max(axis=0)
        return largest
