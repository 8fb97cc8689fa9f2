"""Lay out a network as a map."""

import argparse
import dataclasses
from typing import Any

from modmap.settings import Settings, describe, resolve
from modmap_tasks.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("edges", nargs="?", metavar="EDGES", help="links: a file, folder, glob or URL")
    parser.add_argument("--config", metavar="FILE.toml", help="settings; flags override them")
    for setting in dataclasses.fields(Settings):
        rules = setting.metadata
        if not rules["help"]:
            continue
        flags = ["-o"] * (setting.name == "out") + [f"--{setting.name.replace('_', '-')}"]
        if rules["kind"] is bool:
            parser.add_argument(*flags, action="store_true", default=None, help=rules["help"])
            continue
        parser.add_argument(
            *flags,
            type=rules["kind"] if rules["kind"] in (int, float) else str,
            choices=rules.get("choices"),
            metavar=None if "choices" in rules else rules.get("metavar", "N"),
            help=rules["help"] + ("" if setting.default is None else f" (default: {setting.default})"),
        )


def run(edges: str | None, config: str | None, **given: Any) -> None:
    out = resolve(edges, config, given)[1].out
    if out is None:
        raise InputError("no folder for the result: give -o OUT")
    from modmap.api import layout

    counts = layout(edges, config=config, **given).run["counts"]
    print(
        f"{describe(out)}: {counts['nodes']:,} nodes, {counts['links']:,} links, "
        f"{counts['modules']:,} modules"
    )
