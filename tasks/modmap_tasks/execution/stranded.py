"""A repair that runs on the scheduler."""

import time
from typing import Any


def reschedule(dask_scheduler: Any) -> bool:
    """Start the tasks that only prefer a lost worker. False if the scheduler's internals have changed.

    While a cluster has no worker at all, such tasks are set aside, and Dask takes them up again only
    if the very worker that they prefer returns.
    """
    try:
        keys = [task.key for task in dask_scheduler.unrunnable if task.loose_restrictions]
        dask_scheduler.transitions(dict.fromkeys(keys, "processing"), f"modmap-reschedule-{time.time()}")
    except (AttributeError, TypeError):
        return False
    return True
