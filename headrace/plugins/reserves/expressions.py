"""Linear expressions in a program's columns, so that a row reads like its equation."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from headrace.arrays import Floats
from headrace.horizon.program import Program, Term

Factor = float | Floats  # a number, or one for each step


@dataclass(frozen=True)
class Linear:
    """The sum of `constant` and of each column times its factor."""

    factors: dict[int, Factor] = field(default_factory=dict)
    constant: Factor = 0.0

    @classmethod
    def sum_of(cls, columns: Iterable[int]) -> "Linear":
        """Columns of -1 do not exist, and are left out."""
        return cls({int(column): 1.0 for column in columns if column >= 0})

    def __add__(self, other: "Linear") -> "Linear":
        factors = dict(self.factors)
        for column, factor in other.factors.items():
            factors[column] = factors.get(column, 0.0) + factor
        return Linear(factors, self.constant + other.constant)

    def __mul__(self, by: Factor) -> "Linear":
        return Linear({column: f * by for column, f in self.factors.items()}, self.constant * by)

    def __sub__(self, other: "Linear") -> "Linear":
        return self + other * -1.0


class Rows:
    """Gathers rows, since a program is quick only at taking many at once."""

    def __init__(self) -> None:
        self._by_family: dict[str, dict[str, Linear]] = defaultdict(dict)

    def at_most(self, family: str, name: str, left: Linear, right: Linear) -> None:
        self._by_family[family][name] = left - right

    def added_to(self, program: Program, *, as_equalities: bool = False) -> Program:
        for family, rows in self._by_family.items():
            entries = [
                (row, column, factor)
                for row, expression in enumerate(rows.values())
                for column, factor in expression.factors.items()
            ]
            terms = []
            for varies in (False, True):
                if part := [entry for entry in entries if (np.ptp(entry[2]) > 0) == varies]:
                    into, columns, factors = zip(*part, strict=True)
                    terms.append(Term(columns, by_step(factors), rows=into))
            upper = -by_step([expression.constant for expression in rows.values()])
            lower = upper if as_equalities else -np.inf
            program = program.with_rows(family, list(rows), terms, lower, upper)
        return program


def by_step(values: Iterable[Factor]) -> Floats:
    """A value for each item or, if any varies, a table of steps by items."""
    each = [v if np.ndim(v) and np.ptp(v) > 0 else np.ravel(v)[0] for v in values]
    return np.array(np.broadcast_arrays(*each), dtype=float).T
