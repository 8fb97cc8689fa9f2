"""A finished map as plain tables, in memory or read back from its folder."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from operator import methodcaller
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from modmap.graph.hierarchy import Hierarchy
from modmap.output.held import HeldFile
from modmap.output.schema import DETAILS, EDGES, MODULES, NODES, REGION_LINKS, RUN, WORK, read_record
from modmap.output.versions import current_folder, refuse_if_lost
from modmap_tasks.errors import InputError, OutageError
from modmap_tasks.execution.columns import to_numpy, whole
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.secrets import redact
from modmap_tasks.naming.stored_style import or_numbered, shown_names
from modmap_tasks.output.edges import write_table
from modmap_tasks.output.portable import restored

Lazy: TypeAlias = "pa.Table | Callable[[], pa.Table]"


class Map:
    """The tables of a map and its record. Drawing, scoring and exporting need nothing more."""

    # The types in which a run made its nodes, if they are to be read from a file.
    _node_schema: pa.Schema | None = None

    def __init__(
        self,
        nodes: Lazy,
        modules: Lazy,
        run: dict[str, Any],
        edge_parts: Callable[[], Iterable[pa.Table]],
        detail_parts: Callable[[], Iterable[pa.Table]] = tuple,
        folder: Location | None = None,
        region_links: Callable[[], pa.Table] | None = None,
    ) -> None:
        self._nodes = nodes
        self._modules = modules
        # Where its files are, for workers to read. They can have been replaced since: see `_is_in_folder`.
        self._folder = folder
        self.run = run
        self._edge_parts = edge_parts
        self._detail_parts = detail_parts
        self._region_links = region_links

    @cached_property
    def nodes(self) -> pa.Table:
        """One row for each node. A command that only writes the map never needs them all at once."""
        if callable(self._nodes):
            self._nodes = self._nodes()
        return self._nodes

    @cached_property
    def modules(self) -> pa.Table:
        """One row for each module."""
        if callable(self._modules):
            self._modules = self._modules()
        return self._modules

    @cached_property
    def region_links(self) -> pa.Table:
        """One row for each linked pair of regions. An earlier release's result computes it from its links."""
        if self._region_links is not None:
            return self._region_links()
        from modmap.output.remeasuring import region_links_of

        return region_links_of(self)

    @property
    def positions(self) -> np.ndarray:
        """One row of x, y (and z) for each row of `nodes`."""
        return np.column_stack(
            [to_numpy(self.nodes[axis]) for axis in "xyz" if axis in self.nodes.column_names]
        )

    @property
    def edges(self) -> pa.Table:
        """All cleaned links, each once. They are read into memory on each use."""
        return pa.concat_tables(self._edge_parts(), promote_options="permissive")

    @property
    def link_details(self) -> pa.Table | None:
        """The input's rows, with their direction and the kept columns; None unless any were kept."""
        parts = list(self._detail_parts())
        return pa.concat_tables(parts, promote_options="permissive") if parts else None

    def _own_column(self, role: str) -> pa.ChunkedArray | None:
        """A column of ours, such as `region` or `pagerank`, that gives way to a user's of that name.

        Releases up to 0.2.0 wrote none.
        """
        name = self._own_names().get(role)
        return None if name is None else self.nodes[name]

    def _own_names(self) -> dict[str, str]:
        """The names of those columns, by their roles."""
        names = self.run.get("columns") or {}
        return {role: name for role, name in names.items() if name in self.nodes.column_names}

    def _is_in_folder(self) -> bool:
        """Whether `_folder` still holds this map. Ask again after reading from it."""
        return self._folder is not None and _holds(self._folder, self.run)

    def _write_tables(self, folder: Location) -> None:
        """Write the files that the record lists."""
        for inner, parts in ((EDGES, self._edge_parts), (DETAILS, self._detail_parts)):
            for name, table in zip(edge_files(self.run, inner), parts(), strict=True):
                write_table(table, folder / name)
        write_table(self.nodes, folder / NODES)
        write_table(self.modules, folder / MODULES)
        if REGION_LINKS in self.run["files"]:
            write_table(self.region_links, folder / REGION_LINKS)

    def _edge_batches(self, rows: int) -> Iterator[pa.Table]:
        """The links in tables of at least so many rows, but for the last."""
        waiting: list[pa.Table] = []
        for part in self._edge_parts():
            waiting.append(part)
            if sum(map(len, waiting)) >= rows:
                yield pa.concat_tables(waiting, promote_options="permissive")
                waiting = []
        if waiting:
            yield pa.concat_tables(waiting, promote_options="permissive")

    def _hierarchy(self) -> Hierarchy:
        """The modules in the order of their table, without names."""
        ids = to_numpy(self.modules["module"])
        order = np.argsort(ids)

        def rows_of(column: pa.ChunkedArray) -> np.ndarray:
            return order[np.searchsorted(ids[order], to_numpy(column)).clip(max=len(ids) - 1)]

        parents = np.where(to_numpy(self.modules["level"]) > 0, rows_of(self.modules["parent"]), -1)
        stability = None
        if "stability" in self.modules.column_names and self.modules["stability"].null_count < len(ids):
            stability = to_numpy(self.modules["stability"].cast(pa.float64()).fill_null(np.nan))
        return Hierarchy(rows_of(self.nodes["module"]), parents, ids, stability=stability)


def read_map(out: Location, *, with_paths: bool = True) -> Map:
    """The nodes' paths take half of their memory, and drawing and scoring can do without."""
    out, run = _current(out)
    nodes, modules = _read_tables(out, run, [NODES, MODULES], () if with_paths else ("path",))
    return _with_stored_links(out, run, nodes, modules)


