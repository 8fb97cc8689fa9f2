"""Whether a region's earlier name is still true of its members. A region keeps its id while they change."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.execution.columns import text_column, to_numpy
from modmap_tasks.naming.claims import Claim
from modmap_tasks.naming.labels import LINE_LENGTH, leads_of, shortened
from modmap_tasks.naming.sources import Source
from modmap_tasks.naming.stored_style import BETWEEN_LINES, Name
from modmap_tasks.naming.text import one_line
from modmap_tasks.naming.wording import LEAST_MERIT, Naming, is_good, rank_of

# So that names do not flicker, a claim stays with this part of what it takes to make it,
_LEEWAY = 0.6
# and a true name gives way only to one that is so many times as good.
_FAR_BETTER = 1.6
# Each term of a name must still fit this share of the members.
_LEAST_USE = 0.02
_NUMBER = re.compile(r" #\d+$")


class Former(NamedTuple):
    """Earlier names by the rows of their regions, and the members in them, each with its present region."""

    names: Mapping[int, Name]
    namesakes: Collection[tuple[int, str]]


def possible_namesakes(names: Iterable[Name]) -> list[str]:
    """The texts in these names that may be a member's label. A name does not say which of them are."""
    lines = [line for name in names for line in _lines(name)]
    return list(dict.fromkeys([*lines, *(part for line in lines for part in line.split(", "))]))


def namesakes_among(
    labels: pa.Array, groups: np.ndarray, wanted: list[str], *, are_words: bool
) -> set[tuple[int, str]]:
    """Each of the `wanted` texts that is one of these labels or their lead, with that node's group."""
    forms = [shortened(texts) for texts in (labels, leads_of(labels))] if are_words else [labels]
    found: set[tuple[int, str]] = set()
    for texts in forms:
        places = to_numpy(pc.index_in(texts, text_column(wanted).cast(texts.type)).fill_null(-1))
        keys = np.unique(groups[places >= 0].astype(np.int64) * len(wanted) + places[places >= 0])
        found.update((key // len(wanted), wanted[key % len(wanted)]) for key in keys.tolist())
    return found


class Renewal:
    """Tries the `former` names on today's sample, whose nodes are in these `groups`."""

    def __init__(self, former: Former, sources: list[Source], groups: np.ndarray) -> None:
        self._former = former
        runs = [run for name in former.names.values() for line in _lines(name) for run in _runs(line)]
        self._uses = [_Uses(source, list(dict.fromkeys(runs)), groups) for source in sources]

    def kept(self, region: int, fresh: Claim | None) -> Naming | None:
        """The earlier name, if its members are still there, its terms still fit, and none is far better."""
        if not (name := self._former.names.get(region)) or not name.lines:
            return None
        lines, label = _lines(name), BETWEEN_LINES.join(name.lines)
        is_member = [self._names_members(region, line) for line in lines]
        # Terms come first, and a member may follow them.
        readings = [lines, *([lines[:-1]] if len(lines) > 1 and is_member[-1] else [])]
        claims = [uses.claim(region, reading) for reading in readings for uses in self._uses]
        claim = max((one for one in claims if one and is_good(one, _LEEWAY)), key=rank_of, default=None)
        if fresh and rank_of(fresh) > _FAR_BETTER * max(
            rank_of(claim) if claim else 0, _LEEWAY * LEAST_MERIT
        ):
            return None
        if claim:
            return Naming(label, "", claim.source.column, claim.share, is_kept=True)
        return Naming(label, is_kept=True) if all(is_member) else None

    def _names_members(self, region: int, line: str) -> bool:
        namesakes = self._former.namesakes
        return (region, line) in namesakes or all((region, part) in namesakes for part in line.split(", "))


class _Uses:
    """The nodes of the sample that have any of some `texts` as a term of one source."""

    def __init__(self, source: Source, texts: list[str], groups: np.ndarray) -> None:
        self._source, terms = source, source.terms
        column = f"{one_line(terms.column, LINE_LENGTH // 2)}: "
        rows = terms.rows_of([text.removeprefix(column) for text in texts])
        self._rows = {text: row for text, row in zip(texts, rows, strict=True) if row is not None}
        places = np.flatnonzero(np.isin(terms.of_nodes, list(self._rows.values())))
        nodes = np.searchsorted(terms.offsets, places, "right") - 1
        counts = source.counted[nodes]
        self._nodes, self._terms, self._groups = (
            nodes[counts],
            terms.of_nodes[places[counts]],
            groups[nodes[counts]],
        )
        self._sizes = np.bincount(groups[source.counted])

    def claim(self, region: int, lines: list[str]) -> Claim | None:
        """None unless the lines hold only terms, and each is in use in the region."""
        found = [self._terms_in(line.split(", ")) for line in lines]
        if not all(found):
            return None
        terms = [term for some in found for term in some]
        is_use = np.isin(self._terms, terms)
        is_own = is_use & (self._groups == region)
        uses = [np.count_nonzero(self._terms[is_own] == term) for term in terms]
        if not min(uses) or min(uses) < _LEAST_USE * self._sizes[region]:
            return None
        share = len(np.unique(self._nodes[is_own])) / self._sizes[region]
        return Claim(self._source.terms, lines, float(share), is_own.sum() / is_use.sum())

    def _terms_in(self, parts: list[str]) -> list[int]:
        """A value can have commas of its own. The list is empty if some part is no term."""
        for length in range(len(parts), 0, -1):
            if (row := self._rows.get(", ".join(parts[:length]))) is not None:
                rest = self._terms_in(parts[length:])
                if rest or length == len(parts):
                    return [row, *rest]
        return []


def _lines(name: Name) -> list[str]:
    return [*name.lines[:-1], *(_NUMBER.sub("", line) for line in name.lines[-1:])]


def _runs(line: str) -> list[str]:
    parts = line.split(", ")
    return [", ".join(parts[start:stop]) for stop in range(len(parts) + 1) for start in range(stop)]
