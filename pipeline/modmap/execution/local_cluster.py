"""The processes of `--workers`: starting them and stopping them, each within a limit."""

import asyncio
import importlib
import logging
import os
import socket
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import dask
import dask.system
import psutil
from distributed import LocalCluster, Nanny, Status

from modmap.execution.footprint import refuse_if_no_worker_fits
from modmap.execution.forking import forked_workers
from modmap.execution.progress import tell
from modmap.settings import Settings
from modmap_tasks.errors import ClusterError, InputError
from modmap_tasks.execution.census import HEARTBEAT_KEY

# For each worker that shares a core. It starts Python, perhaps from a slow disk.
_STARTING_SECONDS = 15
# A worker that has not ended by then is killed. It holds nothing that is still needed.
_CLOSING_SECONDS = 5
_LOCAL_CONFIG = {
    # Both profilers sample all the time, on cores that the workers need.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # These serve a mix of jobs. With many workers they cost more than the scheduling does.
    "distributed.admin.tick.interval": "10s",
    "distributed.admin.tick.cycle": "30s",
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.memory.monitor-interval": "500ms",
    # Dask's default hands each freed array back to the system, and the next iteration faults it in again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 1 << 25,
    "distributed.nanny.pre-spawn-environ.ARROW_DEFAULT_MEMORY_POOL": "system",
}
# Only a dashboard shows what these collect.
_UNWATCHED_CONFIG = {
    "distributed.admin.system-monitor.interval": "30s",
    "distributed.admin.system-monitor.disk": False,
    "distributed.client.scheduler-info-interval": "1h",
    "distributed.diagnostics.computations.nframes": 0,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
# Without a dashboard, a worker reports so often within `--cluster-timeout`.
_HEARTBEATS = 5
_LEAST_BEAT_SECONDS, _MOST_BEAT_SECONDS = 0.5, 5.0


@contextmanager
def local_cluster(settings: Settings) -> Iterator[LocalCluster]:
    refuse_if_no_worker_fits(settings)
    workers = settings.workers or 1
    nannies: list[Nanny] = []
    has_dashboard = settings.dashboard is not None
    if has_dashboard:
        _refuse_unservable(settings.dashboard or 0)
    config = _LOCAL_CONFIG if has_dashboard else _LOCAL_CONFIG | _UNWATCHED_CONFIG

    # The cluster lists a nanny only once its worker runs.
    def noted_nanny(*args: Any, **options: Any) -> Nanny:
        # A worker's own pages would have it import Bokeh, which takes longer than the rest of its start.
        nannies.append(Nanny(*args, **options | {"dashboard": False}))
        return nannies[-1]

    with _main_module_hidden(), dask.config.set(config), forked_workers(workers):
        cluster = LocalCluster(
            n_workers=0,
            processes=True,
            worker_class=noted_nanny,
            threads_per_worker=settings.threads or max(1, dask.system.CPU_COUNT // workers),
            memory_limit="auto" if settings.memory_bytes is None else settings.memory_bytes,
            host="127.0.0.1",
            dashboard_address=f"127.0.0.1:{settings.dashboard or 0}",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": has_dashboard},
            scheduler_sync_interval=3600,
            silence_logs=logging.CRITICAL,
        )
        try:
            scheduler: Any = cluster.scheduler
            if has_dashboard:
                port = scheduler.http_server.port
                tell(f"Dask's dashboard is at http://127.0.0.1:{port}/status", "dashboard")
            else:
                _slow_heartbeats(scheduler, settings.cluster_timeout / _HEARTBEATS)
            _start(cluster, nannies, workers, settings.cluster_timeout)
            yield cluster
        finally:
            _close(cluster, nannies, settings.cluster_timeout)


def _refuse_unservable(port: int) -> None:
    """Dask would take another port, or serve a page that asks for Bokeh."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise InputError(f"--dashboard: cannot listen on port {port} ({cause}); 0 takes a free one") from None
    try:
        importlib.import_module("distributed.dashboard.scheduler")
    except ImportError:
        raise InputError("--dashboard needs Bokeh 3.1 or later: pip install 'modmap[dashboard]'") from None


def _slow_heartbeats(scheduler: Any, seconds: float) -> None:
    """Dask has no setting for this: the scheduler's reply to each heartbeat says when the next is due."""
    seconds = min(max(seconds, _LEAST_BEAT_SECONDS), _MOST_BEAT_SECONDS)

    def heartbeat(**report: Any) -> dict[str, Any]:
        return {**scheduler.heartbeat_worker(**report), "heartbeat-interval": seconds}

    scheduler.handlers["heartbeat_worker"] = heartbeat
    scheduler.set_metadata([HEARTBEAT_KEY], seconds)


def _start(cluster: LocalCluster, nannies: Sequence[Nanny], workers: int, timeout: int) -> None:
    async def start() -> None:
        cluster.scale(workers)
        # If this were cancelled, the errors of workers that are then killed would be logged much later.
        await asyncio.shield(cluster)

    limit = timeout + _STARTING_SECONDS * max(workers // dask.system.CPU_COUNT, 2)
    try:
        cluster.sync(start, callback_timeout=limit)
    except TimeoutError:
        late = [f"{nanny.name} (process {nanny.pid})" for nanny in nannies if nanny.status != Status.running]
        raise ClusterError(f"the worker {' and '.join(late[:3])} has not started within {limit} s") from None
    except RuntimeError as error:
        raise ClusterError(f"a worker failed to start: {error.__cause__ or error}") from None


def _close(cluster: LocalCluster, nannies: Sequence[Nanny], timeout: int) -> None:
    def kill() -> None:
        for pid in filter(None, (nanny.pid for nanny in nannies)):
            with suppress(psutil.Error):
                if psutil.Process() in (process := psutil.Process(pid)).parents():
                    process.kill()

    timer = threading.Timer(_CLOSING_SECONDS, kill)
    timer.start()
    try:
        # The job's own outcome is what matters. Dask asserts that every worker ended as it should.
        with suppress(OSError, AssertionError):
            cluster.close(timeout=2 * _CLOSING_SECONDS + timeout)
    finally:
        timer.cancel()
        kill()
        # Else Dask would wait for it again when Python exits.
        cluster.status = Status.closed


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
