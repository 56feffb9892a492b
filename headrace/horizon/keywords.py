"""The keywords of `n.optimize()`, sorted into those for the model and those for the solver."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import pypsa

from headrace.errors import InputError

_ONE_MODEL = (
    "Headrace solves many windows, and has no one model to hand over. "
    "Use `n.optimize()` for that, or leave the keyword out."
)
_REFUSED = {
    "multi_investment_periods": "Headrace solves one period. Make a network of each.",
    **dict.fromkeys(("problem_fn", "solution_fn", "basis_fn", "warmstart_fn"), _ONE_MODEL),
    **dict.fromkeys(("keep_files", "remote", "mock_solve"), _ONE_MODEL),
}
_WITHOUT_EFFECT = (
    "compute_infeasibilities",  # a window without a solution is always explained
    "include_objective_constant",  # fixed capacities have none
    "model_kwargs",  # they say how linopy stores a model
)


@dataclass(frozen=True)
class Keywords:
    """`model` goes to PyPSA's `create_model`. As in PyPSA, what is unknown goes to the `solver`."""

    model: dict[str, Any]
    solver: dict[str, Any]

    @classmethod
    def sorted_from(
        cls, n: pypsa.Network, given: Mapping[str, Any], known: Iterable[str]
    ) -> "Keywords":
        """A keyword that is nearly one of those `known` is taken for a slip."""
        of_model = inspect.signature(n.optimize.create_model).parameters
        model, solver = {}, {}
        for keyword, value in given.items():
            if value is None or keyword in _WITHOUT_EFFECT:
                continue
            if keyword in _REFUSED:
                if value:
                    raise InputError(f"{keyword}: {_REFUSED[keyword]}")
            elif keyword in of_model and keyword not in ("consistency_check", "kwargs"):
                model[keyword] = value
            elif meant := get_close_matches(keyword, [*known, *of_model], n=1, cutoff=0.93):
                raise InputError(
                    f"`{keyword}` is not a keyword of `solve`. Did you mean `{meant[0]}`? "
                    "If it is an option of the solver, give it in `solver_options`."
                )
            else:
                solver[keyword] = value
        return cls(model, solver)
