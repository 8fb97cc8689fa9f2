"""Connecting to a dask.distributed cluster, and leaving it."""

import gc
import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

from distributed import Client, KilledWorker, LocalCluster
from distributed.client import ClosedClientError
from distributed.comm import CommClosedError

from modmap.execution.cluster import ClusterRunner
from modmap.execution.demand import rows_in
from modmap.execution.line import Line
from modmap.execution.local_cluster import local_cluster
from modmap.execution.runner import ThreadRunner
from modmap.settings import Settings
from modmap_tasks.errors import ClusterError, InputError
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.secrets import redact

_CLOSING_SECONDS = 3
# The workers of one cluster are alike: a few files show whether they reach the input.
_FILES_TO_PROBE = 3
_NOISY = ("distributed", "tornado", "asyncio")


class _OwnClient(Client):
    """Dask's timeout does not cover the handshake with a scheduler that is frozen."""

    def start(self, **options: Any) -> None:
        super().start(callback_timeout=options["timeout"] + _CLOSING_SECONDS, **options)

    def close(self, timeout: Any = _CLOSING_SECONDS) -> None:
        # The scheduler drops a client whose connection ends, whether or not it said goodbye.
        with suppress(OSError, RuntimeError):
            super().close(timeout)
        self.status = "closed"


@contextmanager
def connect(settings: Settings, client: Client | None) -> Iterator[Client]:
    """The caller's client, or one of our own that is closed afterwards."""
    with ExitStack() as stack:
        if client is None:
            stack.enter_context(_dask_hushed())
            target = settings.scheduler or stack.enter_context(local_cluster(settings))
            client = stack.enter_context(_new_client(target, settings.cluster_timeout))
        line = Line(client, settings.cluster_timeout)
        try:
            yield client
        except KilledWorker as error:
            raise ClusterError(
                f"one task has killed {error.allowed_failures + 1} workers, the last at "
                f"{error.last_worker.address}, most likely by their memory limit; "
                "give them more, or add workers"
            ) from None
        except (CommClosedError, CancelledError, ClosedClientError):
            raise line.lost() from None


@contextmanager
def cluster_runner(
    settings: Settings,
    client: Client | None,
    local: ThreadRunner,
    scratch: Location,
    inputs: Sequence[Location],
) -> Iterator[ClusterRunner]:
    """A runner on checked workers. They are asked for by the size of the `inputs`, and given back after."""
    with (
        connect(settings, client) as connected,
        closing(
            ClusterRunner(connected, local, scratch, settings.cluster_timeout, rows_in(inputs))
        ) as runner,
    ):
        runner.check(inputs[:_FILES_TO_PROBE])
        yield runner


def count_workers(settings: Settings) -> int:
    """Those of the `--scheduler`, now."""
    with connect(settings, None) as client:
        line = Line(client, settings.cluster_timeout)
        return int(
            line.on_scheduler("the list of workers", lambda dask_scheduler: len(dask_scheduler.workers))
        )


@contextmanager
def _dask_hushed() -> Iterator[None]:
    """Drop the tracebacks that Dask logs for a fault which the job reports in one message."""

    def is_from_elsewhere(record: logging.LogRecord) -> bool:
        return record.threadName != "IO loop" or record.levelno < logging.WARNING

    # A filter leaves the caller's levels and handlers as they are, and its own use of asyncio too.
    names = [name for name in list(logging.root.manager.loggerDict) if name.startswith(_NOISY)]
    loggers = [logging.getLogger(name) for name in names]
    for logger in loggers:
        logger.addFilter(is_from_elsewhere)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_from_elsewhere)


def _new_client(target: str | LocalCluster, timeout: int) -> Client:
    fault: Exception
    try:
        return _OwnClient(target, timeout=timeout, set_as_default=False)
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
