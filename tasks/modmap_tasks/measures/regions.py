"""The regions as the measures number them, and how each node's weight is spread over them."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap_tasks.execution.columns import to_arrow, to_numpy, whole
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.prefetch import AHEAD, prefetch


class Regions(NamedTuple):
    """Their ids in order, their names, and the int32 place among those of each own node's region."""

    ids: np.ndarray
    names: pa.Array
    of_node: np.ndarray

    @classmethod
    def of(cls, finest: np.ndarray, paths: pa.Table) -> "Regions":
        """`paths` has the `region` and `region_name` of each module."""
        ids, rows, places = np.unique(to_numpy(paths["region"]), return_index=True, return_inverse=True)
        return cls(ids, whole(paths["region_name"].take(to_arrow(rows))), places.astype(np.int32)[finest])


@kernel
def participation(block: CsrBlock, regions: np.ndarray, count: int) -> np.ndarray:
    """Guimerà and Amaral's coefficient, by weight: 1 less the squared shares of a row's `count` regions."""
    _, offsets, targets, weights = block
    found, last = np.empty(len(offsets) - 1, np.float32), np.uint64(len(targets) - 1)
    sums, met = np.zeros(count), np.empty(count + 1, np.uint32)
    for row in range(len(found)):
        total, distinct = 0.0, 0
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            prefetch(regions, targets[min(link + np.uint64(AHEAD), last)])
            region = met[distinct] = np.uint32(regions[np.uint32(targets[link])])
            distinct += sums[region] == 0
            sums[region] += weights[link]
            total += weights[link]
        squares = 0.0
        for index in range(distinct):
            squares += (sums[met[index]] / total) ** 2
            sums[met[index]] = 0
        found[row] = max(1 - squares, 0.0) if distinct else np.nan
    return found
