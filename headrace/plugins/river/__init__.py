"""Head-dependent scheduling of the rivers in a network, one window at a time."""

from headrace.plugins.river.limits import river_limits
from headrace.plugins.river.plugin import RiverPlugin, river_plugin

__all__ = ["RiverPlugin", "river_limits", "river_plugin"]
