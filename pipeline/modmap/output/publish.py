"""Publishing: write a map's tables and its record, and put them in place."""

import datetime
import os
import platform
import sys
from typing import Any

import pyarrow as pa

from modmap.execution.jobs import Job
from modmap.execution.progress import Progress
from modmap.execution.runner import Kept
from modmap.graph.network import Network
from modmap.output.folder import Folder
from modmap.output.map import Map, stored_map
from modmap.output.schema import FORMAT_VERSION, MODULES, NODES, edge_file
from modmap_tasks.output import edges

_LIBRARIES = ("modmap", "numpy", "scipy", "numba", "pyarrow", "dask", "distributed", "infomap", "igraph")


def publish(
    network: Network,
    ids: Kept,
    nodes: pa.Table,
    modules: pa.Table,
    record: dict[str, Any],
    progress: Progress,
    folder: Folder | None,
) -> Map:
    """The finished map: published in `folder`, or else held in memory. `ids` name the network's nodes."""
    runner = network.runner
    files = [edge_file(index) for index in range(len(network.blocks))]
    with progress.stage("publish"):
        if folder is None:
            links = runner.compute(network.map(edges.edge_table, ids))
        else:
            runner.compute(
                [
                    Job(edges.write_edges, block, ids, folder.staged / files[i], worker=i)
                    for i, block in enumerate(network.blocks)
                ]
            )
            runner.local.compute(
                [
                    Job(edges.write_table, table, folder.staged / name)
                    for table, name in ((nodes, NODES), (modules, MODULES))
                ]
            )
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
        return Map(nodes, modules, run, lambda: links)
    folder.publish(run)
    return stored_map(folder.out, nodes, modules, run)
