"""A run with nothing compiled yet."""

import os
import shutil

from support import ROOT, cli_process


def test_an_install_with_no_writable_cache_compiles_and_says_so(tmp_path):
    # Root can write anywhere, so files stand where the cache folders would be.
    for package in ("pipeline/modmap", "tasks/modmap_tasks"):
        copy = tmp_path / "site" / package.split("/")[1]
        shutil.copytree(ROOT / package, copy, ignore=shutil.ignore_patterns("__pycache__"))
        for folder in [copy, *(path for path in copy.rglob("*") if path.is_dir())]:
            (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "home"))
    environment["PYTHONPATH"] = str(tmp_path / "site")
    (tmp_path / "links.csv").write_text("source,target\na,b\nb,c\n")

    outcome = cli_process("layout", "links.csv", "-o", "out", cwd=tmp_path, env=environment)
    assert outcome.status == 0, outcome.stderr
    assert outcome.stderr.count("compiling") == 1
    assert (tmp_path / "out" / "run.json").exists()
    assert not list(tmp_path.rglob("*.nbi"))
