import numpy as np
import pyarrow.parquet as pq
import pytest

import modmap
from support import assert_refused, cli


@pytest.mark.parametrize(("degree", "mixing"), [(4, 0.0), (10, 0.2), (16, 0.5)])
def test_size_count_degree_and_mixing_are_as_chosen(degree, mixing):
    links, planted = modmap.generate(modules=40, module_size=100, degree=degree, mixing=mixing)
    ends, modules = np.column_stack(links.columns), planted["module"].to_numpy()
    assert np.bincount(modules).tolist() == [100] * 40
    assert np.bincount(ends.ravel()).min() > 0
    assert len(np.unique(np.sort(ends, axis=1), axis=0)) == len(ends)
    assert (ends[:, 0] != ends[:, 1]).all()
    assert 2 * len(ends) / 4000 == pytest.approx(degree, rel=0.01)
    assert np.mean(modules[ends[:, 0]] != modules[ends[:, 1]]) == pytest.approx(mixing, abs=0.01)


def test_the_command_writes_what_the_function_returns(tmp_path):
    files = tmp_path / "links.parquet", tmp_path / "planted.parquet"
    assert cli("generate", "-o", files[0], "--labels", files[1], "--nodes", 500, "--seed", 3).status == 0
    assert tuple(map(pq.read_table, files)) == modmap.generate(nodes=500, seed=3)
    assert_refused(cli("generate", "-o", files[0]), "--overwrite")


@pytest.mark.parametrize(
    "flags", [["--mixing", 2], ["--module-size", 4], ["--nodes", 10, "--modules", 3, "--module-size", 5]]
)
def test_impossible_networks_are_refused(flags, tmp_path):
    assert_refused(cli("generate", "-o", tmp_path / "links.parquet", *flags))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"nodes": 1e3}, "nodes must be a whole number"),
        ({"seed": None}, "seed must be a whole number"),
        ({"degree": "4"}, "degree must be a number"),
        ({"degree": np.inf}, "too small"),
        ({"mixing": np.nan}, "mixing must be from 0 to 1"),
        ({"variation": 1000}, "variation must be from 0 to 10"),
        ({"nodes": 20, "modules": 2, "degree": 15, "mixing": 1}, "too few"),
        ({"nodes": 100, "modules": 1, "degree": 500, "mixing": 0.9}, "too few"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(modmap.InputError, match=words):
        modmap.generate(**settings)
