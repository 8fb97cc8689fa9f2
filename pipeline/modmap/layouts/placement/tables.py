"""The table of the new nodes, and the names of the regions that they joined."""

import numpy as np
import pyarrow as pa

from modmap.layouts.placement.reading import Newcomers
from modmap.layouts.placement.siting import Sites
from modmap.naming import named
from modmap.output.map import Map, with_tables
from modmap.output.tables import giving_way
from modmap_tasks.execution.columns import text_column, to_arrow, to_table
from modmap_tasks.naming.palette import CATEGORIES
from modmap_tasks.naming.stored_style import or_numbered, shown_names
from modmap_tasks.output.nodes import axes


def table_of(new: Newcomers, ids: pa.Array, sites: Sites, modules: pa.Table) -> pa.Table:
    """A row for each new node, with nulls for one that got no place."""

    def known(values: np.ndarray) -> pa.Array:
        return to_arrow(values, valid=sites.placed)

    added = {
        "region": modules["module"].take(known(sites.regions)),
        "region_name": or_numbered(shown_names(modules), modules["module"]).take(known(sites.regions)),
        "backing": known(sites.backing.round(3)),
        "hops": known(sites.hops),
    }
    return to_table(
        {
            "node": ids,
            **{axis: known(values) for axis, values in axes(sites.positions).items()},
            "module": modules["module"].take(known(sites.modules)),
            "degree": new.ties.degrees().astype(np.int32),
            **new.columns,
            **{giving_way(name, new.columns): column for name, column in added.items()},
        }
    )


def with_stored_styles(old: Map) -> Map:
    """The map in memory, with the names and colours that an earlier release did not store.

    A drawing would choose them anew for a map with more nodes.
    """
    old = named(old)
    modules = old.modules
    if "color" not in modules.column_names:
        from modmap.draw.atlas import Atlas

        atlas, rows = Atlas(old), np.full(len(modules), -1)
        rows[atlas.regions.modules] = atlas.region_colours
        modules = modules.append_column(
            "color", text_column(CATEGORIES).take(to_arrow(rows, valid=rows >= 0))
        )
    return with_tables(old, old.nodes, modules, old.run)
