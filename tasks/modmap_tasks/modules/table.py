"""The published table of modules, from the positions of their nodes."""

import numpy as np
import pyarrow as pa

from modmap_tasks.arrays.steps import Own
from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.execution.team import Team
from modmap_tasks.graph import moments
from modmap_tasks.graph.arrays import offsets_of
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.modules.tree import ModuleTree
from modmap_tasks.output.deferred import Deferred, at_member
from modmap_tasks.output.nodes import axes


def describe_modules(team: Team, share: Share, nodes: Deferred, tree: Deferred) -> tuple[Own, Own] | None:
    """The first member leaves the table, and a second one with each module's `module`, `path` and `region`.

    `nodes` are the finest modules and the positions. In module order, a block has few modules to report.
    """
    own = nodes.by_block(team, share, lambda _, rows: moments.of_block(rows[0], rows[1], None))
    found = at_member(team, 0, own)
    if not found:
        return None
    finest, sums = map(np.concatenate, zip(*found, strict=True))
    modules: ModuleTree = tree.whole()
    ancestry = modules.ancestry()
    depths = modules.depths()
    sizes, centres, variance = _spread(ancestry[finest], sums, len(ancestry))
    columns = {
        "module": modules.ids,
        "parent": to_arrow(modules.ids[modules.parents], valid=modules.parents >= 0),
        "level": depths - 1,
        "size": sizes.astype(np.int64),
        **axes(centres),
        # That of an evenly filled disc with the same spread.
        "radius": np.sqrt(2 * np.maximum(variance, 0)) * (sizes > 1),
    }
    paths = pa.ListArray.from_arrays(
        to_arrow(offsets_of(depths).astype(np.int32)), to_arrow(modules.ids[ancestry[ancestry >= 0]])
    )
    stability = np.full(len(sizes), np.nan) if modules.stability is None else modules.stability
    columns["stability"] = to_arrow(stability.round(3), valid=~np.isnan(stability))
    table = to_table(columns if modules.names is None else columns | {"name": modules.names})
    places = {"module": modules.ids, "path": paths, "region": modules.ids[modules.cuts()[0]]}
    return Own(table, 0), Own(to_table(places), 0)


def _spread(ancestry: np.ndarray, sums: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each module's size, centre and variance, from sets of nodes with their ancestry and their `sums`."""
    sets, above = np.nonzero(ancestry >= 0)[0], ancestry[ancestry >= 0]
    means, squares, counts = sums[sets, :-2], sums[sets, -2], sums[sets, -1]
    sizes = np.bincount(above, counts, count)
    centres = np.column_stack([np.bincount(above, counts * axis, count) for axis in means.T]) / sizes[:, None]
    # About each module's own centre, so that the squares keep their precision.
    squares = squares + counts * moments.squares(means - centres[above])
    return sizes, centres, np.bincount(above, squares, count) / sizes
