"""Operations on a small network in this process, such as that of a large network's modules."""

import numpy as np

from modmap.graph.network import LinkList
from modmap_tasks.graph.arrays import offsets_of, stable_order
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.cutting import only


def as_block(size: int, links: LinkList) -> CsrBlock:
    """All rows as one block. Unlike a `Network`'s, they are not sorted by target."""
    sources, targets = (np.concatenate(ends).astype(np.int32) for ends in (links[:2], links[1::-1]))
    order = stable_order(sources)
    weights = np.tile(links.weights.astype(np.float64), 2)
    return CsrBlock(0, offsets_of(np.bincount(sources, minlength=size)), targets[order], weights[order])


def links_of(graph: CsrBlock) -> LinkList:
    sources = graph.sources()
    once = sources < graph.targets
    return LinkList(sources[once], graph.targets[once], graph.weights[once])


def within(graph: CsrBlock, labels: np.ndarray) -> CsrBlock:
    """The network without its links between different labels."""
    return only(graph, np.repeat(labels, np.diff(graph.offsets)) == labels.take(graph.targets))
