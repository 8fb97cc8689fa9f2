"""A twin: the whole search once more, with another seed and without some of the links."""

from typing import NamedTuple

import numpy as np

from modmap.graph.backbone import backbone_of
from modmap.graph.hiding import without_some
from modmap.graph.hierarchy import Modules
from modmap.graph.local import as_block
from modmap.graph.network import Network
from modmap.modules.chance import fates, fates_in, outcome_of
from modmap.modules.louvain import louvain
from modmap.modules.regions import Request
from modmap.modules.search import search
from modmap.settings import tuning
from modmap.trust.borders import firm_share
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.cutting import only
from modmap_tasks.graph.ghosts import share_of
from modmap_tasks.graph.hiding import Lot, split
from modmap_tasks.modules.louvain import pieces


class Twin(NamedTuple):
    """Its modules, the fate of the links that it did not see, and the share of its borders that is firm."""

    modules: Modules
    # The rows of `chance.fates`.
    hidden: np.ndarray
    firm_borders: float | None


def make_twin(network: Network, links_per_node: int | None, request: Request) -> Twin:
    """It weighs a backbone of its own, since ours knows the hidden links by the triangles they close."""
    rng = np.random.default_rng([request.seed, 20])
    request = request._replace(seed=int(rng.integers(2**31)), effort=request.effort * tuning.TWIN_EFFORT)
    salt = int(rng.integers(2**63))
    seen, rows = without_some(network, salt)
    backbone = backbone_of(seen, links_per_node, request.seed)
    found = search(seen, backbone.network if backbone else seen, request)

    hidden = fates_in(found.regions, seen, rows)
    if (
        tuning.HIDDEN_SHARE * network.link_count < tuning.HIDDEN_LINKS[0]
        and network.size <= tuning.MOST_GROUPS
    ):
        hidden = _with_more_turns(network, hidden, salt, rng)
    return Twin(found.modules, hidden, firm_share(found.ballot.groups, found.ballot.agreed, request.seed))


def _with_more_turns(network: Network, own: np.ndarray, salt: int, rng: np.random.Generator) -> np.ndarray:
    """One twin hides few links of a small network, so single searches hide one share after another.

    They miss faint groups that the twin finds. Its `own` links stay the test where they say more.
    """
    links = network.gather()
    graph = as_block(network.size, links._replace(weights=links.weights / links.weights.max(initial=0)))
    whole, step = share_of([graph], np.array([0, network.size])), tuning.HIDDEN_SHARE
    turns = [np.empty((0, 4))]
    for low in np.arange(0, min(tuning.HIDDEN_LINKS[0] / max(network.link_count, 1), 1), step):
        (marks,), rows = split(Team(None), whole, Lot(salt, low, low + step, 1.0))
        if len(rows):
            seen = only(graph, marks)
            volume = np.bincount(seen.sources(), seen.weights, network.size)
            regions = louvain(seen, volume, np.full(network.size, 1 / volume.sum()), rng)
            ends = regions[rows[:, :2].astype(int)]
            turns.append(fates(rows[:, 2], ends, np.bincount(regions, volume)[ends] / volume.sum()))
    # The links of one short cycle all predict one another, so together they count as no more than the cycles.
    cycles = network.link_count - network.size + pieces(graph, np.zeros(network.size, np.int32)).max() + 1
    pooled = np.vstack(turns)
    for hidden in (own, pooled):
        hidden[:, 3] = min(cycles / max(len(hidden), 1), 1)
    ours, theirs = (outcome.p_value if (outcome := outcome_of(hidden)) else 1.0 for hidden in (own, pooled))
    # At a laxer level, a choice between two tests would flatter chance.
    return own if ours < min(theirs, min(tuning.SIGNIFICANCE)) else pooled
