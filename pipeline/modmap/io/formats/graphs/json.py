"""JSON: node-link (NetworkX, D3), Cytoscape, graphology, and plain lists of records."""

import copy
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from modmap.io.formats.graphs.document import DEEPEST, Budget, Document, Records, too_deep
from modmap.io.formats.opened import OpenedTable, open_arrow
from modmap.io.formats.values import as_text
from modmap.io.guessing.column_names import names_baskets, unnamed
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_table

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_SPACE = re.compile(r"\s*")
_ENDS = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("start", "end"),
    ("startNode", "endNode"),
    ("u", "v"),
    ("source_id", "target_id"),
    ("sourceId", "targetId"),
    ("from_id", "to_id"),
)
_WRAPPERS = ("data", "attributes", "metadata", "position", "properties")

Item = dict[str, Any]


def read_json(text: str, place: str) -> OpenedTable:
    values = list(_values(text, place))
    root = values[0] if len(values) == 1 else values
    if isinstance(root, dict):
        root = root.get("elements", root)
    for wrapper in ("graph", "network", "data"):
        if isinstance(root, dict) and "nodes" not in root and isinstance(inner := root.get(wrapper), dict):
            is_network = wrapper == "graph" or inner.keys() & {"nodes", "vertices", "edges", "links"}
            root = inner if inner and is_network else root
    if (
        isinstance(root, list)
        and root
        and all(isinstance(item, dict) and isinstance(item.get("data"), dict) for item in root)
    ):
        # Cytoscape.js, with nodes and links in one list.
        nodes, links = (
            [item for item in root if ("source" in item["data"]) == link] for link in (False, True)
        )
        root = {"nodes": nodes, "edges": links}
    if isinstance(root, dict):
        root = _with_usual_keys(root, place)
    if (
        isinstance(root, list)
        and root
        and all(isinstance(item, list) and item[2:] and isinstance(item[-1], dict) for item in root)
    ):
        root = {"links": root}
    if isinstance(root, dict) and root.keys() & {"nodes", "edges", "links"}:
        return _network(root, place, len(text))
    if isinstance(root, dict):
        root = _records_in(root)
    if not isinstance(root, list) or not root:
        raise InputError(f"{place}: this JSON has no 'nodes', 'links' or 'edges', and is no list of records")
    records = Records(place, budget=Budget(place, len(text)))
    for number, item in enumerate(root, 1):
        if not isinstance(item, dict | list) or not item:
            raise InputError(f"{place}, record {number}: expected an object, but found {as_text(item)[:40]}")
        records.add(
            item if isinstance(item, dict) else dict(zip(unnamed(len(item)), item, strict=True)), number
        )
    opened = open_arrow(to_table(records.columns()), place, lines=records.lines, line_word="record")
    return replace(opened, notes=["JSON records"])


def _with_usual_keys(root: Item, place: str) -> Item:
    """Links under any other key are known by their ends. Left unread, they would give a map of lone nodes."""
    if "nodes" not in root and isinstance(root.get("vertices"), list):
        root = root | {"nodes": root["vertices"]}
    if "nodes" not in root and "links" in root and isinstance(root.get("items"), list):
        # VOSviewer's.
        root = root | {"nodes": root["items"]}
    if root.get("links") or root.get("edges") or "adjacency" in root:
        return root
    lists = {
        key: value
        for key, value in root.items()
        if isinstance(value, list) and value and key not in ("nodes", "vertices")
    }
    fitting = [key for key, value in lists.items() if _ends_in(_link(copy.deepcopy(value[0])))]
    if len(fitting) == 1:
        return root | {"links": lists[fitting[0]]}
    if fitting or (lists and "nodes" in root and not root.keys() & {"links", "edges"}):
        raise InputError(
            f"{place}: cannot tell the links among {', '.join(map(repr, list(lists)[:10]))}; put them "
            f"under 'links', "
            "each with a 'source' and a 'target'"
        )
    return root


def _records_in(root: Item) -> Any:
    """An object is one record, or holds the list of them, as in {"orders": [...]}."""
    nested = [value for value in root.values() if isinstance(value, list | dict)]
    if not nested:
        return [root]
    lists = [value for value in nested if isinstance(value, list) and value]
    if len(lists) == 1 and isinstance(lists[0][0], dict):
        has_lists = any(isinstance(value, list) for value in lists[0][0].values())
        if has_lists or len(root) == len(nested):
            return lists[0]
    return [root] if lists and len(nested) < len(root) and names_baskets(list(root)) else root


def _ends_in(link: Item) -> tuple[str, str] | None:
    return next((pair for pair in _ENDS if link.keys() >= set(pair)), None)


