"""From a path, folder, glob or URL to data files with their Hive partitions."""

import glob
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import unquote

from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location, redact
from modmap_tasks.io.filters import Condition

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_TABLE_LOGS = {"_delta_log": "Delta", ".hoodie": "Hudi"}


class DataFile(NamedTuple):
    location: Location
    partition: dict[str, str | None]


def list_files(place: Location, conditions: Sequence[Condition] = ()) -> list[DataFile]:
    """The data files at `place`, by name, of the partitions that meet the conditions.

    Markers, hidden files and empty parts are left out.
    """
    try:
        found = _list_files(place)
    except InputError:
        raise
    except Exception as error:  # Each file system has errors of its own.
        raise InputError(f"cannot read {place}: {redact(str(error), place.options)}") from None
    files = [file for file in found if _in_partition(file, conditions)]
    if not files:
        raise InputError(f"{place}: --where leaves no partition")
    return files


def _in_partition(file: DataFile, conditions: Sequence[Condition]) -> bool:
    values = {key.lower(): value for key, value in file.partition.items()}
    return all(c.holds_for(values[c.column.lower()]) for c in conditions if c.column.lower() in values)


def _list_files(place: Location) -> list[DataFile]:
    system = place.fs
    if system.isfile(place.path):
        return [DataFile(place, _partition(place.path))]
    if system.isdir(place.path):
        base, found = place.path, system.find(place.path, detail=True)
    elif glob.has_magic(place.path):
        base = "/".join(
            place.path.split("/")[: [glob.has_magic(name) for name in place.path.split("/")].index(True)]
        )
        found = {}
        for path, info in system.glob(place.path, detail=True).items():
            found |= system.find(path, detail=True) if info["type"] == "directory" else {path: info}
        if not found:
            raise InputError(f"{place}: no file matches this pattern")
    else:
        raise InputError(f"{place}: no such file or folder")
    files = []
    for path, info in sorted(found.items()):
        names = path[len(base) :].strip("/").split("/")
        # Their folders also hold deleted and replaced rows, which would be counted as links.
        table = next((_TABLE_LOGS[name] for name in names if name in _TABLE_LOGS), None)
        if table or (names[0] == "metadata" and path.endswith(".metadata.json")):
            raise InputError(
                f"{place} is a {table or 'Iceberg'} table; export its current rows as Parquet, or "
                "pass a Dask DataFrame"
            )
        hidden = any(name.startswith(("_", ".")) and "=" not in name for name in names)
        if not hidden and (info["size"] or (info.get("islink") and system.size(path))):
            files.append(DataFile(place.sibling(path), _partition(path)))
    if not files:
        raise InputError(f"{place} holds no data files")
    return files


def _partition(path: str) -> dict[str, str | None]:
    pairs = [name.split("=", 1) for name in path.split("/")[:-1] if "=" in name]
    return {unquote(key): None if value == _HIVE_NULL else unquote(value) for key, value in pairs}
