"""The names and colours that a result stores for its regions, so that they stay the same from night to night.

One worker chooses them from a sample of the nodes, since this runs in every layout, at any size.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.execution.columns import text_column, to_arrow, to_numpy
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.modules.tree import ModuleTree
from modmap_tasks.naming.names import Name, name_groups
from modmap_tasks.naming.palette import CATEGORIES, clashes
from modmap_tasks.naming.sample import Sample, sample_of
from modmap_tasks.naming.stored_style import BETWEEN_LINES, Style
from modmap_tasks.output.deferred import Deferred

_MOST_REGIONS, _GRID = 300, 64


class Earlier(NamedTuple):
    """The previous map's styles by the ids of its regions, and the column that named those."""

    styles: Mapping[int, Style]
    label_column: str | None


class Styles(NamedTuple):
    """The largest regions' rows in the table of modules, their texts by column, and what named them."""

    regions: np.ndarray
    texts: dict[str, list[str]]
    label_column: str


def choose_styles(
    team: Team, share: Share, nodes: Deferred, tree: ModuleTree, modules: Deferred, earlier: Earlier
) -> Styles | None:
    """The first member has the result. `nodes` are `sample.Nodes`, and `modules` is their table."""
    cut = tree.cuts()[0]
    sizes = np.bincount(cut, tree.own_sizes, len(cut))
    regions = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), _MOST_REGIONS)]
    # All further regions count as one, which comes last.
    group_of = np.full(len(cut), len(regions), np.int32)
    group_of[regions] = np.arange(len(regions))
    if (sample := sample_of(team, share, nodes, group_of[cut])) is None:
        return None
    before = [earlier.styles.get(module) for module in tree.ids[regions].tolist()]
    names = _names(sample, before if earlier.label_column == sample.label_column else [])
    table = modules.whole()
    centres = np.column_stack([to_numpy(table[axis])[regions] for axis in "xy"])
    contact = _contact(
        np.vstack([centres, sample.sites]),
        np.concatenate([np.arange(len(regions)), sample.site_groups]),
        len(regions),
    )
    kept = [
        CATEGORIES.index(style.colour) if style and style.colour in CATEGORIES else -1 for style in before
    ]
    texts = {
        "label": [BETWEEN_LINES.join(name.lines) for name in names],
        "subtitle": [name.words for name in names],
        "color": [CATEGORIES[colour] for colour in _chosen(np.array(kept), contact, sizes[regions])],
    }
    return Styles(regions, texts, sample.label_column)


def with_styles(modules: pa.Table, rows: np.ndarray, styles: Styles) -> pa.Table:
    """These consecutive `rows` of the table of modules, with `label`, `subtitle` and `color`."""
    places = np.full(max(rows.max(initial=0), styles.regions.max()) + 1, -1)
    places[styles.regions] = np.arange(len(styles.regions))
    chosen = to_arrow(places[rows], valid=places[rows] >= 0)
    for column, texts in styles.texts.items():
        modules = modules.append_column(column, text_column(texts).take(chosen))
    return modules


def _names(sample: Sample, before: list[Style | None]) -> list[Name]:
    members = sample.members
    names = name_groups(members, by_words=sample.has_words)
    for group, style in enumerate(before):
        if style and _still_fits(
            style.name, members.labels.take(to_arrow(np.flatnonzero(members.groups == group)))
        ):
            names[group] = style.name
    return names


def _still_fits(name: Name, labels: pa.Array) -> bool:
    """A region can keep its id while all its members change. Its name stays while it is true of some."""
    parts = [part.rstrip("…") for line in name.lines for part in line.split(", ")]
    return any(pc.any(pc.match_substring(labels, part, ignore_case=True)).as_py() for part in parts)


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
