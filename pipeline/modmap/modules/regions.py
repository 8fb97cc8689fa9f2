"""The levels above the modules: regions that people can take in, and their parts, found from the top down."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from modmap.graph.local import within
from modmap.modules.louvain import improved, louvain, merged
from modmap.settings import tuning
from modmap_tasks.graph.arrays import commonest
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.labels import compact, unite
from modmap_tasks.modules.louvain import pieces


class ModuleGraph(NamedTuple):
    """The strongest links between modules, and each module's number of nodes and weight of links."""

    graph: CsrBlock
    mass: np.ndarray
    volume: np.ndarray


def levels_above(
    modules: ModuleGraph, regions: int | None, seed: int, former: Sequence[np.ndarray] = ()
) -> list[np.ndarray]:
    """Each module's label at every coarser level, from the top, which has `regions` in the main component.

    `former` are the levels of an earlier map, with -1 for a new module. They are kept while they fit.
    """
    rng = np.random.default_rng([seed, 12])
    levels = [_regions(modules, regions, rng)]
    least = tuning.KEPT_REGIONS * _modularity(modules, levels[0]) if former else 0
    for start in _followed(modules, former[0], levels[0], rng) if former else ():
        if _modularity(modules, kept := _regions(modules, regions, rng, start)) >= least:
            levels = [kept]
            for labels in former[1:]:
                levels.append(pieces(within(modules.graph, levels[-1]), compact(labels + 1)))
            break
    while True:
        parts = _divided(modules.graph, levels[-1], 1.0, rng)
        parts = compact(
            np.where(_is_large(levels[-1]), parts, len(parts) + pieces(modules.graph, levels[-1]))
        )
        if parts.max() == levels[-1].max():
            return levels
        levels.append(parts)


