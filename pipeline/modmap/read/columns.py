"""Which columns hold the ends of links, their weights, and the ids in a node table."""

import re
from collections.abc import Sequence

from modmap_tasks.errors import InputError
from modmap_tasks.scan import LinkColumns

_END_PAIRS = (
    ("source", "target"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("from", "to"),
    ("source", "destination"), ("origin", "destination"), ("u", "v"), ("i", "j"), ("a", "b"),
    ("left", "right"), ("head", "tail"), ("start", "end"),
)  # fmt: skip
_WEIGHTS = ("weight", "weights", "w", "value", "count", "strength")
_NODE_IDS = ("node", "id", "nodeid", "vertex", "name")
_MODULES = ("module", "community", "cluster", "group", "label", "modularityclass")


def unnamed(count: int) -> tuple[str, ...]:
    """Names for the columns of a file without a header: their numbers, from 1."""
    return tuple(str(number + 1) for number in range(count))


def is_header(cells: Sequence[str]) -> bool:
    """Whether a first line holds column names that we know."""
    keys = {_key(cell) for cell in cells}
    # One letter is as likely a node's name.
    return _guess_ends([cell for cell in cells if len(cell) > 1]) is not None or bool(
        keys & {*_WEIGHTS, *_NODE_IDS, *_MODULES} - {"w"}
    )


def link_columns(
    names: Sequence[str], place: str, source: str | None, target: str | None, weight: str | None
) -> LinkColumns:
    """The columns that the user named, and the obvious ones for the rest."""
    weight_column = (
        None
        if weight is None or (weight.lower() == "none" and weight not in names)
        else named(names, weight, place, "--weight")
    )
    source = source and named(names, source, place, "--source")
    target = target and named(names, target, place, "--target")
    positional = tuple(names) == unnamed(len(names))
    if weight is None:
        others = [name for name in names if name not in (source, target)]
        weight_column = "3" if positional and "3" in others else _first_known(others, _WEIGHTS)
    if not (source and target):
        candidates = [name for name in names if name != weight_column]
        ends = _guess_ends(candidates)
        if ends is None:
            for pair in _END_PAIRS[:5]:
                if sum(end in map(_key, candidates) for end in pair) == 1 and not (source or target):
                    missing = next(end for end in pair if end not in map(_key, candidates))
                    raise InputError(
                        f"{place}: no column {missing!r} among {_listed(names)}; name both ends with "
                        "--source and --target"
                    )
            if len(candidates) != 2 and not (positional and len(candidates) > 2):
                raise InputError(
                    f"{place}: cannot tell the two ends of a link among the columns {_listed(names)}; "
                    "name them with --source and --target"
                )
            ends = candidates[0], candidates[1]
        source = source or next(end for end in ends if end != target)
        target = target or next(end for end in reversed(ends) if end != source)
    if source == target:
        raise InputError(f"{place}: --source and --target both name column {source!r}")
    return LinkColumns(source, target, weight_column)


def node_column(names: Sequence[str]) -> str:
    """The column of ids in a node table: one with a usual name, or else the first."""
    return _first_known(names, _NODE_IDS) or names[0]


def module_column(names: Sequence[str], place: str) -> str:
    others = [name for name in names if name != node_column(names)]
    column = _first_known(others, _MODULES) or (others[0] if len(others) == 1 else None)
    if column is None:
        raise InputError(f"{place}: no column 'module' among {_listed(names)}")
    return column


def named(names: Sequence[str], wanted: str, place: str, flag: str) -> str:
    """The column called `wanted`, in that case or else in any."""
    for name in sorted(names, key=lambda name: name != wanted):
        if name.lower() == wanted.lower():
            return name
    raise InputError(f"{place}: no column {wanted!r} ({flag}) among {_listed(names)}")


def _guess_ends(names: Sequence[str]) -> tuple[str, str] | None:
    """A pair such as source and target, from_id and to_id, or item1 and item2."""
    by_key = {_key(name): name for name in reversed(names)}
    for first, second in _END_PAIRS:
        if first in by_key and second in by_key:
            return by_key[first], by_key[second]
    for first, second in (*_END_PAIRS[:7], ("1", "2"), ("a", "b")):
        for key, name in by_key.items():
            for stem, partner in ((key.removeprefix(first), "{1}{0}"), (key.removesuffix(first), "{0}{1}")):
                if (
                    stem != key
                    and len(stem) > 1
                    and stem.isalpha()
                    and partner.format(stem, second) in by_key
                ):
                    return name, by_key[partner.format(stem, second)]
    return None


def _first_known(names: Sequence[str], known: Sequence[str]) -> str | None:
    return next((name for key in known for name in names if _key(name) == key), None)


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:20])) + (", ..." if len(names) > 20 else "")
