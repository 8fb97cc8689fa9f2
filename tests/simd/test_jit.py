"""Kernels load through Numba's internals, which is faster. If those change, its public way must serve."""

import importlib

import pytest
from numba.core import caching, runtime

SOURCE = """
from modmap_tasks.simd.jit import kernel

@kernel
def double(x):
    return 2 * x
"""


@pytest.fixture
def cached(tmp_path, monkeypatch):
    """A module whose kernel is in the cache on disk."""
    (tmp_path / f"{tmp_path.name}.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module(tmp_path.name)
    assert module.double(2) == 4
    return module


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: None,
        lambda patch: patch.setattr(runtime, "rtsys", None),
        lambda patch: patch.delattr(runtime, "rtsys"),
        lambda patch: patch.delattr(caching.Cache, "_load_overload"),
    ],
    ids=["unchanged", "another runtime", "a moved runtime", "a renamed loader"],
)
def test_a_kernel_comes_from_the_cache(cached, monkeypatch, change):
    with monkeypatch.context() as patch:
        change(patch)
        double = importlib.reload(cached).double
    assert (double(3), sum(double.stats.cache_hits.values())) == (6, 1)


def test_a_cache_that_names_a_lost_type_is_compiled_anew(tmp_path, monkeypatch):
    source = "import collections\n{0} = collections.namedtuple('{0}', 'x')\n" + SOURCE.replace(
        "* x", "* x[0]"
    )
    (tmp_path / "upgraded.py").write_text(source.format("Old"))
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("upgraded")
    assert module.double(module.Old(2)) == 4
    del module.Old
    (tmp_path / "upgraded.py").write_text(source.format("Newer"))
    assert importlib.reload(module).double(module.Newer(3)) == 6
