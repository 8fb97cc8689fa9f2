"""Fill Numba's cache by running small jobs of every kind. Only a real call knows a kernel's exact types."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.api.layout import layout
from modmap.api.place import place
from modmap.api.project import project
from modmap.api.synthetic import generate
from modmap.baskets.shop import shop_orders
from modmap.execution.progress import Progress
from modmap.settings.method import METHODS
from modmap_tasks.execution.columns import to_table
from modmap_tasks.execution.location import temporary_folder
from modmap_tasks.io.nodes import ids as node_ids


def compile_all(*, quiet: bool) -> None:
    progress = Progress(quiet=quiet)
    with temporary_folder() as folder:
        for name, graph, settings in _jobs():
            progress.say(name)
            result = layout(graph, iterations=4, quiet=True, **settings)
        progress.say("updating, scoring and drawing")
        links = result.edges
        layout(links, previous=layout(links[:-20], iterations=1, quiet=True), max_score_fall=1, quiet=True)
        place(result, to_table({"source": np.array([-1]), "target": np.array([0])}), quiet=True)
        result.score(label="module")
        for ending in ("png", "html"):
            result.draw((folder / f"map.{ending}").path)
        progress.say("order lines and text ids")
        orders = pa.concat_tables(shop_orders())
        project(orders, quiet=True)
        project(orders, significance=0.05, basket="customer_id,ordered_at:day", quiet=True)
        project(orders.set_column(0, "order_id", orders["order_id"].cast(pa.string())), quiet=True)
        texts = pa.array(np.arange(250_000)).cast(pa.large_string())
        node_ids.search(texts, node_ids.merge([texts]))


def _jobs() -> Iterator[tuple[str, pa.Table, dict[str, Any]]]:
    small, large = generate(nodes=600, modules=12)[0], generate(nodes=30_000, module_size=50)[0]
    for method in METHODS:
        for dims in (2, 3):
            yield f"{method} in {dims} dimensions", small, {"method": method, "dims": dims}
    for dims in (2, 3):
        yield f"the thesis's gradient in {dims} dimensions", small, {"gradient": "centroid", "dims": dims}
    sides = np.random.default_rng(0).integers(200, size=(2, 8000))
    yield "a dense network", generate(nodes=300, modules=3, degree=40)[0], {}
    yield "a bipartite network", to_table({"source": sides[0], "target": 200 + sides[1]}), {}
    yield "links with a direction", small, {"directed": True}
    yield "very many regions", small, {"modules": list(range(600))}
    yield "a given number of regions", small, {"regions": 3}
    yield (
        "names from a column",
        small,
        {"nodes": to_table({"node": np.arange(600), "kind": np.arange(600) % 3}), "name_by": "kind"},
    )
    yield "faint groups", generate(nodes=3000, modules=4, degree=12, mixing=0.45)[0], {}
    yield "two workers", large, {"workers": 2}
    yield "a large network", large, {}
