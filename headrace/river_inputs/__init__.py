"""A study's reservoirs, plants and withdrawals, read from their files and checked, as a `River`."""

from headrace.river_inputs.loading import load_river

__all__ = ["load_river"]
