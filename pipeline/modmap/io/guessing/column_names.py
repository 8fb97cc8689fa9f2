"""What the names of columns say: of the ends of links, their weights, and the ids in a node table."""

import re
from collections.abc import Iterator, Sequence

from modmap_tasks.errors import InputError

END_PAIRS = (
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
        keys = {key_of(cell).removesuffix("id").removesuffix("node") for cell in cells}
        return any(keys >= set(pair) for pair in END_PAIRS[:7])
    # One letter is as likely a node's name.
    names = [cell for cell in cells[:50] if len(cell) > 1]
    keys = set(map(key_of, names))
    return any(keys >= set(pair) for pair in END_PAIRS) or any(paired_by_stem(names))


def names_baskets(names: Sequence[str]) -> bool:
    return bool(set(map(kind_of, names)) & _ORDERS)


def names_orders(names: Sequence[str]) -> bool:
    return names_baskets(names) and bool(set(map(kind_of, names)) & _GOODS)


def kind_of(name: str) -> str:
    """What a column is about.

    >>> kind_of("User_ID"), kind_of("InvoiceNo"), kind_of("id")
    ('user', 'invoice', 'id')
    """
    return re.sub(r"(?<=...)(id|no|nr|number|code|key|name|title)$", "", key_of(name))


def names_kind(name: str) -> bool:
    """Whether a name is that of a thing with ids of its own."""
    return any(kind_of(name) in kinds for kinds in _KINDS)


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
    return key_of(name) in {"weight", *(end for pair in END_PAIRS[:4] for end in pair)}


def is_header(cells: Sequence[str]) -> bool:
    """Whether a first line holds column names that we know."""
    keys = {key_of(cell) for cell in cells}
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


def weight_column(names: Sequence[str], ends: Sequence[str | None]) -> str | None:
    """One with a known name; or the third, where the columns have only places."""
    others, placed = [name for name in names if name not in ends], placed_columns(names)
    return placed[2] if placed[2:] and placed[2] in others else first_known(others, _WEIGHTS)


def placed_columns(names: Sequence[str]) -> list[str]:
    """The columns without the row names, if they are only numbered, as R and Spark do it too.

    >>> placed_columns(["unnamed 1", "V1", "V2"]), placed_columns(["V1", "year"])
    (['V1', 'V2'], [])
    """
    rest = [name for name in names if not is_unnamed(name)]
    prefix = next((p for p in ("V", "X", "_c", "f") if all(name.startswith(p) for name in rest)), "")
    return rest if is_positional([name.removeprefix(prefix) for name in rest]) else []


def is_positional(names: Sequence[str]) -> bool:
    """Whether the columns have only numbers: ours from 1, or those of pandas from 0."""
    return tuple(names) in (unnamed(len(names)), ("0", *unnamed(len(names) - 1)))


def is_unnamed(name: str) -> bool:
    return re.fullmatch(r"unnamed\d+", key_of(name)) is not None


def node_columns(names: Sequence[str]) -> list[str]:
    """The columns of a node table, from the one whose name is likeliest for the ids."""
    ranks = {key: 9 if key == "name" else rank for rank, key in enumerate(_NODE_IDS)}
    return sorted(names, key=lambda name: ranks.get(key_of(name), 11 - is_id_name(name)))


def is_id_name(name: str) -> bool:
    return key_of(name) in _NODE_IDS or bool(
        re.search(r"(id|key|code|sku|no|nr|number|index|idx|\d)$", key_of(name))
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


def paired_by_stem(names: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    """Pairs such as from_id and to_id, or item1 and item2, each with the part that its names share."""
    by_key = {key_of(name): name for name in reversed(names)}
    for first, second in (*END_PAIRS[:7], ("1", "2"), ("a", "b")):
        for key, name in by_key.items():
            for stem, form in ((key.removeprefix(first), "{1}{0}"), (key.removesuffix(first), "{0}{1}")):
                if stem != key and len(stem) > 1 and stem.isalpha() and form.format(stem, second) in by_key:
                    yield name, by_key[form.format(stem, second)], stem


def first_known(names: Sequence[str], known: Sequence[str]) -> str | None:
    """The name that spells the earliest of `known`, which are in lower case and without separators."""
    return next((name for key in known for name in names if key_of(name) == key), None)


def key_of(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def quoted_names(names: Sequence[str]) -> str:
    """The first names, for a message."""
    return ", ".join(map(repr, names[:20])) + (", ..." if len(names) > 20 else "")
