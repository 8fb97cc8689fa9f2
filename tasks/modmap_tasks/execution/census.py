"""What the scheduler knows of each worker, and of its part in the tasks that the driver waits for."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from modmap_tasks.execution.bookings import booking_of
from modmap_tasks.execution.ownership import tasks_of, with_inputs

# In the scheduler's metadata, on a cluster whose workers report less often than Dask's do.
HEARTBEAT_KEY = "modmap-heartbeat-seconds"
_UNPLACED = ("no-worker", "queued")


@dataclass(frozen=True)
class Seen:
    """One worker. Its counts are of the awaited tasks, and of the unfinished ones that those need."""

    # A nanny can start another process at the same address.
    process: str
    pid: int
    threads: int
    # The scheduler's time at its last heartbeat.
    heard: float
    paused: bool
    memory_limit: int
    has_free_thread: bool
    has_other_tasks: bool
    # Other people's tasks have held all its threads for a while, or did so until a while ago.
    is_occupied: bool
    working: int
    # A team's members have left the pool of threads, and may only be waiting for one another.
    members: int
    unstarted: int
    # Whether one of the unstarted tasks has all its inputs.
    could_start: bool
    holds_results: bool
    # It changes when a task comes or goes, when an input arrives, and while a paused worker spills to disk.
    mark: int


@dataclass(frozen=True)
class Census:
    workers: dict[str, Seen]
    heartbeat_seconds: float
    # Tasks that could run, and that the scheduler has given to no worker.
    unplaced: int
    # Of the awaited results that are finished.
    result_bytes: int
    # Whether something asks the scheduler how many workers to start.
    is_adaptive: bool = False
    # For `bookings.await_change`.
    changes: int = 0


def take(keys: Sequence[Any], job: str | None, dask_scheduler: Any) -> Census:
    from distributed.scheduler import heartbeat_interval

    booking = booking_of(job, dask_scheduler)
    occupied = booking.occupied if booking else set()
    awaited = tasks_of(keys, dask_scheduler)
    tasks = with_inputs(awaited, lambda task: task.state != "memory")
    holders = {worker.address for task in tasks for worker in task.who_has or ()}
    assigned = defaultdict(set)
    for task in tasks:
        if task.processing_on is not None:
            assigned[task.processing_on.address].add(task)
    unplaced, is_all_idle = [task for task in tasks if task.state in _UNPLACED], not assigned
    for task in unplaced:
        is_bound = task.worker_restrictions and not task.loose_restrictions
        for address in (
            task.worker_restrictions if is_bound else dask_scheduler.workers if is_all_idle else ()
        ):
            assigned[address].add(task)
    return Census(
        {
            address: _seen(worker, assigned[address], address in holders, address in occupied)
            for address, worker in dask_scheduler.workers.items()
            if not worker.status.name.startswith("closing")
        },
        dask_scheduler.get_metadata([HEARTBEAT_KEY], heartbeat_interval(len(dask_scheduler.workers))),
        len(unplaced),
        sum(task.get_nbytes() for task in awaited if task.state == "memory"),
        bool(booking and booking.is_adaptive),
        booking.changes if booking else 0,
    )


def _seen(worker: Any, tasks: set[Any], holds_results: bool, is_occupied: bool) -> Seen:
    members = tasks & worker.long_running
    working = tasks.intersection(worker.executing) - members
    unstarted = tasks - members - working
    missing = [sum(worker not in (need.who_has or ()) for need in task.dependencies) for task in unstarted]
    # A task that its client has given up still holds its thread, and only the worker knows of it.
    counts = worker.metrics.get("task_counts", {})
    held = sum(counts.get(state, 0) for state in ("executing", "cancelled", "resumed"))
    paused = worker.status.name == "paused"
    spilled = worker.metrics.get("spilled_bytes", {}).get("disk", 0) if paused else 0
    return Seen(
        process=worker.server_id,
        pid=worker.pid,
        threads=worker.nthreads,
        heard=worker.last_seen,
        paused=paused,
        memory_limit=worker.memory_limit or 0,
        has_free_thread=held < worker.nthreads,
        has_other_tasks=not tasks.issuperset(worker.processing),
        is_occupied=is_occupied,
        working=len(working),
        members=len(members),
        unstarted=len(unstarted),
        could_start=0 in missing or any(task.state == "queued" for task in unstarted),
        holds_results=holds_results,
        mark=hash((frozenset(task.key for task in tasks), sum(missing), spilled)),
    )
