"""Print docs/parameters.md from the commands' own declarations. `make docs` runs this."""

import argparse

from modmap.cli import COMMANDS

INTRODUCTION = """\
# Parameters

This page lists every flag of every command, but for `--quiet`, which all of them take.
`make docs` writes it from the declarations in the code.

In Python and in a config file, a flag is a keyword with `_` for `-`: `--memory-limit 5GB` is
`memory_limit="5GB"`, and `--no-links` is `links=False`. `storage_options` has no flag, because a command line
shows in process lists and in job logs.
"""


class Recorder:
    """Stands in for a parser, and notes its arguments under the titles of their groups."""

    def __init__(self, rows: list[str], title: str = "") -> None:
        self.rows, self.title = rows, title

    def add_argument(self, *names, **details) -> None:
        action = argparse.ArgumentParser().add_argument(*names, **details)
        value = action.metavar or ", ".join(map(str, action.choices or ()))
        spelling = " ".join(f"`{part}`" for part in (*action.option_strings[-1:], value) if part)
        self.rows.append(f"| {self.title} | {spelling} | {action.help.replace('%%', '%')} |")

    def add_mutually_exclusive_group(self) -> "Recorder":
        return self

    def add_argument_group(self, title: str) -> "Recorder":
        return Recorder(self.rows, title)


def page() -> str:
    lines = [INTRODUCTION]
    for name, command in COMMANDS.items():
        lines += [f"## {name}\n\n{command.__doc__}\n", "| group | argument | meaning |\n|---|---|---|"]
        command.add_arguments(Recorder(lines))
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(page(), end="")
