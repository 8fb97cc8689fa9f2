"""Handing freed memory back to the system."""

import ctypes
from contextlib import suppress

import pyarrow as pa


def trim() -> None:
    """Release what the allocators hold on to. Dask counts it as used, and spills live data for it."""
    pa.default_memory_pool().release_unused()
    # Only glibc has this.
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
