"""Node-link JSON, as NetworkX reads it."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from modmap.export.content import Content
from modmap.export.text import joined, lines, plain_text, replaced, replaced_in_one, text_of
from modmap_tasks.errors import warn
from modmap_tasks.io.formats.nested import is_list

# JavaScript has only floats, which tell whole numbers apart up to here.
_LARGEST_EXACT = 2**53 - 1
# With `<` escaped, the file can stand in a web page's script.
_ESCAPES = {"\\": "\\\\", '"': '\\"'} | {
    chr(c): f"\\u{c:04x}" for c in (*range(32), ord("<"), 0x2028, 0x2029)
}


def node_link(content: Content) -> Iterator[bytes]:
    columns = {"color": content.colours()}
    if content.label_column not in ("node", "label"):
        columns["label"] = content.labels()
    columns |= content.attributes(["id", *columns])
    columns = {name: _exact(column, name) for name, column in columns.items()}
    content = replace(
        content, link_columns={name: _exact(column, name) for name, column in content.link_columns.items()}
    )
    ids = _values(_exact(content.column("node"), "id"))
    yield b'{"directed": %s, "multigraph": false, "graph": {},\n"nodes": [' % (
        b"true" if content.directed else b"false"
    )
    keys = [f', "{replaced_in_one(name, _ESCAPES)}": ' for name in content.link_columns]
    fields = [
        (f', "{replaced_in_one(name, _ESCAPES)}": ', _values(column)) for name, column in columns.items()
    ]
    yield from _listed(lines(',\n{"id": ', ids, *fields, "}"))
    yield b'\n],\n"edges": ['
    yield from _listed(
        piece
        for sources, targets, weights, kept in content.links(ids)
        for piece in lines(
            ',\n{"source": ',
            sources,
            ', "target": ',
            targets,
            ', "weight": ',
            weights,
            *zip(keys, map(_values, kept), strict=True),
            "}",
        )
    )
    yield b"\n]}\n"


def _listed(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Without the comma before the first item."""
    return (piece if index else piece[1:] for index, piece in enumerate(pieces))


def _exact(column: pa.Array, name: str) -> pa.Array:
    """The whole column as text if JavaScript would round one of its numbers, so that it keeps one type."""
    kind = _exact_type(column)
    if kind == column.type:
        return column
    warn(f"{name!r} has whole numbers beyond 2^53, which JavaScript would round, so they are written as text")
    return column.cast(kind)


def _exact_type(column: pa.Array) -> pa.DataType:
    kind = column.type
    if pa.types.is_struct(kind):
        fields = zip(kind, column.flatten(), strict=True)
        return pa.struct([field.with_type(_exact_type(values)) for field, values in fields])
    if pa.types.is_map(kind):
        keys, items = _exact_type(column.keys), _exact_type(column.items)
        return kind if (keys, items) == (kind.key_type, kind.item_type) else pa.map_(keys, items)
    if is_list(kind):
        items = _exact_type(column.flatten())
        return kind if items == kind.value_type else pa.large_list(items)
    if pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        ends = pc.min_max(column).as_py().values()
        return pa.large_string() if any(abs(end or 0) > _LARGEST_EXACT for end in ends) else kind
    return kind


def _values(column: pa.Array) -> pa.Array:
    kind = column.type
    bare = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean)
    if any(test(kind) for test in bare) or (kind == pa.list_(pa.int64()) and not column.values.null_count):
        return text_of(column)
    if pa.types.is_nested(kind):
        # Through JSON twice, which turns NaN into null.
        values = json.loads(json.dumps(column.to_pylist(), default=plain_text), parse_constant=lambda _: None)
        return pa.array(
            [json.dumps(value).replace("<", _ESCAPES["<"]) for value in values], pa.large_string()
        )
    return joined('"', replaced(text_of(column), _ESCAPES), '"')
