"""Tables with one row for each node, on the workers: attributes, pins, and the user's own modules."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa

from modmap.arrays.node_array import NodeArray
from modmap.io.nodes.sorted_ids import SortedIds
from modmap_tasks.io.nodes import table_columns


class Columns(NamedTuple):
    """The rows of an Arrow table. One without columns has None."""

    rows: NodeArray | None = None
    schema: pa.Schema = pa.schema([])

    @property
    def names(self) -> list[str]:
        return list(self.schema.names)

    def renamed(self, names: Mapping[str, str]) -> "Columns":
        """Only the columns that get one of the `names`."""
        if self.rows is None or not names:
            return Columns()
        return Columns(
            self.rows.map(table_columns.renamed, tuple(names), tuple(names.values())),
            pa.schema([self.schema.field(old).with_name(new) for old, new in names.items()]),
        )

    def without(self, name: str) -> "Columns":
        return self.renamed({other: other for other in self.names if other != name})


class NodeTable(NamedTuple):
    """Distinct ids, and the other columns in the same order."""

    place: str
    id_column: str
    ids: NodeArray
    columns: Columns
    notes: Sequence[str] = ()

    def in_order_of(self, ids: SortedIds) -> Columns:
        """A row for each of the `ids`, of nulls if it is not listed."""
        rows = self.columns.rows
        return self.columns if rows is None else self.columns._replace(rows=rows.take(ids.rows_in(self.ids)))


def joined(tables: Sequence[NodeTable]) -> NodeTable:
    """The nodes of all tables. Where two have a value for one, the later counts.

    If two columns of one name have no type in common, the earlier gets the suffix `_input`.
    """
    if len(tables) == 1:
        return tables[0]
    ids = SortedIds.of(*(table.ids for table in tables))
    aligned = [table.in_order_of(ids).rows for table in tables if table.columns.names]
    columns = Columns(*ids.rows.together(table_columns.overlaid, aligned)) if aligned else Columns()
    return tables[-1]._replace(ids=ids.rows, columns=columns)
