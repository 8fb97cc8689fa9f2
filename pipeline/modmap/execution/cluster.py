"""Running on dask.distributed: check the workers, and keep each chunk on one of them."""

import importlib
import itertools
import os
import time
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import dask
import numpy as np
import pyarrow as pa
from distributed import Client, KilledWorker

from modmap.execution.line import LOOK_SECONDS, Line
from modmap.execution.runner import Kept, Scratch, ThreadRunner
from modmap.execution.tasks import Task, graph_of, name_of
from modmap.execution.watch import Watch
from modmap_tasks import __version__
from modmap_tasks.errors import ClusterError, InputError, warn
from modmap_tasks.execution import memory, probe, team
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.store import ParquetStore, load_array, save_array

# A team starts again so many times after the loss of a member.
_ATTEMPTS = 4
_ERROR_SECONDS = 30


class _Scratch:
    """Its end deletes some files."""


def _delete_quietly(store: ParquetStore, names: Sequence[str]) -> None:
    # Whatever is left goes with the run's whole scratch folder.
    with suppress(Exception):
        store.delete(names)


class ClusterRunner:
    """A dask.distributed client. Kept results are futures whose history ends in stored files."""

    is_local = False

    def __init__(self, client: Client, local: ThreadRunner, folder: Location, timeout: int) -> None:
        self.store = ParquetStore(folder)
        self.local = local
        self._client = client
        self._shared = itertools.count()
        # For each address, the id of the process there that has a mailbox.
        self._mailboxes: dict[str, str] = {}
        line = Line(client, timeout)
        # The scheduler unpickles each graph, and takes the census of the workers.
        _refuse_other_version("the scheduler", line.on_scheduler("its version of modmap", _version_finder()))
        self._watch = Watch(line)
        self._workers = sorted(self._watch.await_workers(first=True))

    def check(self, inputs: Sequence[Location]) -> None:
        """Refuse a cluster with a worker that has other code, or cannot reach the files."""
        watch, marker = self._watch, self.store.folder / "probe"
        for worker, version in watch.ask("each worker's version", watch.usable, _version_finder()).items():
            _refuse_other_version(f"worker {worker}", version)
        marker.write(b"")
        faults = watch.ask("a check of the storage", watch.usable, probe.unreachable, inputs, marker)
        for worker, fault in faults.items():
            if fault:
                raise InputError(
                    f"worker {worker} {fault}; the input and OUT must be on storage that all workers share"
                )

    def worker_threads(self) -> list[int]:
        usable = self._watch.await_workers()
        self._workers = sorted(usable)
        return [usable[worker].threads for worker in self._workers]

    def compute(self, tasks: Sequence[Task]) -> list[Any]:
        return self._watch.gather(self.keep(tasks))

    def keep(self, tasks: Sequence[Task]) -> list[Kept]:
        if not tasks:
            return []
        self._replace_lost_workers()
        # A preference only: if the worker is lost, another reloads the chunk and goes on.
        futures = self._submit(tasks, anywhere=True)
        try:
            self._watch.finish(f"the step {name_of(futures[0].key)!r}", futures)
            _raise_failure(futures)
        except BaseException:
            # The traceback would keep them alive on a caller's cluster.
            self._watch.cancel(futures)
            raise
        return futures

    def together(
        self, function: Callable[..., dict[str, Any]], members: Sequence[tuple[Any, ...]]
    ) -> list[dict[str, Any]]:
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                return self._try_together(function, members)
            except team.PeerLostError as error:
                cause = str(error)
                self._mailboxes.clear()
            if attempt < _ATTEMPTS:
                warn(f"{cause}, so a step starts again (try {attempt + 1} of {_ATTEMPTS})", "retry")
        raise ClusterError(
            f"one step lost a worker {_ATTEMPTS} times, and the last time {cause}; most likely the workers "
            "reach their memory limit, or cannot connect to one another"
        )

    def _try_together(
        self, function: Callable[..., dict[str, Any]], members: Sequence[tuple[Any, ...]]
    ) -> list[dict[str, Any]]:
        self._replace_lost_workers()
        watch, usable, token = self._watch, self._watch.usable, os.urandom(6).hex()
        addresses = tuple(self._workers[rank % len(self._workers)] for rank in range(len(members)))
        self._mailboxes |= watch.ask("the workers' mailboxes", self._absent(addresses), team.open_mailbox)
        if absent := self._absent(addresses):
            raise _dropped_out(absent)
        places = [
            team.Member(
                token,
                rank,
                addresses,
                usable[address].threads,
                self.store.folder / f"team-{token}-{rank}",
                watch.long_patience,
            )
            for rank, address in enumerate(addresses)
        ]
        tasks = [
            Task(team.serve, place, function, *args, worker=place.rank)
            for place, args in zip(places, members, strict=True)
        ]
        futures = self._submit(tasks, anywhere=False)
        try:
            self._finish_team(f"the step {function.__module__.rpartition('.')[2]!r}", futures, addresses)
            return [team.result_of(place) for place in places]
        except BaseException:
            watch.notify(set(addresses), team.abandon, token)
            self._watch.cancel(futures)
            raise
        finally:
            with suppress(Exception):
                for place in places:
                    place.result.remove_file()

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
        if losses and not self._absent(addresses):
            # The scheduler needs a moment to notice a worker that its peers found dead.
            time.sleep(2 * LOOK_SECONDS)
            raise team.PeerLostError(losses[0])
        if any(future.status != "finished" for future in futures):
            raise _dropped_out(self._absent(addresses) or addresses)

    def _absent(self, addresses: Sequence[str]) -> list[str]:
        """Those that are lost or set aside, or whose present process has no mailbox."""
        processes = {address: seen.process for address, seen in self._watch.usable.items()}
        return sorted({one for one in addresses if processes.get(one, "") != self._mailboxes.get(one)})

    def _submit(self, tasks: Sequence[Task], *, anywhere: bool) -> list[Kept]:
        graph, workers = graph_of(tasks)
        holders = {key: [self._workers[worker % len(self._workers)]] for key, worker in workers.items()}
        # To the scheduler, a stuck worker can look idle.
        others = sorted(self._watch.usable) if self._watch.has_set_aside else []
        with dask.annotate(workers=lambda key: holders.get(key, others), allow_other_workers=anywhere):
            return list(self._client.get(graph, [task.spec.key for task in tasks], sync=False))

    def fetch(self, kept: Kept) -> Any:
        return self._watch.gather([kept])[0]

    def share(self, values: np.ndarray | pa.Array) -> Kept:
        name = f"shared-{next(self._shared)}"
        return self.keep([Task(load_array, self.store, name, save_array(self.store, name, values))])[0]

    def release(self, names: Sequence[str]) -> Scratch:
        # The files stay while a result lives that a lost worker would have to redo from them.
        self._watch.ask("freed memory", self._watch.usable, memory.trim)
        scratch = _Scratch()
        weakref.finalize(scratch, _delete_quietly, self.store, tuple(names)).atexit = False
        return scratch

    def _replace_lost_workers(self) -> None:
        usable = self._watch.await_workers()
        for index, address in enumerate(self._workers):
            if address not in usable:
                self._workers[index] = min(sorted(usable), key=self._workers.count)


