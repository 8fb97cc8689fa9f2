"""Run one peer, from Parquet to Parquet: run_peer.py PEER EDGES NODES.

EDGES has source and target in 0..N-1, each link once, and is connected.
"""

import os
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq


def opentsne(size: int, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Adjacency rows as affinities, a spectral start, and defaults otherwise."""
    import scipy.sparse
    from openTSNE import TSNE
    from openTSNE.affinity import PrecomputedAffinities
    from openTSNE.initialization import spectral

    half = scipy.sparse.csr_matrix((np.ones(len(sources)), (sources, targets)), (size, size))
    adjacency = half + half.T
    rows = scipy.sparse.diags(1 / np.ravel(adjacency.sum(axis=1))) @ adjacency
    affinities = ((rows + rows.T) / (2 * size)).tocsr()
    return np.array(
        TSNE(n_jobs=os.cpu_count(), random_state=0).fit(
            affinities=PrecomputedAffinities(affinities, normalize=False),
            initialization=spectral(affinities, random_state=0),
        )
    )


PEERS = {"openTSNE": opentsne}

if __name__ == "__main__":
    peer, edges, nodes = sys.argv[1:]
    links = pq.read_table(edges)
    ends = links["source"].to_numpy(), links["target"].to_numpy()
    count = int(max(ends[0].max(), ends[1].max())) + 1
    x, y = PEERS[peer](count, *ends).T
    pq.write_table(pa.table({"node": np.arange(count), "x": x, "y": y}), nodes)
