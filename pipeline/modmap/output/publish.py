"""Publishing: write a map's tables and its record, and put them in place."""

import datetime
import os
import platform
import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from modmap.execution.progress import Progress
from modmap.output.folder import Folder
from modmap.output.map import Map, stored_map
from modmap.output.schema import FORMAT_VERSION, MODULES, NODES, REGION_LINKS, RUN, write_record
from modmap.output.tables import Tables
from modmap.settings import Settings
from modmap_tasks.errors import CheckError


class Check(NamedTuple):
    """One entry of run.json's `checks`. `says` puts the finding in words."""

    name: str
    value: float
    limit: float
    passed: bool
    says: str

    @classmethod
    def of(cls, settings: Settings, name: str, value: float, finding: str) -> "Check":
        """The `value` beside the setting of that name, which starts with min or max."""
        limit = getattr(settings, name)
        passed = value >= limit if name.startswith("min") else value <= limit
        says = f"{finding}, and --{name.replace('_', '-')} is {limit:g}"
        return cls(name, round(value, 4), limit, bool(passed), says)


_LIBRARIES = ("modmap", "numpy", "scipy", "numba", "pyarrow", "dask", "distributed", "infomap", "igraph")


def stage(
    tables: Tables,
    record: dict[str, Any],
    progress: Progress,
    folder: Folder | None,
    check: Callable[[Map], list[Check]] | None = None,
) -> Map:
    """The finished map: ready to be published in `folder`, or else in memory.

    A map that fails the `check` is rejected.
    """
    with progress.stage("measures"):
        region_links = tables.survey.region_links(folder.staged / REGION_LINKS if folder else None)
    with progress.stage("publish"):
        parts, details = (tables.write(folder.staged), []) if folder else tables.gather()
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
        "files": [NODES, MODULES, REGION_LINKS, *tables.edge_files, *tables.detail_files],
    }
    if folder is None:
        nodes = pa.concat_tables(parts.nodes).combine_chunks()
        between = partial(pa.concat_tables, region_links)
        made = Map(
            nodes, parts.modules[0], run, partial(list, parts.links), partial(list, details), None, between
        )
    else:
        write_record(folder.staged / RUN, run)
        made = stored_map(folder.staged, run, parts.node_schema)
    with progress.stage("checks") if check else nullcontext():
        checks = check(made) if check else []
    run["checks"] = [entry._asdict() for entry in checks]
    if failed := [entry.says for entry in checks if not entry.passed]:
        where = ""
        if folder:
            # Only the job's file has the options that reach OUT.
            place = folder.notes.get("job_file") if folder.out.options else None
            what = f"{place} --date {run['date']}" if place else folder.out
            where = (
                f"; the last map stays, the new one is in {folder.reject(run)}, and "
                f"`modmap accept {what}` publishes it after all"
            )
        raise CheckError(f"the new map was rejected: {'; '.join(failed)}{where}")
    return made


def publish(staged: Map, folder: Folder) -> Map:
    """Put a staged map in place."""
    return stored_map(folder.publish(staged.run), staged.run, staged._node_schema)
