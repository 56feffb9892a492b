"""Head-dependent scheduling of the rivers in a network, one window at a time."""

from headrace.plugins.river.plugin import RiverPlugin, river_plugin

__all__ = ["RiverPlugin", "river_plugin"]
