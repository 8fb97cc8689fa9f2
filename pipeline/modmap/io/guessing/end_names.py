"""The pairs of columns whose names make them the two ends of a link."""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from modmap.io.guessing.column_names import END_PAIRS, is_id_name, key_of, names_kind, paired_by_stem


class Likelihood(IntEnum):
    """From `source`, over `source_id`, `source_user` and `source_port`, to names that need the values."""

    PLAIN = 0
    OWN_IDS = 1
    IDS = 2
    OTHER = 3
    UNUSUAL = 4
    FAINT = 5


class Pair(NamedTuple):
    """`stem` is what the two names have in common."""

    source: str
    target: str
    stem: str
    likelihood: Likelihood


def end_pairs(names: Sequence[str]) -> list[Pair]:
    """All of them, the likeliest first.

    >>> [pair[:2] for pair in end_pairs(["from_type", "from_id", "to_type", "to_id"])]
    [('from_id', 'to_id'), ('from_type', 'to_type')]
    """
    by_key = {key_of(name): name for name in reversed(names)}
    pairs = [
        Pair(by_key[first], by_key[second], "", Likelihood.PLAIN)
        for first, second in END_PAIRS
        if first in by_key and second in by_key
    ]
    pairs += [Pair(*found, _likelihood(found[2])) for found in paired_by_stem(names)]
    for source, target, stem in _unusual(by_key) if len(names) > 2 else ():
        pairs.append(Pair(source, target, stem, Likelihood.UNUSUAL if _has_ids(stem) else Likelihood.FAINT))
    distinct: dict[tuple[str, str], Pair] = {}
    for pair in sorted(pairs, key=lambda pair: pair.likelihood):
        distinct.setdefault(pair[:2], pair)
    return list(distinct.values())


def lacking_end(names: Sequence[str]) -> str | None:
    """The partner of a name such as `source`, if only one of the two is there."""
    keys = set(map(key_of, names))
    return next((min(set(pair) - keys) for pair in END_PAIRS[:5] if len(set(pair) & keys) == 1), None)


def _likelihood(stem: str) -> Likelihood:
    if stem in ("id", "node", "nodeid", "vertex"):
        return Likelihood.OWN_IDS
    return Likelihood.IDS if _has_ids(stem) else Likelihood.OTHER


def _has_ids(stem: str) -> bool:
    return stem.startswith("id") or (stem != "name" and is_id_name(stem)) or names_kind(stem)


def _unusual(by_key: dict[str, str]) -> Iterator[tuple[str, str, str]]:
    """A name that comes twice, as LDBC's `Person.id` does; or one word exchanged anywhere in it."""
    for key, name in reversed(by_key.items()):
        for other in reversed(by_key.values()):
            if re.fullmatch(re.escape(name) + r"( \d+|[._]1)", other):
                yield name, other, key
        for first, second in (*END_PAIRS, ("1", "2")):
            before, found, after = key.partition(first)
            if (
                found
                and (len(first) > 2 or first == "1")
                and (other := by_key.get(before + second + after, ""))
            ):
                yield name, other, before + after
