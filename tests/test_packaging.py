"""The wheel. An editable install would hide a file that it lacks."""

import os
import site
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest

import modmap
from support import ROOT

PACKAGES = [ROOT / "pipeline" / "modmap", ROOT / "tasks" / "modmap_tasks"]
METADATA = f"modmap-{modmap.__version__}.dist-info"


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    backend = pytest.importorskip("hatchling.build")
    folder = tmp_path_factory.mktemp("wheel")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(ROOT)
        name = backend.build_wheel(str(folder))
    with zipfile.ZipFile(folder / name) as archive:
        yield archive


def test_only_the_two_packages_are_installed(wheel):
    assert {Path(name).parts[0] for name in wheel.namelist()} == {"modmap", "modmap_tasks", METADATA}


def test_every_module_and_asset_is_there_and_no_cache(wheel):
    sources = {
        file.relative_to(package.parent).as_posix()
        for package in PACKAGES
        for file in package.rglob("*")
        if file.is_file() and "__pycache__" not in file.parts and not file.name.startswith(".")
    }
    assert sources >= {
        "modmap/baskets/catalogue.txt",
        "modmap/draw/page/viewer/main.js",
        "modmap/draw/page/viewer/page.html",
        "modmap/draw/page/viewer/style.css",
        "modmap/py.typed",
        "modmap_tasks/py.typed",
    }
    assert {name for name in wheel.namelist() if not name.startswith(METADATA)} == sources


def test_the_command_is_installed(wheel):
    assert "modmap = modmap.__main__:run" in wheel.read(f"{METADATA}/entry_points.txt").decode()


def test_the_installed_wheel_runs_the_main_job(wheel, tmp_path):
    venv.create(tmp_path / "venv", with_pip=False)
    python = tmp_path / "venv" / "bin" / "python"
    install = ["--python", python, "install", "--quiet", "--no-deps", "--no-index", wheel.filename]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    # The dependencies come from this environment. Its .pth files, which lead to the checkout, are not read.
    packages = next((tmp_path / "venv" / "lib").glob("python*/site-packages"))
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    homes = run(python, "-c", "import modmap, modmap_tasks; print(modmap.__file__, modmap_tasks.__file__)")
    assert all(Path(home).is_relative_to(packages) for home in homes.split())
    command = tmp_path / "venv" / "bin" / "modmap"
    run(command, "generate", "-o", "links.csv", "--nodes", "300")
    assert "300 nodes" in run(command, "layout", "links.csv", "-o", "out")
    run(command, "draw", "out", "-o", "map.html")
    assert (tmp_path / "map.html").stat().st_size > 10_000
