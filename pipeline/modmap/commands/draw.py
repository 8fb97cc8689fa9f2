"""Draw a map as a picture, or as a page to explore."""

import argparse
from typing import Any

from modmap.draw import DEFAULT_MAX_LINKS, DEFAULT_SIZE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="OUT", help="the folder or URL of a result")
    parser.add_argument("-o", "--out", dest="file", required=True, metavar="FILE", help=".png, .svg or .html")
    parser.add_argument("--color", metavar="COLUMN", help="colour nodes by this column (default: top module)")
    parser.add_argument(
        "--label", metavar="COLUMN", help="name nodes and modules by this column (default: name, title or id)"
    )
    parser.add_argument(
        "--shrink", metavar="COLUMN", help="draw nodes smaller the higher this column is, such as entropy"
    )
    parser.add_argument("--no-links", dest="links", action="store_false", help="leave out the nodes' links")

    picture = parser.add_argument_group("for .png and .svg")
    picture.add_argument("--size", type=int, metavar="PIXELS", help=f"the width (default: {DEFAULT_SIZE})")
    picture.add_argument("--curve", action="store_true", help="add the connected-closeness curve")

    page = parser.add_argument_group("for .html")
    page.add_argument(
        "--columns", nargs="*", metavar="COLUMN", help="the attributes to put in the page (default: all)"
    )
    page.add_argument(
        "--max-links",
        type=int,
        metavar="N",
        help=f"with more links, keep each node's strongest (default: {DEFAULT_MAX_LINKS})",
    )


def run(result: str, file: str, **options: Any) -> None:
    from modmap.draw import draw
    from modmap.result import load
    from modmap.settings import describe

    draw(load(result), file, **options)
    print(describe(file))
