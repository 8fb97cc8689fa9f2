"""The networks that benchmarks run on: the user's files, or generated ones."""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from measure import MODMAP, cost_of


def generated(work: Path, nodes: int, module_size: int = 300, variation: float = 0.6) -> Path:
    """Planted modules, mean degree 10, mixing 0.2; labels lie beside the links."""
    file = work / f"planted-{nodes}-{module_size}.parquet"
    if not file.exists():
        shape = ["--nodes", nodes, "--module-size", module_size, "--variation", variation, "--mixing", 0.2]
        cost_of(*MODMAP, "generate", "-o", file, "--labels", labels_beside(file), "--overwrite", *shape)
    return file


def plain(file: Path, work: Path) -> Path:
    """A network's largest component as Parquet: source and target in 0..N-1, each link once."""
    out = work / f"{file.stem}-cleaned"
    cost_of(*layout_command(file, out, "--iterations", 0, "--preset", "fast"))
    links = pq.read_table(out / "edges")
    ids, ends = np.unique(np.concatenate([links["source"], links["target"]]), return_inverse=True)
    ends = ends.reshape(2, -1)
    components = connected_components(coo_array((np.ones(len(links)), ends), (len(ids),) * 2), False)[1]
    largest = components == np.bincount(components).argmax()
    if (
        file.suffix == ".parquet"
        and pq.read_schema(file).names == ["source", "target"]
        and record_of(out)["counts"]["rows"] == len(links)
        and largest.all()
        and np.array_equal(ids, np.arange(len(ids)))
    ):
        return file
    sources, targets = (np.cumsum(largest) - 1)[ends[:, largest[ends[0]]]]
    kept = work / "plain" / f"{file.stem}.parquet"
    kept.parent.mkdir(exist_ok=True)
    pq.write_table(pa.table({"source": sources, "target": targets}), kept)
    return kept


def labels_beside(edges: Path) -> Path:
    """Where a network's known classes are, if it has any: node, then class."""
    return edges.with_suffix(".labels.parquet")


def layout_command(edges: Path, out: Path, *flags: object) -> list[object]:
    return [*MODMAP, "layout", edges, "-o", out, "--overwrite", "--quiet", *flags]


def warm_up(work: Path, *flags: object) -> None:
    """Fill the compile cache."""
    cost_of(*layout_command(generated(work, 30_000), work / "warm-up", *flags))


def record_of(out: Path) -> dict:
    return json.loads((out / "run.json").read_text())
