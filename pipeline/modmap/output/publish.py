"""Publishing: write a map's tables and its record, and put them in place."""

import datetime
import os
import platform
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pyarrow as pa

from modmap.execution.progress import Progress
from modmap.graph.network import Network
from modmap.output.folder import Folder
from modmap.output.map import Map, stored_map
from modmap.output.schema import FORMAT_VERSION, MODULES, NODES, edge_file
from modmap.output.tables import NodeRows
from modmap_tasks.output import edges

_LIBRARIES = ("modmap", "numpy", "scipy", "numba", "pyarrow", "dask", "distributed", "infomap", "igraph")


def publish(
    network: Network,
    ids: pa.Array,
    nodes: NodeRows,
    modules: pa.Table,
    record: dict[str, Any],
    progress: Progress,
    folder: Folder | None,
) -> Map:
    """The finished map: published in `folder`, or else held in memory. `ids` name the network's nodes."""
    files = [edge_file(index) for index in range(len(network.blocks))]
    with progress.stage("publish"):
        if folder is None:
            links = network.map_near(edges.edge_table, ids)
        else:
            with ThreadPoolExecutor(1) as pool:
                written = pool.submit(edges.write_tables, nodes.in_pieces(), folder.staged / NODES)
                network.map_near(edges.write_edges, ids, each=[folder.staged / name for name in files])
                edges.write_table(modules, folder.staged / MODULES)
                written.result()
    run = {
        "format_version": FORMAT_VERSION,
        "id": os.urandom(8).hex(),
        "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        **record,
        "versions": {"python": platform.python_version()}
        | {
            name: getattr(sys.modules[name], "__version__", None)
            for name in _LIBRARIES
            if name in sys.modules
        },
        "seconds": progress.seconds,
        "files": [NODES, MODULES, *files],
    }
    if folder is None:
        return Map(nodes.whole, modules, run, lambda: links)
    folder.publish(run)
    return stored_map(folder.out, nodes.whole, modules, run)
