"""The measures of `modmap score`. docs/score.md defines them."""

from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import scipy.sparse
from scipy.spatial import KDTree

from modmap.metrics import distances, neighbours, retrieval
from modmap.metrics.closeness import connected_closeness
from modmap.metrics.middle_scales import middle_scales
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_numpy, whole
from modmap_tasks.io import ids as node_ids

if TYPE_CHECKING:
    from modmap.output.map import Map

# Nodes whose nearest points are looked up, and pairs that are measured one by one.
_SAMPLE = 3000
_PAIR_BUDGET = 2e7


def score_result(result: "Map", *, label: str | None = None, seed: int = 0) -> dict[str, Any]:
    labels = None
    if label is not None:
        if label not in result.nodes.column_names:
            raise InputError(f"--label: no column {label!r} among {', '.join(result.nodes.column_names)}")
        labels = class_numbers(result.nodes[label], label)
    return score_positions(result.positions, *link_rows(result), labels=labels, seed=seed)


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
    if seed < 0:
        raise InputError(f"seed must be at least 0, not {seed}")
    positions = np.asarray(positions, float)
    size = len(positions)
    weights = np.ones(len(sources)) if weights is None else weights
    shuffled = np.random.default_rng(seed).permutation(size)
    with ThreadPoolExecutor(2) as pool:
        closeness = pool.submit(connected_closeness, positions, sources, targets, seed)
        tree = pool.submit(KDTree, positions, balanced_tree=False)
        visible = pool.submit(distances.visible, positions)
        half = scipy.sparse.csr_array((weights, (sources, targets)), (size, size))
        links = (half + half.T).tocsr()
        linked = shuffled[np.diff(links.indptr)[shuffled] > 0]
        queries = linked[: max(int(_PAIR_BUDGET / size), 40)]
        smoothed = pool.submit(retrieval.smoothed_by_links, links, positions, queries)
        loss = pool.submit(distances.loss, links, positions, queries)
        middle = pool.submit(middle_scales, links.indptr, links.indices, tree.result(), linked)
        scores = {
            "stress": distances.stress(links, positions, linked[: 200 if size < 30_000 else 20]),
            "np1": neighbours.preservation(links, tree.result(), linked[:_SAMPLE]),
            "visible": visible.result(),
        }
        if labels is not None:
            scores["label_accuracy"] = neighbours.label_accuracy(
                positions, tree.result(), labels, shuffled, _SAMPLE
            )
    return (
        {"np1": None}
        | middle.result()._asdict()
        | scores
        | closeness.result().summary()
        | smoothed.result()._asdict()
        | {"loss": loss.result()}
    )


def link_rows(result: "Map", edges: pa.Table | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The result's links as row numbers of its nodes, and their weights."""
    edges = result.edges if edges is None else edges
    ends = [node_ids.plain_ids(column) for column in (result.nodes["node"], edges["source"], edges["target"])]
    distinct, numbers = node_ids.encode(*ends)
    size = len(result.nodes)
    rows = np.zeros(len(distinct), np.int32)
    rows[numbers[:size]] = np.arange(size)
    return (
        rows[numbers[size : size + len(edges)]],
        rows[numbers[size + len(edges) :]],
        to_numpy(edges["weight"]),
    )


def class_numbers(column: pa.ChunkedArray, name: str) -> np.ndarray:
    """A number for each distinct value, in their sorted order, and -1 for null."""
    import pyarrow.compute as pc

    values = whole(column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column)
    try:
        numbers = to_numpy(pc.rank(values, tiebreaker="dense")).astype(np.int64) - 1
    except pa.ArrowException:
        raise InputError(f"--label: column {name!r} holds {column.type}, which cannot be a class") from None
    return np.where(to_numpy(values.is_valid().cast(pa.int8())), numbers, -1)
