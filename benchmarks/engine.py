"""The descent alone, on a generated network with its planted modules."""

import numpy as np

import modmap
from modmap.engine.chunks import Chunks
from modmap.engine.descent import descend
from modmap.execution.runner import Runner
from modmap.graph.network import LinkList, from_links
from modmap.methods.modular import Modular
from modmap.modules.detect import with_regions
from modmap.settings import Settings


def planted_chunks(
    runner: Runner, *, count: int, iterations: int = 20, **shape: float
) -> tuple[Chunks, np.ndarray]:
    """`count` chunks, and the positions after a short descent, in the chunks' order of nodes."""
    table, planted = modmap.generate(**shape)
    modules = planted["module"].to_numpy().astype(np.int32)
    links = LinkList(table["source"].to_numpy(), table["target"].to_numpy(), np.ones(len(table)))
    network = from_links(runner, len(modules), links)
    components = network.components()
    method = Modular(network, components, Settings(gradient="layered"))
    start = method.start(with_regions(network, modules, 0), 2, 0)
    chunks = method.problem.cut(modules, start, count)
    positions = descend(chunks, start.positions, method.fresh(iterations, scattered=False))
    return chunks, positions[chunks.order].astype(np.float32)
