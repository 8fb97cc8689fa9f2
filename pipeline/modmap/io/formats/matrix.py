"""Adjacency matrices: as arrays, and as tables with or without labels on their rows and columns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.io.formats.header import is_number
from modmap.io.formats.opened import SAMPLE_ROWS, OpenedTable, open_arrow
from modmap.io.guessing.column_names import is_positional, names_ends, unnamed
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import text_column, to_arrow, to_numpy, to_table, whole
from modmap_tasks.io.nodes import ids as node_ids

_SIDES = ("row", "column")
_SPELT = {"": "0", "-": "0", "na": "0", "false": "0", "true": "1"}


def open_matrix(
    matrix: Any, place: str, *, bipartite: bool, labels: tuple[Sequence[str], Sequence[str]] | None = None
) -> OpenedTable:
    """The links of a dense or sparse matrix.

    Without `labels` for its rows and columns, nodes count from 0.
    """
    import scipy.sparse

    if matrix.ndim != 2 or (matrix.shape[0] != matrix.shape[1] and not bipartite):
        raise InputError(
            f"an adjacency matrix must be square, not of shape {matrix.shape}; with --bipartite, its "
            f"rows and "
            "columns are two kinds of node"
        )
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"an adjacency matrix must hold real numbers, not {matrix.dtype}")
    # A copy: SciPy sorts and sums entries in place.
    rows = scipy.sparse.csr_array(matrix.astype(np.float64, copy=True))
    # A symmetric matrix lists each link twice.
    entries = rows.tocoo() if bipartite or (rows != rows.T).nnz else scipy.sparse.triu(rows, format="coo")
    ids = (
        [to_arrow(np.arange(count)) for count in matrix.shape]
        if labels is None
        else list(map(text_column, labels))
    )
    if bipartite:
        ids = [
            pc.binary_replace_slice(some.cast(pa.string()), 0, 0, f"{side} ")
            for some, side in zip(ids, _SIDES, strict=True)
        ]
    elif labels is not None:
        ids = list(map(node_ids.integers_if_exact, ids))
    ends = ids[0].take(to_arrow(entries.row)), ids[1].take(to_arrow(entries.col))
    is_sound = (np.isfinite(entries.data) & (entries.data >= 0)).all()
    pairs = None if is_sound else list(zip(ends[0].to_pylist(), ends[1].to_pylist(), strict=True))
    links = to_table({"source": ends[0], "target": ends[1], "weight": entries.data})
    return replace(
        open_arrow(links, place, lines=pairs, line_word="entry"),
        nodes=open_arrow(to_table({"node": pa.concat_arrays(ids) if bipartite else ids[0]}), place),
        sides=_SIDES if bipartite else None,
        is_network=True,
    )


def matrix_in(opened: OpenedTable, *, bipartite: bool) -> OpenedTable | None:
    """The links of a table that is a matrix.

    None for any other, and an error where both readings are likely or the matrix has a flaw.
    """
    matrix = _sound_matrix_in(opened, bipartite)
    if matrix is None and _ends_blank(opened):
        names = opened.names[:-1]
        opened = replace(opened, names=names, sample=[row[: len(names)] for row in opened.sample])
        matrix = _sound_matrix_in(opened, bipartite)
    if matrix is None and not opened.nodes and not names_ends(opened.names, surely=True):
        _refuse_flawed_matrix(opened)
    return matrix


def _ends_blank(opened: OpenedTable) -> bool:
    """Some programs end every line with a separator."""
    width = len(opened.names)
    return (
        width > 3
        and (is_positional(opened.names) or opened.names[-1] == f"unnamed {width}")
        and all(cell == "" for row in opened.sample for cell in row[width - 1 :])
    )


def _refuse_flawed_matrix(opened: OpenedTable) -> None:
    """Name the flaw of a table of numbers whose rows and columns have nearly the same labels."""
    if len(opened.names) < 4 or not opened.sample:
        return
    rows = [["" if cell is None else str(cell) for cell in row] for row in opened.sample if row]
    top = rows.pop(0)[1:] if is_positional(opened.names) else opened.names[1:]
    side = [row[0] for row in rows]
    shared = {label for label in set(top) & set(side) if not _counts(label)}
    if len(shared) < max(3, len(side) / 2):
        return
    cells = [(row[0], label, cell) for row in rows for label, cell in zip(top, row[1:], strict=False) if cell]
    wrong = [entry for entry in cells if not _is_value(entry[2], opened.rules.semicolons)]
    if 2 * len(wrong) >= len(cells):
        return
    flaws = [f"the row {label!r} has no column" for label in side if label not in top]
    if len(opened.sample) < SAMPLE_ROWS:
        flaws += [f"the column {label!r} has no row" for label in top if label not in side]
    flaws += [f"{cell!r} in row {row!r} and column {column!r} is not a number" for row, column, cell in wrong]
    if flaws:
        raise InputError(f"{opened.place}: this looks like an adjacency matrix, but {flaws[0]}")


def _sound_matrix_in(opened: OpenedTable, bipartite: bool) -> OpenedTable | None:
    names, height = opened.names, opened.row_count or len(opened.sample)
    if (
        len(names) < 3
        or not height
        or opened.nodes
        or (names_ends(names, surely=True) and not _is_label(opened))
    ):
        return None
    is_wide = (
        bipartite
        and len(names) > 3
        and not names_ends(names)
        and (not is_positional(names) or len(names) > 4)
    )
    # A sample can end before the table does.
    if (height > len(names) + 1 and not is_wide) or not _starts_with_numbers(opened):
        return None
    batches = [batch for reader in opened.readers for batch in reader.batches(names)]
    if not batches:
        return None
    table = pa.concat_tables(batches)
    for labels, columns in _readings(table, None if names == unnamed(len(names)) else names, is_wide):
        if (values := _numbers(columns, opened.rules.semicolons)) is None:
            continue
        if not bipartite and values.shape[0] != values.shape[1]:
            continue
        is_plain = values.shape[0] == values.shape[1] and not values.diagonal().any()
        is_mirrored = values.shape[0] == values.shape[1] and np.array_equal(values, values.T, equal_nan=True)
        is_sure = (
            labels.is_sure
            or is_wide
            or (is_plain and is_mirrored)
            or (len(values) > 3 and (is_plain or is_mirrored))
        )
        if is_sure or (len(values) > 4 and np.isin(values, (0, 1)).all() and labels.texts):
            if labels.texts and _ends_with_totals(values):
                raise InputError(
                    f"{opened.place}: this looks like an adjacency matrix, but the row "
                    f"{labels.texts[0][-1]!r} and the column {labels.texts[1][-1]!r} hold totals; remove them"
                )
            matrix = open_matrix(values, opened.place, bipartite=bipartite, labels=labels.texts)
            return replace(matrix, file=opened.file, notes=["an adjacency matrix"])
        if len(values) > 4:
            raise InputError(
                f"{opened.place}: this looks like an adjacency matrix, but is neither symmetric nor "
                f"empty on its "
                "diagonal; label its rows and columns alike, or name the ends of links with --source "
                "and --target"
            )
    return None


def _ends_with_totals(values: np.ndarray) -> bool:
    """The corner must be the sum of all, since a hub's links alone can equal the other sums."""
    return bool(
        min(values.shape) > 2
        and values[-1, -1] > 0
        and np.allclose(values[:-1].sum(axis=0), values[-1], atol=0)
        and np.allclose(values[:, :-1].sum(axis=1), values[:, -1], atol=0)
    )


