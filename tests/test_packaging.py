"""The wheel. An editable install would hide a file that it lacks."""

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
        "modmap/draw/viewer/main.js",
        "modmap/draw/viewer/page.html",
        "modmap/draw/viewer/style.css",
        "modmap/py.typed",
        "modmap_tasks/py.typed",
    }
    assert {name for name in wheel.namelist() if not name.startswith(METADATA)} == sources


def test_the_command_is_installed(wheel):
    assert "modmap = modmap.__main__:run" in wheel.read(f"{METADATA}/entry_points.txt").decode()