def compute_watched(collection: Any, client: Client, timeout: int) -> Any:
    line = Line(client, timeout)
    # A job on threads does not need modmap on the caller's cluster, but the census does.
    if line.on_scheduler("its version of modmap", _version_finder()) != __version__:
        return collection.compute()
    watch, futures = Watch(line), [client.compute(collection)]
    watch.finish("a table of the caller's", futures)
    _raise_failure(futures)
    return watch.gather(futures)[0]


def _version_finder() -> Callable[[], str | None]:
    # Nested, so that it travels as code and also runs where modmap is not installed.
    def installed_version() -> str | None:
        try:
            return str(importlib.import_module("modmap_tasks").__version__)
        except ImportError:
            return None

    return installed_version


def _refuse_other_version(process: str, version: str | None) -> None:
    if version != __version__:
        found = f"has modmap {version}" if version else "has no modmap installed"
        raise InputError(f"{process} {found}; it needs version {__version__}, as here")


def _raise_failure(futures: Sequence[Kept]) -> None:
    for future in futures:
        # The error is here already, but is read on the client's loop, which its owner can stop.
        if future.status in ("error", "cancelled"):
            future.result(timeout=_ERROR_SECONDS)


def _dropped_out(addresses: Sequence[str]) -> team.PeerLostError:
    return team.PeerLostError(f"the worker {' and '.join(addresses[:3])} dropped out")
