"""Turn order lines into a network of the items that are bought together."""

import argparse
import dataclasses
from typing import Any

from modmap import settings
from modmap.baskets.options import SECTIONS, SHARED
from modmap.settings.flags import add_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "orders", metavar="ORDERS", help="order lines or baskets: a file, folder, glob or URL"
    )
    for own in SECTIONS:
        add_flags(parser, own.TITLE, dataclasses.fields(own), required=("out",))
    for section in settings.SECTIONS:
        shared = [field for field in dataclasses.fields(section) if field.name in SHARED]
        add_flags(parser, section.TITLE, shared, reword=_for_orders)


def _for_orders(text: str) -> str:
    return (
        text.replace("EDGES", "ORDERS")
        .replace("this process, which then keeps the links on disk, or of ", "")
        .replace("the links", "the orders")
    )


def run(orders: str, **given: Any) -> None:
    from modmap.baskets.projection import project_to_files

    print(project_to_files(orders, **given))
