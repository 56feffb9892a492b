"""The period's problem as a program that repeats in time, at any resolution."""

from headrace.horizon.program.staged import (
    ABSENT,
    Program,
    ProgramData,
    Term,
    in_sequence,
    keys,
)

__all__ = ["ABSENT", "Program", "ProgramData", "Term", "in_sequence", "keys"]
