"""Draw a map as a picture, or as a page to explore."""

import argparse
from typing import Any

from modmap.draw.options import DEFAULT_MAX_LINKS, DEFAULT_SIZE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="OUT", help="the folder or URL of a result")
    parser.add_argument(
        "-o", "--out", dest="file", required=True, metavar="FILE", help=".png, .svg, .pdf or .html"
    )
    parser.add_argument("--color", metavar="COLUMN", help="colour nodes by this column (default: by region)")
    parser.add_argument(
        "--label", metavar="COLUMN", help="name the nodes by this column (default: name, title or id)"
    )
    parser.add_argument("--name-by", metavar="COLUMN", help="name the regions by this column of the nodes")
    parser.add_argument(
        "--shrink", metavar="COLUMN", help="draw nodes smaller the higher this column is, such as entropy"
    )
    parser.add_argument("--no-links", dest="links", action="store_false", help="leave out the nodes' links")

    parser.add_argument(
        "--size-by", metavar="COLUMN", help="give nodes areas by this column (default: by degree)"
    )
    parser.add_argument("--names", metavar="FILE", help="your names for the regions, as the page saves them")
    parser.add_argument("--title", metavar="TEXT", help="a heading")
    parser.add_argument(
        "--region", metavar="NAME", help="draw only this region: its id, or a part of its name"
    )
    parser.add_argument(
        "--where", metavar="FILTER", help="dim the nodes that fail this, such as 'revenue > 100'"
    )
    parser.add_argument("--hide", action="store_true", help="leave those nodes out")
    parser.add_argument(
        "--fade", action="store_true", help="fade the nodes that may lie in another region in a repeat"
    )
    parser.add_argument("--since", metavar="OLD_OUT", help="show what has changed since this earlier result")
    parser.add_argument(
        "--palette",
        metavar="PALETTE",
        help="a named palette such as muted or grey, or your own colours, as in 'navy,#e9901b'",
    )
    parser.add_argument("--unlinked", action="store_true", help="also draw the nodes without links")

    picture = parser.add_argument_group("for .png, .svg and .pdf")
    picture.add_argument("--width", type=int, metavar="PIXELS", help=f"the width (default: {DEFAULT_SIZE})")
    picture.add_argument("--size", type=int, metavar="PIXELS", help="the same as --width")
    picture.add_argument(
        "--height", type=int, metavar="PIXELS", help="the height (default: as the map needs)"
    )
    picture.add_argument(
        "--highlight", nargs="+", metavar="NODE", help="ids or names of nodes to ring and name"
    )
    picture.add_argument("--no-legend", dest="legend", action="store_false", help="leave out the legend")
    picture.add_argument(
        "--no-footer", dest="footer", action="store_false", help="leave out the scale bar and the counts"
    )
    picture.add_argument("--font", metavar="FONT", help="the file or name of a font")
    picture.add_argument("--curve", action="store_true", help="add the connected-closeness curve")
    picture.add_argument("--transparent", action="store_true", help="leave out the white background")
    picture.add_argument(
        "--link-width", metavar="COLUMN", help="give links widths by weight, or by a column that was kept"
    )
    picture.add_argument("--link-color", metavar="COLUMN", help="colour links by such a column")
    picture.add_argument("--region-links", action="store_true", help="draw the links between regions")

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
    from modmap.draw import Options, draw
    from modmap.output.map import read_map
    from modmap.settings import describe
    from modmap_tasks.execution.location import Location

    draw(read_map(Location.of(result), with_paths="path" in repr(options)), file, Options(**options))
    print(describe(file))
