import numpy as np
import pyarrow as pa
import pytest

import modmap
from support import lay_out

AWKWARD_NAMES = [
    "</script><script>document.title='broken'</script>",
    "<img src=x onerror=alert(1)> &amp; <!--",
    "\"double\" 'single' `${x}` $title \\",
    "Teapot 🫖👩‍🔬",
    "إبريق شاي (2)",
    "קומקום תה!",
    "=1+1",
    "Crème brûlée,\ntorch",
]
AISLES = ["Acorn", "Birch", "Cedar", "Damson", "Elder", "Fennel"]


@pytest.fixture(scope="session")
def awkward_names():
    return AWKWARD_NAMES


@pytest.fixture(scope="session")
def shop():
    """3,000 named items with weighted links, in 6 aisles of 5 shelves. The first have awkward names."""
    rng = np.random.default_rng(0)
    size = 3000
    source = rng.integers(size, size=15_000)
    block = rng.choice([100, 500, size], len(source), p=[0.87, 0.12, 0.01])
    target = source // block * block + rng.integers(block)
    ids = np.array([f"sku-{item}" for item in range(size)])
    titles = [f"{AISLES[item // 500]} ~ {'kettle' if item < 500 else 'item'} {item}" for item in range(size)]
    nodes = {
        "node": ids,
        "title": AWKWARD_NAMES + titles[len(AWKWARD_NAMES) :],
        "price": pa.array(rng.uniform(1, 100, size).round(2), mask=np.arange(size) % 100 == 99),
        "<b>stock</b>": rng.choice(["<i>in</i>", "out"], size, p=[0.8, 0.2]),
    }
    links = {"source": ids[source], "target": ids[target], "weight": rng.integers(1, 9, len(source))}
    return lay_out(pa.table(links), nodes=pa.table(nodes))


@pytest.fixture(scope="session")
def shop_folder(shop, tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop") / "map"
    shop.save(folder)
    return folder


@pytest.fixture(scope="session")
def with_columns():
    """A function that gives a small result with these further node columns, repeated to fit."""
    result = lay_out(modmap.generate(nodes=120, modules=4, degree=6)[0])

    def build(**columns):
        nodes = result.nodes
        for name, column in columns.items():
            nodes = nodes.append_column(name, pa.concat_arrays([column] * len(nodes))[: len(nodes)])
        return modmap.Result(nodes, result.modules, result.run, lambda: [result.edges])

    return build
