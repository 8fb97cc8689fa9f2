"""On the scheduler: how many workers each job wants, and which of them other people's tasks occupy.

An adaptive cluster scales by submitted tasks alone. A job submits few, and none while its driver works, so
the scheduler's `adaptive_target` is raised for as long as any job has a booking. No task is involved.
"""

import asyncio
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from distributed import SchedulerPlugin
from tornado.ioloop import PeriodicCallback

from modmap_tasks.execution.ownership import Owner, with_inputs

_PLUGIN = "modmap-bookings"
_REVIEW_SECONDS = 0.25
# A shorter task of somebody else's is cheaper to wait for than to move away from.
_OCCUPIED_SECONDS = 2.0
# A worker is taken back once it has been free for so long. The time doubles whenever it is occupied again.
_LEAST_FREE_SECONDS, _MOST_FREE_SECONDS = 1.0, 32.0
# Dask starts to spill at this share of a worker's limit.
_USABLE_MEMORY = 0.6


class Demand(NamedTuple):
    """The workers that a job can keep busy, and the bytes that they must hold between them."""

    workers: int
    memory: float


@dataclass
class Occupancy:
    """Whether a job should do without a worker. It lags behind the worker's threads, so as not to flap."""

    is_occupied: bool
    free_seconds: float = _LEAST_FREE_SECONDS
    # Since when its threads have said otherwise.
    doubted: float | None = None

    def update(self, is_held: bool, now: float) -> None:
        if is_held == self.is_occupied:
            self.doubted = None
        elif self.doubted is None:
            self.doubted = now
        elif now - self.doubted >= (_OCCUPIED_SECONDS if is_held else self.free_seconds):
            self.is_occupied, self.doubted = is_held, None
            if not is_held:
                self.free_seconds = min(2 * self.free_seconds, _MOST_FREE_SECONDS)


@dataclass
class Booking:
    owner: Owner
    demand: Demand
    is_adaptive: bool = False
    occupied: set[str] = field(default_factory=set)
    # The workers that have a mailbox for its teams.
    wired: set[str] = field(default_factory=set)
    # How often the workers have changed, in a way that matters to the job's choice among them.
    changes: int = 0
    changed: asyncio.Event = field(default_factory=asyncio.Event)
    _occupancies: dict[str, Occupancy] = field(default_factory=dict)
    _workers: set[tuple[Any, ...]] = field(default_factory=set)

    def review(self, scheduler: Any) -> None:
        held, now = _held_by_others(scheduler, self.owner), time.monotonic()
        self._occupancies = {
            address: self._occupancies.get(address) or Occupancy(address in held)
            for address in scheduler.workers
        }
        for address, occupancy in self._occupancies.items():
            occupancy.update(address in held, now)
        self.occupied = {address for address, one in self._occupancies.items() if one.is_occupied}
        workers = {
            (worker.server_id, worker.status, address in self.occupied)
            for address, worker in scheduler.workers.items()
        }
        if workers != self._workers:
            self._workers = workers
            self.announce()

    def announce(self) -> None:
        self.changes += 1
        self.changed.set()
        self.changed = asyncio.Event()

    def wanted(self, scheduler: Any) -> int:
        limit = min(
            (worker.memory_limit or math.inf for worker in scheduler.workers.values()), default=math.inf
        )
        return max(self.demand.workers, math.ceil(self.demand.memory / (_USABLE_MEMORY * limit)))


