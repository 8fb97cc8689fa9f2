"""Write a map in another tool's format."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="OUT", help="the folder or URL of a result")
    parser.add_argument(
        "-o",
        "--out",
        dest="file",
        required=True,
        metavar="FILE",
        help=".gexf, .graphml, .json, .net, .csv or .parquet",
    )
    parser.add_argument("--color", metavar="COLUMN", help="colour nodes by this column (default: by region)")
    parser.add_argument("--label", metavar="COLUMN", help="name nodes by this column")
    parser.add_argument("--size-by", metavar="COLUMN", help="give nodes areas by this column")
    parser.add_argument(
        "--links", action="store_true", help="in a .csv or .parquet, list the links and not the nodes"
    )


def run(
    result: str, file: str, color: str | None, label: str | None, size_by: str | None, links: bool
) -> None:
    from modmap.api.result import load
    from modmap.export import export
    from modmap.settings import describe

    export(load(result), file, color=color, label=label, size_by=size_by, links=links, storage_options=None)
    print(describe(file))
