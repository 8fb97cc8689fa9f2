"""The names and colours that a result stores for its regions, so that they stay the same from night to night.

One worker chooses them from a sample of the nodes, since this runs in every layout, at any size.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.arrays.steps import Own
from modmap_tasks.execution.columns import text_column, to_arrow, to_numpy
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.naming.names import Name, name_groups
from modmap_tasks.naming.palette import CATEGORIES, clashes
from modmap_tasks.naming.renewal import if_still_true, possible_namesakes
from modmap_tasks.naming.sample import Sample, Sought, sample_of
from modmap_tasks.naming.stored_style import BETWEEN_LINES, Style
from modmap_tasks.naming.text import as_text, names_or_ids
from modmap_tasks.output.deferred import Deferred

_MOST_REGIONS, _GRID = 300, 64
# The grid misses short borders, so each region also has a slight contact with so many of the nearest.
_NEAREST, _SLIGHT = 8, 0.05


class Earlier(NamedTuple):
    """The previous map's styles by the ids of its regions, and the column that named those."""

    styles: Mapping[int, Style]
    label_column: str | None


def styling(
    team: Team, share: Share, nodes: Deferred, tables: Deferred, earlier: Earlier, named: bool
) -> tuple[Own, Own, dict[str, Any]] | None:
    """Take the sample. The first member gets a function that goes on alone: see `_with_styles`.

    `nodes` are `sample.Nodes`, `modules` is their tree, and `table` the table of those.
    """
    tree, table, paths = tables.whole()
    cut = tree.cuts()[0]
    sizes = np.bincount(cut, tree.own_sizes, len(cut))
    regions = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), _MOST_REGIONS)]
    # All further regions count as one, which comes last.
    group_of = np.full(len(cut), len(regions), np.int32)
    group_of[regions] = np.arange(len(regions))
    before = [earlier.styles.get(module) for module in tree.ids[regions].tolist()]
    sought = Sought(earlier.label_column or "", possible_namesakes(style.name for style in before if style))
    if (sample := sample_of(team, share, nodes, group_of[cut], sought)) is None:
        return None
    table, label = _with_styles(table, regions, sizes[regions], sample, before, earlier.label_column)
    for name in ("label", "subtitle") * (not named):
        table = table.set_column(table.column_names.index(name), name, pa.nulls(len(table), table[name].type))
    names = pc.binary_replace_slice(table["module"].cast(pa.large_string()), 0, 0, "Region ")
    for column in ("label", "name"):
        if column in table.column_names:
            names = names_or_ids(as_text(table[column]), names)
    paths = paths.append_column("region_name", names.take(to_arrow(cut)))
    return Own(table, 0), Own(paths, 0), {"label_column": label}


def _with_styles(
    table: pa.Table,
    regions: np.ndarray,
    sizes: np.ndarray,
    sample: Sample,
    before: list[Style | None],
    earlier_column: str | None,
) -> tuple[pa.Table, str]:
    """The table with `label`, `subtitle` and `color` for these rows; and the column that named them."""
    names = _names(sample, before if earlier_column == sample.label_column else [])
    centres = np.column_stack([to_numpy(table[axis])[regions] for axis in "xy"])
    contact = _contact(
        np.vstack([centres, sample.sites]),
        np.concatenate([np.arange(len(regions)), sample.site_groups]),
        len(regions),
    ) + _SLIGHT * _are_near(centres)
    kept = [
        CATEGORIES.index(style.colour) if style and style.colour in CATEGORIES else -1 for style in before
    ]
    columns = {
        "label": [BETWEEN_LINES.join(name.lines) for name in names],
        "subtitle": [name.words for name in names],
        "color": [CATEGORIES[colour] for colour in _chosen(np.array(kept), contact, sizes)],
    }
    places = np.full(len(table), -1)
    places[regions] = np.arange(len(regions))
    for column, texts in columns.items():
        table = table.append_column(column, text_column(texts).take(to_arrow(places, valid=places >= 0)))
    return table, sample.label_column


def _names(sample: Sample, before: list[Style | None]) -> list[Name]:
    members = sample.members
    names = name_groups(members, by_words=sample.has_words)
    for group, style in enumerate(before):
        if style:
            labels = members.labels.take(to_arrow(np.flatnonzero(members.groups == group)))
            namesakes = {text for home, text in sample.namesakes if home == group}
            names[group] = if_still_true(style.name, labels, namesakes) or names[group]
    return names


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
