"""The networks that benchmarks run on: the user's files, or generated ones."""

import json
from pathlib import Path

from measure import MODMAP, cost_of


def generated(work: Path, nodes: int) -> Path:
    """Planted modules of about 300 nodes, mean degree 10, mixing 0.2; labels lie beside the links."""
    file = work / f"planted-{nodes}.parquet"
    if not file.exists():
        shape = ["--nodes", nodes, "--module-size", 300, "--variation", 0.6, "--mixing", 0.2]
        cost_of(*MODMAP, "generate", "-o", file, "--labels", labels_beside(file), "--overwrite", *shape)
    return file


def labels_beside(edges: Path) -> Path:
    """Where a network's known classes are, if it has any: node, then class."""
    return edges.with_suffix(".labels.parquet")


def layout_command(edges: Path, out: Path, *flags: object) -> list[object]:
    return [*MODMAP, "layout", edges, "-o", out, "--overwrite", "--quiet", *flags]


def warm_up(work: Path) -> None:
    """Fill the compile cache."""
    cost_of(*layout_command(generated(work, 10_000), work / "warm-up"))


def record_of(out: Path) -> dict:
    return json.loads((out / "run.json").read_text())
