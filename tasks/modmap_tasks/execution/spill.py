"""Working out of core: large arrays live in mapped files, whose pages leave memory when it runs short."""

import mmap
import tempfile
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

_SMALLEST_BYTES = 1 << 18
# Pages are dropped once the process holds this share of its limit.
_TIGHT = 0.6
_WATCH_SECONDS = 0.05


class Spill:
    """Moves arrays to nameless files in `folder`, and keeps their pages from filling `limit` bytes."""

    def __init__(self, folder: str, limit: int) -> None:
        self._folder, self._limit = folder, limit
        self._maps: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()
        self._lock, self._stop = threading.Lock(), threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def close(self) -> None:
        self._stop.set()
        self._watcher.join()

    def moved(self, value: Any) -> Any:
        """`value` with its large arrays on disk. It can be a named tuple of arrays, to any depth."""
        arrays: list[np.ndarray] = []
        _mapped(value, lambda array: arrays.append(array))
        if not arrays:
            return value
        # The file is gone once the last of its arrays is.
        with tempfile.TemporaryFile(dir=self._folder) as file:
            starts = []
            for array in arrays:
                starts.append(file.seek(-file.tell() % 64, 1))
                file.write(np.ascontiguousarray(array).data.cast("B"))
            file.flush()
            pages = mmap.mmap(file.fileno(), 0)
        with self._lock:
            self._maps.add(pages)
        places = iter(starts)
        return _mapped(
            value,
            lambda array: np.frombuffer(pages, array.dtype, array.size, next(places)).reshape(array.shape),
        )

    def _watch(self) -> None:
        import psutil

        process = psutil.Process()
        while not self._stop.wait(_WATCH_SECONDS):
            if process.memory_info().rss > _TIGHT * self._limit:
                self._drop_pages()

    def _drop_pages(self) -> None:
        with self._lock:
            maps = list(self._maps)
        # Windows has no such call, and trims mapped pages by itself.
        with suppress(AttributeError):
            for pages in maps:
                pages.madvise(mmap.MADV_DONTNEED)


def _mapped(value: Any, change: Callable[[np.ndarray], Any]) -> Any:
    if isinstance(value, np.ndarray) and value.nbytes >= _SMALLEST_BYTES:
        return change(value)
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value)(*(_mapped(field, change) for field in value))
    return value
