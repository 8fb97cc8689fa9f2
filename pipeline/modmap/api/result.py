"""A finished map, in memory or read back from its folder."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np

from modmap.output.map import Map, read_map
from modmap.settings.declare import Place
from modmap.settings.keywords import with_keyword_errors
from modmap_tasks.execution.location import Location


class Result(Map):
    """A map. Get one from `modmap.layout` or `modmap.load`; the constructor is not public.

    `nodes`, `modules` and `region_links` are Arrow tables with the columns of the files of those names,
    and `run` has the content of run.json. After a layout with `out`, each table is read on its first use.
    """

    # The caller's own node objects, by their ids.
    _keys: Mapping[Any, Hashable] = MappingProxyType({})
    _made: Map

    def __repr__(self) -> str:
        counts = self.run["counts"]
        sizes = ", ".join(f"{counts[name]:,} {name}" for name in ("nodes", "links", "modules"))
        return f"<modmap.Result: {sizes}>"

    def _repr_html_(self) -> str:
        from modmap.draw import notebook_html

        return notebook_html(self)

    @property
    def pos(self) -> dict[Any, np.ndarray]:
        """Each of the caller's nodes with its position, as `networkx.draw` takes them."""
        nodes = [self._keys.get(node, node) for node in self.nodes["node"].to_pylist()]
        return dict(zip(nodes, self.positions, strict=True))

    @with_keyword_errors
    def save(
        self, out: Place, *, overwrite: bool = False, storage_options: Mapping[str, Any] | None = None
    ) -> None:
        """Write the result to a folder or URL, as `modmap layout -o` does.

        Parameters
        ----------
        out
            The folder or URL. It must be new or empty.
        overwrite
            Replace the result in `out`.
        storage_options
            Options for fsspec, such as credentials.
        """
        from modmap.output.folder import claim

        with claim(Location.of(out, storage_options), resume=False, overwrite=overwrite) as folder:
            self._write_tables(folder.staged)
            folder.publish(self.run)

    @with_keyword_errors
    def draw(
        self,
        file: Place | None = None,
        *,
        color: str | Iterable[Any] | None = None,
        label: str | Iterable[Any] | None = None,
        name_by: str | None = None,
        size_by: str | Iterable[Any] | None = None,
        shrink: str | None = None,
        names: Mapping[Any, str] | Place | None = None,
        links: bool = True,
        title: str | None = None,
        region: int | str | None = None,
        where: str | None = None,
        hide: bool = False,
        fade: bool = False,
        since: "Result | Place | None" = None,
        palette: str | Sequence[str] | None = None,
        unlinked: bool = False,
        size: int | None = None,
        width: int | None = None,
        height: int | None = None,
        highlight: Sequence[Any] | int | None = None,
        legend: bool = True,
        footer: bool = True,
        curve: bool = False,
        font: Place | None = None,
        transparent: bool = False,
        link_width: str | None = None,
        link_color: str | None = None,
        region_links: bool = False,
        columns: Sequence[str] | None = None,
        max_links: int | None = None,
        ax: object = None,
        storage_options: Mapping[str, Any] | None = None,
    ) -> Any:
        """Draw the map as a picture, or as a page to explore.

        Parameters
        ----------
        file
            A path or URL that ends in .png, .svg, .pdf or .html. Without it, the picture is returned as a
            Pillow image, which a notebook shows.
        color
            Colour the nodes by this column (default: by region). In place of a column's name, this takes an
            array in the order of `nodes`, or a dict or a pandas Series by node.
        label
            Name the nodes by this column, array, dict or Series (default: name, title or id).
        name_by
            Name the regions by this column of the nodes (default: they keep the names that the map stores).
        size_by
            Give the nodes areas by this column, array, dict or Series (default: they grow with their degree).
        shrink
            Draw nodes smaller the higher this column is, such as entropy.
        names
            Your names for regions, by their ids: a dict, or the file that the page saves.
        links
            Whether to draw the links.
        title
            A heading.
        region
            Draw only this region: its id, or a part of its name.
        where
            Dim the nodes that fail this filter, such as "revenue > 100 and brand = Acme".
        hide
            Leave those nodes out.
        fade
            Fade the nodes that may lie in another region in a repeat.
        since
            An earlier result, or its folder. The drawing shows what has changed. If the folder keeps this map
            among its versions, it means the version before.
        palette
            The name of a palette, such as "grey", or a list of your own colours.
        unlinked
            Also draw the nodes without links, which the legend otherwise only counts.
        size
            The same as `width`.
        width
            The width of a picture, in pixels (default: 1600).
        height
            Its height (default: as the map needs).
        highlight
            The ids or names of nodes to ring and name in a picture.
        legend
            Whether a picture has its legend.
        footer
            Whether a picture has its scale bar and counts.
        curve
            Add the connected-closeness curve to a picture.
        font
            The file or name of the font for a picture's text.
        transparent
            Leave out a picture's white background.
        link_width
            Give a picture's links widths by "weight", or by a column of `link_details`.
        link_color
            Colour a picture's links by such a column.
        region_links
            Draw the links between regions in a picture.
        columns
            The attributes to put in a page (default: all).
        max_links
            With more links than this, a page keeps each node's strongest (default: 5 million).
        ax
            Matplotlib axes to draw into, in place of a file. Their coordinates are then the `x` and `y` of
            `nodes`, and they are returned.
        storage_options
            Options for fsspec, such as credentials.
        """
        options = {key: value for key, value in locals().items() if key not in ("self", "file")}
        from modmap.draw import Options, draw, to_axes, to_image
        from modmap.draw.given_values import with_given_values

        made, options = with_given_values(self, self._keys, options)
        if file is not None:
            return draw(made, file, Options(**options))
        if ax is None:
            return to_image(made, Options(**options))
        to_axes(made, Options(**options))
        return ax

    @with_keyword_errors
    def export(
        self,
        file: Place,
        *,
        color: str | None = None,
        label: str | None = None,
        size_by: str | None = None,
        links: bool = False,
        storage_options: Mapping[str, Any] | None = None,
    ) -> None:
        """Write the map in another tool's format.

        Parameters
        ----------
        file
            A path or URL that ends in .gexf, .graphml, .json, .net, .csv or .parquet.
        color
            Colour the nodes by this column (default: by region).
        label
            Name the nodes by this column.
        size_by
            Give the nodes areas by this column.
        links
            In a .csv or .parquet file, list the links and not the nodes.
        storage_options
            Options for fsspec, such as credentials.
        """
        from modmap.export import export

        export(
            self,
            file,
            color=color,
            label=label,
            size_by=size_by,
            links=links,
            storage_options=storage_options,
        )

    @with_keyword_errors
    def score(self, *, label: str | None = None, seed: int = 0) -> dict[str, Any]:
        """Measure the quality of the map.

        Parameters
        ----------
        label
            A column of known classes, for `label_accuracy`.
        seed
            The seed of the samples that the measures take.

        Returns
        -------
        dict
            The measures of `modmap score --json`, such as `np1`, `district`, `region` and `stress`.
        """
        from modmap.metrics import score_result

        return score_result(self, label=label, seed=seed)


def as_result(made: Map, keys: Mapping[Any, Hashable] | None = None) -> Result:
    """With `keys`, `result.pos` answers to the caller's own node objects."""
    # Each table is read once, however many results are made of the map.
    nodes, modules, between = (partial(getattr, made, name) for name in ("nodes", "modules", "region_links"))
    result = Result(nodes, modules, made.run, made._edge_parts, made._detail_parts, made._folder, between)
    result._keys = keys or {}
    # Its files can be temporary, and last as long as it does.
    result._made = made
    return result


def load(out: Place, *, storage_options: Mapping[str, Any] | None = None) -> Result:
    """Read a result back from its folder or URL. A partial one is refused."""
    return as_result(read_map(Location.of(out, storage_options)))