class _Labels(NamedTuple):
    """Those of the rows and of the columns, if any; and whether they alone show that this is a matrix."""

    texts: tuple[Sequence[str], Sequence[str]] | None
    is_sure: bool = False


def _readings(
    table: pa.Table, header: Sequence[str] | None, is_wide: bool
) -> Iterator[tuple[_Labels, list[Any]]]:
    """The ways to take labels from the first row and column, likeliest first, each with the other cells."""
    columns = list(map(whole, table.columns))
    tops = [(header, columns)] if header else []
    if not header or is_positional(header):
        tops.append(([_texts(column[:1])[0] for column in columns], [column[1:] for column in columns]))
    for top, cells in tops:
        side = _texts(cells[0])
        # R leaves out the corner, so that its header is one cell short.
        for heads in (top[1:], top[:-1]):
            if (
                len(side) > 1
                and len(set(side)) == len(side)
                and sorted(side) == sorted(heads)
                and (top is header or not _counts(top[0]))
            ):
                by_label = dict(zip(heads, cells[1:], strict=True))
                # pandas numbers both rows and columns, also of two or three columns of links.
                is_sure = len(side) > 3 or side != list(map(str, range(len(side))))
                yield _Labels((side, side), is_sure), [by_label[label] for label in side]
    for top, cells in tops:
        side, is_numbered = _texts(cells[0]), tuple(top) in (unnamed(len(top)), ("0", *unnamed(len(top) - 1)))
        has_side = not top[0] or top[0].startswith("unnamed") or not all(map(_counts, side))
        if is_wide and has_side and len(set(side)) == len(side) and len(set(top[1:])) == len(top) - 1:
            yield _Labels((side, top[1:])), cells[1:]
        elif len(set(top)) == len(top) and (is_numbered or not any(map(_counts, top))):
            yield _Labels((list(map(str, range(len(side)))) if is_wide else top, top)), cells
    if not header:
        if len(set(side := _texts(columns[0]))) == len(side) == len(columns) - 1 and not any(
            map(_counts, side)
        ):
            yield _Labels((side, side)), columns[1:]
        yield _Labels(None), columns


def _counts(text: str) -> bool:
    return is_number(text) or text.lower() in ("true", "false")


def _is_label(opened: OpenedTable) -> bool:
    """Nodes can be called `source` and `target` too."""
    return len(opened.sample) > 2 and all(str(row[0]) in opened.names for row in opened.sample)


def _starts_with_numbers(opened: OpenedTable) -> bool:
    cells = [str(cell) for row in opened.sample[1:4] for cell in row[1:] if cell is not None]
    return all(_counts(cell) or cell.lower() in (*_SPELT, "nan") for cell in cells)


def _plain(cell: str, decimal_commas: bool) -> str:
    """A cell as `float` takes it."""
    return _SPELT.get(cell.lower(), cell.replace(",", ".") if decimal_commas else cell)


def _is_value(cell: str, decimal_commas: bool) -> bool:
    try:
        return not math.isinf(float(_plain(cell, decimal_commas)))
    except ValueError:
        return False


def _texts(column: pa.Array) -> list[str]:
    return ["" if value is None else str(value) for value in column.to_pylist()]


def _numbers(columns: Sequence[pa.Array], decimal_commas: bool) -> np.ndarray | None:
    """The cells, with 0 for an empty one; None if any is no number."""
    try:
        if all(column.type in (pa.string(), pa.large_string()) for column in columns):
            encoded = pa.concat_arrays(
                [column.cast(pa.large_string()) for column in columns]
            ).dictionary_encode(null_encoding="encode")
            values = np.array([_plain(text, decimal_commas) for text in _texts(encoded.dictionary)], float)
            return np.asarray(values[to_numpy(encoded.indices)].reshape(len(columns), -1).T)
        return np.column_stack(
            [to_numpy(column.cast(pa.float64(), safe=False).fill_null(0)) for column in columns]
        )
    except (ValueError, pa.ArrowNotImplementedError):
        return None
