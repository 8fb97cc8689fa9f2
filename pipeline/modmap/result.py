"""A finished map, in memory or read back from its folder."""

import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from modmap.output.schema import EDGES, MODULES, NODES, RUN, WORK, read_record
from modmap_tasks.columns import to_numpy
from modmap_tasks.errors import InputError
from modmap_tasks.location import Location, redact

Place = str | os.PathLike[str]


class Result:
    """A map. Get one from `modmap.layout` or `modmap.load`; the constructor is not public.

    `nodes` and `modules` are Arrow tables with the columns of nodes.parquet and modules.parquet,
    and `run` has the content of run.json.
    """

    def __init__(
        self,
        nodes: pa.Table,
        modules: pa.Table,
        run: dict[str, Any],
        edge_parts: Callable[[], Iterable[pa.Table]],
    ) -> None:
        self.nodes = nodes
        self.modules = modules
        self.run = run
        self._edge_parts = edge_parts
        self._keys: Mapping[Any, Hashable] = {}

    def __repr__(self) -> str:
        return (
            f"<modmap.Result: {len(self.nodes):,} nodes, {self.run['counts']['links']:,} links, "
            f"{len(self.modules):,} modules>"
        )

    def _repr_html_(self) -> str:
        from modmap.draw import notebook_html

        return notebook_html(self)

    @property
    def positions(self) -> np.ndarray:
        """One row of x, y (and z) for each row of `nodes`."""
        return np.column_stack(
            [to_numpy(self.nodes[axis]) for axis in "xyz" if axis in self.nodes.column_names]
        )

    @property
    def pos(self) -> dict[Any, np.ndarray]:
        """Each of the caller's nodes with its position, as `networkx.draw` takes them."""
        nodes = [self._keys.get(node, node) for node in self.nodes["node"].to_pylist()]
        return dict(zip(nodes, self.positions, strict=True))

    @property
    def edges(self) -> pa.Table:
        """All cleaned links, each once. They are read into memory on each use."""
        return pa.concat_tables(self._edge_parts(), promote_options="permissive")

    def save(
        self, out: Place, *, overwrite: bool = False, storage_options: Mapping[str, Any] | None = None
    ) -> None:
        """Write the result to a folder or URL, as `modmap layout -o` does."""
        from modmap.output.folder import claim
        from modmap_tasks.edges import write_table

        with claim(
            Location.of(out, storage_options), resume=False, overwrite=overwrite, say=lambda _: None
        ) as folder:
            for name, table in zip(_edge_files(self.run), self._edge_parts(), strict=True):
                write_table(table, folder.staged / name)
            write_table(self.nodes, folder.staged / NODES)
            write_table(self.modules, folder.staged / MODULES)
            folder.publish(self.run)

    def draw(self, file: Place, **options: Any) -> None:
        """Draw the map to a file. The options are the flags of `modmap draw`, such as `color`."""
        from modmap.draw import draw

        draw(self, file, **options)

    def export(
        self,
        file: Place,
        *,
        color: str | None = None,
        label: str | None = None,
        links: bool = False,
        storage_options: Mapping[str, Any] | None = None,
    ) -> None:
        """Write a .gexf, .graphml, .json, .net or .csv file. The options are those of `modmap export`."""
        from modmap.export import export

        export(self, file, color=color, label=label, links=links, storage_options=storage_options)

    def score(self, *, label: str | None = None, seed: int = 0) -> dict[str, Any]:
        """The measures of `modmap score`. `label` names a column of known classes."""
        from modmap.metrics import score_result

        return score_result(self, label=label, seed=seed)


def with_keys(result: Result, keys: Mapping[Any, Hashable] | None) -> Result:
    """Let `result.pos` answer to the caller's own node objects."""
    result._keys = keys or {}
    return result


def load(out: Place, *, storage_options: Mapping[str, Any] | None = None) -> Result:
    """Read a result back from its folder or URL. A partial one is refused."""
    return read_result(Location.of(out, storage_options))


def read_result(out: Location) -> Result:
    try:
        run = read_record(out / RUN)
    except InputError:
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
    nodes, modules = _read_tables(out, run, [NODES, MODULES])
    return stored_result(out, nodes, modules, run)


def stored_result(out: Location, nodes: pa.Table, modules: pa.Table, run: dict[str, Any]) -> Result:
    """A result whose links stay in `out` until they are asked for."""
    return Result(nodes, modules, run, lambda: _read_tables(out, run, _edge_files(run)))


def _edge_files(run: dict[str, Any]) -> list[str]:
    return [name for name in run["files"] if name.startswith(f"{EDGES}/")]


def _read_tables(out: Location, run: dict[str, Any], names: list[str]) -> Iterator[pa.Table]:
    for name in names:
        try:
            with (out / name).open(small_reads=True) as stream:
                table = pq.ParquetFile(stream).read()
        except (OSError, pa.ArrowInvalid) as error:
            raise InputError(f"{out / name} is missing or damaged: {error}") from None
        if (read_record(out / RUN) or {}).get("id") != run["id"]:
            raise InputError(f"{out} was replaced by another run after it was opened; load it again")
        yield table
