"""Generate a benchmark network with planted modules, or the orders of a small shop."""

import argparse
from typing import Any

from modmap_tasks.errors import InputError

_OF_THE_SHOP = ("lines", "products")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--out", required=True, metavar="FILE", help=".parquet, .csv or .tsv")
    parser.add_argument("--seed", type=int, metavar="N", help="seed of all random choices (default: 0)")
    parser.add_argument("--overwrite", action="store_true", help="replace existing files")
    network = parser.add_argument_group("a network")
    network.add_argument("--labels", metavar="FILE", help="also write each node's planted module here")
    network.add_argument("--nodes", type=int, metavar="N", help="number of nodes (default: 10000)")
    network.add_argument(
        "--modules", type=int, metavar="N", help="number of modules (default: the root of --nodes)"
    )
    network.add_argument("--module-size", type=int, metavar="N", help="mean size of a module")
    network.add_argument("--degree", type=float, metavar="K", help="mean degree (default: 10)")
    network.add_argument(
        "--mixing", type=float, metavar="SHARE", help="share of links between modules (default: 0.1)"
    )
    network.add_argument(
        "--variation", type=float, metavar="SIGMA", help="log-normal deviation of module sizes (default: 0)"
    )
    shop = parser.add_argument_group("order lines for `modmap project`, instead of a network")
    shop.add_argument("--shop", action="store_true", help="write the orders of an invented shop")
    shop.add_argument("--lines", type=int, metavar="N", help="number of order lines (default: 20000)")
    shop.add_argument("--products", type=int, metavar="N", help="number of products (default: 320)")


def run(out: str, overwrite: bool, shop: bool, **options: Any) -> None:
    from modmap.api.synthetic import write_network, write_shop
    from modmap.settings import describe

    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name != "seed" and (name in _OF_THE_SHOP) != shop:
            raise InputError(f"--{name.replace('_', '-')} {'does not go with' if shop else 'needs'} --shop")
    if shop:
        print(f"{describe(out)}: {write_shop(out, overwrite, **given):,} order lines")
    else:
        nodes, links = write_network(out, given.pop("labels", None), overwrite, **given)
        print(f"{describe(out)}: {nodes:,} nodes, {links:,} links")
