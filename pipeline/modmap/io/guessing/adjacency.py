"""Whether the rows of a table without a header are a node and all its neighbours, and not one link each."""

from dataclasses import replace

from modmap.io.formats.header import is_number
from modmap.io.formats.opened import OpenedTable
from modmap.io.guessing.choice import DoubtError
from modmap.io.guessing.column import HANDFUL, Column
from modmap.io.guessing.column_names import is_positional
from modmap_tasks.io.formats.delimited import TextReader
from modmap_tasks.io.formats.fields import BLANKS


def adjacency_in(opened: OpenedTable, *, is_alone: bool) -> OpenedTable | None:
    """The links of an adjacency list; None for any other table, and a stop where that is in doubt."""
    if opened.is_network or not is_positional(opened.names) or not opened.readers:
        return None
    rows = [["" if cell is None else str(cell) for cell in row] for row in opened.sample]
    # Only a spreadsheet's padding may be empty.
    if any("" in row[: sum(map(bool, row))] for row in rows):
        return None
    rows = [list(filter(None, row)) for row in rows if any(row)]
    further = [cell for row in rows for cell in row[2:]]
    cells = Column("", [cell for row in rows for cell in row])
    if not further or cells.is_measurements or len(set(map(is_number, cells.distinct))) > 1:
        return None
    if any(len(set(row[1:])) < len(row[1:]) for row in rows):
        return None
    reader, widths = opened.readers[0], {len(row) for row in rows}
    firsts, ends = {row[0] for row in rows}, {cell for row in rows for cell in row[:2]}
    known = sum(cell in ends for cell in further) / len(further)
    has_spaces = isinstance(reader, TextReader) and reader.dialect.separator == BLANKS
    if len(widths) == 1:
        # Each node's nearest few. Weights and years are not all among the nodes, and each node's own.
        seems, sure = min(widths) > 3 and _are_neighbours(rows), False
    elif cells.is_numbers:
        # A weight and a time can be left out.
        seems = bool(cells.integers) and (max(widths) > 4 or (len(widths) > 2 and len(firsts) == len(rows)))
        seems &= known >= 0.5 or len(widths) > 3
        sure = len(widths) > 2
    else:
        seems = known >= 0.3 or (len(widths) > 3 and not has_spaces)
        sure = len(widths) > 2 or known >= 0.5
    if not seems:
        return None
    if sure and len(firsts) == len(rows) and is_alone and isinstance(reader, TextReader):
        from modmap.io.formats.graphs.lines import read_separated_adjacency

        return replace(read_separated_adjacency(reader), file=opened.file)
    raise DoubtError(
        f"{opened.place}: this looks like an adjacency list or like baskets, with more than two nodes in a "
        f"row such as {', '.join(max(rows, key=len)[:6])}; save it with the ending .adjlist if each row is a "
        "node and its neighbours, use `modmap project` for baskets, or name the ends with --source 1 "
        "--target 2"
    )


def _are_neighbours(rows: list[list[str]]) -> bool:
    first, *others = (Column("", cells) for cells in zip(*rows, strict=True))
    return (
        first.is_unique
        and all(len(set(row)) == len(row) for row in rows)
        and all(column.overlap(first) >= 0.4 for column in others)
        and len(rows) >= HANDFUL
    )
