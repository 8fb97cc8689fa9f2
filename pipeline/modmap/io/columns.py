"""Which columns hold the ends of links, their weights, and the ids in a node table."""

import re
from collections.abc import Sequence

from modmap_tasks.errors import InputError
from modmap_tasks.io.scan import LinkColumns

_END_PAIRS = (
    ("source", "target"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("from", "to"),
    ("source", "destination"), ("origin", "destination"), ("u", "v"), ("i", "j"), ("a", "b"),
    ("left", "right"), ("head", "tail"), ("start", "end"), ("parent", "child"),
    ("sender", "receiver"), ("sender", "recipient"), ("von", "nach"), ("quelle", "ziel"),
    ("row", "column"), ("row", "col"), ("subject", "object"),
)  # fmt: skip
_WEIGHTS = ("weight", "weights", "w", "value", "count", "strength")
_NODE_IDS = ("node", "id", "nodeid", "vertex", "name")
_MODULES = ("modulepath", "module", "community", "cluster", "group", "label", "modularityclass")
_THINGS = (
    "person", "friend", "user", "follower", "sender", "receiver", "recipient", "author", "paper", "actor",
    "movie", "item", "product", "sku", "customer", "order", "basket", "parent", "child", "gene", "protein",
    "title", "category", "type", "date", "time", "timestamp",
)  # fmt: skip
_ORDERS = {"order", "basket", "invoice", "transaction", "receipt", "cart", "bill"}
_GOODS = {"item", "product", "sku", "stock", "article", "asin"}
# Each of these has ids of its own.
_KINDS = (
    _ORDERS,
    _GOODS | {"movie", "film", "book", "song", "track", "album", "game", "video", "app"},
    {
        "user",
        "customer",
        "member",
        "person",
        "author",
        "actor",
        "student",
        "buyer",
        "visitor",
        "patient",
        "employee",
    },
    {"paper", "document", "doc", "page", "post", "repo", "repository", "project", "recipe", "session"},
    {
        "group",
        "course",
        "event",
        "company",
        "store",
        "shop",
        "venue",
        "place",
        "business",
        "merchant",
        "artist",
    },
    {"tag", "word", "term", "keyword", "topic", "category", "skill", "ingredient"},
    {"gene", "protein"},
    {"drug", "disease", "compound"},
)
_DISTANCES = {
    "distance", "distances", "dist", "dissimilarity", "length", "km", "miles", "meters", "metres", "cost",
    "latency", "travel", "euclidean",
}  # fmt: skip
_TIME = re.compile(
    r"([3-9]\d{8}|[12]\d{9})(\d{3}){0,3}(\.\d*)?|[12]\.\d+[eE]\+?(0?9|12|15|18)"
    r"|(19|20)\d\d((0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?)?|\d{1,4}([-/.])\d\d?\9\d{2,4}([ T].*)?|\d\d?:\d\d.*"
)


def unnamed(count: int) -> tuple[str, ...]:
    """Names for the columns of a file without a header: their numbers, from 1."""
    return tuple(str(number + 1) for number in range(count))


def distinct_names(cells: Sequence[str]) -> tuple[str, ...]:
    """A header's names, with one for each blank and a number after each repeat.

    >>> distinct_names(["", "a", "a"])
    ('unnamed 1', 'a', 'a 3')
    """
    names: dict[str, None] = {}
    for number, cell in enumerate(cells, 1):
        name = cell or f"unnamed {number}"
        while name in names:
            name += f" {number}"
        names[name] = None
    return tuple(names)


def names_ends(cells: Sequence[str], *, surely: bool = False) -> bool:
    """Whether a row names both ends of a link; `surely`, in words that no two nodes would have."""
    if surely:
        keys = {_key(cell).removesuffix("id").removesuffix("node") for cell in cells}
        return any(keys >= set(pair) for pair in _END_PAIRS[:7])
    # One letter is as likely a node's name.
    return _guess_ends([cell for cell in cells[:50] if len(cell) > 1]) is not None


def names_orders(names: Sequence[str]) -> bool:
    kinds = set(map(kind_of, names))
    return bool(kinds & _ORDERS and kinds & _GOODS)


def kind_of(name: str) -> str:
    """What a column is about.

    >>> kind_of("User_ID"), kind_of("InvoiceNo"), kind_of("id")
    ('user', 'invoice', 'id')
    """
    return re.sub(r"(?<=...)(id|no|nr|number|code|key|name|title)$", "", _key(name))


def names_two_kinds(source: str, target: str) -> bool:
    """Whether two ends' names are those of different things, such as users and items."""
    first, second = (
        {index for index, kinds in enumerate(_KINDS) if kind_of(end) in kinds} for end in (source, target)
    )
    return bool(first and second and first != second)


def names_distance(name: str) -> bool:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return bool(_DISTANCES & set(words))


def is_link_column(name: str) -> bool:
    return _key(name) in {"weight", *(end for pair in _END_PAIRS[:4] for end in pair)}


def is_header(cells: Sequence[str]) -> bool:
    """Whether a first line holds column names that we know."""
    keys = {_key(cell) for cell in cells}
    return (
        names_ends(cells)
        or list(cells[:2]) in (["u", "v"], ["i", "j"], ["V1", "V2"])
        or bool(keys & {*_WEIGHTS, *_NODE_IDS, *_MODULES, *_THINGS} - {"w"})
        or any(re.search(r"[a-z][ _-](id|ID|Id|name|no)$|[a-z](ID|Id)$", cell) for cell in cells)
    )


def looks_like_times(values: Sequence[str]) -> bool:
    """Whether all are dates, years, or seconds (or their fractions) since 1970.

    >>> looks_like_times(["1247658439", "2026-01-31", "20260131"]), looks_like_times(["3", "1999"])
    (True, False)
    """
    return bool(values) and all(_TIME.fullmatch(value) for value in values)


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
    positional = is_positional(names)
    if weight is None:
        others = [name for name in names if name not in (source, target)]
        third = names[2] if positional and len(names) > 2 else None
        weight_column = third if third in others else first_known(others, _WEIGHTS)
    if not (source and target):
        candidates = [name for name in names if name != weight_column and not _is_unnamed(name)]
        ends = _guess_ends(candidates)
        if ends is None:
            for pair in _END_PAIRS[:5]:
                if sum(end in map(_key, candidates) for end in pair) == 1 and not (source or target):
                    missing = next(end for end in pair if end not in map(_key, candidates))
                    raise InputError(
                        f"{place}: no column {missing!r} among {quoted_names(names)}; name both ends with "
                        "--source and --target"
                    )
            if len(candidates) < 2:
                raise InputError(
                    f"{place}: a link needs two columns, and there is only {quoted_names(names)}; if the "
                    "file has more, name what is between them with --separator"
                )
            if len(candidates) != 2 and not (positional and len(candidates) > 2):
                raise InputError(
                    f"{place}: cannot tell the two ends of a link among the columns {quoted_names(names)}; "
                    "name them with --source and --target"
                    + (
                        "; these look like order lines, which `modmap project` turns into links"
                        * names_orders(names)
                    )
                )
            ends = candidates[0], candidates[1]
        source = source or next(end for end in ends if end != target)
        target = target or next(end for end in reversed(ends) if end != source)
    if source == target:
        raise InputError(f"{place}: --source and --target both name column {source!r}")
    return LinkColumns(source, target, weight_column)


def is_positional(names: Sequence[str]) -> bool:
    """Whether the columns have only numbers: ours from 1, or those of pandas from 0."""
    return tuple(names) in (unnamed(len(names)), ("0", *unnamed(len(names) - 1)))


def _is_unnamed(name: str) -> bool:
    return re.fullmatch(r"unnamed\d+", _key(name)) is not None


def node_columns(names: Sequence[str]) -> list[str]:
    """The columns of a node table, from the one whose name is likeliest for the ids."""
    ranks = {key: 9 if key == "name" else rank for rank, key in enumerate(_NODE_IDS)}
    return sorted(names, key=lambda name: ranks.get(_key(name), 11 - is_id_name(name)))


def is_id_name(name: str) -> bool:
    return _key(name) in _NODE_IDS or bool(
        re.search(r"(id|key|code|sku|no|nr|number|index|idx|\d)$", _key(name))
    )


def module_column(names: Sequence[str], place: str) -> str:
    """The first of the `names` is that of the ids."""
    others = list(names[1:])
    column = first_known(others, _MODULES) or (
        others[0] if len(others) == 1 or (others and is_positional(names)) else None
    )
    if column is None:
        raise InputError(f"{place}: no column 'module' among {quoted_names(names)}")
    return column


def named(names: Sequence[str], wanted: str, place: str, flag: str) -> str:
    """The column called `wanted`, in that case or else in any, or else the one with that number."""
    for name in sorted(names, key=lambda name: name != wanted):
        if name.lower() == wanted.lower():
            return name
    if wanted in unnamed(len(names)):
        return names[int(wanted) - 1]
    raise InputError(f"{place}: no column {wanted!r} ({flag}) among {quoted_names(names)}")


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


def first_known(names: Sequence[str], known: Sequence[str]) -> str | None:
    """The name that spells the earliest of `known`, which are in lower case and without separators."""
    return next((name for key in known for name in names if _key(name) == key), None)


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def quoted_names(names: Sequence[str]) -> str:
    """The first names, for a message."""
    return ", ".join(map(repr, names[:20])) + (", ..." if len(names) > 20 else "")
