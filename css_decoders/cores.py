"""How much of the machine a run may use."""

import os


def available_cores() -> int:
    """Return the cores that this process may run on, as a batch system has limited them."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
