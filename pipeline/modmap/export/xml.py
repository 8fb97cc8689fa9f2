"""GEXF and GraphML, with positions, sizes and colours under the names that Gephi reads."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.export.content import Content
from modmap.export.text import lines, replaced, replaced_in_one, text_of
from modmap_tasks import __version__
from modmap_tasks.execution.columns import to_arrow

_START = '<?xml version="1.0" encoding="UTF-8"?>\n'
# XML cannot hold control characters at all, so they become their pictures in Unicode.
_ESCAPES = (
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\ufffe": "\ufffd", "\uffff": "\ufffd"}
    | {chr(code): chr(0x2400 + code) for code in range(32)}
    | {mark: f"&#{ord(mark)};" for mark in "\t\n\r"}
)


def gexf(content: Content) -> Iterator[bytes]:
    columns = content.attributes(("id", "label", "timeset"), [*content.axes, *_in_place_of_label(content)])
    declared = "".join(
        f'      <attribute id="a{key}" title="{_escaped_name(name)}" type="{_type(column)}"/>\n'
        for key, (name, column) in enumerate(columns.items())
    )
    of_links = "".join(
        f'      <attribute id="e{key}" title="{_escaped_name(name)}" type="{_type(column)}"/>\n'
        for key, (name, column) in enumerate(content.link_columns.items())
    )
    of_links = of_links and f'    <attributes class="edge" mode="static">\n{of_links}    </attributes>\n'
    yield (
        f'{_START}<gexf xmlns="http://www.gexf.net/1.2draft" xmlns:viz="http://www.gexf.net/1.2draft/viz" '
        f'version="1.2">\n  <meta><creator>modmap {__version__}</creator></meta>\n'
        f'  <graph mode="static" defaultedgetype="{"" if content.directed else "un"}directed">\n'
        f'    <attributes class="node" mode="static">\n{declared}    </attributes>\n{of_links}    <nodes>\n'
    ).encode()
    ids, channels = _escaped(content.column("node")), content.channels()
    x, y, z = (*(text_of(content.column(axis)) for axis in content.axes), "0")[:3]
    yield from lines(
        ('      <node id="', ids, '" label="', _escaped(content.labels()), '"><attvalues>'),
        *((f'<attvalue for="a{key}" value="', _escaped(c), '"/>') for key, c in enumerate(columns.values())),
        ('</attvalues><viz:color r="', channels["r"], '" g="', channels["g"], '" b="', channels["b"], '"/>'),
        ('<viz:position x="', x, '" y="', y, '" z="', z, '"/>'),
        ('<viz:size value="', content.sizes, '"/></node>\n'),
    )
    yield b"    </nodes>\n    <edges>\n"
    count = 0
    for sources, targets, weights, kept in content.links(ids):
        numbers = to_arrow(np.arange(count, count := count + len(sources)))
        ends = ('" source="', sources, '" target="', targets)
        values = [
            (f'<attvalue for="e{key}" value="', _escaped(column), '"/>') for key, column in enumerate(kept)
        ]
        ending: list[Any] = ['"><attvalues>', *values, "</attvalues></edge>\n"] if kept else ['"/>\n']
        yield from lines('      <edge id="', numbers, *ends, '" weight="', weights, *ending)
    yield b"    </edges>\n  </graph>\n</gexf>\n"


def graphml(content: Content) -> Iterator[bytes]:
    looks = {"label": content.labels(), "size": content.sizes, **content.channels()}
    columns = looks | content.attributes([*looks, "id"], _in_place_of_label(content))
    declared = "".join(
        f'  <key id="a{key}" for="node" attr.name="{_escaped_name(name)}" '
        f'attr.type="{"int" if name in ("r", "g", "b") else _type(column)}"/>\n'
        for key, (name, column) in enumerate(columns.items())
    )
    declared += "".join(
        f'  <key id="e{key}" for="edge" attr.name="{_escaped_name(name)}" attr.type="{_type(column)}"/>\n'
        for key, (name, column) in enumerate(content.link_columns.items())
    )
    yield (
        f'{_START}<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n{declared}'
        '  <key id="weight" for="edge" attr.name="weight" attr.type="double"/>\n'
        f'  <graph edgedefault="{"" if content.directed else "un"}directed">\n'
    ).encode()
    ids = _escaped(content.column("node"))
    yield from lines(
        ('    <node id="', ids, '">'),
        *((f'<data key="a{key}">', _escaped(c), "</data>") for key, c in enumerate(columns.values())),
        "</node>\n",
    )
    for sources, targets, weights, kept in content.links(ids):
        ends = ('    <edge source="', sources, '" target="', targets)
        data = [(f'<data key="e{key}">', _escaped(column), "</data>") for key, column in enumerate(kept)]
        yield from lines(*ends, '"><data key="weight">', weights, "</data>", *data, "</edge>\n")
    yield b"  </graph>\n</graphml>\n"


def _in_place_of_label(content: Content) -> list[str]:
    """The nodes' own column `label`, if it is what the file has as the label."""
    return [content.label_column] * (content.label_column.lower() == "label")


def _escaped(column: pa.Array) -> pa.Array:
    return replaced(text_of(column), _ESCAPES) if _type(column) == "string" else text_of(column)


def _escaped_name(name: str) -> str:
    return replaced_in_one(name, _ESCAPES)


def _type(column: pa.Array) -> str:
    if pa.types.is_integer(column.type):
        return "long" if (pc.max(column).as_py() or 0) < 2**63 else "string"
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        return "double"
    return "boolean" if pa.types.is_boolean(column.type) else "string"
