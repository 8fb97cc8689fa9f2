"""Importing this does a worker's start-up. The process that forks local workers does it once for them all."""

import gc
import pkgutil
import signal
from contextlib import suppress
from importlib import import_module
from typing import Any

from numba.core.dispatcher import Dispatcher

import modmap_tasks

# Dask imports these only when a worker starts, or first sends an array.
_LIBRARIES = ("distributed.http.health", "distributed.protocol.numpy")
_RARELY_NEEDED = "modmap_tasks.io.lake."


def _load() -> None:
    own = [module.name for module in pkgutil.walk_packages(modmap_tasks.__path__, "modmap_tasks.")]
    for name in [*_LIBRARIES, *(name for name in own if not name.startswith(_RARELY_NEEDED))]:
        # What fails here is left to the worker that needs it, which can report the error.
        with suppress(Exception):
            for value in list(vars(import_module(name)).values()):
                if isinstance(value, Dispatcher):
                    _load_cached(value)


def _load_cached(kernel: Any) -> None:
    """Load each form of the kernel that is in Numba's cache for this source and CPU. Compile none."""
    with suppress(AttributeError):
        cache, codegen = kernel._cache, kernel.targetctx.codegen()
        for key in cache._cache_file._load_index():
            if key == cache._index_key(key[0], codegen):
                kernel.compile(key[0])


# Ctrl-C reaches the whole group of processes. The driver ends the workers, and reports it once.
signal.signal(signal.SIGINT, signal.SIG_IGN)
gc.disable()
_load()
# A search for garbage among these objects would take time, and copy their pages into every worker.
gc.freeze()
gc.enable()
