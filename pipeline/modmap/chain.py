"""`modmap run`: the steps of a job file in order, each skipped if it is done already."""

import datetime
import difflib
import hashlib
import inspect
import json
import typing
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from modmap import draw, export
from modmap.baskets import options as projecting
from modmap.baskets.orders import open_orders
from modmap.baskets.projection import project_to_files, tables_of
from modmap.job import run_job
from modmap.output.schema import read_record, write_record
from modmap.result import Result
from modmap.settings import Settings, describe, layout_part
from modmap.settings.config import beside, read_config
from modmap_tasks import __version__
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location

_DONE, _PROJECTED = "_steps.json", "_projected/links.parquet"
_PATHS = ("orders", "out", "nodes", "names", "since")
# The projection runs where the layout does. The other shared settings describe an input, and so are its own.
_INHERITED = ("threads", "workers", "scheduler", "cluster_timeout", "quiet", "log_format", "storage_options")


class _Steps:
    """What each finished step was made from, as a digest in OUT."""

    def __init__(self, out: Location) -> None:
        self._file = out / _DONE

    def once(self, outputs: list[Location], made_from: Any, step: Callable[[], object]) -> str:
        key, done = str(outputs[0]), (read_record(self._file) or {}).get("steps", {})

        def digest() -> str:
            return hashlib.sha256(
                json.dumps([__version__, made_from, _keys(outputs)], default=str).encode()
            ).hexdigest()

        if all(output.exists() for output in outputs) and done.get(key) == digest():
            return f"{outputs[0]}: up to date"
        step()
        # Files with the date in their names would otherwise add an entry every night.
        write_record(self._file, {"steps": dict(list((done | {key: digest()}).items())[-100:])})
        return f"{outputs[0]}: written"


def run_chain(path: str, date: datetime.date | None, flags: Mapping[str, Any]) -> Iterator[str]:
    """Run the job, and yield a line for each step. All of the file is checked before the first."""
    file = Path(path)
    config = read_config(file, date)
    given: dict[str, Any] = {"resume": True, "overwrite": True} | layout_part(config, file)
    given |= {name: value for name, value in flags.items() if value is not None}
    edges, settings = given.pop("edges", None), Settings(**given)
    if settings.out is None:
        raise InputError(f"{file}: set `out`, the folder for the map")
    if (edges is None) == ("project" not in config):
        raise InputError(f"{file}: give either `edges`, or a [project] table with `orders`")
    out = Location.of(settings.out, settings.storage_options)
    endings = [
        (method, _checked(table, file, method.__name__, [*inspect.signature(method).parameters][2:]))
        for method in (Result.draw, Result.export)
        for table in _tables(config, method.__name__, file)
    ]
    for method, table in endings:
        _refuse_unfit(method, table, file)
    steps = _Steps(out)
    if edges is None:
        own = _project_options(config, file, settings)
        orders, (options, running) = own.pop("orders"), projecting.split(own)
        outputs, opened = tables_of(options, running), open_orders(orders, options, running)
        made_from = [_without_secrets(own, _INHERITED), _keys(opened.files), opened.guessed]
        yield steps.once(outputs, made_from, lambda: project_to_files(orders, **own))
        edges = own["out"]
        given.setdefault("nodes", own.get("nodes") or outputs[1].url)
        settings = Settings(**given)

    result = run_job(edges, settings)
    counts = result.run["counts"]
    yield f"{out}: {counts['nodes']:,} nodes, {counts['links']:,} links, {counts['modules']:,} modules"
    for method, table in endings:
        target, storage = table.pop("out"), settings.storage_options
        others = [
            Location.of(table[name], storage) for name in ("names",) if isinstance(table.get(name), str)
        ]
        made_from = [result.run["id"], _without_secrets(table, ()), _keys([o for o in others if o.exists()])]
        table.setdefault("storage_options", storage)
        step = partial(method, result, target, **table)
        yield steps.once([Location.of(target, storage)], made_from, step)


def _project_options(config: Mapping[str, Any], file: Path, settings: Settings) -> dict[str, Any]:
    if len(tables := _tables(config, "project", file)) != 1 or "orders" not in tables[0]:
        raise InputError(f"{file}: there must be one [project] table, and it needs `orders`")
    own = {name: getattr(settings, name) for name in _INHERITED} | {"overwrite": True}
    if settings.workers:
        own["memory_limit"] = settings.memory_limit
    known = ["orders", *(field.name for field in projecting.declared())]
    own |= _checked(tables[0], file, "project", known, needs_out=False)
    own.setdefault("out", (Location.of(settings.out, settings.storage_options) / _PROJECTED).url)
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
    """Refuse now what would otherwise fail only once the map is published."""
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


def _keys(files: list[Location]) -> list[str]:
    """They change when a file does."""
    return [file.signature() for file in files]


def _without_secrets(options: Mapping[str, Any], leave_out: tuple[str, ...]) -> dict[str, Any]:
    return {
        name: describe(value) if isinstance(value, str) else value
        for name, value in options.items()
        if name not in (*leave_out, "storage_options")
    }
