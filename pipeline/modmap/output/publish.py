"""Publishing: write a map's tables and its record, and put them in place."""

import datetime
import os
import platform
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any, NamedTuple

import pyarrow as pa

from modmap.arrays.node_array import NodeArray
from modmap.execution.progress import Progress
from modmap.execution.tasks import Task
from modmap.graph.network import Network
from modmap.output.folder import Folder
from modmap.output.map import Map, stored_map
from modmap.output.schema import DETAILS, FORMAT_VERSION, MODULES, NODES, RUN, edge_file, write_record
from modmap.output.tables import NodeRows
from modmap_tasks.errors import CheckError
from modmap_tasks.output import edges


class Check(NamedTuple):
    """One entry of run.json's `checks`. `says` puts the finding in words."""

    name: str
    value: float
    limit: float
    passed: bool
    says: str


_LIBRARIES = ("modmap", "numpy", "scipy", "numba", "pyarrow", "dask", "distributed", "infomap", "igraph")


def stage(
    network: Network,
    ids: pa.Array,
    details: Sequence[Task],
    nodes: NodeRows,
    modules: pa.Table,
    record: dict[str, Any],
    progress: Progress,
    folder: Folder | None,
    check: Callable[[Map], list[Check]] | None = None,
) -> Map:
    """The finished map: ready to be published in `folder`, or else in memory. `ids` name the network's nodes.

    A map that fails the `check` is rejected.
    """
    files = [edge_file(index) for index in range(len(network.blocks))]
    detail_files = [edge_file(index, DETAILS) for index in range(len(details))]
    with progress.stage("publish"):
        if folder is not None:
            details = [
                Task(edges.write_table, task, folder.staged / name)
                for task, name in zip(details, detail_files, strict=True)
            ]
        shared = NodeArray.of(network.runner, ids).entire()
        kept = network.runner.compute(details) if details else []
        if folder is None:
            links = network.each_block(edges.edge_table, shared)
        else:
            with ThreadPoolExecutor(1) as pool:
                written = pool.submit(edges.write_tables, nodes.in_pieces(), folder.staged / NODES)
                network.each_block(
                    edges.write_edges,
                    shared,
                    dict(
                        zip(network.bounds.tolist(), (folder.staged / name for name in files), strict=False)
                    ),
                )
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
        "warnings": progress.warnings,
        "seconds": progress.seconds,
        "files": [NODES, MODULES, *files, *detail_files],
    }
    if folder is None:
        made = Map(nodes.whole, modules, run, lambda: links, lambda: kept)
    else:
        made = stored_map(folder.staged, nodes.whole, modules, run)
        write_record(folder.staged / RUN, run)
    with progress.stage("checks") if check else nullcontext():
        checks = check(made) if check else []
    run["checks"] = [entry._asdict() for entry in checks]
    if failed := [entry.says for entry in checks if not entry.passed]:
        where = f"; the last map stays, and the new one is in {folder.reject(run)}" if folder else ""
        raise CheckError(f"the new map was rejected: {'; '.join(failed)}{where}")
    return made


def publish(staged: Map, folder: Folder) -> Map:
    """Put a staged map in place."""
    return stored_map(folder.publish(staged.run), lambda: staged.nodes, staged.modules, staged.run)
