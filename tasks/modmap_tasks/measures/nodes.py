"""The step that measures every node."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap_tasks.arrays.steps import Own
from modmap_tasks.execution.columns import to_table
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.measures import pagerank
from modmap_tasks.measures.fit import fit_of
from modmap_tasks.measures.regions import Regions, participation
from modmap_tasks.output.nodes import as_share


class Totals(NamedTuple):
    """Of the whole network."""

    strength: float
    linked_nodes: int


def ranked_by_arcs(team: Team, incoming: Share, out_strength: np.ndarray, totals: Totals) -> Own:
    return Own(pagerank.directed(team, incoming, out_strength, totals.strength))


def measure(
    team: Team,
    share: Share,
    positions: np.ndarray,
    finest: np.ndarray,
    paths: pa.Table,
    strength: np.ndarray,
    ranks: np.ndarray | None,
    totals: Totals,
) -> Own:
    """A float32 row of PageRank, participation and fit for each node. `ranks` are those by direction."""
    if ranks is None:
        ranks = pagerank.undirected(team, share, strength, totals.strength)
    regions = Regions.of(finest, paths)
    spread = share.over_blocks(
        team, participation, share.with_ghosts(team, regions.of_node), len(regions.ids)
    )
    return Own(np.column_stack([ranks, spread, fit_of(team, share, positions, totals.linked_nodes)]))


def columns(measured: np.ndarray, strength: np.ndarray, degrees: np.ndarray | None) -> pa.Table:
    """The published columns, by their roles. `degrees` counts the arcs in, and then those out."""
    found = {
        "strength": strength,
        "pagerank": measured[:, 0],
        "participation": as_share(measured[:, 1]),
        "fit": as_share(measured[:, 2]),
    }
    return to_table(
        found if degrees is None else found | {"in_degree": degrees[:, 0], "out_degree": degrees[:, 1]}
    )


def side_by_side(*arrays: np.ndarray) -> np.ndarray:
    return np.column_stack(arrays)
