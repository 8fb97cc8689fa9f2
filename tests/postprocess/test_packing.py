"""Small components and lone nodes stand in a compact block of their own."""

import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial import ConvexHull, Delaunay, KDTree

from networks import planted_pairs
from support import lay_out


@pytest.mark.parametrize(("lone", "most_area"), [(100, 0.04), (12_000, 0.45)])
def test_the_block_is_beside_the_main_component_and_smaller(lone, most_area):
    crumbs = [(3000 + 3 * n + a, 3000 + 3 * n + b) for n in range(30) for a, b in ((0, 1), (1, 2))]
    pairs = np.vstack([planted_pairs(nodes=3000, modules=20)[0], crumbs])
    result = lay_out(pairs, nodes=pa.table({"node": range(3090 + lone)}), iterations=60)
    main, rest = result.positions[:3000], result.positions[3000:]
    assert result.run["counts"]["components"] == 31 + lone
    assert (Delaunay(rest).find_simplex(main) < 0).all()
    assert ConvexHull(rest).volume < most_area * ConvexHull(main).volume
    assert np.ptp(rest, axis=0).max() < 4 * np.ptp(rest, axis=0).min()
    assert np.ptp(result.positions, axis=0).max() < 1.5 * np.ptp(main, axis=0).max()
    assert KDTree(rest).query(rest, 2)[0][90:, 1].min() > 1
