"""Running on dask.distributed: steps of tasks and of teams, with each chunk kept on one worker."""

import itertools
import os
import weakref
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import dask
import numpy as np
import pyarrow as pa
from distributed import Client, KilledWorker

from modmap.execution.demand import demand_for
from modmap.execution.line import LOOK_SECONDS, Line
from modmap.execution.roster import Roster, refuse_other_version, version_finder
from modmap.execution.runner import Kept, Scratch, ThreadRunner
from modmap.execution.tasks import Task, graph_of, name_of
from modmap.execution.watch import Watch
from modmap_tasks import __version__
from modmap_tasks.errors import ClusterError, warn
from modmap_tasks.execution import memory, team
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.receipts import with_receipt
from modmap_tasks.execution.store import ParquetStore, load_array, save_array

# A team starts again so many times after the loss of a member.
_ATTEMPTS = 4
_ERROR_SECONDS = 30


class _OccupiedError(Exception):
    """A member cannot start, because other people's tasks have taken its worker."""


class _Scratch:
    """Its end deletes some files."""


def _delete_quietly(store: ParquetStore, names: Sequence[str]) -> None:
    # Whatever is left goes with the run's whole scratch folder.
    with suppress(Exception):
        store.delete(names)


class ClusterRunner:
    """A dask.distributed client. Kept results are futures whose history ends in stored files.

    It has the cluster's workers booked until it is closed, at first for an input of so many `rows`.
    """

    is_local = False

    def __init__(
        self, client: Client, local: ThreadRunner, folder: Location, timeout: int, rows: int = 0
    ) -> None:
        self.store = ParquetStore(folder)
        self.local = local
        self._client = client
        self._shared = itertools.count()
        # Tables in a remote store that nothing needs any more. The next step deletes them.
        self._spent: deque[Sequence[str]] = deque()
        self._job = os.urandom(6).hex()
        # For each address, the id of the process there that has a mailbox.
        self._mailboxes: dict[str, str] = {}
        # The token of the last team, and the processes that its wires connect.
        self._token = ""
        self._wired: list[tuple[str, str]] = []
        line = Line(client, timeout)
        # The scheduler unpickles each graph, and takes the census of the workers.
        refuse_other_version("the scheduler", line.on_scheduler("its version of modmap", version_finder()))
        self._watch = Watch(line)
        self._roster = Roster(self._watch, self._job)
        try:
            self.expect(0, rows)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Give the workers back."""
        self._watch.give_back()

    def expect(self, nodes: int, rows: int) -> None:
        """Ask an adaptive cluster for the workers that a network of this size can use."""
        self._roster.ask_for(demand_for(nodes, rows))

    def check(self, inputs: Sequence[Location]) -> None:
        """Refuse a cluster with a worker that has other code, or cannot reach the files."""
        self._roster.check(inputs, self.store.folder / "probe")

    def worker_threads(self) -> list[int]:
        return self._roster.reseat()

    def compute(self, tasks: Sequence[Task]) -> list[Any]:
        return self._watch.results(self.keep([task.then(with_receipt) for task in tasks]))

    def keep(self, tasks: Sequence[Task]) -> list[Kept]:
        if not tasks:
            return []
        # A preference only: if the worker is lost, another reloads the chunk and goes on.
        futures = self._submit(tasks, seats=self._roster.seats(), anywhere=True)
        try:
            self._watch.finish(f"the step {name_of(futures[0].key)!r}", futures)
            _raise_failure(futures)
        except BaseException:
            # The traceback would keep them alive on a caller's cluster.
            self._watch.cancel(futures)
            raise
        return futures

    def together(self, function: Callable[..., Any], members: Sequence[tuple[Any, ...]]) -> list[Any]:
        attempt = 1
        while True:
            try:
                return self._try_together(function, members)
            except _OccupiedError:
                # That is no fault, and the watch has said that the work moves.
                continue
            except team.PeerLostError as error:
                cause = str(error)
                self._mailboxes.clear()
            if attempt == _ATTEMPTS:
                raise ClusterError(
                    f"one step lost a worker {_ATTEMPTS} times, and the last time {cause}; most likely the "
                    "workers reach their memory limit, or cannot connect to one another"
                )
            attempt += 1
            warn(f"{cause}, so a step starts again (try {attempt} of {_ATTEMPTS})", "retry")

    def _try_together(self, function: Callable[..., Any], members: Sequence[tuple[Any, ...]]) -> list[Any]:
        seats = self._roster.seats()
        watch, usable = self._watch, self._watch.usable
        addresses = tuple(seats[rank % len(seats)] for rank in range(len(members)))
        token = self._prepare_team(addresses)
        name = getattr(function, "__name__", "team")
        places = [
            team.Member(token, rank, addresses, usable[address].threads, watch.long_patience)
            for rank, address in enumerate(addresses)
        ]
        tasks = [
            Task(team.serve, place, function, *args, worker=place.rank, name=name)
            for place, args in zip(places, members, strict=True)
        ]
        futures = self._submit([task.then(with_receipt) for task in tasks], seats=seats, anywhere=False)
        try:
            self._finish_team(f"the step {function.__module__.rpartition('.')[2]!r}", futures, addresses)
            return self._results_of_team(futures, addresses)
        except BaseException:
            self._cut_wires()
            watch.cancel(futures)
            raise

    def _prepare_team(self, addresses: Sequence[str]) -> str:
        """Give each worker a mailbox, and return the team's token."""
        if absent := self._absent(addresses):
            opened = self._watch.ask("the workers' mailboxes", absent, team.open_mailbox)
            self._watch.note_mailboxes(opened)
            self._mailboxes |= opened
        if absent := self._absent(addresses):
            raise _dropped_out(absent)
        processes = [(address, self._mailboxes[address]) for address in addresses]
        if processes != self._wired:
            self._cut_wires()
            self._token, self._wired = f"{self._job}-{os.urandom(6).hex()}", processes
        return self._token

    def _cut_wires(self) -> None:
        if self._wired:
            self._watch.notify({address for address, _ in self._wired}, team.abandon, self._token)
        self._wired = []

    def _finish_team(self, what: str, futures: Sequence[Kept], addresses: Sequence[str]) -> None:
        """Wait for all members, and raise the error of any. It is PeerLostError if one of them is lost."""
        self._watch.finish(what, futures, lambda: bool(self._absent(addresses)))
        losses = []
        for future in futures:
            try:
                _raise_failure([future])
            except team.PeerLostError as error:
                losses.append(str(error))
            except KilledWorker as error:
                losses.append(f"the worker {error.last_worker.address} died")
        absent = self._absent(addresses)
        if losses and not absent:
            # The scheduler needs a moment to notice a worker that its peers found dead.
            self._watch.await_change(2 * LOOK_SECONDS)
            raise team.PeerLostError(losses[0])
        if any(future.status != "finished" for future in futures):
            if absent and all(map(self._watch.is_occupied, absent)):
                raise _OccupiedError
            raise _dropped_out(absent or addresses)

    def _results_of_team(self, futures: Sequence[Kept], addresses: Sequence[str]) -> list[Any]:
        # Dask would redo a lost result by running its member alone, so the whole team starts again instead.
        try:
            parcels = self._watch.results(futures, lambda: bool(self._absent(addresses)))
        except KilledWorker:
            parcels = []
        if len(parcels) < len(futures):
            raise _dropped_out(self._absent(addresses) or addresses)
        return [parcel.content for parcel in parcels]

    def _absent(self, addresses: Sequence[str]) -> list[str]:
        """Those that are lost or set aside, or whose present process has no mailbox."""
        processes = {address: seen.process for address, seen in self._watch.usable.items()}
        return sorted({one for one in addresses if processes.get(one, "") != self._mailboxes.get(one)})

    def _submit(self, tasks: Sequence[Task], *, seats: Sequence[str], anywhere: bool) -> list[Kept]:
        while self._spent:
            _delete_quietly(self.store, self._spent.popleft())
        graph, workers = graph_of(tasks)
        holders = {key: [seats[worker % len(seats)]] for key, worker in workers.items()}
        # To the scheduler, a worker that is stuck or has one long task can look nearly idle.
        free = self._roster.free
        others = sorted(free) if len(free) < self._watch.count else []
        with dask.annotate(workers=lambda key: holders.get(key, others), allow_other_workers=anywhere):
            return list(self._client.get(graph, [task.spec.key for task in tasks], sync=False))

    def share(self, values: np.ndarray | pa.Array) -> Kept:
        name = f"shared-{next(self._shared)}"
        return self.keep([Task(load_array, self.store, name, save_array(self.store, name, values))])[0]

    def release(self, names: Sequence[str]) -> Scratch:
        # The files stay while a result lives that a lost worker would have to redo from them.
        self._watch.notify(self._roster.free, memory.trim)
        scratch = _Scratch()
        # The garbage collector can come on any thread, and long after the job. It must not wait for a server.
        drop = partial(_delete_quietly, self.store) if self.store.folder.is_local else self._spent.append
        weakref.finalize(scratch, drop, tuple(names)).atexit = False
        return scratch


def compute_watched(collection: Any, client: Client, timeout: int) -> Any:
    line = Line(client, timeout)
    # A job on threads does not need modmap on the caller's cluster, but the census does.
    if line.on_scheduler("its version of modmap", version_finder()) != __version__:
        return collection.compute()
    watch, futures = Watch(line), [client.compute(collection)]
    watch.finish("a table of the caller's", futures)
    _raise_failure(futures)
    return watch.gather(futures)[0]


def _raise_failure(futures: Sequence[Kept]) -> None:
    for future in futures:
        # The error is here already, but is read on the client's loop, which its owner can stop.
        if future.status in ("error", "cancelled"):
            future.result(timeout=_ERROR_SECONDS)


def _dropped_out(addresses: Sequence[str]) -> team.PeerLostError:
    return team.PeerLostError(f"the worker {' and '.join(addresses[:3])} dropped out")
