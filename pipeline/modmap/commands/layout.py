"""Lay out a network as a map."""

import argparse
import dataclasses
from typing import Any

from modmap.settings import SECTIONS, describe, resolve
from modmap.settings.flags import add_flags
from modmap_tasks.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("edges", nargs="?", metavar="EDGES", help="links: a file, folder, glob or URL")
    parser.add_argument("--config", metavar="FILE.toml", help="settings; flags override them")
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="show the first rows as they were understood, and the memory and disk that the job needs",
    )
    for section in SECTIONS:
        add_flags(parser, section.TITLE, dataclasses.fields(section))


def run(edges: str | None, config: str | None, dry_run: bool, **given: Any) -> None:
    if edges is None and config is None and len(given["link_columns"] or ()) > 1:
        # In `--link-columns year links.csv`, the list took the file too.
        edges = given["link_columns"].pop()
    graph, settings = resolve(edges, config, given)
    if dry_run:
        from modmap.layouts import job

        print(job.dry_run(graph, settings))
        return
    if settings.out is None:
        raise InputError("no folder for the result: give -o OUT")
    from modmap.layouts.job import run_job

    counts = run_job(graph, settings, hold=False).map.run["counts"]
    print(
        f"{describe(settings.out)}: {counts['nodes']:,} nodes, {counts['links']:,} links, "
        f"{counts['modules']:,} modules"
    )
