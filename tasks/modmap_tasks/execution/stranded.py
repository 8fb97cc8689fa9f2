"""A repair that runs on the scheduler."""

import time
from typing import Any


def reschedule(dask_scheduler: Any) -> int:
    """Start the tasks that only prefer a lost worker; return their number.

    While a cluster has no worker at all, they are set aside, and Dask takes them up again only
    if the very worker that they prefer returns.
    """
    keys = [task.key for task in dask_scheduler.unrunnable if task.loose_restrictions]
    dask_scheduler.transitions(dict.fromkeys(keys, "processing"), f"modmap-reschedule-{time.time()}")
    return len(keys)
