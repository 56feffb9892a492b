"""Compiled loops that take a river through its months, by the exact step of `headrace.river`."""
