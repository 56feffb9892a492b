"""A network, made ready for solving: its program, its stocks, and its plugins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats
from headrace.errors import Faults, InputError, suggestion
from headrace.horizon.formulation.conditions import STORES, dynamic_extra, with_conditions
from headrace.horizon.formulation.from_pypsa import ExtraFunctionality, read_program
from headrace.horizon.formulation.levels import check_levels
from headrace.horizon.formulation.stocks import Stocks, stocks_of
from headrace.horizon.formulation.working_copy import (
    Capacities,
    clock_hours,
    excerpt,
    fix_capacities,
    working_copy,
)
from headrace.horizon.plugin import Plugin, PluginsOf
from headrace.horizon.program import Program, in_sequence
from headrace.notes import Note

_EXPECTED = "expected_"


@dataclass(frozen=True, eq=False)
class Problem:
    """`network` is a working copy. `expected` is the program that the guiding passes see."""

    network: pypsa.Network
    program: Program
    expected: Program
    stocks: Stocks
    plugins: Sequence[Plugin]
    clock_h: Floats
    fast_path: bool
    notes: list[Note]

    @property
    def is_linear(self) -> bool:
        return all(plugin.is_linear for plugin in self.plugins)


def prepare(
    n: pypsa.Network,
    capacities: Capacities,
    snapshots: Sequence | None = None,
    **by_store: Mapping | None,
) -> tuple[pypsa.Network, list[Note]]:
    """A working copy at fixed capacities, with extra attributes set on the stores named.

    Parameters
    ----------
    capacities
        Whether extendable assets run at their "optimised" or their "existing" size.
    snapshots
        Those to solve; all by default.
    **by_store
        For an attribute such as `end_level`, a number or a series by the store's name.
    """
    work = working_copy(n, snapshots)
    notes = fix_capacities(work, capacities)
    faults = Faults()
    for attribute, values in by_store.items():
        for name, value in ({} if values is None else values).items():
            with faults.caught():
                _set_on_store(work, name, attribute, value)
    faults.raise_any()
    return work, notes + check_levels(work)


def _set_on_store(n: pypsa.Network, name: str, attribute: str, value: Any) -> None:
    holders = [n.c[component] for component in STORES if name in n.c[component].static.index]
    if len(holders) != 1:
        known = [*n.storage_units.index, *n.stores.index]
        cure = "Rename one of them." if holders else suggestion(str(name), known)
        fault = "both a StorageUnit and a Store" if holders else "no StorageUnit or Store"
        raise InputError(f"{attribute}: `{name}` is {fault}. {cure}")
    c = holders[0]
    table = c.dynamic.get(attribute, pd.DataFrame(index=n.snapshots))
    table = table.drop(columns=name, errors="ignore")
    if np.ndim(value) == 0:
        if np.isnan(value):
            raise InputError(f"{attribute}: `{name}` is NaN. Give a number.")
        c.static.loc[name, attribute] = float(value)
    elif isinstance(value, pd.Series) or len(value) == len(n.snapshots):
        table[name] = value
        if table[name].isna().all():
            raise InputError(f"{attribute}: `{name}` is not indexed by the network's snapshots.")
    else:
        raise InputError(f"{attribute}: `{name}` needs a number, or one for each snapshot.")
    if len(table.columns) or attribute in c.dynamic:
        c.dynamic[attribute] = table


def formulate(
    work: pypsa.Network,
    notes: list[Note],
    plugins_of: PluginsOf,
    extra_functionality: ExtraFunctionality | None = None,
    fast_path: bool = True,
    model_options: Mapping[str, Any] | None = None,
) -> Problem:
    """Read a working copy into its program, with Headrace's conditions and its plugins' rows.

    Parameters
    ----------
    work, notes
        As `prepare` returns them.
    plugins_of
        Finds the plugins that a network asks for.
    extra_functionality, fast_path, model_options
        See `read_program`.
    """
    plugins = plugins_of(work)

    def completed(stated: Program, n: pypsa.Network) -> Program:
        program = with_conditions(stated, n)
        for plugin in plugins:
            program = plugin.extend(program)
        return program

    stated, fast = read_program(work, extra_functionality, fast_path, model_options)
    if (foreseen := _as_expected(work)) is None:
        program = expected = completed(stated, work)
    else:
        # Joined and split again, so that both have the same columns and rows.
        both = in_sequence(
            [stated, read_program(foreseen, extra_functionality, fast_path, model_options)[0]]
        )
        program = completed(both.between(0, stated.steps), work)
        expected = completed(both.between(stated.steps, both.steps), foreseen)
    stocks = stocks_of(program, work)
    return Problem(work, program, expected, stocks, plugins, clock_hours(work), fast, notes)


def extras_in_use(n: pypsa.Network) -> list[str]:
    """What the network asks for that PyPSA by itself would ignore."""
    extras = [(c, a) for c in STORES for a in ("end_level", "min_release", "one_mode")]
    extras.append(("Generator", "unit_min_down_time"))
    return [a for c, a in extras if dynamic_extra(n, c, a).to_numpy().any()]


def _as_expected(n: pypsa.Network) -> pypsa.Network | None:
    """The network with each `expected_<attribute>` in place of the real one."""
    tables = [
        (c.name, extra.removeprefix(_EXPECTED), table)
        for c in n.components
        for extra in sorted({*c.dynamic, *c.static.columns})
        if extra.startswith(_EXPECTED) and not (table := dynamic_extra(n, c.name, extra)).empty
    ]
    if not tables:
        return None
    foreseen = excerpt(n, slice(None))
    for component, attribute, table in tables:
        if attribute not in foreseen.c[component].dynamic:
            raise InputError(
                f"`{_EXPECTED}{attribute}`: a {component} has no series `{attribute}`."
            )
        foreseen.c[component].dynamic[attribute][table.columns] = table
    return foreseen
