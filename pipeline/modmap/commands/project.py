"""Turn order lines into a network of the items that are bought together."""

import argparse
from typing import Any

from modmap.baskets.options import SHARED, declared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "orders", metavar="ORDERS", help="order lines or baskets: a file, folder, glob or URL"
    )
    for setting in declared():
        rules, is_out = setting.metadata, setting.name == "out"
        flags = ["-o"] * is_out + [f"--{setting.name.replace('_', '-')}"]
        text = rules["help"] if setting.name not in SHARED else _for_orders(rules["help"])
        if rules["kind"] is bool:
            parser.add_argument(*flags, action="store_true", help=text)
        elif text:
            parser.add_argument(
                *flags,
                type=int if rules["kind"] is int else str,
                required=is_out,
                choices=rules.get("choices"),
                metavar=None if "choices" in rules else rules.get("metavar", "N"),
                help=text + ("" if setting.default is None else f" (default: {setting.default})"),
            )


def _for_orders(text: str) -> str:
    return text.replace("EDGES", "ORDERS").replace("the links", "the orders")


def run(orders: str, **settings: Any) -> None:
    from modmap.baskets.projection import project_to_files

    print(project_to_files(orders, **settings))
