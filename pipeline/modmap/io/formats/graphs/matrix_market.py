"""Matrix Market. Its entries stream like any edge list; nodes are the rows, from 1."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.io.formats.graphs.document import refuse_absurd_size
from modmap.io.formats.opened import OpenedTable, open_arrow
from modmap.io.formats.text import Opening
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow, to_numpy, to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.io.formats.delimited import TextReader
from modmap_tasks.io.formats.fields import BLANKS, Dialect
from modmap_tasks.io.weights import WeightRules


def read_matrix_market(file: Location, opening: Opening, size: int | None) -> OpenedTable:
    place, banner = str(file), opening.lines[0].lower().split()
    rows = [
        (n, line.split())
        for n, line in enumerate(opening.lines, 1)
        if line.strip() and line.lstrip()[0] != "%"
    ]
    line, sizes = rows[0] if rows else (1, [])
    if len(sizes) != 3 - ("array" in banner) or not all(s.isdecimal() and len(s) < 30 for s in sizes):
        raise InputError(f"{place}, line {line}: expected the numbers of rows, columns and entries")
    height, width, *entries = map(int, sizes)
    square = height == width
    refuse_absurd_size(
        height if square else height + width,
        file.patiently(lambda: file.fs.size(file.path)) or 0,
        f"{place}, line {line}",
    )
    dialect = Dialect(BLANKS, opening.encoding, line, numeric=True)
    prefixes = () if square else ("row ", "column ")
    if entries:
        names = ("row", "column", "value", "imaginary")[: max(2, len(rows[1][1]) if rows[1:] else 2)]
        reader = TextReader(
            file, names, replace(dialect, prefixes=prefixes), size=None if opening.encoding else size
        )
        opened = OpenedTable(place, names, [reader], declared=entries[0])
    elif square and "complex" not in banner:
        opened = open_arrow(_dense(TextReader(file, ("value",), dialect), height, banner), place)
    else:
        raise InputError(f"{place}: a dense matrix must be square and real to be a network")
    numbers = [to_arrow(np.arange(1, count + 1)) for count in (height, width)]
    ids = (
        numbers[0]
        if square
        else pa.concat_arrays(
            [
                pc.binary_replace_slice(n.cast(pa.string()), 0, 0, p)
                for n, p in zip(numbers, prefixes, strict=True)
            ]
        )
    )
    return replace(
        opened,
        nodes=open_arrow(to_table({"node": ids}), place),
        notes=["Matrix Market"] + ["two kinds of node, named 'row N' and 'column N'"] * (not square),
        rules=WeightRules(signed=True),
        no_weight="complex numbers" if "complex" in banner else None,
        closed=True,
        is_network=True,
        sides=None if square else ("row", "column"),
    )


def _dense(reader: TextReader, size: int, banner: list[str]) -> pa.Table:
    """The entries that are not zero. They are listed by column; if symmetric, only the lower half."""
    try:
        values = np.concatenate(
            [[], *(to_numpy(t["value"].cast(pa.float64())) for t in reader.batches(["value"]))]
        )
    except pa.ArrowInvalid as error:
        raise InputError(f"{reader.file}: {error}") from None
    half, diagonal = "general" not in banner, "skew-symmetric" not in banner
    declared = size * (size + (1 if diagonal else -1)) // 2 if half else size * size
    if len(values) != declared:
        raise InputError(f"{reader.file}: it declares {declared:,} entries, but holds {len(values):,}")
    columns, rows = np.triu_indices(size, int(not diagonal)) if half else np.divmod(np.arange(declared), size)
    kept = values != 0
    return to_table({"row": rows[kept] + 1, "column": columns[kept] + 1, "value": values[kept]})
