"""The names and colours that a result stores for its modules. Those of regions stay from night to night.

One worker chooses them from a sample of the nodes, since this runs in every layout, at any size.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap_tasks.arrays.steps import Own
from modmap_tasks.execution.columns import text_column, to_arrow, to_numpy
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.modules.tree import ModuleTree
from modmap_tasks.naming.labels import guess_label
from modmap_tasks.naming.names import COLUMNS, name_modules
from modmap_tasks.naming.palette import CATEGORIES, clashes
from modmap_tasks.naming.renewal import Former, possible_namesakes
from modmap_tasks.naming.sample import Sought, sample_of
from modmap_tasks.naming.sources import fitted_share
from modmap_tasks.naming.stored_style import Style, or_numbered, shown_names
from modmap_tasks.output.deferred import Deferred

_MOST_REGIONS, _GRID = 300, 64
# The grid misses short borders, so each region also has a slight contact with so many of the nearest.
_NEAREST, _SLIGHT = 8, 0.05


class Earlier(NamedTuple):
    """The previous map's styles by the ids of its regions, and the columns by which they were named."""

    styles: Mapping[int, Style]
    label_column: str | None = None
    name_by: str | None = None


def styling(
    team: Team,
    share: Share,
    nodes: Deferred,
    tables: Deferred,
    earlier: Earlier,
    name_by: str | None,
    named: bool,
) -> tuple[Own, Own, str, float | None] | None:
    """The first member leaves the tables of modules and of paths with names.

    It also tells the labels' column and the regions' `fitted_share`.
    `nodes` are `sample.Nodes`, and `tables` are the tree of the modules and those two tables.
    """
    tree: ModuleTree = Deferred(tables.recipes[0]).whole()
    cut = tree.cuts()[0]
    sizes = np.bincount(cut, tree.own_sizes, len(cut))
    regions = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), _MOST_REGIONS)]
    before = [earlier.styles.get(module) for module in tree.ids[regions].tolist()]
    names = {region: style.name for region, style in zip(regions.tolist(), before, strict=True) if style}
    sought = Sought(earlier.label_column or "", possible_namesakes(names.values()))
    if (sample := sample_of(team, share, nodes, cut, name_by, sought)) is None:
        return None
    table, paths = Deferred(tables.recipes[1:]).whole()
    label = guess_label(sample.members.sample)
    is_alike = (earlier.label_column, earlier.name_by) == (label, name_by)
    naming = name_modules(
        tree,
        sample.members,
        label,
        name_by,
        sample.heaps,
        Former(names, sample.namesakes) if is_alike else None,
    )
    # Regions that are no more than chance get no name, since any name would sound like a finding.
    columns = {name: naming[name] if named else pa.nulls(len(naming), naming[name].type) for name in COLUMNS}
    columns["color"] = _colours(
        table, regions, sizes[regions], before, sample.sites, cut[sample.site_modules]
    )
    # The columns of release 0.2.0 keep their places.
    for name in dict.fromkeys(["label", "subtitle", "color", *COLUMNS]):
        table = table.append_column(name, columns[name])
    region_names = or_numbered(shown_names(table), table["module"]).take(to_arrow(cut))
    fitted = fitted_share(table, regions, sizes[regions])
    return Own(table, 0), Own(paths.append_column("region_name", region_names), 0), label, fitted


def _colours(
    table: pa.Table,
    regions: np.ndarray,
    sizes: np.ndarray,
    before: list[Style | None],
    sites: np.ndarray,
    site_regions: np.ndarray,
) -> pa.Array:
    """A column of the table of modules, with a colour in the rows of these `regions`."""
    # All further regions count as one, which comes last.
    places = np.full(len(table), len(regions))
    places[regions] = np.arange(len(regions))
    centres = np.column_stack([to_numpy(table[axis])[regions] for axis in "xy"])
    groups = places[np.concatenate([regions, site_regions])]
    contact = _contact(np.vstack([centres, sites]), groups, len(regions)) + _SLIGHT * _are_near(centres)
    kept = [
        CATEGORIES.index(style.colour) if style and style.colour in CATEGORIES else -1 for style in before
    ]
    colours = text_column([CATEGORIES[colour] for colour in _chosen(np.array(kept), contact, sizes)])
    return colours.take(to_arrow(places, valid=places < len(regions)))


def _contact(sites: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    """How much border each two groups share, if every spot belongs to the nearest site."""
    low, high = sites.min(axis=0), sites.max(axis=0)
    across, down = (
        (
            (np.linspace(0, 1, _GRID)[:, None] - (sites[:, axis] - low[axis]) / ((high - low)[axis] or 1))
            ** 2
        ).astype(np.float32)
        for axis in (0, 1)
    )
    owner = np.array([groups[(across + row).argmin(axis=1)] for row in down])
    contact = np.zeros((count + 1, count + 1))
    for step in (1, 2, 3):
        for grid in (owner, owner.T):
            np.add.at(contact, (grid[step:], grid[:-step]), step**-2)
    np.fill_diagonal(contact, 0)
    return np.asarray(np.sqrt(contact + contact.T)[:count, :count])


def _are_near(centres: np.ndarray) -> np.ndarray:
    """For each two centres, whether one is among the nearest to the other."""
    squares = ((centres[:, None] - centres) ** 2).sum(axis=2)
    near = np.zeros(squares.shape, bool)
    np.put_along_axis(near, squares.argsort(axis=1, kind="stable")[:, 1 : _NEAREST + 1], True, axis=1)
    return np.asarray(near | near.T)


def _chosen(kept: np.ndarray, contact: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For the groups with -1, the colour that is least like their neighbours' and least used."""
    colours, clash, shares = kept.copy(), clashes(), 10 * sizes / sizes.sum()
    # While there are colours enough, no two regions share one.
    shares += 1e6 * (len(kept) <= len(CATEGORIES))
    for group in np.tile(np.flatnonzero(kept < 0), 1 if len(kept) <= len(CATEGORIES) else 3):
        colours[group] = -1
        done = colours >= 0
        used = np.bincount(colours[done], shares[done], len(CATEGORIES))
        colours[group] = (used + (contact[group, done, None] * clash[colours[done]]).sum(axis=0)).argmin()
    return colours
