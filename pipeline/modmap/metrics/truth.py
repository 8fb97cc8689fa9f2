"""The measures by which a layout compares maps, taken on the workers. Higher is better in all."""

from modmap.arrays.node_array import NodeArray
from modmap.graph.network import Network
from modmap_tasks.metrics import truth as tasks
from modmap_tasks.metrics.walks import affordable_origins

_NODES, _LINKS, _ORIGINS = 3000, 200_000, 400
# Beyond this, the walks for the middle scales are too dear for an update.
_MOST_LINKS = 10_000_000


class Truth:
    """Samples the network once, and then measures any positions against the same sample.

    The middle scales are measured from up to so many `origins`. Two networks that give their nodes the same
    `names` are sampled at the same nodes, as far as both have them.
    """

    def __init__(self, network: Network, origins: int | None = None, names: NodeArray | None = None) -> None:
        if origins is None:
            origins = _ORIGINS if network.link_count <= _MOST_LINKS else 0
        self._network, self._sample = network, None
        if network.link_count:
            self._sample = network.together(
                tasks.sample,
                network.numbers() if names is None else names,
                network.degree,
                _NODES,
                min(origins, affordable_origins(network.link_count)),
            )

    def __call__(self, positions: NodeArray) -> dict[str, float]:
        if self._sample is None:
            return {}
        stride = self._network.link_count // _LINKS + 1
        return dict(self._network.together(tasks.measure, positions, self._sample, stride))
