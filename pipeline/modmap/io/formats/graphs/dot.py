"""Graphviz's DOT language."""

import re
from itertools import pairwise, product
from typing import NamedTuple

from modmap.io.formats.graphs.document import DEEPEST, UNLISTED, UNTYPED, Document, too_deep
from modmap.io.formats.graphs.tokens import Tokens
from modmap.io.formats.opened import OpenedTable

_SKIPPED = r"(?:\s++|(?://|\#)[^\n]*+|/\*(?:[^*]++|\*(?!/))*+\*/)*+"
_TOKEN = re.compile(
    _SKIPPED
    + r"""(?: "(?P<text>(?:[^"\\]++|\\.)*+)"
        | (?P<word>-?(?:\.\d+|\d+\.\d*)(?:[eE][-+]?\d+)?|\d+[eE]-\d+|-\d+|[\w\x80-\U0010ffff]++)
        | (?P<mark>--|->|.) | \Z)""",
    re.VERBOSE | re.DOTALL,
)
_ANGLE = re.compile(r"[<>]")


class _Scope(NamedTuple):
    """The attributes that new nodes and links get."""

    node: dict[str, str]
    edge: dict[str, str]


def read_dot(text: str, place: str) -> OpenedTable:
    return _Parser(Tokens(text, _TOKEN, place)).graph()


class _Parser:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.document = Document(tokens.place, "DOT", kind=UNTYPED, size=len(tokens.text))
        self.document.nodes.kinds["label"] = "string"
        self.rows: dict[str, int] = {}
        self.subgraphs: dict[str, dict[str, None]] = {}
        # A strict graph has each link once, however often it is written.
        self.strict_links: dict[tuple[str, ...], int] | None = None
        self.directed = False

    def graph(self) -> OpenedTable:
        tokens = self.tokens
        self.strict_links = {} if self._keyword("strict") else None
        self.directed = self._keyword("digraph", "graph") == "digraph"
        if tokens.kind != "mark":
            self._id()
        self._body(_Scope({}, {}), 0)
        tokens.skip(";")
        if tokens.kind:
            raise tokens.unexpected("the end of the file after its graph")
        return self.document.opened()

    def _keyword(self, *words: str) -> str | None:
        found = self.tokens.kind == "word" and self.tokens.value.lower() in words
        return self.tokens.take().lower() if found else None

    def _body(self, outer: _Scope, depth: int) -> dict[str, None]:
        """Read statements between braces; the nodes that they name."""
        tokens, scope = self.tokens, _Scope(dict(outer.node), dict(outer.edge))
        self.document.budget.spend((len(outer.node) + len(outer.edge)) // 20)
        if depth >= DEEPEST:
            raise too_deep(f"{tokens.place}, line {tokens.line}")
        if not tokens.skip("{"):
            raise tokens.unexpected("'{'")
        members: dict[str, None] = {}
        while not tokens.skip("}"):
            if tokens.skip(";"):
                continue
            if keyword := self._keyword("graph", "node", "edge"):
                getattr(scope, keyword, {}).update(self._attributes())
                continue
            line, ends = tokens.line, [self._nodes(scope, depth)]
            while tokens.skip("--") or tokens.skip("->"):
                ends.append(self._nodes(scope, depth))
            attributes = self._attributes()
            self.document.budget.spend((sum(map(len, ends)) + len(scope.edge)) // 20)
            for end in ends:
                members |= end
            if len(ends) > 1:
                self._link(ends, scope.edge | attributes, line)
                continue
            for node, (name, value) in product(ends[0], attributes.items()):
                self.document.nodes.set(self.rows[node], name, value)
        return members

    def _nodes(self, scope: _Scope, depth: int) -> dict[str, None]:
        """A subgraph or a list of nodes. A graph's own `name = value` gives none."""
        tokens = self.tokens
        if self._keyword("subgraph") or (tokens.kind, tokens.value) == ("mark", "{"):
            name = "" if tokens.kind == "mark" else self._id()
            members = self.subgraphs.setdefault(name, {}) if name else {}
            if (tokens.kind, tokens.value) == ("mark", "{"):
                members |= self._body(scope, depth + 1)
            return members
        nodes: dict[str, None] = {}
        while not nodes or tokens.skip(","):
            line, node = tokens.line, self._id()
            if tokens.skip("="):
                self._id()
                tokens.skip(",")
                break
            while tokens.skip(":"):
                self._id()
            if node not in self.rows:
                self.rows[node] = self.document.add_node(node, scope.node, line)
            nodes[node] = None
        return nodes

    def _link(self, ends: list[dict[str, None]], attributes: dict[str, str], line: int) -> None:
        document = self.document
        if re.fullmatch(r"[0.]+", attributes.get("weight", "")):
            # To Graphviz this is a link like any other, which need not be drawn straight.
            del attributes["weight"]
            document.notes[1:] = ["weights of 0 count as 1"]
        for sources, targets in pairwise(ends):
            limit = UNLISTED + len(self.tokens.text)
            if len(document.sources) + len(sources) * len(targets) > limit:
                raise document.fault(line, f"these groups stand for more links than the limit of {limit:,}")
            for source, target in product(sources, targets):
                key = (source, target) if self.directed else (min(source, target), max(source, target))
                if self.strict_links is None:
                    document.add_link(source, target, attributes, line)
                elif key not in self.strict_links:
                    self.strict_links[key] = document.add_link(source, target, attributes, line)
                else:
                    document.budget.spend(1)
                    for name, value in attributes.items():
                        document.links.set(self.strict_links[key], name, value)

    def _attributes(self) -> dict[str, str]:
        tokens, attributes = self.tokens, {}
        while tokens.skip("["):
            while not tokens.skip("]"):
                name = self._id()
                attributes[name] = self._id() if tokens.skip("=") else "true"
                if not tokens.skip(","):
                    tokens.skip(";")
        # Graphviz's way to say that a node shows its own name.
        return {name: value for name, value in attributes.items() if value != r"\N"}

    def _id(self) -> str:
        tokens = self.tokens
        if tokens.kind == "word":
            return tokens.take()
        if tokens.kind == "text":
            text = tokens.take()
            while tokens.skip("+"):
                text += tokens.take()
            return text.replace("\\\n", "").replace('\\"', '"')
        if (tokens.kind, tokens.value) == ("mark", "<"):
            depth = 0
            for angle in _ANGLE.finditer(tokens.text, tokens.start):
                depth += 1 if angle[0] == "<" else -1
                if not depth:
                    markup, tokens.stop = tokens.text[tokens.start + 1 : angle.start()], angle.end()
                    tokens.take()
                    return markup
        raise tokens.unexpected("a name" if tokens.kind else "'}'")
