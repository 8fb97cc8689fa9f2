"""Running on dask.distributed: check the workers, and keep each chunk on one of them."""

import importlib
import itertools
import os
import time
import weakref
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import dask
import dask.system
import numpy as np
import pyarrow as pa
from distributed import Client, KilledWorker, wait

from modmap.execution.connection import LOST
from modmap.execution.jobs import Job, graph_of
from modmap.execution.runner import Kept, Scratch, ThreadRunner
from modmap_tasks import __version__
from modmap_tasks.errors import ClusterError, InputError, warn
from modmap_tasks.execution import memory, probe, stranded, team
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.secrets import redact
from modmap_tasks.execution.store import ParquetStore, load_array, save_array

_WATCH_SECONDS = 2
# A cluster that had workers may be waiting for replacements, so it gets longer than at the start.
_REPLACEMENT_PATIENCE = 8
# A team starts again so many times after the loss of a member.
_ATTEMPTS = 4


class _Scratch:
    """Its end deletes some files."""


def _delete_quietly(store: ParquetStore, names: Sequence[str]) -> None:
    # Whatever is left goes with the run's whole scratch folder.
    with suppress(Exception):
        store.delete(names)


class ClusterRunner:
    """A dask.distributed client. Kept results are futures whose history ends in stored files."""

    def __init__(self, client: Client, local: ThreadRunner, folder: Location, timeout: int) -> None:
        self.store = ParquetStore(folder)
        self.local = local
        self._client = client
        self._timeout = timeout
        self._shared = itertools.count()
        self._lost: set[str] = set()
        self._with_mailbox: set[str] = set()
        self._threads = self._await_workers(timeout)
        self._workers = sorted(self._threads)

    def check(self, inputs: Sequence[Location]) -> None:
        """Refuse a cluster with a worker that has other code, or cannot reach the files."""

        # Nested, so that it travels as code and also runs where modmap is not installed.
        def installed_version() -> str | None:
            try:
                return str(importlib.import_module("modmap_tasks").__version__)
            except ImportError:
                return None

        answers = self._client.run(installed_version, on_error="ignore")
        versions = {f"worker {worker}": version for worker, version in answers.items()}
        # The scheduler unpickles each graph.
        versions["the scheduler"] = self._client.run_on_scheduler(installed_version)
        for process, version in versions.items():
            if version != __version__:
                found = f"has modmap {version}" if version else "has no modmap installed"
                raise InputError(f"{process} {found}; it needs version {__version__}, as here")
        marker = self.store.folder / "probe"
        marker.write(b"")
        for worker, fault in self._client.run(probe.unreachable, inputs, marker, on_error="ignore").items():
            if fault:
                raise InputError(
                    f"worker {worker} {fault}; the input and OUT must be on storage that all workers share"
                )

    def worker_threads(self) -> list[int]:
        self._threads = self._await_workers(_REPLACEMENT_PATIENCE * self._timeout)
        self._workers = sorted(self._threads)
        return [self._threads[worker] for worker in self._workers]

    def compute(self, jobs: Sequence[Job]) -> list[Any]:
        return list(self._client.gather(self.keep(jobs)))

    def keep(self, jobs: Sequence[Job]) -> list[Kept]:
        if not jobs:
            return []
        self._replace_lost_workers()
        # A preference only: if the worker is lost, another reloads the chunk and goes on.
        futures = self._submit(jobs, anywhere=True)
        self._finish(futures)
        return futures

    def together(
        self, function: Callable[..., dict[str, Any]], members: Sequence[tuple[Any, ...]]
    ) -> list[dict[str, Any]]:
        for attempt in range(_ATTEMPTS):
            self._replace_lost_workers()
            if attempt:
                warn(f"a step lost a worker, and starts again (try {attempt + 1} of {_ATTEMPTS})", "retry")
            token = os.urandom(6).hex()
            addresses = tuple(self._workers[rank % len(self._workers)] for rank in range(len(members)))
            if strangers := set(addresses) - self._with_mailbox:
                self._client.run(team.open_mailbox, workers=list(strangers), on_error="ignore")
                self._with_mailbox |= strangers
            places = [
                team.Member(
                    token, rank, addresses, self._threads[address], self.store.folder / f"team-{token}-{rank}"
                )
                for rank, address in enumerate(addresses)
            ]
            jobs = [
                Job(team.serve, place, function, *args, worker=place.rank)
                for place, args in zip(places, members, strict=True)
            ]
            futures, whole = self._submit(jobs, anywhere=False), False
            try:
                if whole := self._finish_team(futures, addresses):
                    return [team.result_of(place) for place in places]
            finally:
                with suppress(Exception):
                    if not whole:
                        self._client.run(team.abandon, token, on_error="ignore")
                        self._client.cancel(futures)
                    for place in places:
                        place.result.remove_file()
        raise ClusterError(
            f"one step lost a worker {_ATTEMPTS} times; most likely the workers reach their memory limit, "
            "or cannot connect to one another"
        )

    def _submit(self, jobs: Sequence[Job], *, anywhere: bool) -> list[Kept]:
        graph, workers = graph_of(jobs)
        homes = {key: [self._workers[worker % len(self._workers)]] for key, worker in workers.items()}
        with dask.annotate(workers=lambda key: homes.get(key, []), allow_other_workers=anywhere):
            return list(self._client.get(graph, [job.task.key for job in jobs], sync=False))

    def _finish_team(self, futures: Sequence[Kept], addresses: Sequence[str]) -> bool:
        """Wait for all members, and raise the error of any. False if one of them is lost."""
        while True:
            with suppress(TimeoutError), self._client.as_current():
                wait(futures, timeout=_WATCH_SECONDS)
            if all(future.status == "finished" for future in futures):
                return True
            failed = [future for future in futures if future.status in ("error", "cancelled")]
            for future in failed:
                with suppress(team.PeerLostError, KilledWorker):
                    future.result()
            if failed:
                # The scheduler needs a moment to notice a worker that its peers found dead.
                time.sleep(_WATCH_SECONDS)
            if failed or not set(addresses) <= set(
                self._await_workers(_REPLACEMENT_PATIENCE * self._timeout)
            ):
                return False
            # What the members need may be waiting for a worker that was lost earlier.
            self._client.run_on_scheduler(stranded.reschedule)

    def fetch(self, kept: Kept) -> Any:
        return kept.result()

    def share(self, values: np.ndarray | pa.Array) -> Kept:
        return self.keep([self._loading(values, None)])[0]

    def scatter(self, pieces: Iterable[np.ndarray]) -> list[Kept]:
        return self.keep([self._loading(piece, worker) for worker, piece in enumerate(pieces)])

    def release(self, names: Sequence[str]) -> Scratch:
        # The files stay while a result lives that a lost worker would have to redo from them.
        self._client.run(memory.trim, on_error="ignore")
        scratch = _Scratch()
        weakref.finalize(scratch, _delete_quietly, self.store, tuple(names)).atexit = False
        return scratch

    def _loading(self, values: np.ndarray | pa.Array, worker: int | None) -> Job:
        name = f"shared-{next(self._shared)}"
        return Job(load_array, self.store, name, save_array(self.store, name, values), worker=worker)

    def _finish(self, futures: Sequence[Kept]) -> None:
        """Wait for the futures, raise the first error among them, and notice an empty cluster."""
        while True:
            try:
                with self._client.as_current():
                    wait(futures, timeout=_WATCH_SECONDS)
            except TimeoutError:
                self._await_workers(_REPLACEMENT_PATIENCE * self._timeout)
                if not self._client.run_on_scheduler(stranded.reschedule):
                    self._refuse_if_all_were_lost()
            for future in futures:
                if future.status in ("error", "cancelled"):
                    future.result()
            if all(future.status == "finished" for future in futures):
                return

    def _refuse_if_all_were_lost(self) -> None:
        """Without the repair of stranded tasks, this run would wait for ever."""
        if not set(self._workers) & set(self._client.nthreads()):
            raise ClusterError("all workers were replaced at once; continue with --resume")

    def _await_workers(self, seconds: int) -> dict[str, int]:
        deadline = time.monotonic() + seconds
        while True:
            if self._client.status != "running" or self._client.scheduler is None:
                raise ClusterError(LOST)
            try:
                threads = self._client.nthreads()
            except OSError:
                raise ClusterError(LOST) from None
            if threads:
                return dict(threads)
            if time.monotonic() > deadline:
                address = redact(str(self._client.scheduler.address))
                raise ClusterError(
                    f"the cluster at {address} has no workers, and none joined within {seconds} s"
                )
            time.sleep(0.1)

    def _replace_lost_workers(self) -> None:
        alive = self._await_workers(_REPLACEMENT_PATIENCE * self._timeout)
        self._threads |= alive
        for index, address in enumerate(self._workers):
            if address not in alive:
                if address not in self._lost:
                    self._lost.add(address)
                    warn(f"lost the worker {address}; others redo its share", "worker_lost")
                self._workers[index] = min(sorted(alive), key=self._workers.count)
