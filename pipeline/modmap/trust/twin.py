"""A twin: the whole search once more, with another seed and without some of the links."""

from typing import NamedTuple

import numpy as np

from modmap.graph.backbone import backbone_of
from modmap.graph.hierarchy import Modules
from modmap.graph.local import as_block
from modmap.graph.network import Network
from modmap.modules.louvain import louvain
from modmap.modules.regions import Request
from modmap.modules.search import search
from modmap.settings import tuning
from modmap.trust.borders import firm_share
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.cutting import only
from modmap_tasks.graph.ghosts import share_of
from modmap_tasks.modules.louvain import pieces
from modmap_tasks.trust.hiding import Lot, hide, split


class Twin(NamedTuple):
    """Its modules, the fate of the links that it did not see, and the share of its borders that is firm."""

    modules: Modules
    # For each hidden link: its weight, whether it lies within a region, the chance that it would, and how
    # far it counts as a finding of its own.
    hidden: np.ndarray
    firm_borders: float | None


def make_twin(network: Network, links_per_node: int | None, request: Request) -> Twin:
    """It weighs a backbone of its own, since ours knows the hidden links by the triangles they close."""
    rng = np.random.default_rng([request.seed, 20])
    request = request._replace(seed=int(rng.integers(2**31)), effort=request.effort * tuning.TWIN_EFFORT)
    fewest, most = tuning.HIDDEN_LINKS
    lot = Lot(int(rng.integers(2**63)), 0, tuning.HIDDEN_SHARE, most / max(network.link_count, 1))
    marks, links = zip(*network.each_member(hide, lot, network.runner.store), strict=True)
    seen = network.with_marked(marks)
    backbone = backbone_of(seen, links_per_node, request.seed)
    found = search(seen, backbone.network if backbone else seen, request)

    if lot.high * network.link_count < fewest and network.size <= tuning.MOST_GROUPS:
        hidden = _cross_validated(network, lot, rng)
    else:
        rows = np.vstack(links)
        volumes = found.regions.sums(seen.strength / (seen.total_strength or 1.0))
        ends = rows[:, :2].astype(int).ravel()
        regions, shares = (
            values.sample(ends) for values in (found.regions.labels, found.regions.labels.lookup(volumes))
        )
        hidden = _fates(rows[:, 2], regions.reshape(-1, 2), shares.reshape(-1, 2))
    return Twin(found.modules, hidden, firm_share(found.ballot.groups, found.ballot.agreed, request.seed))


def _cross_validated(network: Network, lot: Lot, rng: np.random.Generator) -> np.ndarray:
    """One twin hides too few links of a small network. Single searches hide one share after another."""
    links = network.gather()
    graph = as_block(network.size, links._replace(weights=links.weights / links.weights.max(initial=0)))
    whole, step, fates = share_of([graph], np.array([0, network.size])), lot.high, [np.empty((0, 4))]
    for low in np.arange(0, min(tuning.HIDDEN_LINKS[0] / max(network.link_count, 1), 1), step):
        (marks,), rows = split(Team(None), whole, Lot(lot.salt, low, low + step, 1.0))
        if len(rows):
            seen = only(graph, marks)
            volume = np.bincount(seen.sources(), seen.weights, network.size)
            regions = louvain(seen, volume, np.full(network.size, 1 / volume.sum()), rng)
            ends = regions[rows[:, :2].astype(int)]
            fates.append(_fates(rows[:, 2], ends, np.bincount(regions, volume)[ends] / volume.sum()))
    # The links of one short cycle all predict one another, so together they count as no more than the cycles.
    cycles = network.link_count - network.size + pieces(graph, np.zeros(network.size, np.int32)).max() + 1
    hidden = np.vstack(fates)
    hidden[:, 3] = min(cycles / max(len(hidden), 1), 1)
    return hidden


def _fates(weights: np.ndarray, regions: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """By chance, a link from a region would end in it as often as that region's share of all strength."""
    return np.column_stack(
        [weights, regions[:, 0] == regions[:, 1], shares.mean(axis=1), np.ones(len(weights))]
    )
