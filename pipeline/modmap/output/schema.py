"""The names and the version of everything that modmap stores. docs/results.md describes them."""

import json
import re
from typing import Any

from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location

FORMAT_VERSION = 1

NODES, MODULES, EDGES, RUN = "nodes.parquet", "modules.parquet", "edges", "run.json"
DETAILS, REGION_LINKS = "link_details", "region_links.parquet"
# Spark, Hive and Arrow skip names that start with an underscore.
WORK, REJECTED = "_work", "_rejected"
# An OUT that keeps several results has each in a folder below VERSIONS, and POINTER names the current one.
VERSIONS, POINTER = "versions", "current.json"
# What `modmap run` keeps: the projected links, the digests of its steps, and the map that was replaced.
PROJECTED, STEPS_DONE, REPLACED = "_projected", "_steps.json", "_replaced"
# It also keeps a record for each date, and the latest maps that it made of dates before the current one.
DATES, PAST = "_dates", "_past"
NODE_COLUMNS = ("node", "x", "y", "z", "module", "path", "degree")
# The roles of the columns that measure a node. Only a map that kept direction has the last two.
MEASURES = ("strength", "pagerank", "participation", "fit", "in_degree", "out_degree")


def files_in(folder: Location) -> list[str]:
    """The names in a folder, and in those of its subfolders that a result can have."""
    return [
        *folder.names(),
        *(f"{inner}/{name}" for inner in (EDGES, DETAILS) for name in (folder / inner).names()),
    ]


def is_our_name(name: str) -> bool:
    """Whether a result can have a table of this name."""
    is_part = re.fullmatch(rf"({EDGES}|{DETAILS})/part-\d+\.parquet", name)
    return bool(is_part) or name in (NODES, MODULES, REGION_LINKS)


def edge_file(index: int, folder: str = EDGES) -> str:
    return f"{folder}/part-{index:05d}.parquet"


def write_record(file: Location, record: dict[str, Any]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION} | record, indent=2, allow_nan=False)
    file.write(f"{text}\n".encode())


def read_record(file: Location) -> dict[str, Any] | None:
    """One of our JSON files; None if it is missing, torn or someone else's."""
    try:
        record = json.loads(file.read())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return None
    if not isinstance(record, dict) or not isinstance(record.get("format_version"), int):
        return None
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{file} has format version {record['format_version']}, from a later modmap; upgrade to read it"
        )
    return record
