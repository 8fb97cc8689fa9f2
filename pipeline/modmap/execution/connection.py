"""Connecting to a dask.distributed cluster, or starting a local one."""

import gc
import logging
import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
import dask.system
from distributed import Client, KilledWorker, LocalCluster
from distributed.client import ClosedClientError
from distributed.comm import CommClosedError

from modmap.settings import Settings
from modmap_tasks.errors import ClusterError, InputError
from modmap_tasks.execution.secrets import redact

LOST = "lost the connection to the scheduler"
_LOCAL_CONFIG = {
    # Both profilers sample all the time, on cores that the workers need.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # These serve a dashboard and a mix of jobs. With many workers they cost more than the scheduling does.
    "distributed.admin.system-monitor.interval": "30s",
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.cycle": "30s",
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.memory.monitor-interval": "500ms",
    # Dask's default hands each freed array back to the system, and the next iteration faults it in again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 1 << 25,
    "distributed.nanny.pre-spawn-environ.ARROW_DEFAULT_MEMORY_POOL": "system",
}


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
            raise ClusterError(LOST) from None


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
    memory = "auto" if settings.memory_bytes is None else settings.memory_bytes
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