def _followed(
    modules: ModuleGraph, former: np.ndarray, fresh: np.ndarray, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """The former regions as they are, and then after local moving. New modules are grouped as in `fresh`."""
    graph, mass, volume = modules
    # A fresh region that is mostly old sends its new modules to the former region of most of the others.
    former = np.where(former >= 0, former, commonest(fresh, former + 1, mass)[fresh] - 1)
    start = compact(np.where(former >= 0, fresh.max() + 1 + former, fresh))
    yield pieces(graph, start)
    yield improved(graph, volume, np.full(len(mass), 1 / max(volume.sum(), 1e-300)), start, rng)


def _modularity(modules: ModuleGraph, labels: np.ndarray) -> float:
    graph, _, volume = modules
    total = max(volume.sum(), 1e-300)
    leaving = graph.weights[labels[graph.sources()] != labels[graph.targets]].sum()
    return float(1 - leaving / total - ((np.bincount(labels, volume) / total) ** 2).sum())


def _is_large(labels: np.ndarray) -> np.ndarray:
    return np.asarray(np.bincount(labels)[labels] > tuning.MODULES_IN_PART)


def _divided(graph: CsrBlock, labels: np.ndarray, resolution: float, rng: np.random.Generator) -> np.ndarray:
    """Every label divided by modularity, as if it were a network of its own."""
    inside = within(graph, labels)
    volume = np.bincount(inside.sources(), inside.weights, len(labels))
    return louvain(inside, volume, resolution / np.maximum(np.bincount(labels, volume), 1e-300)[labels], rng)


def _regions(
    modules: ModuleGraph, wanted: int | None, rng: np.random.Generator, start: np.ndarray | None = None
) -> np.ndarray:
    """Regions by modularity, or from the `start`, brought to a number and size that people can take in."""
    graph, mass, volume = modules
    price = np.full(len(mass), 1 / max(volume.sum(), 1e-300))
    labels = louvain(graph, volume, price, rng) if start is None else start
    components = pieces(graph, np.zeros(len(mass), np.int32))
    # The nodes without links share a module, which is no component however many they are.
    shares = np.bincount(components, mass * (volume > 0)) / max(mass[volume > 0].sum(), 1)
    for rank, component in enumerate(np.argsort(-shares, kind="stable")):
        if shares[component] < tuning.SMALL_COMPONENT:
            break
        fewest, most = (int(np.ceil(count * shares[component] - 1e-9)) for count in tuning.REGIONS)
        if rank == 0 and wanted:
            fewest = most = wanted
        members = components == component
        # With few regions, they cannot all be under a third.
        largest = mass[members].sum() * max(tuning.LARGEST_REGION, 1.5 / most)
        coarser, is_clear = _coarser(graph, labels, members, rng)
        found, sizes = len(np.unique(labels[members])), np.bincount(coarser, mass * members)
        if is_clear and sizes.max() <= largest and not (rank == 0 and wanted):
            labels, fewest = coarser, min(fewest, int(np.count_nonzero(sizes)))
        elif start is None and found > most and np.count_nonzero(sizes) >= fewest:
            labels = coarser
        labels = _split(graph, mass * members, labels, fewest, largest, rng)
        labels = _joined(graph, mass * members, labels, (fewest, most), largest)
    return compact(np.where(shares[components] < tuning.SMALL_COMPONENT, 0, labels + 1))


def _coarser(
    graph: CsrBlock, labels: np.ndarray, members: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, bool]:
    """The `members`' regions grouped by the links between them; and whether those groups are beyond doubt.

    They are if they hold nearly all of those links, and hold them with more than a tree would.
    """
    regions, ours = merged(graph, labels), np.bincount(labels, members) > 0
    groups = _divided(regions, np.where(ours, 0, 1 + np.arange(len(ours))), 1.0, rng)
    inside, total = within(regions, groups), regions.weights[ours[regions.sources()]].sum()
    is_clear = (
        inside.weights.sum() > (1 - tuning.CLEAR_MIXING) * total and len(inside.targets) > 3 * ours.sum()
    )
    return groups[labels], bool(is_clear)


def _split(
    graph: CsrBlock,
    mass: np.ndarray,
    labels: np.ndarray,
    fewest: int,
    largest: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Divide the largest regions until there are enough, and none is too large. `mass` is 0 elsewhere."""
    while True:
        sizes = np.bincount(labels, mass)
        enough = np.count_nonzero(sizes) >= fewest
        sizes[np.bincount(labels) == 1] = 0
        if sizes.max() <= (largest if enough else 0):
            return labels
        chosen, resolution = labels == sizes.argmax(), 1.0
        alone = np.where(chosen, 0, 1 + np.arange(len(labels)))
        while len(np.unique((parts := _divided(graph, alone, resolution, rng))[chosen])) == 1:
            resolution *= 1.5
        labels = compact(np.where(chosen, labels.max() + 1 + parts, labels))


def _joined(
    graph: CsrBlock, mass: np.ndarray, labels: np.ndarray, counts: tuple[int, int], largest: float
) -> np.ndarray:
    """Join the smallest regions to their closest neighbours, until there are few enough and no crumbs."""
    fewest, most = counts
    regions, sizes = merged(graph, labels), np.bincount(labels, mass)
    while True:
        ours = np.flatnonzero(sizes)
        crumbs = int(np.count_nonzero(sizes[ours] < tuning.SMALLEST_REGION * sizes.sum()))
        excess = min(max(len(ours) - most, crumbs), len(ours) - fewest)
        if excess <= 0:
            return labels
        # Several at a time, while that leaves most of the choices for later.
        leaving = np.zeros(len(sizes), bool)
        leaving[ours[np.argsort(sizes[ours], kind="stable")[: max(excess // 4, 1)]]] = True
        links = np.flatnonzero(leaving[regions.sources()])
        sources, targets = regions.sources()[links], regions.targets[links]
        closeness = regions.weights[links] / sizes[targets]
        best_last = np.lexsort((closeness, sizes[sources] + sizes[targets] <= largest))
        partners = np.arange(len(sizes), dtype=np.int32)
        partners[sources[best_last]] = targets[best_last]
        step = compact(unite(np.arange(len(sizes), dtype=np.int32), [partners]))
        labels, regions, sizes = step[labels], merged(regions, step), np.bincount(step, sizes)
