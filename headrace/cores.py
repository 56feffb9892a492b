"""How many cores there are to work with."""

import os


def usable_cores() -> int:
    """On a cluster, those that the job was given."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
