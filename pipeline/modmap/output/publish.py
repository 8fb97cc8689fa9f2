"""Publish: the result's tables, its record, and the fingerprint of the job that made it."""

import datetime
import hashlib
import os
import platform
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.execution.jobs import Job
from modmap.output.folder import Folder
from modmap.output.schema import FORMAT_VERSION, MODULES, NODES, edge_file
from modmap.output.tables import module_table, node_table
from modmap.progress import Progress
from modmap.result import Result, stored_result
from modmap.settings import Settings
from modmap.stages.inputs import Inputs
from modmap.stages.mapping import Map
from modmap_tasks import edges
from modmap_tasks.columns import to_arrow, to_table

_LIBRARIES = ("modmap", "numpy", "scipy", "numba", "pyarrow", "dask", "distributed", "infomap", "igraph")


def fingerprint(inputs: Inputs, settings: Settings) -> dict[str, Any]:
    """What decides a result. Data counts by its content, not by its files or the order of its rows."""
    given, previous = inputs.modules, inputs.previous
    return settings.shaping() | {
        "links": f"{inputs.cleaned.network.checksum:016x}",
        "node ids": _digest([inputs.cleaned.ids]),
        "node table": _digest([to_table(inputs.attributes)]) if inputs.attributes else None,
        "module table": given and _digest([given.labels, given.of_node]),
        "start": None if inputs.start is None else _digest([inputs.start]),
        "node order": None if inputs.order is None else _digest([inputs.order]),
        "previous": previous and _digest([previous.positions, previous.modules.finest, previous.modules.ids]),
    }


def assemble_result(
    inputs: Inputs, made: Map, record: dict[str, Any], progress: Progress, folder: Folder | None
) -> Result:
    """Build the result, and publish it in `folder` if there is one."""
    cleaned = inputs.cleaned
    network, runner = cleaned.network, cleaned.network.runner
    files = [edge_file(index) for index in range(len(network.parts))]
    with progress.stage("publish"):
        nodes = node_table(
            cleaned.ids, made.positions, made.modules, network.degree, inputs.attributes, made.columns
        )
        if inputs.order is not None:
            nodes = nodes.take(to_arrow(inputs.order))
        modules = module_table(made.positions, made.modules)
        if folder is None:
            links = runner.compute(network.map(edges.edge_table, cleaned.shared_ids))
        else:
            runner.compute(
                [
                    Job(edges.write_edges, part, cleaned.shared_ids, folder.staged / files[i], site=i)
                    for i, part in enumerate(network.parts)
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
        "counts": cleaned.counts
        | {
            "components": int(inputs.components.max()) + 1,
            "modules": len(modules),
            "iterations": made.iterations,
        },
        "seconds": progress.seconds,
        "loss": made.loss,
        **made.quality._asdict(),
        "method": made.details,
        "carried": made.carried,
        "files": [NODES, MODULES, *files],
    }
    if folder is None:
        return Result(nodes, modules, run, lambda: links)
    folder.publish(run)
    return stored_result(folder.out, nodes, modules, run)


def _digest(items: Iterable[np.ndarray | pa.Array | pa.Table]) -> str:
    digest = hashlib.sha256()
    for item in items:
        if isinstance(item, np.ndarray):
            digest.update(np.ascontiguousarray(item).data)
            continue
        table = item if isinstance(item, pa.Table) else to_table({"values": item})
        digest.update(table.schema.to_string(show_field_metadata=False, show_schema_metadata=False).encode())
        for batch in table.combine_chunks().to_batches():
            digest.update(batch.serialize())
    return digest.hexdigest()[:16]
