"""SciPy's sparse matrices, as `scipy.sparse.save_npz` writes them. Nothing in them is unpickled."""

import io
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np

from modmap.io.formats.graphs.document import refuse_absurd_size
from modmap.io.formats.matrix import open_matrix
from modmap.io.formats.opened import OpenedTable
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location
from modmap_tasks.io.formats.unpack import ANY_RATIO_BYTES, MOST_RATIO, too_dense


def read_npz(content: bytes, file: Location, *, bipartite: bool) -> OpenedTable:
    """Nodes are the rows, from 0, as they are for the same matrix in Python."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sizes = {info.filename.removesuffix(".npy"): info.file_size for info in archive.infolist()}
    if not sizes.keys() >= {"format", "shape", "data"}:
        raise InputError(
            f"{file}: it holds the arrays {', '.join(map(repr, list(sizes)[:10]))}, and no sparse matrix; "
            "save one with scipy.sparse.save_npz"
        )
    if sum(sizes.values()) > max(ANY_RATIO_BYTES, MOST_RATIO * len(content)):
        raise too_dense(file)
    try:
        matrix = _load(content)
    except Exception as error:  # NumPy, SciPy and zipfile each have their own errors for a damaged file.
        raise InputError(f"{file}: cannot be read as a sparse matrix of SciPy's: {error}") from None
    refuse_absurd_size(max(matrix.shape), sum(sizes.values()), str(file))
    try:
        opened = open_matrix(matrix, str(file), bipartite=bipartite)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return replace(opened, notes=["a sparse matrix of SciPy's"])


def _load(content: bytes) -> Any:
    import scipy.sparse

    matrix = scipy.sparse.load_npz(io.BytesIO(content))
    # SciPy trusts these indices, and its compiled code would write wherever they point.
    if hasattr(matrix, "check_format"):
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("its index pointers do not ascend")
        matrix.check_format(full_check=True)
    return matrix
