"""SciPy's .npz files."""

import numpy as np
import pytest
import scipy.sparse

from modmap import InputError


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia"])
@pytest.mark.parametrize("kind", [scipy.sparse.csr_array, scipy.sparse.csr_matrix])
def test_every_format_gives_the_links_of_the_matrix(read, tmp_path, form, kind):
    upper = np.triu(np.random.default_rng(0).integers(0, 3, (6, 6)), 1)
    upper[:, 5] = 0
    matrix = kind(upper + upper.T).asformat(form)
    scipy.sparse.save_npz(tmp_path / "m.npz", matrix, compressed=kind is scipy.sparse.csr_array)
    found = read((tmp_path / "m.npz").read_bytes(), "any name")
    assert found.links == {(a, b): upper[a, b] for a, b in zip(*np.nonzero(upper), strict=True)}
    assert found.nodes == list(range(6))


def test_a_rectangular_matrix_needs_bipartite(read, tmp_path):
    scipy.sparse.save_npz(tmp_path / "m.npz", scipy.sparse.coo_array([[0, 2]]))
    assert read(tmp_path / "m.npz", bipartite=True).links == {("column 1", "row 0"): 2}
    with pytest.raises(InputError, match=r"m\.npz.*--bipartite"):
        read(tmp_path / "m.npz")


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"data": np.array([{"a": 1}], object)}, "allow_pickle=False"),
        ({"indices": [7]}, "cannot be read as a sparse matrix"),
        ({"indptr": [0, 9, 1]}, "do not ascend"),
        ({"format": "lil"}, "cannot be read as a sparse matrix"),
        ({"format": "coo", "row": [0], "col": [1], "shape": [10**10, 10**10]}, "declares"),
        ({"format": None}, "no sparse matrix"),
    ],
)
def test_a_damaged_or_pickled_file_is_refused(read, tmp_path, changed, words):
    arrays = {"format": "csr", "shape": [2, 2], "data": [1], "indices": [1], "indptr": [0, 1, 1]} | changed
    np.savez(tmp_path / "m.npz", **{name: values for name, values in arrays.items() if values is not None})
    with pytest.raises(InputError, match=words):
        read(tmp_path / "m.npz")
