"""The measures of `modmap score`. docs/score.md defines them."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from modmap.metrics import distances, neighbours, retrieval
from modmap.metrics.blocks import row_blocks
from modmap.metrics.closeness import connected_closeness
from modmap.metrics.middle_scales import middle_scales
from modmap_tasks.errors import InputError
from modmap_tasks.execution import memory
from modmap_tasks.execution.columns import to_arrow, to_numpy, whole
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.simd.jit import kernel

if TYPE_CHECKING:
    from modmap.output.map import Map

# Nodes whose nearest points are looked up, and pairs that are measured one by one.
_SAMPLE = 3000
_PAIR_BUDGET = 2e7
# Connected-closeness and pictures take a sample of more links than this.
MOST_LINKS = 5_000_000
_LARGE = 2_000_000
# Only the layout could hide links, so these scores are read from its record.
_EVIDENCE = {
    "hidden_links": "hidden_links",
    "hidden_inside": "inside",
    "hidden_by_chance": "by_chance",
    "stability": "stability",
    "verdict": "verdict",
}


def score_result(result: "Map", *, label: str | None = None, seed: int = 0) -> dict[str, Any]:
    labels = None
    if label is not None:
        if label not in result.nodes.column_names:
            raise InputError(f"--label: no column {label!r} among {', '.join(result.nodes.column_names)}")
        labels = class_numbers(result.nodes[label], label)
    scores = _scores(result.positions, partial(_links_of, result), labels, seed)
    evidence = result.run.get("evidence") or {}
    return scores | {name: evidence[key] for name, key in _EVIDENCE.items() if key in evidence}


def _links_of(result: "Map") -> csr_array:
    rows = link_rows(result)
    # Arrow keeps the memory of the tables that it read.
    memory.trim()
    return _adjacency(len(result.nodes), *rows)


def score_positions(
    positions: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None = None,
    labels: np.ndarray | None = None,
    seed: int = 0,
) -> dict[str, Any]:
    """All measures; None where one is undefined. Links are row numbers, each once.

    `labels` are class numbers, with -1 for unknown.
    """
    weights = np.ones(len(sources)) if weights is None else weights
    return _scores(
        np.asarray(positions, float),
        lambda: _adjacency(len(positions), sources, targets, weights),
        labels,
        seed,
    )


def _scores(
    positions: np.ndarray,
    read: Callable[[], csr_array],
    labels: np.ndarray | None,
    seed: int,
) -> dict[str, Any]:
    if seed < 0:
        raise InputError(f"seed must be at least 0, not {seed}")
    size, links = len(positions), read()
    shuffled = np.random.default_rng(seed).permutation(size).astype(np.int32)
    linked = shuffled[np.diff(links.indptr)[shuffled] > 0]
    queries, tree = linked[: max(int(_PAIR_BUDGET / size), 40)], KDTree(positions, balanced_tree=False)
    structure = links.indptr, links.indices
    if size > _LARGE:
        # The walks need the memory that the weights take.
        del links
    middle = middle_scales(*structure, tree, linked)._asdict()
    if size > _LARGE:
        del structure
        links = read()

    def preserved() -> dict[str, Any]:
        return {"np1": neighbours.preservation(links, tree, linked[:_SAMPLE])}

    def closeness() -> dict[str, Any]:
        return connected_closeness(positions, *_some_links(links), seed, links.nnz // 2).summary()

    measures: list[Callable[[], dict[str, Any]]] = [
        preserved,
        lambda: middle,
        lambda: {"stress": distances.stress(links, positions, linked[: 200 if size < 30_000 else 20])},
        lambda: {"visible": distances.visible(positions)},
        lambda: (
            {}
            if labels is None
            else {"label_accuracy": neighbours.label_accuracy(positions, tree, labels, shuffled, _SAMPLE)}
        ),
        closeness,
        lambda: retrieval.smoothed_by_links(links, positions, queries)._asdict(),
        lambda: {"loss": distances.loss(links, positions, queries)},
    ]
    # In a large map, two at once would need too much memory.
    with ThreadPoolExecutor(2 if size <= _LARGE else 1) as pool:
        return {
            name: value
            for found in pool.map(lambda measure: measure(), measures)
            for name, value in found.items()
        }


def _adjacency(size: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> csr_array:
    """SciPy's own way there, by a sum with the transpose, takes three times the memory."""
    ends = [np.require(end, np.int32, ["C", "W"]) for end in (sources, targets)]
    offsets, others, both = _symmetric(size, ends[0], ends[1], np.require(weights, float, ["C", "W"]))
    return csr_array(
        (both, others, offsets.astype(np.int32) if offsets[-1] < 2**31 else offsets), (size, size)
    )


@kernel
def _symmetric(
    size: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    offsets = np.zeros(size + 1, np.int64)
    for link in range(len(sources)):
        offsets[sources[link] + 1] += 1
        offsets[targets[link] + 1] += 1
    offsets = np.cumsum(offsets)
    free, others, both = offsets.copy(), np.empty(offsets[-1], np.int32), np.empty(offsets[-1])
    for first, second in ((targets, sources), (sources, targets)):
        for link in range(len(first)):
            others[free[first[link]]], both[free[first[link]]] = second[link], weights[link]
            free[first[link]] += 1
    return offsets, others, both


def _some_links(links: csr_array) -> tuple[np.ndarray, np.ndarray]:
    """All links once, or an even sample of a great many."""
    stride, found = links.nnz // (2 * MOST_LINKS) + 1, [np.empty((2, 0), np.int32)]
    for block in row_blocks(-(-links.nnz // stride)):
        entries = stride * np.arange(block.start, block.stop, dtype=links.indptr.dtype)
        ends = np.array(
            [np.searchsorted(links.indptr, entries, "right") - 1, links.indices[entries]], np.int32
        )
        found.append(ends[:, ends[0] < ends[1]])
    sources, targets = np.hstack(found)
    return sources, targets


def link_rows(
    result: "Map", edges: pa.Table | None = None, *, stride: int = 1
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The result's links, or these `edges`, as row numbers of its nodes, and their weights.

    Every `stride` counts.
    """
    total, ids = (
        result.run["counts"]["links"] if edges is None else len(edges),
        node_ids.plain_ids(result.nodes["node"]),
    )
    sources, targets = np.empty((2, -(-total // stride)), np.int32)
    weights, seen = np.empty(len(sources)), 0
    for batch in result._edge_batches(max(len(ids) // 4, 1 << 20)) if edges is None else [edges]:
        some = batch if stride == 1 else batch.take(to_arrow(np.arange(-seen % stride, len(batch), stride)))
        rows, seen = slice(-(-seen // stride), -(-(seen + len(batch)) // stride)), seen + len(batch)
        sources[rows], targets[rows] = (
            node_ids.find(node_ids.plain_ids(some[end]), ids) for end in ("source", "target")
        )
        weights[rows] = to_numpy(some["weight"])
    return sources, targets, weights


def class_numbers(column: pa.ChunkedArray, name: str) -> np.ndarray:
    """A number for each distinct value, in their sorted order, and -1 for null."""
    import pyarrow.compute as pc

    values = whole(column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column)
    try:
        numbers = to_numpy(pc.rank(values, tiebreaker="dense")).astype(np.int64) - 1
    except pa.ArrowException:
        raise InputError(f"--label: column {name!r} holds {column.type}, which cannot be a class") from None
    return np.where(to_numpy(values.is_valid().cast(pa.int8())), numbers, -1)