def _values(text: str, place: str) -> Iterator[Any]:
    """The one value of a JSON file, or the many of JSON Lines."""
    marks = np.frombuffer(re.sub(r"[^][{}]+", "", _STRING.sub("", text)).encode(), np.uint8)
    if np.cumsum(np.where(np.isin(marks, list(b"[{")), 1, -1)).max(initial=0) > DEEPEST:
        raise too_deep(place)
    decoder, position = json.JSONDecoder(strict=False), 0
    while (space := _SPACE.match(text, position)) and space.end() < len(text):
        try:
            value, position = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as error:
            raise InputError(f"{place}, line {error.lineno}: not valid JSON: {error.msg}") from None
        except ValueError:
            raise InputError(f"{place}: a number has thousands of digits") from None
        yield value


def _network(root: Item, place: str, size: int) -> OpenedTable:
    document = Document(place, "JSON", line_word="entry", size=size)
    listed = root.get("nodes") or []
    if isinstance(listed, dict):
        listed = [(item if isinstance(item, dict) else {}) | {"id": key} for key, item in listed.items()]
    nodes = [
        _unwrapped(item) if isinstance(item, dict) else {"id": item} for item in _list(listed, "nodes", place)
    ]
    links = [_link(item) for item in _list(root.get("links") or root.get("edges") or [], "links", place)]
    for node, neighbours in zip(nodes, _list(root.get("adjacency", []), "adjacency", place), strict=False):
        for item in map(_link, _list(neighbours, "adjacency", place)):
            source, target = node.get("id"), item.pop("id", None)
            # An undirected link is listed at both its ends.
            if root.get("directed") or as_text(source) <= as_text(target):
                links.append(item | {"source": source, "target": target})
    first, second = next((pair for pair in _ENDS if links and pair[0] in links[0]), _ENDS[0])
    pairs = [(_end(link.pop(first, None)), _end(link.pop(second, None))) for link in links]
    key, by_position = _id_key(nodes, [end for pair in pairs for end in pair if end is not None], place)
    for index, node in enumerate(nodes):
        document.add_node(index if key is None else _end(node.pop(key, None)), node, index + 1)
    for number, (ends, link) in enumerate(zip(pairs, links, strict=True), 1):
        if by_position and None not in ends:
            if not all(0 <= end < len(nodes) for end in ends):
                raise document.fault(
                    number, f"the link {ends} is not between two of the {len(nodes):,} nodes"
                )
            ends = document.ids[ends[0]], document.ids[ends[1]]
        document.add_link(ends[0], ends[1], link, number)
    return document.opened(typed_ids=True)


def _id_key(nodes: list[Item], ends: list[Any], place: str) -> tuple[str | None, bool]:
    """The key of the nodes' ids, and whether links name nodes by their place in the list instead."""
    if not nodes:
        return None, False
    counted = bool(ends) and all(type(end) is int for end in ends)
    wanted = set(map(str, ends))
    present = [key for key in ("id", "key", "name", "label") if key in nodes[0]]
    for key in present:
        known = [_end(node.get(key)) for node in nodes]
        is_id = key in ("id", "key") or not counted or all(type(value) is int for value in known)
        if is_id and wanted <= set(map(str, known)):
            return key, False
    own = next((key for key in present if key in ("id", "key")), None)
    if counted and (own is None or not wanted & {str(node.get(own)) for node in nodes}):
        return own, True
    if not present:
        raise InputError(f"{place}: the nodes have no 'id', 'key' or 'name' for the links to refer to")
    return present[0], False


def _list(value: Any, name: str, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{place}: {name!r} must be a list, not {as_text(value)[:40]}")
    return value


def _link(item: Any) -> Item:
    if isinstance(item, list):
        if item[2:] and isinstance(item[-1], dict):
            return item[-1] | {"source": item[0], "target": item[1]}
        return dict(zip(("source", "target", "weight"), item, strict=False))
    return _unwrapped(item) if isinstance(item, dict) else {}


def _unwrapped(item: Item) -> Item:
    """An item with the attributes that its format nests, beside its own keys."""
    inner = [item.pop(name) for name in _WRAPPERS if isinstance(item.get(name), dict)]
    for attributes in inner:
        for name, value in attributes.items():
            # graphology's `key` is the id, whatever the attributes say.
            clashes = name in item or (name == "id" and "key" in item)
            if item.get(name, item) != value:
                item[f"{name}_input" if clashes else name] = value
    return item


def _end(value: Any) -> Any:
    """An id. D3 replaces a link's ends by the nodes themselves, and NetworkX writes tuples as lists."""
    if isinstance(value, dict):
        value = next((value[key] for key in ("id", "key", "index", "name") if key in value), None)
    # A greater one has lost digits, and is refused as the text that it becomes.
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value if value is None or type(value) in (int, str) else as_text(value)
