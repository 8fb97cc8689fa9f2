"""Repairs for tasks that wait for the wrong worker. They touch no other job's tasks, and close no worker."""

import time
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from modmap_tasks.execution.ownership import Owner, tasks_of, unshared, with_inputs

# Before an address, this makes one that no worker has.
_PARKED = "parked-"


def reschedule(keys: Sequence[Any], owner: Owner, dask_scheduler: Any) -> bool:
    """Start what the `keys` need, if it only prefers a lost worker. False if Dask's internals have changed.

    While a cluster has no worker at all, such tasks are set aside, and Dask takes them up again only
    if the very worker that they prefer returns.
    """
    try:
        needed = with_inputs(tasks_of(keys, dask_scheduler), lambda task: task.state != "memory")
        waiting = [task for task in needed if task in dask_scheduler.unrunnable and task.loose_restrictions]
        dask_scheduler.transitions({task.key: "processing" for task in unshared(waiting, owner)}, _stimulus())
    except (AttributeError, TypeError):
        return False
    return True


def give_up_results(
    keys: Sequence[Any], owner: Owner, silent: Collection[str], dask_scheduler: Any
) -> list[Any]:
    """Drop the results on `silent` workers that the `keys` need, or that the `owner` has made.

    Returns their keys. They are not made again before `move`, since a worker can crash if it is to make a
    result that it is still fetching. The others must `hang_up` in between.
    """
    needed = with_inputs(tasks_of(keys, dask_scheduler), lambda task: task.state != "memory")
    lost = set()
    for address in set(silent) & set(dask_scheduler.workers):
        held = dask_scheduler.workers[address].has_what
        ours = unshared((task for task in held if task in needed or owner.has_made(task)), owner)
        lost |= {task for task in ours if task.run_spec is not None and _is_movable(task)}
        # This ends the scheduler's own transfers from it.
        dask_scheduler.rpc.remove(address)
    for task in lost:
        task.worker_restrictions = {_PARKED + worker for worker in task.worker_restrictions or [""]}
        task.loose_restrictions = False
    dask_scheduler.transitions({task.key: "released" for task in lost}, _stimulus())
    return [task.key for task in lost]


def move(
    keys: Sequence[Any],
    owner: Owner,
    dropped: Sequence[Any],
    stand_ins: Mapping[str, str],
    silent: Collection[str],
    dask_scheduler: Any,
) -> None:
    """Hand what the `keys` need of some workers to their stand-ins. Only a silent one loses running tasks."""
    parked, stuck = tasks_of(dropped, dask_scheduler), []
    for task in parked:
        preferred = {worker.removeprefix(_PARKED) for worker in task.worker_restrictions} - {""}
        task.worker_restrictions, task.loose_restrictions = preferred or set(stand_ins.values()), True
    history = with_inputs(tasks_of(keys, dask_scheduler) + parked, lambda _: True)
    for task in filter(_is_movable, unshared(history, owner)):
        preferred = task.worker_restrictions or set()
        if task.processing_on is not None and (address := task.processing_on.address) in stand_ins:
            preferred = {address}
            if address in silent or task not in task.processing_on.executing:
                stuck.append(task.key)
        if preferred:
            task.worker_restrictions = {stand_ins.get(worker, worker) for worker in preferred}
            task.loose_restrictions = True
    dask_scheduler.transitions(dict.fromkeys(stuck, "released"), _stimulus())
    reschedule([*keys, *dropped], owner, dask_scheduler)


def hang_up(addresses: Collection[str], dask_worker: Any) -> None:
    """End this worker's transfers from silent ones. While they last, it will not make the same results."""
    for address in addresses:
        dask_worker.rpc.remove(address)


def _is_movable(task: Any) -> bool:
    return bool(task.loose_restrictions or not task.worker_restrictions)


def _stimulus() -> str:
    return f"modmap-{time.time()}"
