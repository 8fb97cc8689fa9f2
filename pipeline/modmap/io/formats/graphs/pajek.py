"""Pajek's networks and partitions, and Infomap's trees. Nodes are known by their numbers."""

import html
import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from modmap.io.formats.graphs.document import DEEPEST, UNTYPED, Document, refuse_absurd_size, too_deep
from modmap.io.formats.header import is_number
from modmap.io.formats.opened import OpenedTable
from modmap_tasks.errors import InputError

# The column in which a tree gives each node's modules, top first, such as 2:1.
TREE_PATH = "module_path"
_LOOKS = "w c p s a ap l lp lr lphi lc la fos font h1 h2 a1 a2 k1 k2".split()  # noqa: SIM905
_WORD = re.compile(r'"((?:[^"]++|"(?!\s|$))*+)"?|(\S+)')
_ESCAPE = re.compile(r"&(#\d{1,7}|quot|amp);")
_LEAF = re.compile(r'\s*(\d+(?::\d+)*):\d+\s+(\S+)\s+(?:"(.*)"|(\S+))\s+(?:\d+\s+)*(\d+)\s*')


class _Section(NamedTuple):
    name: str
    words: list[str]
    line: int
    rows: list[tuple[int, list[str]]]


def read_pajek(text: str, place: str) -> OpenedTable:
    document = Document(place, "Pajek", kind=UNTYPED, size=len(text))
    document.nodes.kinds["label"] = "string"
    sections = _network_first(list(_sections(text)))
    rows: dict[int, int] = {}
    first_mode, column = 0, None
    for index, section in enumerate(sections):
        if section.name in ("partition", "vector", "permutation"):
            column = " ".join(section.words) or section.name
        elif section.name in ("vertices", "nodes"):
            sizes = [_number(word, section.line, document) for word in section.words[:2]]
            count = sizes[0] if sizes else len(section.rows)
            refuse_absurd_size(count, len(text), f"{place}, line {section.line}")
            only_values = len(section.rows) == count and all(len(words) == 1 for _, words in section.rows)
            if column or (only_values and index == len(sections) - 1 and not rows):
                _add_values(document, rows, section, column or "module")
            elif rows:
                raise document.fault(section.line, "a second network starts here; save each alone")
            else:
                _add_vertices(document, rows, section, count)
                first_mode = sizes[1] if sizes[1:] else 0
            column = None
        elif section.name not in ("network", "description"):
            for line, source, target, attributes in _links(section, first_mode, document):
                for end in (source, target):
                    if rows and end not in rows:
                        raise document.fault(line, f"vertex {end} is not among the {len(rows):,} declared")
                document.add_link(source, target, attributes, line)
    return document.opened()


def read_tree(text: str, place: str) -> OpenedTable:
    document = Document(place, "Infomap tree", kind=UNTYPED)
    document.nodes.kinds |= {"label": "string", TREE_PATH: "string"}
    # An .ftree goes on with the links between modules.
    for number, line in enumerate(takewhile(lambda line: not line.startswith("*"), text.split("\n")), 1):
        if line.strip() and not line.startswith("#"):
            leaf = _LEAF.fullmatch(line)
            if leaf is None:
                raise document.fault(number, f"expected a path, a flow, a name and a node, not {line[:60]!r}")
            if leaf[1].count(":") >= DEEPEST:
                raise too_deep(f"{place}, line {number}")
            document.add_node(
                leaf[5], {TREE_PATH: leaf[1], "flow": leaf[2], "label": leaf[3] or leaf[4]}, number
            )
    return document.opened()


def _sections(text: str) -> Iterator[_Section]:
    section = _Section("network", [], 1, [])
    for number, line in enumerate(text.split("\n"), 1):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()
        if not words or line.lstrip().startswith(("%", "#")):
            continue
        if line.lstrip().startswith("*"):
            yield section
            section = _Section(words[0][1:].lower(), words[1:], number, [])
        else:
            section.rows.append((number, words))
    yield section


def _network_first(sections: list[_Section]) -> list[_Section]:
    """A project file can list partitions and vectors before the network that they describe."""
    names = [section.name for section in sections]
    start = names.index("network", 1) if "network" in names[1:] else 0
    return sections[start:] + sections[:start] if names[1:2] in (["partition"], ["vector"]) else sections


def _number(word: str, line: int, document: Document) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 19):
        raise document.fault(line, f"expected a vertex number or count, but found {word[:40]!r}")
    return int(word)


def _add_vertices(document: Document, rows: dict[int, int], section: _Section, count: int) -> None:
    for line, (number, *words) in section.rows:
        attributes = {}
        if words:
            coordinates = list(takewhile(is_number, words[1:4]))
            rest = words[1 + len(coordinates) :]
            attributes["label"] = _ESCAPE.sub(lambda match: html.unescape(match[0]), words[0])
            # A lone number is the weight that Infomap gives a node.
            attributes |= zip("xyz" if coordinates[1:] else ["weight"], coordinates, strict=False)
            attributes |= {"shape": rest.pop(0)} if len(rest) % 2 else {}
            attributes |= zip(rest[::2], rest[1::2], strict=True)
        node = _number(number, line, document)
        rows[node] = document.add_node(node, attributes, line)
    if len(rows) < count:
        for node in range(1, count + 1):
            if node not in rows:
                rows[node] = document.add_node(node, {}, section.line)


def _add_values(document: Document, rows: dict[int, int], section: _Section, column: str) -> None:
    """A partition or a vector: one value for each vertex, in their order."""
    values = [(line, word) for line, words in section.rows for word in words]
    for node, (line, value) in enumerate(values, 1):
        if node not in rows:
            rows[node] = document.add_node(node, {}, line)
        document.nodes.set(rows[node], column, value)


def _links(
    section: _Section, first_mode: int, document: Document
) -> Iterator[tuple[int, int, int, dict[str, str]]]:
    if section.name == "matrix":
        for source, (line, words) in enumerate(section.rows, 1):
            if len(words) != len(section.rows[0][1]):
                raise document.fault(line, "the rows of this matrix differ in length")
            for target, word in enumerate(words, first_mode + 1):
                if word.strip("0."):
                    yield line, source, target, {"weight": word}
    elif section.name in ("arcslist", "edgeslist"):
        for line, words in section.rows:
            source, *targets = (_number(word.removeprefix("-"), line, document) for word in words)
            yield from ((line, source, target, {}) for target in targets)
    elif section.name in ("arcs", "edges", "links", "bipartite"):
        # Infomap lists the links of a bipartite network under *Bipartite.
        for line, words in section.rows:
            # A link can start with the number of its relation, such as `2:`.
            first, second, weight = (*words[words[0].endswith(":") :], "", "", "")[:3]
            # Without a weight, the looks of the line can follow at once, as in `c Blue`.
            attributes = {"weight": weight} if weight and weight.lower() not in _LOOKS else {}
            yield line, _number(first, line, document), _number(second, line, document), attributes
    elif section.name not in ("cluster", "hierarchy"):
        raise InputError(f"{document.place}, line {section.line}: cannot read a section *{section.name}")
