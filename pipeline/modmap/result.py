"""A finished map, in memory or read back from its folder."""

import os
from collections.abc import Hashable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from modmap.output.map import Map, edge_files, read_map
from modmap.output.schema import MODULES, NODES
from modmap_tasks.execution.location import Location

Place = str | os.PathLike[str]


class Result(Map):
    """A map. Get one from `modmap.layout` or `modmap.load`; the constructor is not public.

    `nodes` and `modules` are Arrow tables with the columns of nodes.parquet and modules.parquet,
    and `run` has the content of run.json.
    """

    # The caller's own node objects, by their ids.
    _keys: Mapping[Any, Hashable] = MappingProxyType({})

    def __repr__(self) -> str:
        return (
            f"<modmap.Result: {len(self.nodes):,} nodes, {self.run['counts']['links']:,} links, "
            f"{len(self.modules):,} modules>"
        )

    def _repr_html_(self) -> str:
        from modmap.draw import notebook_html

        return notebook_html(self)

    @property
    def pos(self) -> dict[Any, np.ndarray]:
        """Each of the caller's nodes with its position, as `networkx.draw` takes them."""
        nodes = [self._keys.get(node, node) for node in self.nodes["node"].to_pylist()]
        return dict(zip(nodes, self.positions, strict=True))

    def save(
        self, out: Place, *, overwrite: bool = False, storage_options: Mapping[str, Any] | None = None
    ) -> None:
        """Write the result to a folder or URL, as `modmap layout -o` does."""
        from modmap.output.folder import claim
        from modmap_tasks.output.edges import write_table

        with claim(
            Location.of(out, storage_options), resume=False, overwrite=overwrite, say=lambda _: None
        ) as folder:
            for name, table in zip(edge_files(self.run), self._edge_parts(), strict=True):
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


def as_result(made: Map, keys: Mapping[Any, Hashable] | None = None) -> Result:
    """With `keys`, `result.pos` answers to the caller's own node objects."""
    result = Result(made.nodes, made.modules, made.run, made._edge_parts)
    result._keys = keys or {}
    return result


def load(out: Place, *, storage_options: Mapping[str, Any] | None = None) -> Result:
    """Read a result back from its folder or URL. A partial one is refused."""
    return as_result(read_map(Location.of(out, storage_options)))
