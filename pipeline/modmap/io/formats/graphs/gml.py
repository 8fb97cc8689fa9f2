"""GML. Nodes are known by their `id`; `label` is an attribute like any other."""

import html
import re
from collections.abc import Iterator
from typing import Any

from modmap.io.formats.graphs.document import DEEPEST, Document, too_deep
from modmap.io.formats.graphs.tokens import Tokens
from modmap.io.formats.opened import OpenedTable
from modmap_tasks.errors import InputError

_TOKEN = re.compile(
    r"""(?:\s++|\#[^\n]*+)*+
    (?: "(?P<text>(?:[^"\\]++|\\"(?![ \t]*+[\n\]])|\\)*+)" | (?P<word>[^\s\[\]"]++) | (?P<mark>.) | \Z)""",
    re.VERBOSE,
)
_ENTITY = re.compile(r"&#?\w{1,10};")


def read_gml(text: str, place: str) -> OpenedTable:
    tokens, document = Tokens(text, _TOKEN, place), Document(place, "GML", size=len(text))
    graphs = 0
    while tokens.kind:
        if _key(tokens) != "graph" or not tokens.skip("["):
            _value(tokens, 0)
            continue
        graphs += 1
        if graphs > 1:
            raise InputError(f"{place}, line {tokens.line}: a second graph starts here; save each alone")
        for key in _keys(tokens):
            line, item = tokens.line, _value(tokens, 1)
            if key == "node" and isinstance(item, dict):
                document.add_node(_id(item.pop("id", None)), dict(_flat(item, document)), line)
            elif key == "edge" and isinstance(item, dict):
                ends = _id(item.pop("source", None)), _id(item.pop("target", None))
                document.add_link(*ends, {k: v for k, v in item.items() if not isinstance(v, dict)}, line)
    return document.opened()


def _id(value: Any) -> str | None:
    return None if value is None else str(value)


def _key(tokens: Tokens) -> str:
    if tokens.kind != "word":
        raise tokens.unexpected("a GML key" if tokens.kind else "']'")
    return tokens.take()


def _keys(tokens: Tokens) -> Iterator[str]:
    while not tokens.skip("]"):
        yield _key(tokens)


def _value(tokens: Tokens, depth: int) -> Any:
    if tokens.skip("["):
        if depth >= DEEPEST:
            raise too_deep(f"{tokens.place}, line {tokens.line}")
        item: dict[str, Any] = {}
        for key in _keys(tokens):
            value = _value(tokens, depth + 1)
            # A key that recurs makes a list.
            if key not in item:
                item[key] = value
            elif isinstance(item[key], list):
                item[key].append(value)
            else:
                item[key] = [item[key], value]
        return item
    if tokens.kind == "text":
        return _ENTITY.sub(lambda match: html.unescape(match[0]), tokens.take().replace('\\"', '"'))
    if tokens.kind != "word":
        raise tokens.unexpected("a value")
    word = tokens.take()
    if word.isascii() and word.lstrip("-").isdigit() and len(word) < 19 and word.count("-") < 2:
        return int(word) if str(int(word)) == word else word
    try:
        return word if word.isdigit() or "_" in word else float(word)
    except ValueError:
        return word


def _flat(item: dict[str, Any], document: Document, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in item.items():
        document.budget.spend(0, len(prefix))
        if isinstance(value, dict):
            yield from _flat(value, document, f"{prefix}{key}_")
        else:
            yield prefix + key, value
