"""Running on dask.distributed: connect, check the workers, and keep each chunk on one of them."""

import gc
import importlib
import itertools
import logging
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
import dask.system
import numpy as np
import pyarrow as pa
from dask.utils import parse_bytes
from distributed import Client, KilledWorker, LocalCluster, wait
from distributed.client import ClosedClientError
from distributed.comm import CommClosedError

from modmap.execution.jobs import Job, graph_of
from modmap.execution.runner import Kept, ThreadRunner
from modmap.settings import Settings
from modmap_tasks import __version__
from modmap_tasks.errors import ClusterError, InputError
from modmap_tasks.execution import memory, probe, stranded
from modmap_tasks.execution.columns import to_table
from modmap_tasks.execution.location import Location, redact
from modmap_tasks.execution.store import ParquetStore, load_array

_LOST = "lost the connection to the scheduler"
_LOCAL_CONFIG = {
    # Both profilers sample all the time, on cores that the workers need.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # Dask's default hands each freed array back to the system, and the next iteration faults it in again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 1 << 25,
    "distributed.nanny.pre-spawn-environ.ARROW_DEFAULT_MEMORY_POOL": "system",
}
_WATCH_SECONDS = 2
# A cluster that had workers may be waiting for replacements, so it gets longer than at the start.
_REPLACEMENT_PATIENCE = 8


@contextmanager
def connect(settings: Settings, client: Client | None) -> Iterator[Client]:
    """The caller's client, or one of our own that is closed afterwards."""
    with ExitStack() as stack:
        if client is None:
            target = settings.scheduler or stack.enter_context(_local_cluster(settings))
            client = stack.enter_context(_new_client(target, settings.cluster_timeout))
        try:
            yield client
        except KilledWorker as error:
            raise ClusterError(
                f"one task has killed {error.allowed_failures + 1} workers, most likely by their "
                "memory limit; "
                "give them more, or add workers"
            ) from None
        except (CommClosedError, CancelledError, ClosedClientError):
            raise ClusterError(_LOST) from None


def _new_client(target: str | LocalCluster, timeout: int) -> Client:
    fault: Exception
    try:
        return Client(target, timeout=timeout, set_as_default=False)
    except OSError:
        fault = ClusterError(
            f"cannot reach the scheduler at {redact(str(target))} within {timeout} s; "
            "check the address, and Dask's TLS settings if it uses them"
        )
    except (ValueError, TypeError, RuntimeError) as error:
        fault = InputError(f"--scheduler {redact(str(target))}: {error}")
    # The half-made client would deadlock a retry if it were collected while the next one starts.
    gc.collect()
    raise fault


@contextmanager
def _local_cluster(settings: Settings) -> Iterator[LocalCluster]:
    workers = settings.workers or 1
    try:
        memory = parse_bytes(settings.memory_limit) if settings.memory_limit else "auto"
    except ValueError:
        raise InputError(f"--memory-limit: {settings.memory_limit!r} is not a size such as 5GB") from None

    with (
        _main_module_hidden(),
        dask.config.set(_LOCAL_CONFIG),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=settings.threads or max(1, dask.system.CPU_COUNT // workers),
            memory_limit=memory,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """Keep spawned workers from running the user's script again: they need nothing from it."""
    main = vars(sys.modules["__main__"])
    saved: dict[str, Any] = {name: main[name] for name in ("__file__", "__spec__") if name in main}
    main.update(dict.fromkeys(saved))
    try:
        yield
    finally:
        main.update(saved)


class ClusterRunner:
    """A dask.distributed client. Kept results are futures whose history ends in stored files."""

    def __init__(self, client: Client, local: ThreadRunner, folder: Location, timeout: int) -> None:
        self.store = ParquetStore(folder)
        self.local = local
        self._client = client
        self._timeout = timeout
        self._shared = itertools.count()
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
        graph, workers = graph_of(jobs)
        if workers:
            self._replace_lost_workers()
        homes = {key: [self._workers[worker % len(self._workers)]] for key, worker in workers.items()}
        # A preference only: if the worker is lost, another reloads the chunk and goes on.
        with dask.annotate(workers=lambda key: homes.get(key, []), allow_other_workers=True):
            futures = self._client.get(graph, [job.task.key for job in jobs], sync=False)
        self._finish(futures)
        return list(futures)

    def fetch(self, kept: Kept) -> Any:
        return kept.result()

    def share(self, values: np.ndarray | pa.Array) -> Kept:
        name = f"shared-{next(self._shared)}"
        shape = values.shape if isinstance(values, np.ndarray) else None
        self.store.save(name, to_table({"value": values if shape is None else values.ravel()}))
        return self.keep([Job(load_array, self.store, name, shape)])[0]

    def release(self, names: Sequence[str]) -> None:
        # The files stay, since the work of a lost worker is redone from them.
        self._client.run(memory.trim, on_error="ignore")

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
                raise ClusterError(_LOST)
            try:
                threads = self._client.nthreads()
            except OSError:
                raise ClusterError(_LOST) from None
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
        for index, address in enumerate(self._workers):
            if address not in alive:
                self._workers[index] = min(sorted(alive), key=self._workers.count)
