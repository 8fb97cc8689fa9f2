"""Starting local workers as copies of one process that has done their imports."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import forkserver
from typing import Any

import dask
import distributed.utils
import psutil

_PRELOAD = "modmap_tasks.execution.preload"


@contextmanager
def forked_workers(workers: int) -> Iterator[None]:
    """Where that is not safe or gains nothing, Dask starts each worker as a new interpreter."""
    # Python has one such server, and no public way to see or stop it.
    server: Any = getattr(forkserver, "_forkserver", None)
    is_ours_to_start = hasattr(server, "_stop") and getattr(server, "_forkserver_pid", 0) is None
    if workers == 1 or sys.platform != "linux" or not is_ours_to_start or not _start(server):
        yield
        return
    process = psutil.Process(server._forkserver_pid)
    # Else Dask imports pandas into this process, to make its own list of modules for the server.
    utils: Any = distributed.utils
    had_list, utils._forkserver_preload_set = getattr(utils, "_forkserver_preload_set", False), True
    try:
        with dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}):
            yield
    finally:
        utils._forkserver_preload_set = had_list
        # It would hold its memory, and hand this job's environment to the workers of the next.
        with suppress(psutil.Error):
            process.kill()
        with suppress(OSError):
            server._stop()


def _start(server: Any) -> bool:
    # As a nanny does before it starts a worker. The allocator and NumPy read these as they load.
    variables = dask.config.get("distributed.nanny.pre-spawn-environ")
    os.environ.update({name: str(value) for name, value in variables.items() if value is not None})
    forkserver.set_forkserver_preload([_PRELOAD])
    try:
        server.ensure_running()
    except OSError:
        # The path of the temporary folder can be too long for a socket's.
        return False
    finally:
        forkserver.set_forkserver_preload(["__main__"])
    return True
