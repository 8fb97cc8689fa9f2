"""The descent alone, on a generated network with its planted modules."""

import numpy as np

import modmap
from modmap.execution.runner import Runner
from modmap.network import LinkList, from_links
from modmap.stages.chunks import Chunks, cut_chunks
from modmap.stages.descend import descend
from modmap.stages.place import arrange, place
from modmap.stages.schedule import fresh_schedule


def planted_chunks(
    runner: Runner, *, count: int, iterations: int = 20, **shape: float
) -> tuple[Chunks, np.ndarray]:
    """`count` chunks, and the positions after a short descent, in the chunks' order of nodes."""
    table, planted = modmap.generate(**shape)
    modules = planted["module"].to_numpy().astype(np.int32)
    links = LinkList(table["source"].to_numpy(), table["target"].to_numpy(), np.ones(len(table)))
    network = from_links(runner, len(modules), links)
    components = network.components()
    start = place(network, modules, components, 2, 0)
    chunks = cut_chunks(network, *arrange(modules, components, start), norms=network.strength, count=count)
    positions = descend(
        chunks, start.positions, fresh_schedule("layered", iterations, len(modules))
    ).positions
    return chunks, positions[chunks.order].astype(np.float32)
