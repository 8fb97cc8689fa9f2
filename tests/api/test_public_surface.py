"""A program written against a release keeps working: nothing that a release offered may go.

Each file in `tests/releases/` lists one release's surface, and never loses an entry. To add a release's, run
`PYTHONPATH=tests python tests/api/test_public_surface.py > tests/releases/VERSION.json`.
"""

import argparse
import inspect
import json
import tempfile
from pathlib import Path
from unittest import mock

import pyarrow as pa
import pytest

import modmap
from support import ROOT, cli

RELEASES = sorted((ROOT / "tests" / "releases").glob("*.json"))
METHODS = ("draw", "export", "save", "score")


def command_parsers():
    with mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    ) as parse:
        cli("--help")
    actions = parse.call_args.args[0]._actions
    return next(action.choices for action in actions if isinstance(action.choices, dict))


def flags():
    for command, parser in command_parsers().items():
        for action in parser._actions:
            for flag in action.option_strings or [action.metavar]:
                yield f"{command} {flag}" + (" VALUE" if action.option_strings and action.nargs != 0 else "")
                yield from (f"{command} {flag} {choice}" for choice in action.choices or ())


def parameters():
    functions = {name: getattr(modmap, name) for name in modmap.__all__}
    functions |= {f"Result.{name}": getattr(modmap.Result, name) for name in METHODS}
    for name, function in functions.items():
        if inspect.isfunction(function):
            for place, parameter in enumerate(inspect.signature(function).parameters.values()):
                if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                    yield f"{name}({parameter.name} at {place})"
                if parameter.kind is not parameter.VAR_KEYWORD:
                    yield f"{name}({parameter.name})"
                if parameter.default is not parameter.empty:
                    yield f"{name}({parameter.name} is optional)"


def keys(record, prefix=""):
    for key, value in record.items():
        yield prefix + key
        # The stages' names and the libraries in use are documented as free to change.
        if isinstance(value, dict) and key not in ("seconds", "versions"):
            yield from keys(value, f"{prefix}{key}.")


def surface(folder):
    links, planted = modmap.generate(nodes=60, modules=3)
    named = planted.set_column(
        1, "module", pa.array(f"m{number}" for number in planted["module"].to_pylist())
    )
    result = modmap.layout(links, modules=named, dims=3, iterations=2, out=folder / "out", quiet=True)
    latent = modmap.layout(links, method="lda-nerv", iterations=2, quiet=True)
    pairs, items = modmap.project(pa.table({"order": [1, 1], "item": ["tea", "jam"]}), quiet=True)
    tables = {
        "nodes": result.nodes,
        "nodes of lda-nerv": latent.nodes,
        "modules": result.modules,
        "edges": result.edges,
        "generated links": links,
        "planted modules": planted,
        "projected links": pairs,
        "projected items": items,
    }
    (folder / "file").touch()
    outcomes = {
        "done": ["score", folder / "out"],
        "unknown flag": ["layout", "--no-such-flag"],
        "missing input": ["layout", folder / "missing.csv", "-o", folder / "new"],
        "existing OUT": ["layout", folder / "out" / "edges", "-o", folder / "out"],
        "unwritable file": ["export", folder / "out", "-o", folder / "file" / "map.csv"],
    }
    return {
        "names": [
            *modmap.__all__,
            *(f"Result.{name}" for name in dir(result) if not name.startswith("_")),
            *(
                f"{error.__name__} is a {base.__name__}"
                for error in (modmap.InputError, modmap.ClusterError)
                for base in error.__mro__[1:-1]
            ),
        ],
        "parameters": list(parameters()),
        "flags": list(flags()),
        "exit statuses": [f"{case}: {cli(*arguments).status}" for case, arguments in outcomes.items()],
        "files": result.run["files"],
        "columns": [
            f"{name}.{field.name}: {field.type}" for name, table in tables.items() for field in table.schema
        ],
        "keys of run.json": sorted({*keys(result.run), *keys(latent.run)}),
        "scores": sorted(result.score(label="module")),
    }


@pytest.fixture(scope="module")
def present(tmp_path_factory):
    return surface(tmp_path_factory.mktemp("surface"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.stem)
def test_all_that_a_release_offered_is_still_there(present, release):
    for kind, offered in json.loads(release.read_text()).items():
        assert [entry for entry in offered if entry not in present[kind]] == [], kind


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print(json.dumps(surface(Path(temporary)), indent=1))
