"""A PyPSA network to a solved one, in rolling windows. It knows nothing of rivers or files.

The folders are its stages: `formulation` reads a network into a `program`, `passes` roll `windows`
through that, and `results` writes the solution back. A `Plugin` adds what PyPSA does not know.
"""

from headrace.horizon.plugin import Plugin
from headrace.horizon.results.run import Run
from headrace.horizon.settings import Step

__all__ = ["Plugin", "Run", "Step"]
