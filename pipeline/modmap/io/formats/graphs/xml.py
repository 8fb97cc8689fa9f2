"""GraphML and GEXF, in one pass of a parser that neither fetches nor expands entities."""

import re
from typing import Any, NamedTuple
from xml.parsers import expat

from modmap.io.formats.graphs.document import DEEPEST, UNTYPED, Document, Records, too_deep
from modmap.io.formats.opened import OpenedTable
from modmap_tasks.errors import InputError

_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>]*\?>")


class _Owner(NamedTuple):
    """The node or link that an element is within."""

    records: Records
    row: int


class _Walker:
    """What both formats share: `node` and `edge` elements, which may nest."""

    format_name = ""

    def __init__(self, place: str, size: int) -> None:
        self.document = Document(place, self.format_name, size=size)
        self.owners: list[_Owner] = []
        self.names: dict[tuple[int, str | None], str] = {}

    def open_item(self, tag: str, found: dict[str, str], attributes: dict[str, str], line: int) -> None:
        document = self.document
        if tag == "node":
            owner = _Owner(document.nodes, document.add_node(found.get("id"), attributes, line))
        else:
            row = document.add_link(found.get("source"), found.get("target"), attributes, line)
            owner = _Owner(document.links, row)
        self.owners.append(owner)

    def set(self, name: str, value: Any) -> None:
        self.owners[-1].records.set(self.owners[-1].row, name, value)

    def declare(self, records: Records, key: str | None, name: str, kind: str) -> str:
        self.names[id(records), key] = name
        records.kinds[name] = kind
        return name

    def name_of(self, key: str | None) -> str:
        return self.names.get((id(self.owners[-1].records), key), str(key))

    def start(self, tag: str, parent: str, found: dict[str, str], line: int) -> None:
        raise NotImplementedError

    def end(self, tag: str, parent: str, text: str | None) -> None:
        """`text` is None for an element that has children."""
        raise NotImplementedError


class _GraphML(_Walker):
    format_name = "GraphML"
    key: str | None = None
    declared: tuple[tuple[Records, str], ...] = ()

    def start(self, tag: str, parent: str, found: dict[str, str], line: int) -> None:
        document = self.document
        if tag in ("node", "edge") and parent == "graph":
            self.open_item(tag, found, {}, line)
        elif tag == "data":
            self.key = found.get("key")
        elif tag == "key":
            name = found.get("attr.name") or ("" if "yfiles.type" in found else found.get("id", ""))
            self.declared = tuple(
                (records, self.declare(records, found.get("id"), name, found.get("attr.type", UNTYPED)))
                for domain, records in (("node", document.nodes), ("edge", document.links))
                if found.get("for", "all") in (domain, "all")
            )
        elif tag == "hyperedge":
            raise document.fault(line, "a hyperedge is not a link between two nodes")

    def end(self, tag: str, parent: str, text: str | None) -> None:
        if tag in ("node", "edge") and parent == "graph":
            self.owners.pop()
        elif tag == "data" and parent in ("node", "edge") and self.owners:
            if text is not None and self.name_of(self.key):
                self.set(self.name_of(self.key), text)
        elif tag == "default" and parent == "key" and text:
            for records, name in self.declared:
                records.defaults |= {name: text} if name else {}
        elif tag == "NodeLabel" and self.owners and text and text.strip():
            # yEd keeps a node's name among its graphics.
            self.set("label", text.strip())


class _Gexf(_Walker):
    format_name = "GEXF"
    declaring: Records | None = None
    last_name = ""

    def start(self, tag: str, parent: str, found: dict[str, str], line: int) -> None:
        document = self.document
        if tag in ("node", "edge"):
            kept: dict[str, str] = {
                name: found[name] for name in ("label", "weight", "kind", "pid") if name in found
            }
            document.links.kinds.setdefault("weight", "double")
            self.open_item(tag, found, kept, line)
        elif tag == "attributes":
            self.declaring = document.links if found.get("class") == "edge" else document.nodes
        elif tag == "attribute" and self.declaring is not None:
            name = found.get("title") or found.get("id", "")
            # Gephi's weights over time are an attribute called Weight.
            name = "weight" if self.declaring is document.links and name.lower() == "weight" else name
            self.last_name = self.declare(self.declaring, found.get("id"), name, found.get("type", UNTYPED))
        elif tag == "attvalue" and self.owners:
            self.set(self.name_of(found.get("for", found.get("id"))), found.get("value"))
        elif parent == "node" and self.owners and tag in ("position", "size", "color"):
            self._set_looks(tag, found)

    def end(self, tag: str, parent: str, text: str | None) -> None:
        if tag in ("node", "edge"):
            self.owners.pop()
        elif tag == "default" and parent == "attribute" and self.declaring is not None and text:
            self.declaring.defaults[self.last_name] = text

    def _set_looks(self, tag: str, found: dict[str, str]) -> None:
        if tag == "color":
            channels = [found.get(channel, "") for channel in "rgb"]
            exact = all(re.fullmatch(r"[0-9]{1,3}", channel) for channel in channels)
            looks = {
                "color": "#{:02x}{:02x}{:02x}".format(*map(int, channels)) if exact else found.get("hex")
            }
        else:
            looks = (
                {"size": found.get("value")} if tag == "size" else {a: found[a] for a in "xyz" if a in found}
            )
        for name, value in looks.items():
            # An attribute of the same name keeps it.
            name = f"viz_{name}" if name in self.names.values() else name
            self.document.nodes.kinds.setdefault(name, "string" if tag == "color" else "double")
            self.set(name, value)


def guarded_parser(place: str) -> expat.XMLParserType:
    """A parser that refuses entities, which can stand for outside files or for gigabytes."""
    parser = expat.ParserCreate()

    def refuse(name: str, *_: Any) -> None:
        raise InputError(
            f"{place}, line {parser.CurrentLineNumber}: the XML entity {name!r} is not expanded, for "
            "safety; save the file without entities"
        )

    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    parser.specified_attributes = parser.buffer_text = True
    return parser


def read_xml(text: str, place: str) -> OpenedTable:
    parser = guarded_parser(place)
    walkers: list[_Walker] = []
    tags = [""]
    pieces: list[str] = []
    is_leaf = False

    def start(name: str, found: dict[str, str]) -> None:
        nonlocal is_leaf
        tag = name.rpartition(":")[2]
        if not walkers:
            if tag not in ("graphml", "gexf"):
                raise InputError(f"{place}: this XML is neither GraphML nor GEXF: it starts with <{name}>")
            walkers.append((_GraphML if tag == "graphml" else _Gexf)(place, len(text)))
        if len(tags) > DEEPEST:
            raise too_deep(f"{place}, line {parser.CurrentLineNumber}")
        if tags[-1] == "NodeLabel" and is_leaf:
            walkers[0].end("NodeLabel", "", "".join(pieces))
        walkers[0].start(tag, tags[-1], found, parser.CurrentLineNumber)
        tags.append(tag)
        pieces.clear()
        is_leaf = True

    def end(_: str) -> None:
        nonlocal is_leaf
        walkers[0].end(tags.pop(), tags[-1], "".join(pieces) if is_leaf else None)
        is_leaf = False

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = pieces.append
    try:
        # The text is decoded, so the declaration has done its work.
        parser.Parse(_DECLARATION.sub(r"\1", text), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{place}, line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}"
        ) from None
    return walkers[0].document.opened()
