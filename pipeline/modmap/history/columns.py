"""The columns of a history. None changes its name or its type, so no date is ever rewritten."""

from typing import Any, NamedTuple

import pyarrow as pa

from modmap.history import types
from modmap.output.map import Map
from modmap.output.schema import MEASURES
from modmap.output.tables import giving_way
from modmap_tasks.errors import warn
from modmap_tasks.output.portable import fitting_type, has_nanoseconds, in_microseconds

# A user's table can have these too.
_GIVING_WAY = ("date", "region", "region_name", "confidence")
_IN_EVERY_MAP = ("node", "x", "y", "module", "degree")


class Column(NamedTuple):
    """It takes the values of the map's column `source`. With a total, `regions` has their sum."""

    name: str
    kind: pa.DataType
    source: str
    has_total: bool = False

    def recorded(self) -> dict[str, Any]:
        kind = pa.schema({"": self.kind}).serialize().hex().decode()
        return {"name": self.name, "source": self.source, "has_total": self.has_total, "arrow_type": kind}

    @classmethod
    def restored(cls, entry: dict[str, Any]) -> "Column":
        kind = pa.ipc.read_schema(pa.py_buffer(bytes.fromhex(entry["arrow_type"]))).types[0]
        return cls(entry["name"], kind, entry["source"], entry["has_total"])


class Columns:
    """`own` has the names of our columns by their roles, and `kept` are those that came from maps."""

    def __init__(self, record: dict[str, Any] | None, sources: list[str]) -> None:
        self.own: dict[str, str] = (
            dict(record["own"]) if record else {role: giving_way(role, sources) for role in _GIVING_WAY}
        )
        self.kept = list(map(Column.restored, record["columns"])) if record else []

    def recorded(self) -> dict[str, Any]:
        return {"own": self.own, "columns": [column.recorded() for column in self.kept]}

    def adopt(self, made: Map, sources: list[str]) -> None:
        """Give each of the map's measures a column, which from then on is ours. None gets a total."""
        for role in MEASURES:
            if role in made._own_names() and role not in self.own:
                self.own[role] = giving_way(role, [*sources, *(column.name for column in self.kept)])

    def admit(self, given: dict[str, pa.ChunkedArray]) -> dict[str, pa.ChunkedArray]:
        """Find or add a column for each of the `given`, and return those by their stored names."""
        admitted: dict[str, pa.ChunkedArray] = {}
        # Without a value, a column does not show its type.
        for source, values in ((s, v) for s, v in given.items() if v.null_count < len(v)):
            earlier = [
                column
                for column in self.kept
                if column.source.lower() == source.lower() and column.name not in admitted
            ]
            alike = [column for column in earlier if column.kind == types.shared_type(values.type)]
            column = next((column for column in alike + earlier if types.fits(values, column.kind)), None)
            if column is None:
                kind = types.own_type(values)
                wanted = f"{source}_{types.word_for(kind)}" if earlier else source
                others = [name for name in given if name != source] if earlier or self._has(source) else []
                self.kept.append(column := Column(self._free_name(wanted, others), kind, source))
            admitted[column.name] = values
            if earlier and column != earlier[0]:
                warn(
                    f"the history's column {earlier[0].name!r} has the type {earlier[0].kind}, so this "
                    f"date's values, of another type, are in {column.name!r}"
                )
            elif column.name.lower() != source.lower():
                warn(f"the history had a column {source!r} before the nodes did; theirs is {column.name!r}")
        return admitted

    def _has(self, name: str) -> bool:
        taken = (*_IN_EVERY_MAP, *self.own.values(), *(column.name for column in self.kept))
        return name.lower() in map(str.lower, taken)

    def _free_name(self, name: str, others: list[str]) -> str:
        while self._has(name) or name.lower() in map(str.lower, others):
            name += "_input"
        return name


def varying_columns(made: Map) -> dict[str, pa.ChunkedArray]:
    """The nodes' columns that not every map has. Times get a second one where they need nanoseconds."""
    left_out = {*_IN_EVERY_MAP, "path", *made._own_names().values()}
    columns = {
        name: types.decoded(made.nodes[name]) for name in made.nodes.column_names if name not in left_out
    }
    for name, column in list(columns.items()):
        if pa.types.is_timestamp(column.type) and has_nanoseconds(fitting_type(column)):
            columns[name] = column.cast(in_microseconds(column.type), safe=False)
            second = f"{name}_ns"
            while second.lower() in map(str.lower, columns):
                second += "_"
            columns[second] = column.cast(pa.int64())
    return columns
