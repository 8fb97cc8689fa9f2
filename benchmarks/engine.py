"""The descent alone, on a generated network with its planted modules."""

import numpy as np

import modmap
from modmap.arrays.node_array import NodeArray
from modmap.engine.arrangement import order_by_module
from modmap.engine.chunks import Chunks
from modmap.engine.descent import descend
from modmap.execution.runner import Runner
from modmap.graph.components import components_of
from modmap.graph.hierarchy import Grouping
from modmap.graph.network import LinkList, from_links
from modmap.methods.modular import Modular
from modmap.modules.regions import Request
from modmap.modules.search import above
from modmap.settings import Settings


def planted_chunks(
    runner: Runner, *, count: int, iterations: int = 20, **shape: float
) -> tuple[Chunks, np.ndarray]:
    """`count` chunks, and the positions after a short descent, in the chunks' order of nodes."""
    table, planted = modmap.generate(**shape)
    modules = planted["module"].to_numpy().astype(np.int32)
    links = LinkList(table["source"].to_numpy(), table["target"].to_numpy(), np.ones(len(table)))
    network = from_links(runner, len(modules), links)
    groups = Grouping.by(NodeArray.of(runner, modules, network.bounds))
    ordering = order_by_module(
        network, components_of(network), above(network, network, groups, Request(0)).modules
    )
    method = Modular(ordering.renumbered(network), ordering.arrangement, Settings(gradient="layered"))
    start = method.start(2, 0)
    chunks = method.problem.cut(start, 2, count)
    return chunks, descend(chunks, start.positions, method.fresh(iterations, scattered=False)).whole()
