"""The names and colours that a result stores for its regions, so that they stay the same from night to night.

They come from a sample of the nodes, since this runs in every layout, at any size.
"""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.arrays.node_array import NodeArray
from modmap.graph.network import Network
from modmap.output.tables import NodeRows
from modmap_tasks.execution.columns import text_column, to_arrow, to_numpy
from modmap_tasks.naming.names import Members, Name, centrality_of, guess_label, name_groups
from modmap_tasks.naming.palette import CATEGORIES, clashes
from modmap_tasks.naming.stored_style import BETWEEN_LINES, Style
from modmap_tasks.naming.text import as_text, is_text, names_or_ids, plain

_MOST_REGIONS = 300
_NAMED_SAMPLE, _SITES, _GRID = 100_000, 1500, 64
# Beyond this, a node's degree stands in for its centrality, which takes a pass over the links.
_CENTRAL_NODES = 2_000_000


def with_styles(
    modules: pa.Table, nodes: NodeRows, network: Network, before: Mapping[int, Style]
) -> tuple[pa.Table, str]:
    """The table with `label`, `subtitle` and `color` for its largest regions; and the column that named
    them.
    """
    hierarchy, label = nodes.modules, guess_label(nodes.attributes)
    cut, sizes = hierarchy.cuts()[0], np.bincount(hierarchy.finest, minlength=len(modules))
    sizes = np.bincount(cut, sizes, len(modules))
    regions = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), _MOST_REGIONS)]
    # All further regions count as one, which comes last.
    group_of = np.full(len(modules), len(regions), np.int32)
    group_of[regions] = np.arange(len(regions))
    group_of = group_of[cut]
    members = _members(nodes, network, group_of, label)
    names = name_groups(
        members, by_words=is_text((nodes.ids if label == "node" else plain(nodes.attributes[label][:0])).type)
    )

    colours = np.full(len(regions), -1)
    for group, module in enumerate(hierarchy.ids[regions].tolist()):
        if style := before.get(module):
            colours[group] = CATEGORIES.index(style.colour) if style.colour in CATEGORIES else -1
            if _still_fits(
                style.name, members.labels.take(to_arrow(np.flatnonzero(members.groups == group)))
            ):
                names[group] = style.name
    sites = np.arange(0, network.size, network.size // _SITES + 1)
    centres = np.column_stack([to_numpy(modules[axis])[regions] for axis in "xy"])
    contact = _contact(
        np.vstack([centres, nodes.positions[sites, :2]]),
        np.concatenate([np.arange(len(regions)), group_of[hierarchy.finest[sites]]]),
        len(regions),
    )
    places = np.full(len(modules), -1)
    places[regions] = np.arange(len(regions))
    for column, texts in {
        "label": [BETWEEN_LINES.join(name.lines) for name in names],
        "subtitle": [name.words for name in names],
        "color": [CATEGORIES[colour] for colour in _chosen(colours, contact, sizes[regions])],
    }.items():
        modules = modules.append_column(column, text_column(texts).take(to_arrow(places, valid=places >= 0)))
    return modules, label


def _members(nodes: NodeRows, network: Network, group_of: np.ndarray, label: str) -> Members:
    """The best-linked node of each run of nodes."""
    run, finest = network.size // _NAMED_SAMPLE + 1, nodes.modules.finest
    degree = nodes.degree
    sample = degree[: network.size // run * run].reshape(-1, run).argmax(axis=1)
    sample += run * np.arange(len(sample))
    centrality = degree[sample].astype(float)
    if network.size <= _CENTRAL_NODES:
        strength = network.strength.sample(sample)
        centrality = centrality_of(
            (
                strength
                - network.leaving(NodeArray.of(network.runner, group_of[finest], network.bounds)).sample(
                    sample
                )
            ).clip(0),
            strength,
        )
    rows = to_arrow(sample)
    labels = as_text(nodes.ids.take(rows))
    if label != "node":
        labels = names_or_ids(as_text(nodes.attributes[label].take(rows)), labels)
    return Members(int(group_of.max()) + 1, group_of[finest[sample]], labels, centrality, degree[sample])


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
