"""Formats with a node or a link on each line, which are no tables: SIF, NCOL, GDF, TGF, DIMACS and
adjacency lists.
"""

import csv
import re
from collections.abc import Iterator, Mapping
from typing import Any

from modmap.io.formats.graphs.document import UNTYPED, Document, refuse_absurd_size
from modmap.io.formats.opened import OpenedTable
from modmap_tasks.errors import InputError
from modmap_tasks.io.formats import fields
from modmap_tasks.io.formats.decoding import blocks
from modmap_tasks.io.formats.delimited import TextReader
from modmap_tasks.io.formats.unpack import unpacked


def read_sif(text: str, place: str) -> OpenedTable:
    """Cytoscape's: a node, the kind of link, and any number of other nodes.

    With tabs, names can have spaces.
    """
    document, nodes = Document(place, "SIF", size=len(text)), {}
    for number, (node, *rest) in _rows(text, "\t" if "\t" in text else None):
        if len(rest) == 1:
            raise document.fault(number, f"the interaction {rest[0][:40]!r} has no target")
        nodes[node] = number
        for target in rest[1:]:
            document.add_link(node, target, {"interaction": rest[0]}, number)
    return _with_nodes(document, nodes)


def read_ncol(text: str, place: str) -> OpenedTable:
    document = Document(place, "NCOL", size=len(text))
    for number, words in _rows(text):
        if len(words) not in (2, 3):
            raise document.fault(
                number, f"expected two names and perhaps a weight, but found {len(words)} words"
            )
        document.add_link(words[0], words[1], dict(zip(["weight"], words[2:], strict=False)), number)
    return document.opened()


def read_lgl(text: str, place: str) -> OpenedTable:
    document, nodes, node = Document(place, "LGL", size=len(text)), {}, None
    for number, line in enumerate(text.split("\n"), 1):
        if line.startswith("#"):
            node = line[1:].strip()
            nodes[node] = number
        elif words := line.split():
            document.add_link(node, words[0], dict(zip(["weight"], words[1:], strict=False)), number)
    return _with_nodes(document, nodes)


def read_adjacency(text: str, place: str) -> OpenedTable:
    """A node and its neighbours on each line. A link that both its ends list counts once."""
    # With semicolons, names can have spaces.
    marks = r"(?m)^([^\s:]++) ?:(?=\s|$)|,"
    rows = (
        _rows(text, ";") if re.search(r"(?m)^[^#\n]*; *[^\s;]", text) else _rows(re.sub(marks, r"\1 ", text))
    )
    return _adjacency(rows, Document(place, "adjacency list", size=len(text)))


def read_separated_adjacency(reader: TextReader) -> OpenedTable:
    """An adjacency list that was first taken for a table, in the dialect that was found then."""
    dialect, place = reader.dialect, str(reader.file)
    with unpacked(reader.file) as stream:
        text = b"".join(block.content for block in blocks(stream.read, dialect.encoding, place)).decode()

    def rows() -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(text.split("\n"), 1):
            cells = list(filter(None, fields.split(dialect.tidied(line), dialect.separator)))
            # A node without neighbours passes for a title, unless that has several words.
            is_node = (
                line.strip().isdigit() if dialect.numeric else not re.search(r"[ =]", "".join(cells[:1]))
            )
            is_title = number <= dialect.skip and not is_node and (len(cells) == 1 or not line[:1].isdigit())
            is_comment = fields.is_marked(line) and (
                dialect.numeric or fields.is_comment(line, dialect.separator)
            )
            if cells and not (is_title or is_comment):
                yield number, cells

    return _adjacency(rows(), Document(place, "adjacency list", size=len(text)))


def _adjacency(rows: Iterator[tuple[int, list[str]]], document: Document) -> OpenedTable:
    nodes, seen = {}, set()
    for number, (node, *others) in rows:
        nodes[node] = number
        for other in others:
            if other.startswith("{") or other.endswith("}"):
                raise document.fault(
                    number, "an adjacency list with attributes is not read; save one link a line"
                )
            if (other, node) not in seen:
                seen.add((node, other))
                document.add_link(node, other, {}, number)
    return _with_nodes(document, nodes)


def is_metis(text: str) -> bool:
    """Whether the first line counts the other lines, and half of their words, and each link is listed
    twice.
    """
    try:
        return bool(read_metis(text, "").readers)
    except InputError:
        return False