def open_map(out: Location) -> Map:
    """As `read_map`, but no table is read until it is asked for."""
    return stored_map(*_current(out))


def open_sound_map(out: Location) -> Map:
    """The same, but a table that is missing or cut short is refused at once. Only footers are read."""
    out, run = _current(out)
    for name in (NODES, MODULES):
        with _refusing_damage(out / name), (out / name).open(small_reads=True) as stream:
            pq.read_metadata(stream)
    return stored_map(out, run)


def held(made: Map) -> Map:
    """A stored map whose tables, but for the links, outlast its folder. The caller holds its lease."""
    if (out := made._folder) is None:
        return made
    nodes = partial(_read_held, HeldFile(out / NODES), out / NODES, made._node_schema)
    modules = partial(_read_held, HeldFile(out / MODULES), out / MODULES, None)
    kept = _with_stored_links(out, made.run, nodes, modules)
    if REGION_LINKS in made.run["files"]:
        kept._region_links = partial(_read_held, HeldFile(out / REGION_LINKS), out / REGION_LINKS, None)
    return kept


def with_tables(made: Map, nodes: pa.Table, modules: pa.Table, run: dict[str, Any]) -> Map:
    """A map with the links of `made`. It holds on to that, whose files can be temporary."""
    links, details = (partial(methodcaller(name), made) for name in ("_edge_parts", "_detail_parts"))
    return Map(nodes, modules, run, links, details, None, partial(_renamed_links, made, modules))


def _renamed_links(made: Map, modules: pa.Table) -> pa.Table:
    """Its links between regions, under the names that those have in `modules`."""
    table, names = made.region_links, or_numbered(shown_names(modules), modules["module"])
    for end in ("source", "target"):
        rows, name = pc.index_in(table[end], whole(modules["module"])), f"{end}_name"
        table = table.set_column(table.column_names.index(name), name, names.take(rows))
    return table


def _current(out: Location) -> tuple[Location, dict[str, Any]]:
    try:
        given, out = out, current_folder(out)
        if (run := read_record(out / RUN)) is None:
            refuse_if_lost(given)
    except (InputError, OutageError):
        raise
    except Exception as error:  # Each file system has errors of its own.
        raise InputError(f"cannot read {out}: {redact(str(error), out.options)}") from None
    if run is None:
        if (out / WORK).exists():
            raise InputError(
                f"{out} holds no complete result: its run is under way, or was cut short and needs --resume"
            )
        raise InputError(
            f"{out} is not a complete modmap result: it has no valid {RUN}"
            if out.exists()
            else f"{out}: no such folder"
        )
    return out, run


def stored_map(out: Location, run: dict[str, Any], node_schema: pa.Schema | None = None) -> Map:
    """A result whose tables stay in `out` until they are asked for."""
    nodes, modules = (
        partial(_read_table, out, run, NODES, node_schema),
        partial(_read_table, out, run, MODULES, None),
    )
    made = _with_stored_links(out, run, nodes, modules)
    made._node_schema = node_schema
    return made


def _with_stored_links(out: Location, run: dict[str, Any], nodes: Lazy, modules: Lazy) -> Map:
    links, details = (partial(_read_tables, out, run, edge_files(run, folder)) for folder in (EDGES, DETAILS))
    region_links = (
        partial(_read_table, out, run, REGION_LINKS, None) if REGION_LINKS in run["files"] else None
    )
    return Map(nodes, modules, run, links, details, out, region_links)


def edge_files(run: dict[str, Any], folder: str = EDGES) -> list[str]:
    return [name for name in run["files"] if name.startswith(f"{folder}/")]


def _read_tables(
    out: Location, run: dict[str, Any], names: list[str], left_out: Collection[str] = ()
) -> Iterator[pa.Table]:
    for name in names:
        with _refusing_damage(out / name), (out / name).open(small_reads=True) as stream:
            file = pq.ParquetFile(stream)
            kept = [column for column in file.schema_arrow.names if column not in left_out]
            table = file.read(kept).select(kept) if left_out else file.read()
        if not _holds(out, run):
            raise InputError(f"{out} was replaced by another run after it was opened; load it again")
        yield restored(table)


def _read_table(out: Location, run: dict[str, Any], name: str, schema: pa.Schema | None) -> pa.Table:
    return _as_made(next(_read_tables(out, run, [name])), schema)


def _read_held(file: HeldFile, place: Location, schema: pa.Schema | None) -> pa.Table:
    with _refusing_damage(place):
        return _as_made(restored(pq.ParquetFile(file.source()).read()), schema)


def _as_made(table: pa.Table, schema: pa.Schema | None) -> pa.Table:
    """Parquet gives some types back as others, such as times in seconds and dictionaries of numbers."""
    if schema is None:
        return table
    columns = table.select(schema.names).columns
    for index, (column, kind) in enumerate(zip(columns, schema.types, strict=True)):
        with suppress(pa.ArrowNotImplementedError):
            is_decoded = pa.types.is_dictionary(kind) and not pa.types.is_dictionary(column.type)
            columns[index] = (column.dictionary_encode() if is_decoded else column).cast(kind)
    return pa.Table.from_arrays(columns, schema.names).combine_chunks()


def _holds(out: Location, run: dict[str, Any]) -> bool:
    return bool((read_record(out / RUN) or {}).get("id") == run["id"])


@contextmanager
def _refusing_damage(file: Location) -> Iterator[None]:
    try:
        yield
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(f"{file} is missing or damaged: {error}") from None
