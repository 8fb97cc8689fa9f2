"""Waiting on a cluster. Every wait looks at the workers each second, and moves or ends work that is stuck."""

import concurrent.futures
import itertools
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import distributed
from distributed import Client, Future

from modmap.execution.health import Health
from modmap.execution.line import LOOK_SECONDS, Line, Stopwatch
from modmap.execution.progress import tell
from modmap.execution.tasks import PROCESS, name_of
from modmap_tasks.errors import ClusterError, warn
from modmap_tasks.execution import bookings, census, memory, probe, receipts, stranded
from modmap_tasks.execution.ownership import Owner

# However short the timeout, a worker is judged by several heartbeats.
_LEAST_SECONDS, _LEAST_HEARTBEATS = 3, 4
# Replacements may be on their way, and another job's tasks will end, so such a wait is this much longer.
_LONG = 8
# Results get time to travel even at this rate.
_SLOWEST_BYTES_A_SECOND = 1e6
# Work that has left one worker so often in one wait is only going round.
_MOST_MOVES = 3
_MOST_NAMED = 3


@dataclass
class _Wait:
    what: str
    keys: Sequence[Any] = ()
    # The workers whose answer is due.
    asked: Collection[str] = ()
    seconds: float = 0
    # Since anything last ran or changed.
    idle: float = 0
    marks: dict[str, int] = field(default_factory=dict)
    moves: Counter[str] = field(default_factory=Counter)
    has_warned: bool = False


