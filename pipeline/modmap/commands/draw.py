"""Draw a map as a picture."""

import argparse
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="OUT", help="the folder or URL of a result")
    parser.add_argument("-o", "--out", dest="file", required=True, metavar="FILE", help=".png or .svg")
    parser.add_argument("--color", metavar="COLUMN", help="colour nodes by this column (default: by module)")
    parser.add_argument("--label", metavar="COLUMN", help="name the best-linked nodes by this column")
    parser.add_argument(
        "--size", type=int, default=1600, metavar="PIXELS", help="the longer side (default: 1600)"
    )
    parser.add_argument("--no-links", dest="links", action="store_false", help="draw only the nodes")


def run(result: str, file: str, **options: Any) -> None:
    from modmap.result import load
    from modmap.settings import describe

    load(result).draw(file, **options)
    print(describe(file))
