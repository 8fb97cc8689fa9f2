"""The quality of a generated network's map, within the memory that its layout took."""

from pathlib import Path

import numpy as np
import pyarrow.parquet as pq


def nmi(first: np.ndarray, second: np.ndarray) -> float:
    """The mutual information of two integer labellings, over their mean entropy."""

    def entropy(labels: np.ndarray) -> float:
        shares = np.unique(labels, return_counts=True)[1] / len(labels)
        return float(-(shares * np.log(shares)).sum())

    both = entropy(first) + entropy(second)
    return 2 * (both - entropy(first.astype(np.int64) << 32 | second)) / both


def sampled_np1(out: Path, count: int = 1000) -> float:
    """NP1 of `count` nodes of a result whose ids are 0..N-1 in order."""
    table = pq.read_table(out / "nodes.parquet", columns=["x", "y"])
    x, y = (table[axis].to_numpy().astype(np.float32) for axis in "xy")
    chosen = np.zeros(len(x), bool)
    chosen[np.random.default_rng(0).integers(len(x), size=count)] = True
    pieces = []
    for file in sorted((out / "edges").iterdir()):
        ends = np.column_stack(pq.read_table(file, columns=["source", "target"]).columns)
        pieces += [ends[chosen[ends[:, 0]]], ends[chosen[ends[:, 1]], ::-1]]
    links, order, scores = np.concatenate(pieces), np.argsort(x), []
    sorted_x, sorted_y = x[order], y[order]
    for node in np.flatnonzero(chosen):
        linked, reach = links[links[:, 0] == node, 1], np.float32(8)
        while True:
            strip = slice(*np.searchsorted(sorted_x, [x[node] - reach, x[node] + reach]))
            distances = np.hypot(sorted_x[strip] - x[node], sorted_y[strip] - y[node])
            if len(near := np.flatnonzero(distances < reach)) > len(linked):
                break
            reach *= 2
        nearest = order[strip][near[np.argsort(distances[near])[1 : len(linked) + 1]]]
        shared = len(np.intersect1d(linked, nearest))
        scores.append(shared / (2 * len(linked) - shared))
    return float(np.mean(scores))
