"""Generate a benchmark network with planted modules."""

import argparse
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--out", required=True, metavar="EDGES", help=".parquet, .csv or .tsv")
    parser.add_argument("--labels", metavar="FILE", help="also write each node's planted module here")
    parser.add_argument("--nodes", type=int, metavar="N", help="number of nodes (default: 10000)")
    parser.add_argument(
        "--modules", type=int, metavar="N", help="number of modules (default: the root of --nodes)"
    )
    parser.add_argument("--module-size", type=int, metavar="N", help="mean size of a module")
    parser.add_argument("--degree", type=float, metavar="K", help="mean degree (default: 10)")
    parser.add_argument(
        "--mixing", type=float, metavar="SHARE", help="share of links between modules (default: 0.1)"
    )
    parser.add_argument(
        "--variation", type=float, metavar="SIGMA", help="log-normal deviation of module sizes (default: 0)"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="(default: 0)")
    parser.add_argument("--overwrite", action="store_true", help="replace existing files")


def run(out: str, labels: str | None, overwrite: bool, **options: Any) -> None:
    from modmap.settings import describe
    from modmap.synthetic import write_network

    nodes, links = write_network(
        out, labels, overwrite, **{name: value for name, value in options.items() if value is not None}
    )
    print(f"{describe(out)}: {nodes:,} nodes, {links:,} links")
