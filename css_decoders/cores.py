"""How much of the machine a run may use."""

import os
import sys

# Python's process pool can wait on no more there.
_MOST_PROCESSES_ON_WINDOWS = 61


def available_cores() -> int:
    """Return the cores that this process may run on, as a batch system has limited them."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return usable_processes(os.cpu_count() or 1)


def usable_processes(wanted: int) -> int:
    """Return as many of the wanted worker processes as the platform allows."""
    return min(wanted, _MOST_PROCESSES_ON_WINDOWS) if sys.platform == "win32" else wanted
