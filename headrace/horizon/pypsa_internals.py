"""All that differs between PyPSA's versions, or has no public call. Nothing else may use either."""

from importlib.util import find_spec
from typing import Any

import pypsa

_VERSION = tuple(int(part) for part in pypsa.__version__.split(".")[:2])

# What `n.optimize()` itself refuses.
STRICT_CHECKS = ["unknown_buses"] + ["maintenance", "phase_shift_bounds"] * (_VERSION >= (1, 3))


def model_of(n: pypsa.Network) -> Any:
    """The network's linopy model, or None. `n.model` would log a warning."""
    return n._model


def set_model(n: pypsa.Network, model: Any) -> None:
    """Hand PyPSA a solved model of all snapshots, as if it had built that itself."""
    n._model = model
    if find_spec("pypsa.optimization.window"):
        from pypsa.optimization.window import SnapshotWindow

        index = pypsa.options.optimization.model_snapshot_index
        n._optimize_window = SnapshotWindow.build(n, n.snapshots, index)


def set_objective(n: pypsa.Network, objective: float | None) -> None:
    n._objective, n._objective_constant = objective, 0.0