class Watch:
    """Knows the workers of a cluster, and which of them are set aside because they were stuck."""

    def __init__(self, line: Line) -> None:
        self._line = line
        self._health: dict[str, Health] = {}
        self._aside: set[str] = set()
        self._census = census.Census({}, 0, 0, 0)
        self._stopwatch = Stopwatch()
        self._patience: float = line.timeout
        self._owner = Owner(line.client.id, PROCESS)
        self._job: str | None = None
        # A call that the scheduler answers once its workers are no longer those of the last census.
        self._change: concurrent.futures.Future[Any] | None = None
        self._looked = 0.0

    def book(self, job: str, demand: bookings.Demand) -> None:
        """Have an adaptive cluster start and keep workers, and the scheduler tell when they change."""
        self._job = job
        self._line.on_scheduler("a request for workers", bookings.book, job, self._owner, demand)

    def note_mailboxes(self, addresses: Iterable[str]) -> None:
        self._line.send(Client.run_on_scheduler, bookings.note_mailboxes, self._job, list(addresses))

    def give_back(self) -> None:
        """End the booking. If the scheduler does not hear of it, it ends with the client."""
        job, self._job = self._job, None
        if job is not None:
            with suppress(ClusterError, RuntimeError):
                call = self._line.start(Client.run_on_scheduler, bookings.cancel, job)
                _unanswered([call, *filter(None, [self._change])])

    @property
    def long_patience(self) -> float:
        return _LONG * self._patience

    @property
    def usable(self) -> dict[str, census.Seen]:
        """The workers for new tasks, as last seen."""
        workers = self._census.workers
        return {address: seen for address, seen in workers.items() if address not in self._aside} or workers

    @property
    def count(self) -> int:
        """Of all workers, usable or not."""
        return len(self._census.workers)

    @property
    def is_adaptive(self) -> bool:
        return self._census.is_adaptive

    def is_occupied(self, address: str) -> bool:
        return address in self._census.workers and self._census.workers[address].is_occupied

    def await_workers(self, *, first: bool = False) -> dict[str, census.Seen]:
        """The usable workers, as they are now. It asks the scheduler only if they may have changed."""
        has_changed = self._change is None or self._change.done()
        # Only a census shows that a worker has recovered.
        if has_changed or not self.count or (self._aside and time.monotonic() > self._looked + LOOK_SECONDS):
            self._look(_Wait("the list of workers"), first=first)
        if has_changed and self._job is not None:
            self._change = self._line.start(
                Client.run_on_scheduler, bookings.await_change, self._job, self._census.changes
            )
        return self.usable

    def await_change(self, seconds: float) -> bool:
        """Whether the workers differ from those of `await_workers`, now or within the `seconds`."""
        return self._change is None or bool(concurrent.futures.wait([self._change], seconds).done)

    def finish(self, what: str, futures: Sequence[Future], is_off: Callable[[], bool] = bool) -> None:
        """Wait until all futures are finished, one has failed, or the step `is_off`."""

        async def all_done(client: Client) -> None:
            with client.as_current():
                waiting = distributed.wait(futures, timeout=LOOK_SECONDS)
            with suppress(TimeoutError, CancelledError):
                await waiting

        def is_over() -> bool:
            concurrent.futures.wait([self._line.start(all_done)], 2 * LOOK_SECONDS)
            states = {future.status for future in futures}
            return states == {"finished"} or bool(states & {"error", "cancelled"}) or is_off()

        self._until(is_over, _Wait(what, [future.key for future in futures]))

    def results(self, futures: Sequence[Future], is_off: Callable[[], bool] = bool) -> list[Any]:
        """As `gather`, for finished tasks that may have left a receipt."""
        if not futures:
            return []
        keys = [future.key for future in futures]
        what = f"the results of {name_of(keys[0])!r}"
        found = receipts.opened(self._line.on_scheduler(what, receipts.collect, keys))
        rest = [future for future in futures if future.key not in found]
        if len(gathered := self.gather(rest, is_off)) < len(rest):
            return []
        found.update(zip((future.key for future in rest), gathered, strict=True))
        return [found[key] for key in keys]

    def gather(self, futures: Sequence[Future], is_off: Callable[[], bool] = bool) -> list[Any]:
        """The results, or none at all if the step `is_off` before they are here."""
        if not futures:
            return []
        call = self._line.start(Client.gather, futures, direct=False)
        try:
            wait = _Wait(f"the results of {name_of(futures[0].key)!r}", [future.key for future in futures])
            self._until(lambda: not _unanswered([call]) or is_off(), wait)
            return list(call.result()) if call.done() else []
        finally:
            call.cancel()

    def ask(
        self, what: str, workers: Iterable[str], function: Callable[..., Any], *args: Any
    ) -> dict[str, Any]:
        """Each worker's answer to a call. One that fails, or is lost or set aside meanwhile, has none."""
        calls = {
            address: self._line.start(Client.run, function, *args, workers=[address], on_error="ignore")
            for address in workers
        }
        wait = _Wait(what, asked=calls)

        def is_over() -> bool:
            due = _unanswered([calls[address] for address in wait.asked if address in self.usable])
            wait.asked = [address for address, call in calls.items() if call in due]
            return not due

        try:
            self._until(is_over, wait)
        finally:
            for call in calls.values():
                call.cancel()
        answers = [call.result() for call in calls.values() if not call.cancelled()]
        return {address: answer for found in answers for address, answer in found.items()}

    def cancel(self, futures: Sequence[Future]) -> None:
        self._line.send(Client.cancel, futures)

    def notify(self, workers: Iterable[str], function: Callable[..., Any], *args: Any) -> None:
        """Make a call on the workers, and do not wait for it."""
        self._line.send(Client.run, function, *args, workers=list(workers), on_error="ignore")

    def _until(self, is_over: Callable[[], bool], wait: _Wait) -> None:
        """`is_over` waits a moment itself."""
        self._stopwatch.lap()
        while not is_over():
            elapsed = self._look(wait)
            if self._census.unplaced:
                self._line.on_scheduler(wait.what, stranded.reschedule, wait.keys, self._owner)
            needed = {
                address: health
                for address, health in self._health.items()
                if health.is_needed or address in wait.asked
            }
            self._examine(needed)
            self._relieve(wait, needed)
            self._keep_time(wait, needed, elapsed)

    def _look(self, wait: _Wait, *, first: bool = False) -> float:
        """Take a census that has a worker in it. Returns the seconds since the last."""
        stopwatch, alone, has_told = Stopwatch(), 0.0, False
        while True:
            self._census = self._line.on_scheduler(wait.what, census.take, wait.keys, self._job)
            self._looked = time.monotonic()
            elapsed = self._note_census()
            if self._census.workers:
                return elapsed
            # An adaptive cluster may have to start a machine first.
            seconds_without_workers = self._line.timeout * (1 if first and not self.is_adaptive else _LONG)
            if (alone := alone + stopwatch.lap()) > seconds_without_workers:
                raise ClusterError(
                    f"the cluster at {self._line.address} has no workers, "
                    f"and none joined within {seconds_without_workers} s"
                )
            if alone > self._line.timeout and not has_told:
                has_told = True
                lack = "no worker has started yet" if first else "no worker is left"
                warn(f"{lack}; waiting up to {seconds_without_workers} s for one", "waiting")
            time.sleep(min(0.1 + alone / 10, LOOK_SECONDS))

    def _note_census(self) -> float:
        elapsed, beat, workers = self._stopwatch.lap(), self._census.heartbeat_seconds, self._census.workers
        self._patience = max(self._line.timeout, _LEAST_SECONDS, _LEAST_HEARTBEATS * beat)
        for address, health in list(self._health.items()):
            if address not in workers:
                warn(f"lost the worker {address}; others redo its share", "worker_lost")
            elif workers[address].process != health.seen.process:
                warn(f"lost the worker {address}; it was restarted, and redoes its share", "worker_lost")
            else:
                continue
            del self._health[address]
        for address, seen in workers.items():
            self._health.setdefault(address, Health(seen, self._patience)).update(seen, elapsed, beat)
        self._aside = {address for address in self._aside & set(workers) if not self._health[address].is_fit}
        return elapsed

    def _examine(self, needed: dict[str, Health]) -> None:
        """Ask a silent worker's machine how its process is, and have a paused one give back free memory."""
        if paused := [address for address, health in needed.items() if health.seen.paused and health.stalled]:
            self.notify(paused, memory.trim)
        calls = {}
        for address, health in needed.items():
            if health.quiet >= health.patience / 2:
                if signs := probe.vital_signs(health.seen.pid, address):
                    health.note_vital_signs(*signs)
                else:
                    where = {"workers": [address], "nanny": True, "on_error": "ignore"}
                    calls[address] = self._line.start(
                        Client.run, probe.vital_signs, health.seen.pid, address, **where
                    )
        _unanswered(calls.values())
        for address, call in calls.items():
            # The worker may have no nanny, or have left.
            if not call.cancel() and not call.exception() and (signs := call.result().get(address)):
                needed[address].note_vital_signs(*signs)

    def _relieve(self, wait: _Wait, needed: dict[str, Health]) -> None:
        """Move the work of stuck workers to fit ones. End the run if there will never be any."""
        stuck = [
            address
            for address, health in needed.items()
            if health.is_stuck or (address in self._aside and (health.seen.unstarted or health.is_silent))
        ]
        fit = [address for address, health in self._health.items() if health.is_fit and address not in stuck]
        if any(health.is_stuck for health in needed.values()) and all(
            health.is_hopeless for health in self._health.values()
        ):
            # Those whose work has moved already are stuck too.
            all_stuck = sorted({*stuck, *(self._aside & self._health.keys())})
            raise self._failure(wait, all_stuck, "no other worker can take over")
        if stuck and fit:
            for address in sorted(set(stuck) - self._aside):
                wait.moves[address] += 1
                if wait.moves[address] > _MOST_MOVES:
                    raise self._failure(wait, stuck, "moving the work did not help")
                warn(f"waited for {wait.what}: {self._describe([address])}; its work moves", "worker_stuck")
            self._aside.update(stuck)
            stand_ins = dict(zip(sorted(self._aside), itertools.cycle(sorted(fit))))
            silent = self._silent_aside()
            dropped = self._line.on_scheduler(
                wait.what, stranded.give_up_results, wait.keys, self._owner, silent
            )
            self._hang_up()
            self._line.on_scheduler(
                wait.what, stranded.move, wait.keys, self._owner, dropped, stand_ins, silent
            )
        elif any(health.stalled for health in needed.values()):
            # A transfer can have begun while the work moved.
            self._hang_up()

    def _silent_aside(self) -> set[str]:
        return {address for address in self._aside if self._health[address].is_silent}

    def _hang_up(self) -> None:
        if silent := self._silent_aside():
            others = list(set(self._health) - silent)
            call = self._line.start(Client.run, stranded.hang_up, silent, workers=others, on_error="ignore")
            concurrent.futures.wait([call], self._patience)
            call.cancel()

    def _keep_time(self, wait: _Wait, needed: dict[str, Health], elapsed: float) -> None:
        """Say what a long wait is for, and end one in which nothing happens, whatever the cause."""
        marks = {address: health.seen.mark for address, health in needed.items()}
        late = [
            address
            for address, health in needed.items()
            if health.is_silent or (health.seen.unstarted and not health.seen.working)
        ]
        is_active = any(health.is_working for health in needed.values()) or (
            not late and any(health.seen.members for health in needed.values())
        )
        wait.idle, wait.marks = 0 if is_active or marks != wait.marks else wait.idle + elapsed, marks
        limit = self.long_patience + self._census.result_bytes / _SLOWEST_BYTES_A_SECOND
        if wait.idle > limit:
            raise self._failure(wait, late or list(needed), f"nothing has happened for {limit:.0f} s")
        if wait.idle > 1.5 * self._patience and not wait.has_warned:
            wait.has_warned = True
            cause = self._describe(late or list(needed))
            warn(f"waiting up to {limit:.0f} s for {wait.what}: {cause}", "waiting")
        before, wait.seconds, period = wait.seconds, wait.seconds + elapsed, self.long_patience / 2
        if wait.seconds // period > before // period:
            busy = [address for address, health in needed.items() if health.has_tasks] or list(needed)
            tell(f"waiting for {wait.what} ({wait.seconds:.0f} s so far): {self._describe(busy)}", "waiting")

    def _describe(self, addresses: Sequence[str]) -> str:
        named = [f"the worker {address} {self._health[address]}" for address in sorted(addresses)]
        rest = [f"and so on for {len(named) - _MOST_NAMED} more"] * (len(named) > _MOST_NAMED)
        return ", ".join(named[:_MOST_NAMED] + rest) or "the scheduler gives it to no worker"

    def _failure(self, wait: _Wait, addresses: Sequence[str], reason: str) -> ClusterError:
        advice = ""
        if any(self._health[address].seen.paused for address in addresses):
            advice = "; raise the workers' memory limit to what --dry-run names, or add workers"
        return ClusterError(f"gave up waiting for {wait.what}: {self._describe(addresses)}; {reason}{advice}")


def _unanswered(calls: Iterable[concurrent.futures.Future[Any]]) -> set[concurrent.futures.Future[Any]]:
    return concurrent.futures.wait(calls, LOOK_SECONDS).not_done
