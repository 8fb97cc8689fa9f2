"""The workers that a job uses: asking for them, checking each, and leaving out those that are not free."""

import importlib
from collections.abc import Callable, Collection, Sequence

from modmap.execution.progress import tell
from modmap.execution.seating import reseated, with_stand_ins
from modmap.execution.watch import Watch
from modmap_tasks import __version__
from modmap_tasks.errors import InputError, warn
from modmap_tasks.execution import probe
from modmap_tasks.execution.bookings import Demand
from modmap_tasks.execution.census import Seen
from modmap_tasks.execution.location import Location

# Workers that were asked for together arrive about together. Any that come later join at a later step.
_ARRIVAL_SECONDS = 2


class Roster:
    def __init__(self, watch: Watch, job: str) -> None:
        self._watch, self._job = watch, job
        # The workers for new tasks, as last seen. If none is free, these are the ones to wait for.
        self.free: dict[str, Seen] = {}
        self._seats: list[str] = []
        self._asked = 0
        # The files that a worker must reach, and the one whose folder it must share.
        self._probe: tuple[Sequence[Location], Location] | None = None
        # By the id of each process that was checked: what is wrong with it, if anything.
        self._faults: dict[str, str | None] = {}
        self._occupied: set[str] = set()

    def ask_for(self, demand: Demand) -> None:
        """Book the workers, and wait for one. On an adaptive cluster, wait while more of them arrive."""
        watch, asked, self._asked = self._watch, self._asked, demand.workers
        watch.book(self._job, demand)
        watch.await_workers(first=not asked)
        if watch.is_adaptive and demand.workers > max(asked, 1):
            tell(f"asked the cluster for {demand.workers} workers", "workers")
            while watch.count < demand.workers and watch.await_change(_ARRIVAL_SECONDS):
                watch.await_workers()
        self.reseat()

    def check(self, inputs: Sequence[Location], marker: Location) -> None:
        """Refuse the cluster if a worker is unfit for the job. One that joins later is only left out."""
        self._probe = inputs, marker
        if faults := self._examine(self.free):
            raise InputError(faults[0])

    def reseat(self) -> list[int]:
        """Give each free worker one index, and return their threads."""
        self._refresh()
        self._seats = reseated(self._seats, self.free)
        return [self.free[address].threads for address in self._seats]

    def seats(self) -> list[str]:
        """The worker for each index of the last `reseat`. Others stand in for those that are gone since."""
        self._refresh()
        return with_stand_ins(self._seats, self.free)

    def _refresh(self) -> None:
        watch = self._watch
        # A worker that has paused with our data mostly goes on soon. If it does not, the watch sets it aside.
        ready = {
            address: seen
            for address, seen in watch.await_workers().items()
            if not seen.is_occupied and (address in self.free or not seen.paused)
        }
        sound = self._sound(ready) or self._sound(watch.usable)
        if not sound:
            raise InputError(self._faults[next(iter(watch.usable.values())).process])
        occupied = {address for address in watch.usable.keys() - sound if watch.is_occupied(address)}
        for address in sorted(occupied - self._occupied):
            report = warn if address in self.free else tell
            report(f"the worker {address} has all its threads held by other tasks; it is left out", "workers")
        self.free, self._occupied = sound, occupied

    def _sound(self, workers: dict[str, Seen]) -> dict[str, Seen]:
        for fault in self._examine(workers):
            warn(f"{fault}; it is left out", "workers")
        # The check is a wait, in which workers can be lost or set aside.
        usable = self._watch.usable
        return {
            address: usable[address]
            for address in workers
            if address in usable and not self._faults.get(usable[address].process)
        }

    def _examine(self, workers: dict[str, Seen]) -> list[str]:
        """Check those that are new, and return what is wrong with them."""
        new = [address for address, seen in workers.items() if seen.process not in self._faults]
        if self._probe is None or not new:
            return []
        faults = _faults_of(new, self._watch, *self._probe)
        self._faults |= {workers[address].process: faults.get(address) for address in new}
        return list(faults.values())


def _faults_of(
    workers: Collection[str], watch: Watch, inputs: Sequence[Location], marker: Location
) -> dict[str, str]:
    marker.write(b"")
    versions = watch.ask("each worker's version", workers, version_finder())
    faults = {
        address: _other_version(f"worker {address}", version)
        for address, version in versions.items()
        if version != __version__
    }
    alike = [address for address in versions if address not in faults]
    for address, fault in watch.ask(
        "a check of the storage", alike, probe.unreachable, inputs, marker
    ).items():
        if fault:
            faults[address] = (
                f"worker {address} {fault}; the input and OUT must be on storage that all workers share"
            )
    return faults


def version_finder() -> Callable[[], str | None]:
    # Nested, so that it travels as code and also runs where modmap is not installed.
    def installed_version() -> str | None:
        try:
            return str(importlib.import_module("modmap_tasks").__version__)
        except ImportError:
            return None

    return installed_version


def refuse_other_version(process: str, version: str | None) -> None:
    if version != __version__:
        raise InputError(_other_version(process, version))


def _other_version(process: str, version: str | None) -> str:
    found = f"has modmap {version}" if version else "has no modmap installed"
    return f"{process} {found}; it needs version {__version__}, as here"