class _Bookings(SchedulerPlugin):
    """It is on the scheduler from the first job's start to the last one's end."""

    def __init__(self, scheduler: Any) -> None:
        self.jobs: dict[str, Booking] = {}
        self._scheduler = scheduler
        self._own_target = scheduler.adaptive_target
        self._set_target(self._target)
        self._reviews = PeriodicCallback(self._review, 1000 * _REVIEW_SECONDS)
        self._reviews.start()
        scheduler.add_plugin(self, name=_PLUGIN)

    def end(self, job: str) -> None:
        booking = self.jobs.pop(job)
        booking.announce()
        # The sockets between its members would stay open for as long as the workers live.
        self._scheduler.loop.add_callback(
            self._scheduler.broadcast,
            msg={"op": "modmap_abandon", "prefix": job},
            workers=[address for address in booking.wired if address in self._scheduler.workers],
            on_error="ignore",
        )
        if not self.jobs:
            self._reviews.stop()
            self._set_target(self._own_target)
            self._scheduler.remove_plugin(_PLUGIN)

    def add_worker(self, scheduler: Any, worker: str) -> None:
        self._review()

    def remove_worker(self, scheduler: Any, worker: str, **_: Any) -> None:
        self._review()

    def remove_client(self, scheduler: Any, client: str) -> None:
        """This is how the booking of a driver that was killed ends."""
        for job in [job for job, booking in self.jobs.items() if booking.owner.client == client]:
            self.end(job)

    async def close(self) -> None:
        self._reviews.stop()

    def _review(self) -> None:
        for booking in self.jobs.values():
            booking.review(self._scheduler)

    def _set_target(self, function: Any) -> None:
        # `Adaptive` calls the handler, and the scheduler's HTTP API calls the method.
        self._scheduler.adaptive_target = self._scheduler.handlers["adaptive_target"] = function

    def _target(self, target_duration: Any = None) -> int:
        scheduler, bookings = self._scheduler, self.jobs.values()
        for booking in bookings:
            booking.is_adaptive = True
        occupied = set.intersection(*(booking.occupied for booking in bookings))
        wanted = sum(booking.wanted(scheduler) for booking in bookings) + len(occupied)
        # A job deals its data among all free workers, so none of them can be spared.
        return int(max(self._own_target(target_duration), wanted, len(scheduler.workers)))


def book(job: str, owner: Owner, demand: Demand, dask_scheduler: Any) -> None:
    """Make the job's booking, or change its demand."""
    # A driver can be killed while its request is on the way.
    if owner.client in dask_scheduler.clients:
        plugin = dask_scheduler.plugins.get(_PLUGIN) or _Bookings(dask_scheduler)
        plugin.jobs.setdefault(job, Booking(owner, demand)).demand = demand


def note_mailboxes(job: str, addresses: list[str], dask_scheduler: Any) -> None:
    if booking := _jobs(dask_scheduler).get(job):
        booking.wired.update(addresses)


def cancel(job: str, dask_scheduler: Any) -> None:
    if job in _jobs(dask_scheduler):
        dask_scheduler.plugins[_PLUGIN].end(job)


def booking_of(job: str | None, scheduler: Any) -> Booking | None:
    """It is up to date."""
    if booking := _jobs(scheduler).get(job or ""):
        booking.review(scheduler)
    return booking


async def await_change(job: str, changes: int, dask_scheduler: Any) -> None:
    """Return once the workers differ from those of the census that counted so many `changes`."""
    if (booking := _jobs(dask_scheduler).get(job)) and booking.changes == changes:
        await booking.changed.wait()


def _jobs(scheduler: Any) -> dict[str, Booking]:
    return scheduler.plugins[_PLUGIN].jobs if _PLUGIN in scheduler.plugins else {}


def _held_by_others(scheduler: Any, owner: Owner) -> set[str]:
    """The workers that have no thread left for the owner."""

    def held(is_ours: Callable[[Any], bool]) -> set[str]:
        return {
            address
            for address, worker in scheduler.workers.items()
            if sum(not (task in worker.long_running or is_ours(task)) for task in worker.processing)
            # A task that its client has given up still holds its thread.
            + worker.metrics.get("task_counts", {}).get("cancelled", 0)
            >= worker.nthreads
        }

    if not held(owner.has_made):
        return set()
    # The tasks of a caller's table have keys of their own.
    client = scheduler.clients.get(owner.client)
    awaited = filter(owner.has_made, client.wants_what if client else ())
    needed = with_inputs(awaited, lambda task: task.state != "memory")
    return held(lambda task: task in needed or owner.has_made(task))