def read_metis(text: str, place: str) -> OpenedTable:
    """The numbers of nodes and links, and then each node's neighbours, counted from 1."""
    document = Document(place, "METIS", size=len(text))
    rows = [
        (number, line.split())
        for number, line in enumerate(text.lstrip("\n").split("\n"), 1)
        if line[:1] != "%"
    ]
    if (
        not rows
        or len(rows[0][1]) < 2
        or not all(word.isdecimal() and len(word) < 19 for _, words in rows for word in words)
    ):
        raise InputError(
            f"{place}: a METIS file holds only whole numbers, and starts with those of its nodes and links"
        )
    count, links, form, constraints = [*map(int, rows[0][1]), 0, 0][:4]
    skipped, stride = (
        (form // 100 % 10 > 0) + (form // 10 % 10 > 0) * max(constraints, 1),
        1 + (form % 10 > 0),
    )
    entries = {
        (node, int(words[index])): (number, words[index + 1 : index + stride])
        for node, (number, words) in enumerate(rows[1:], 1)
        for index in range(skipped, len(words), stride)
    }
    if (
        len(entries) != 2 * links
        or count > len(rows)
        or any(end > count or (end, node) not in entries for node, end in entries)
    ):
        raise InputError(
            f"{place}: a METIS file lists each of its {links:,} links at both ends, and this one does not"
        )
    for (node, end), (number, weight) in entries.items():
        if node < end:
            document.add_link(node, end, dict(zip(["weight"], weight, strict=False)), number)
    return _with_nodes(document, dict.fromkeys(range(1, count + 1), 1))


def read_dimacs(text: str, place: str) -> OpenedTable:
    document, count = Document(place, "DIMACS", size=len(text)), 0
    for number, (kind, *words) in _rows(text):
        if kind == "p" and words[1:] and words[1].isdecimal() and len(words[1]) < 19:
            refuse_absurd_size(count := int(words[1]), len(text), f"{place}, line {number}")
        elif kind in ("e", "a") and len(words) > 1:
            # The number after an arc is its length or its capacity, and no strength.
            column = ["weight" if kind == "e" else "length"]
            document.add_link(words[0], words[1], dict(zip(column, words[2:], strict=False)), number)
        elif kind not in ("c", "n"):
            raise document.fault(number, f"cannot read a DIMACS line that starts with {kind[:40]!r}")
    return _with_nodes(document, dict.fromkeys(map(str, range(1, count + 1)), 1))


def read_tgf(text: str, place: str) -> OpenedTable:
    """Nodes with their labels, a line with #, and links with theirs."""
    document, in_links = Document(place, "TGF", size=len(text)), False
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split(maxsplit=1 + in_links)
        if words == ["#"]:
            in_links = True
        elif words and in_links:
            document.add_link(
                words[0], (*words, None)[1], dict(zip(["label"], words[2:], strict=False)), number
            )
        elif words:
            document.add_node(words[0], dict(zip(["label"], words[1:], strict=False)), number)
    return document.opened()


def read_gdf(text: str, place: str) -> OpenedTable:
    """GUESS's, which Gephi writes too: a table of nodes and one of links, each under a line of
    definitions.
    """
    document, names, in_links = Document(place, "GDF", kind=UNTYPED, size=len(text)), [], False
    document.nodes.kinds["label"] = "string"
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().lower().startswith(("nodedef>", "edgedef>")):
            in_links = line.lstrip()[0].lower() == "e"
            names = [(*cell.split(), "")[0].strip("'\"") for cell in line.partition(">")[2].split(",")]
        elif line.strip() and not line.startswith("#"):
            quote = "'" if re.search(r"(^|,) *'", line) else '"'
            try:
                cells = [
                    cell.strip() for cell in next(csv.reader([line], quotechar=quote, skipinitialspace=True))
                ]
            except csv.Error as error:
                raise document.fault(number, str(error)) from None
            if len(cells) > len(names) or len(cells) <= in_links:
                raise document.fault(
                    number, f"{len(cells)} fields where the GDF definitions name {len(names)}"
                )
            attributes = {
                name: cell for name, cell in list(zip(names, cells, strict=False))[1 + in_links :] if cell
            }
            if in_links:
                document.add_link(cells[0], cells[1], attributes, number)
            else:
                document.add_node(cells[0], attributes, number)
    return document.opened()


def _rows(text: str, separator: str | None = None) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.split("\n"), 1):
        words = [word.strip() for word in line.split(separator) if word.strip()]
        if words and not line.startswith("#"):
            yield number, words


def _with_nodes(document: Document, lines: Mapping[Any, int]) -> OpenedTable:
    for node, line in lines.items():
        document.add_node(node, {}, line)
    return document.opened()
