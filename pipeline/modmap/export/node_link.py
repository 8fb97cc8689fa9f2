"""Node-link JSON, as NetworkX reads it."""

import json
from collections.abc import Iterable, Iterator

import pyarrow as pa

from modmap.export.content import Content
from modmap.export.text import joined, lines, plain_text, replaced, replaced_in_one, text_of

# With `<` escaped, the file can stand in a web page's script.
_ESCAPES = {"\\": "\\\\", '"': '\\"'} | {
    chr(c): f"\\u{c:04x}" for c in (*range(32), ord("<"), 0x2028, 0x2029)
}


def node_link(content: Content) -> Iterator[bytes]:
    columns = {"color": content.colours()}
    if content.label_column not in ("node", "label"):
        columns["label"] = content.labels()
    columns |= content.attributes(["id", *columns])
    ids = _values(content.column("node"))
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
