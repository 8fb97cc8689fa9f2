"""A network without some of its links, which can then test what was found in it."""

import numpy as np

from modmap.graph.network import Network
from modmap.settings import tuning
from modmap_tasks.graph.hiding import Lot, hide


def without_some(network: Network, salt: int) -> tuple[Network, np.ndarray]:
    """What is left; and for a bounded sample of the hidden links, a row with source, target and weight."""
    lot = Lot(salt, 0, tuning.HIDDEN_SHARE, tuning.HIDDEN_LINKS[1] / max(network.link_count, 1))
    marks, links = zip(*network.each_member(hide, lot, network.runner.store), strict=True)
    return network.with_marked(marks), np.vstack(links)
