"""How anything that PyPSA does not know takes part in a solve: rivers, reserves, cuts."""

from collections.abc import Callable, Sequence

import pandas as pd
import pypsa

from headrace.arrays import Floats
from headrace.horizon.program import Program
from headrace.horizon.windows.diagnosis import explain
from headrace.horizon.windows.window import Solution, Window
from headrace.notes import Note


class Plugin:
    """Override what is needed. Each method must depend on its arguments alone, since windows are
    solved again, on threads, and after a restart.

    Attributes
    ----------
    name
        What a user calls it, for messages.
    look_ahead_hours
        The least look-ahead with which a window leaves the next one a solution.
    is_linear
        Whether the extended program is the whole problem. If not, `solve` takes over each window,
        and the lower bound is that of `relaxed`. At most one plugin of a network is not linear.
    """

    name = "plugin"
    look_ahead_hours = 0.0
    is_linear = True

    def extend(self, program: Program) -> Program:
        """Add columns and rows. Every pass, and the lower bound, then has them."""
        return program

    def prepare(self, window: Window) -> None:
        """Edit a window after its guidance is set, for instance to value the water left."""

    def solve(self, window: Window) -> Solution:
        """Solve a window of any pass. What is returned is kept and carried on."""
        return window.solve()

    def linearised(self, window: Window) -> Window:
        """The window as a linear program around its own solution."""
        return window

    def relaxed(self, program: Program, x: Floats) -> Program:
        """A linear program that every true solution, such as `x`, fits into at no higher cost.

        Its further columns and rows come after those of `program`.
        """
        return program

    def explain(self, window: Window, snapshots: pd.Index) -> str:
        """Why `solve` found no solution."""
        return explain(window, snapshots)

    def align_duals(self, program: Program, duals: Floats, own: Floats) -> None:
        """Edit the bound's `duals` to suit the steady water values that replace the windows' `own`.

        Any duals give a true bound. Those that fit together give a tight one without a solve.
        """

    def write_results(self, n: pypsa.Network, program: Program, x: Floats, duals: Floats) -> None:
        """Add to the result tables of `n`, or correct them. The arrays have a row a snapshot."""

    def notes(self, windows: pd.DataFrame) -> list[Note]:
        """What a user must know, from the `measures` of the last pass's windows."""
        return []


PluginsOf = Callable[[pypsa.Network], Sequence[Plugin]]


def solve_window(window: Window, plugins: Sequence[Plugin]) -> Solution:
    """Through the plugin that is not linear, if there is one."""
    return in_charge(plugins).solve(window)


def in_charge(plugins: Sequence[Plugin]) -> Plugin:
    """The plugin that solves each window, and explains one that has no solution."""
    return next((plugin for plugin in plugins if not plugin.is_linear), Plugin())
