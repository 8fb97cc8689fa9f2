"""A job file, read and checked: all that can be refused before any step has run."""

import datetime
import difflib
import inspect
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from modmap import draw, export
from modmap.api.result import Result
from modmap.baskets import options as projecting
from modmap.draw.picture.fonts import using_font
from modmap.draw.scene import read_names
from modmap.execution.progress import LOG_FORMAT
from modmap.io.formats.where import parse_where
from modmap.layouts.job import refuse_incomplete
from modmap.output.schema import POINTER, PROJECTED, RUN, STEPS_DONE
from modmap.settings import Settings, layout_part
from modmap.settings.config import beside, read_config
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location

_PATHS = ("orders", "items", "out", "nodes", "names", "since")
# The projection runs where the layout does. The other shared settings describe an input, and so are its own.
INHERITED = ("threads", "workers", "scheduler", "cluster_timeout", "quiet", "log_format", "storage_options")


class Ending(NamedTuple):
    """A [[draw]] or an [[export]]. `make` is that method of `Result`, and `options` are its keywords."""

    make: Callable[..., Any]
    target: Location
    options: dict[str, Any]


class JobFile(NamedTuple):
    """It has either `edges`, or the keys of a `project` table."""

    out: Location
    settings: Settings
    edges: str | None
    project: dict[str, Any] | None
    endings: list[Ending]


def is_page(target: Location) -> bool:
    return target.name.lower().endswith(".html")


def read_job_file(file: Path, date: datetime.date | None, flags: Mapping[str, Any]) -> JobFile:
    config = read_config(file, date)
    given: dict[str, Any] = {"resume": True, "overwrite": True} | layout_part(config, file)
    given |= {name: value for name, value in flags.items() if value is not None}
    edges, settings = given.pop("edges", None), Settings(**given)
    LOG_FORMAT.set(settings.log_format or "text")
    if settings.out is None:
        raise InputError(f"{file}: set `out`, the folder for the map")
    if (edges is None) == ("project" not in config):
        raise InputError(f"{file}: give either `edges`, or a [project] table with `orders`")
    refuse_incomplete(settings)
    out = Location.of(settings.out, settings.storage_options)
    endings = [
        _ending(method, table, file, out, settings)
        for method in (Result.draw, Result.export)
        for table in _tables(config, method.__name__, file)
    ]
    project = None if edges else _project_options(config, file, out, settings)
    return JobFile(out, settings, edges, project, endings)


def _ending(
    method: Callable[..., Any], table: dict[str, Any], file: Path, out: Location, settings: Settings
) -> Ending:
    step = method.__name__
    options = _checked(table, file, step, [*inspect.signature(method).parameters][2:])
    _refuse_unfit(method, options, file)
    storage = options.setdefault("storage_options", settings.storage_options)
    target = Location.of(options.pop("out"), storage)
    if any(target.is_same(out / name) for name in (RUN, POINTER, STEPS_DONE)):
        raise InputError(f"{file}: `out` in [{step}] is {target}, which belongs to the map")
    if target.kind() == "directory":
        raise InputError(f"{file}: `out` in [{step}] is the folder {target}; name a file")
    if method is Result.draw:
        drawing = draw.Options(**options)
        drawing.refuse_unfit(str(target), is_page(target))
        parse_where(drawing.where)
        read_names(drawing.names, storage)
        with using_font(drawing.font):
            pass
    return Ending(method, target, options)


def _project_options(
    config: Mapping[str, Any], file: Path, out: Location, settings: Settings
) -> dict[str, Any]:
    if len(tables := _tables(config, "project", file)) != 1 or "orders" not in tables[0]:
        raise InputError(f"{file}: there must be one [project] table, and it needs `orders`")
    own = {name: getattr(settings, name) for name in INHERITED} | {"overwrite": True}
    if settings.workers:
        own["memory_limit"] = settings.memory_limit
    known = ["orders", *(field.name for field in projecting.declared())]
    own |= _checked(tables[0], file, "project", known, needs_out=False)
    own.setdefault("out", (out / PROJECTED / "links.parquet").url)
    return own


def _tables(config: Mapping[str, Any], step: str, file: Path) -> list[dict[str, Any]]:
    """A step can be one table, several, or only the names of its files."""
    given = config.get(step, [])
    tables = [
        {"out": one} if isinstance(one, str) else one
        for one in (given if isinstance(given, list) else [given])
    ]
    if not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{file}: {step} must be a table, as in [{step}]")
    return tables


def _checked(
    table: dict[str, Any], file: Path, step: str, known: list[str], *, needs_out: bool = True
) -> dict[str, Any]:
    if needs_out and "out" not in table:
        raise InputError(f"{file}: [{step}] needs `out`, the file to write")
    for name in table.keys() - {*known, "out"}:
        close = difflib.get_close_matches(name, known, 1)
        hint = (
            f"; did you mean {close[0]!r}?" if close else "; settings of the layout go above the first table"
        )
        raise InputError(f"{file}: unknown setting {name!r} in [{step}]{hint}")
    return {
        name: beside(file, name, value) if name in _PATHS and not isinstance(value, dict) else value
        for name, value in table.items()
    }


def _refuse_unfit(method: Callable[..., Any], table: dict[str, Any], file: Path) -> None:
    step, kinds = method.__name__, typing.get_type_hints(method)
    endings = {"draw": draw.ENDINGS, "export": export.ENDINGS}[step]
    if not table["out"].lower().endswith(endings):
        raise InputError(f"{file}: `out` in [{step}] must end in one of {', '.join(endings)}")
    for name in table.keys() & kinds.keys():
        allowed = [typing.get_origin(kind) or kind for kind in typing.get_args(kinds[name]) or [kinds[name]]]
        if not isinstance(table[name], tuple(allowed)):
            wanted = {int: "a whole number", bool: "true or false", str: "text"}.get(
                allowed[0], "a list or a path"
            )
            raise InputError(f"{file}: in [{step}], {name} must be {wanted}")
