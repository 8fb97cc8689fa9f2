"""How much memory and disk a job needs, for `--dry-run` and to refuse a job that cannot fit.

The figures are fitted to runs of the default method, with integer ids and without a node table.
docs/benchmarks.md has them beside the measurements.
"""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from modmap.settings import Settings
from modmap_tasks.errors import InputError, warn
from modmap_tasks.execution.location import Location


class Bytes(NamedTuple):
    """A fixed amount, and so much for each node and for each link."""

    fixed: float
    per_node: float
    per_link: float = 0

    def of(self, nodes: float, links: float) -> float:
        return self.fixed + self.per_node * nodes + self.per_link * links


_IN_MEMORY = Bytes(0.35e9, 170, 75)
_OUT_OF_CORE = Bytes(0.5e9, 95)
_DRIVER_BYTES = 0.35e9
# As Dask counts it: with the libraries' pages, and with 120 MB for a worker that compiles its kernels.
_WORKER, _GHOST_BYTES = Bytes(0.36e9, 120, 90), 40
# Every worker has a table of all modules. This is for each node, in modules of about 30.
_MODULE_BYTES = 16
# Up to so many nodes of a module stay on one worker, and in a dense network they have most of the links.
_UNSPLIT_NODES, _UNSPLIT_LINK_BYTES = 4096, 150
# Comparing maps takes a second network, and the walks that score them. Out of core, only the walks count.
_SECOND_NETWORK, _WALKS = Bytes(0, 50, 50), Bytes(0.55e9, 130)
# On threads, the rows with their direction wait in memory until the map is written.
_DIRECTION = Bytes(0, 0, 45)
_RESULT, _CHECKPOINTS, _SCRATCH = Bytes(0, 45, 16), Bytes(0, 130), Bytes(0, 100, 80)
# A job is refused only if it would not fit even were the estimate this much too high.
_DOUBT = 1.5
# Dask pauses a worker at this share of its limit.
_PAUSE = 0.8


class Footprint(NamedTuple):
    """Bytes at the peak: in this process, in each worker if there are any, and on disk."""

    process: float
    worker: float | None
    disk: float

    def __str__(self) -> str:
        workers = ""
        if self.worker is not None:
            workers = f" and {in_words(self.worker)} in each worker (a limit of {_worker_limit(self.worker)})"
        return f"about {in_words(self.process)} of memory here{workers}, and {in_words(self.disk)} of disk"


def footprint(nodes: int, links: int, workers: int, limit: int | None) -> Footprint:
    """With 0 `workers`, the job runs on threads, within the `limit` if there is one."""
    disk = _RESULT.of(nodes, links) + _CHECKPOINTS.of(nodes, links)
    if workers:
        # With ids in no particular order, a worker's links lead to random nodes.
        ghosts = nodes * -np.expm1(-2 * links / max(nodes * workers, 1))
        worker = _WORKER.of(nodes / workers, links / workers) + _GHOST_BYTES * ghosts + _MODULE_BYTES * nodes
        worker += _UNSPLIT_LINK_BYTES * links * min(_UNSPLIT_NODES / max(nodes, 1), 1)
        return Footprint(_DRIVER_BYTES, worker, disk + _SCRATCH.of(nodes, links))
    if limit:
        least = _OUT_OF_CORE.of(nodes, links)
        return Footprint(
            max(least, min(limit, _IN_MEMORY.of(nodes, links))), None, disk + _SCRATCH.of(nodes, links)
        )
    return Footprint(_IN_MEMORY.of(nodes, links), None, disk)


def footprint_of(nodes: int, links: int, workers: int, settings: Settings) -> Footprint:
    """The `footprint`, with the checks and the previous map that the `settings` ask for."""
    need = footprint(nodes, links, workers, settings.memory_bytes)
    scores = settings.previous is not None or settings.max_score_fall is not None
    second = _SECOND_NETWORK.of(nodes, links) * (scores or settings.min_links_kept is not None)
    if need.worker is not None:
        return need._replace(worker=need.worker + second / workers)
    if settings.memory_bytes:
        return need._replace(process=max(need.process, _WALKS.of(nodes, links) * scores))
    return need._replace(
        process=need.process + second + _DIRECTION.of(nodes, links) * bool(settings.directed)
    )


def refuse_if_too_large(nodes: int, links: int, workers: int, settings: Settings) -> None:
    """Stop at the start, and not an hour later, if the memory or the disk surely will not do."""
    import psutil

    need, size = footprint_of(nodes, links, workers, settings), f"{nodes:,} nodes and {links:,} links"
    machine = _granted(psutil.virtual_memory().total) + psutil.swap_memory().total
    limited = need.worker if workers else need.process
    if settings.memory_bytes and limited and limited > settings.memory_bytes * (_PAUSE if workers else 1):
        shortage = f"{size} need {need}, and --memory-limit is {settings.memory_limit}"
        advice = "raise it, or add workers" if workers else "raise it, or use a cluster"
        if not workers and need.process > footprint(nodes, links, workers, settings.memory_bytes).process:
            advice = "raise it, or do without --max-score-fall and --previous, which need the most"
        if limited > _DOUBT * settings.memory_bytes:
            raise InputError(f"{shortage}; {advice}")
        risk = f"Dask pauses a worker at {_PAUSE:.0%} of it" if workers else "the job may exceed it"
        warn(f"{shortage} ({risk}); {advice}", "memory")
    if need.process + (need.worker or 0) * (settings.workers or 0) > _DOUBT * machine:
        advice = "use a larger machine or a cluster"
        if _OUT_OF_CORE.of(nodes, links) < machine:
            advice = "run on threads with a --memory-limit, which keeps the links on disk"
        raise InputError(f"{size} need {need}, and this machine has {in_words(machine)}; {advice}")
    out = None if settings.out is None else Location.of(settings.out, settings.storage_options)
    if out is not None and out.is_local:
        existing = next(folder for folder in (Path(out.path), *Path(out.path).parents) if folder.exists())
        if need.disk > _DOUBT * (free := shutil.disk_usage(existing).free):
            raise OSError(f"{size} need {need}, and the disk of {out} has {in_words(free)} free")


def refuse_if_no_worker_fits(settings: Settings) -> None:
    """Such workers would be killed as they start, before they could measure the input."""
    if settings.memory_bytes and _WORKER.fixed > _DOUBT * settings.memory_bytes:
        raise InputError(
            f"--memory-limit is {settings.memory_limit}, and a worker needs "
            f"{_worker_limit(_WORKER.fixed)} for even the smallest network; raise it, or run on threads"
        )


def _worker_limit(used: float) -> str:
    """The least limit under which Dask does not pause the worker. It is rounded up, to be used as it is.

    >>> _worker_limit(321e6), _worker_limit(0.81e9)
    ('410 MB', '1.1 GB')
    """
    step = 1e7 if used / _PAUSE < 1e9 else 1e8
    return in_words(step * np.ceil(used / _PAUSE / step))


def _granted(installed: int) -> int:
    """A container can be granted less than the machine has."""
    with suppress(OSError, ValueError):
        return min(installed, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return installed


def in_words(size: float) -> str:
    """
    >>> in_words(2.34e9), in_words(10)
    ('2.3 GB', '1 MB')
    """
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"
