"""Files of a result that stay readable when another run replaces them, or the user deletes them."""

import os
import shutil
import weakref
from contextlib import suppress
from typing import Any

import pyarrow as pa

from modmap_tasks.execution.location import Location, temporary_folder

# A program can keep thousands of results, and a process may open only so many files.
_MOST_OPEN = 64
_COPY_BYTES = 16 << 20
_open: "weakref.WeakSet[HeldFile]" = weakref.WeakSet()


class HeldFile:
    """An open file outlasts its name. That of an object store is first copied to the local disk.

    Where neither works, and in a pickle, it is the file's bytes.
    """

    def __init__(self, file: Location) -> None:
        self._content: pa.OSFile | bytes
        # On Windows, an open file cannot be replaced.
        if os.name == "posix" and len(_open) < _MOST_OPEN:
            with suppress(OSError):
                # Arrow reads it by position, which is safe in threads and after a fork.
                self._content = pa.OSFile(file.path) if file.is_local else _nameless_copy(file)
                self._state = _state_of(self._content)
                _open.add(self)
                return
        self._content = file.read()

    def source(self) -> pa.NativeFile:
        """For Arrow to read from. It is not to be closed."""
        if isinstance(self._content, bytes):
            return pa.BufferReader(self._content)
        if _state_of(self._content) != self._state:
            raise OSError("another program has written into it")
        return self._content

    def __getstate__(self) -> dict[str, Any]:
        source = self.source()
        return {"_content": source.read_at(source.size(), 0)}


def _nameless_copy(file: Location) -> pa.OSFile:
    with temporary_folder() as folder:
        with file.open(small_reads=True) as original, (folder / file.name).create() as copy:
            shutil.copyfileobj(original, copy, _COPY_BYTES)
        return pa.OSFile((folder / file.name).path)


def _state_of(file: pa.OSFile) -> tuple[int, int]:
    status = os.fstat(file.fileno())
    return status.st_size, status.st_mtime_ns
