"""Head-dependent scheduling of the rivers in a network, one window at a time."""

from headrace.plugins.river.physics import HeadPhysics, head_physics

__all__ = ["HeadPhysics", "head_physics"]
