"""Cut chunks: number the nodes by module, and give each site its runs of whole modules."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from modmap.execution.jobs import Job
from modmap.execution.runner import Kept, Runner
from modmap.network import Network, inverse, part_bounds, runs_of
from modmap_tasks import chunk as chunk_tasks
from modmap_tasks.chunk import Landmarks, Outline

# An iteration costs as much for one node as for this many links.
_NODE_WORK = 50
# Below this much work, a chunk takes less time than its scheduling.
_LEAST_WORK = 150_000


@dataclass(frozen=True)
class Chunks:
    """Chunks on their workers. Node `order[i]` of the network is their node `i`."""

    runner: Runner
    order: np.ndarray
    outline: Kept
    chunks: list[Kept]
    sites: list[int]
    known_nodes: list[Kept | None]


def cut_chunks(
    network: Network,
    order: np.ndarray,
    outline: Outline,
    *,
    norms: np.ndarray | None,
    count: int | None = None,
) -> Chunks:
    """Load the network into chunks. `outline` describes the nodes as `order` lists them.

    With `norms`, a link of weight w between i and j pulls with w/norms[i] + w/norms[j].
    """
    runner = network.runner
    degree = network.degree[order]
    threads = runner.site_threads()
    work = np.add.reduceat(degree.astype(np.int64) + _NODE_WORK, outline.module_runs[:-1])
    count = count or int(np.clip(work.sum() // _LEAST_WORK, len(threads), sum(threads)))
    bounds = outline.module_runs[part_bounds(work, count)]
    sites = _sites_of(len(bounds) - 1, threads)
    site_bounds = bounds[runs_of(np.bincount(sites))]

    shuffle = network.deal(inverse(order), np.union1d(bounds, part_bounds(degree)), norms=norms)
    kept_outline = _share_outline(runner, outline)
    spans = pairwise(np.searchsorted(shuffle.bounds, bounds).tolist())
    loaded = [
        Job(chunk_tasks.load, shuffle, range(*span), kept_outline, site_bounds, site=site)
        for span, site in zip(spans, sites, strict=True)
    ]
    if len(site_bounds) == 2:
        kept, known = runner.keep(loaded), [None]
    else:
        needed = [
            Job(
                np.concatenate,
                [
                    Job(chunk_tasks.exported, c, site, site=home)
                    for c, home in zip(loaded, sites, strict=True)
                ],
                site=site,
            )
            for site in range(len(site_bounds) - 1)
        ]
        local = [
            Job(chunk_tasks.localise, c, needed[site], site=site)
            for c, site in zip(loaded, sites, strict=True)
        ]
        both = runner.keep(local + needed)
        kept, known = both[: len(local)], both[len(local) :]
    runner.release(shuffle.names)
    return Chunks(runner, order, kept_outline, kept, sites, known)


def _sites_of(count: int, threads: list[int]) -> list[int]:
    """Consecutive chunks for each site, in proportion to its threads, with no site skipped."""
    if count <= len(threads):
        return list(range(count))
    shares = np.cumsum(threads) / sum(threads)
    return [
        int(site)
        for site in np.unique(np.searchsorted(shares, (np.arange(count) + 0.5) / count), return_inverse=True)[
            1
        ]
    ]


def _share_outline(runner: Runner, outline: Outline) -> Kept:
    """Large arrays reach a cluster through the store: the scheduler would keep them for ever."""
    fields = [runner.share(value) if isinstance(value, np.ndarray) else value for value in outline]
    if outline.landmarks is not None:
        fields[-1] = Job(Landmarks, *map(runner.share, outline.landmarks))
    return runner.keep([Job(Outline, *fields)])[0]
