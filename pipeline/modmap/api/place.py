"""`modmap.place`."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pyarrow as pa

from modmap.api.result import Result, as_result, load
from modmap.layouts.placement.destinations import refuse_unfit
from modmap.layouts.placement.job import place_on
from modmap.layouts.placement.options import split
from modmap.output.flat import write_tables
from modmap.output.folder import writing_to
from modmap.output.map import Map, open_map
from modmap.settings.declare import Place
from modmap.settings.keywords import with_keyword_errors
from modmap_tasks.execution.location import Location
from modmap_tasks.naming.text import counted


@dataclass(frozen=True, repr=False)
class Placement:
    """New nodes on a map. Get one from `modmap.place`; `str` gives a short summary.

    `nodes` is an Arrow table with a row for each new node, and `map` is a copy of the map with those that
    got a place.
    """

    nodes: pa.Table
    map: Result

    def __repr__(self) -> str:
        account = self.map.run["placed"]
        if not len(self.nodes):
            return "no new nodes"
        summary = f"placed {counted(account['nodes'], 'new node')} by {counted(account['links'], 'link')}"
        return summary + f"; {account['unplaced']:,} without a path to the map" * (account["unplaced"] > 0)


@with_keyword_errors
def place(
    map: Result | Place,
    links: Any,
    *,
    # The files
    out: Place | None = None,
    table: Place | None = None,
    overwrite: bool | None = None,
    # The input
    nodes: Any = None,
    node_id: str | None = None,
    source: str | None = None,
    target: str | None = None,
    weight: str | None = None,
    link_columns: str | Sequence[str] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: str | None = None,
    sheet: str | None = None,
    where: str | None = None,
    snapshot: str | int | None = None,
    storage_options: Mapping[str, Any] | None = None,
    # How it runs
    threads: int | None = None,
    quiet: bool | None = None,
    log_format: Literal["text", "json"] | None = None,
    **misspelt: None,
) -> Placement:
    """Place new nodes on a finished map by their links. No other node moves, or changes its region.

    Parameters
    ----------
    map
        A result, or its folder or URL. It is not changed.
    links
        The links of the new nodes, or the whole network, in any form that `modmap.layout` takes.
    out
        The folder or URL to write a copy of the map to, with the new nodes.
    table
        The file to write the table of the new nodes to: Parquet, .csv or .tsv.
    overwrite
        Replace `out` and `table`.
    nodes
        A table or file with the columns of the new nodes.
    node_id
        Column of the ids in `nodes` (default: the one that matches the links).
    source
        Column of the links' first ends (guessed when obvious).
    target
        Column of the links' other ends.
    weight
        Column of the weights, or 'none'.
    link_columns
        Columns to keep with the links, or "none" (default: those that the map kept).
    encoding
        Encoding of text that is not Unicode, such as cp1250.
    separator
        What is between the fields of `links`: a character, tab or space.
    decimal
        Decimal mark of the weights, and of numbers in the node table that show none: "point", "comma".
    header
        Whether `links` starts with column names: "yes", "no".
    sheet
        Worksheet that holds the links.
    where
        Row filter, such as 'day >= 2026-01-01 and shop in (a, b)'.
    snapshot
        A Delta table's version or time, or an Iceberg table's snapshot, tag or branch (default: the current).
    storage_options
        Options for fsspec, such as credentials, for every URL. They are never recorded.
    threads
        Threads of this process (default: all cores).
    quiet
        Report no progress.
    log_format
        With "json", progress is one object a line, with clock times (default: text).
    **misspelt
        Any other keyword is refused, with the name that comes closest.

    Returns
    -------
    Placement
        The table of the new nodes as `nodes`, and the map that has them as `map`.

    Raises
    ------
    InputError
        The input or a setting is at fault. The message names the cause and the place.

    Examples
    --------
    >>> import modmap
    >>> published = modmap.layout([("tea", "jam"), ("jam", "bread")], quiet=True)
    >>> placed = modmap.place(published, [("honey", "tea"), ("nails", "glue")], quiet=True)
    >>> placed.nodes.select(["node", "hops"]).to_pydict()
    {'node': ['glue', 'honey', 'nails'], 'hops': [None, 1, None]}
    """
    given = {name: value for name, value in locals().items() if name not in ("map", "links", "misspelt")}
    return place_with_flags(map, links, given | misspelt)


def place_with_flags(published: Result | Place, links: Any, given: Mapping[str, Any]) -> Placement:
    """The same, with errors that name flags."""
    options, settings = split(given)
    storage = settings.storage_options
    old = published if isinstance(published, Result) else load(published, storage_options=storage)
    out, file = (
        None if place is None else Location.of(place, storage) for place in (options.out, options.table)
    )
    refuse_unfit(old._folder, out, file, options.overwrite)

    table, made, keys = place_on(old, links, settings)
    if out is not None:
        inspect.unwrap(Result.save)(as_result(made), out, overwrite=options.overwrite)
        # Its links are then its own, and outlast the published map.
        stored = open_map(out)
        edges, details = stored._edge_parts, stored._detail_parts
        made = Map(made.nodes, made.modules, stored.run, edges, details, stored._folder, made._region_links)
    if file is not None:
        with writing_to(file), file.create(durable=True) as stream:
            write_tables(file, stream, iter([table]))
    return Placement(table, as_result(made, {**old._keys, **(keys or {})}))
