"""From a path, folder, glob or URL to data files with their Hive partitions."""

import glob
from collections.abc import Sequence
from itertools import takewhile
from typing import Any, NamedTuple

import pyarrow as pa

from modmap.io.lake import refuse_parts_of_tables, refuse_tables_among
from modmap.io.partitions import partition_of, typed_partitions
from modmap_tasks.errors import InputError, OutageError
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.secrets import redact
from modmap_tasks.io.filters import Condition


class DataFile(NamedTuple):
    """`own_keys` are those of the `partition` that lie below the place which the user named."""

    location: Location
    partition: dict[str, pa.Scalar]
    own_keys: tuple[str, ...] = ()


def list_files(place: Location, conditions: Sequence[Condition] = ()) -> list[DataFile]:
    """The data files at `place`, by name, of the partitions that meet the conditions.

    Markers, hidden files and empty parts are left out.
    """
    try:
        base, paths = _list_files(place)
    except (InputError, OutageError):
        raise
    except Exception as error:  # Each file system has errors of its own.
        raise InputError(f"cannot read {place}: {redact(str(error), place.options)}") from None
    files = [
        DataFile(
            place if path == place.path else place.sibling(path),
            partition,
            tuple(partition_of(path[len(base) :])),
        )
        for path, partition in zip(paths, typed_partitions(paths, conditions), strict=True)
        if partition is not None
    ]
    if not files:
        raise InputError(f"{place}: --where leaves no partition")
    return files


def _list_files(place: Location) -> tuple[str, list[str]]:
    """The folder that holds all the files, and their paths."""
    system, kind = place.fs, place.kind()
    if kind == "file":
        if place.name.endswith(".parquet"):
            refuse_parts_of_tables(place, place.path)
        return place.path, [place.path]
    if kind is None and not glob.has_magic(place.path):
        raise InputError(f"{place}: no such file or folder")

    def find() -> dict[str, Any]:
        matches = {place.path: {"type": kind}} if kind else system.glob(place.path, detail=True)
        found: dict[str, Any] = {}
        for path, info in matches.items():
            found |= system.find(path, detail=True) if info["type"] == "directory" else {path: info}
        return found

    base = (
        place.path
        if kind
        else "/".join(takewhile(lambda name: not glob.has_magic(name), place.path.split("/")))
    )
    if not (found := place.patiently(find)) and not kind:
        raise InputError(f"{place}: no file matches this pattern")
    refuse_tables_among(place, list(found))
    paths = []
    for path, info in sorted(found.items()):
        hidden = any(name.startswith(("_", ".")) and "=" not in name for name in path[len(base) :].split("/"))
        if not hidden and (info["size"] or (info.get("islink") and system.size(path))):
            paths.append(path)
    if not paths:
        raise InputError(f"{place} holds no data files")
    refuse_parts_of_tables(place, *paths)
    return base, paths
