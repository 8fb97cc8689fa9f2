"""The two ends of links, in a table whose columns have names."""

from collections.abc import Sequence
from typing import NamedTuple

from modmap.io.guessing.choice import DoubtError, Flaw, choose
from modmap.io.guessing.column import HANDFUL, Column
from modmap.io.guessing.column_names import (
    is_id_name,
    key_of,
    looks_like_times,
    names_orders,
    names_two_kinds,
    quoted_names,
)
from modmap.io.guessing.end_names import Likelihood, Pair, end_pairs, lacking_end
from modmap.io.guessing.sample import Sample
from modmap_tasks.errors import InputError

_KIND_WORDS = ("type", "kind", "class")
# Of a wider table, the other columns are not all looked at.
_MOST_OTHERS = 12


class Ends(NamedTuple):
    """`notes` say why likelier columns were passed over. A guess that `is_suspect` wants more rows."""

    source: str
    target: str
    notes: Sequence[str] = ()
    is_suspect: bool = False


def named_ends(sample: Sample, names: Sequence[str], place: str, *, bipartite: bool) -> Ends:
    """`names` are the columns that may be ends."""
    pairs = end_pairs(names)
    if not pairs and (missing := lacking_end(names)):
        raise InputError(
            f"{place}: no column {missing!r} among {quoted_names(names)}; name both ends with "
            "--source and --target"
        )
    if len(names) < 2:
        raise InputError(
            f"{place}: a link needs two columns, and there is only {quoted_names(names)}; if the "
            "file has more, name what is between them with --separator"
        )
    if len(names) == 2:
        source, target = pairs[0][:2] if pairs else names
        return Ends(source, target)
    judged = _Pairs(sample, names, pairs)
    candidates = judged.pairs or judged.by_values()
    if not candidates:
        advice = "; these look like order lines, which `modmap project` turns into links"
        raise DoubtError(
            f"{place}: cannot tell the two ends of a link among the columns {quoted_names(names)}; "
            "name them with --source and --target" + advice * names_orders(names)
        )

    def doubt(cause: str) -> str:
        return (
            f"{place}: cannot tell the two ends of a link, since {cause}; name them with --source and "
            f"--target, among {quoted_names(names)}"
        )

    pair, passed_over, fits = choose(candidates, judged.flaw_of, doubt)
    if passed_over and not judged.replaces(pair, candidates[0]):
        raise DoubtError(doubt(passed_over[0]))
    if (rival := judged.rival_of(pair)) is not None:
        raise DoubtError(doubt(f"{_both(pair)} fit as well as {_both(rival)}"))
    if not bipartite and (clash := judged.id_of_two_kinds(pair)):
        raise DoubtError(
            f"{place}: {clash}, and would become one node; --bipartite keeps the two ends apart, and "
            f"--source {pair.source} --target {pair.target} takes the ids as they are"
        )
    return Ends(pair.source, pair.target, passed_over, not fits)


def _both(pair: Pair) -> str:
    return f"{pair.source!r} and {pair.target!r}"


class _Pairs:
    """The pairs that the names propose, beside their values."""

    def __init__(self, sample: Sample, names: Sequence[str], pairs: Sequence[Pair]) -> None:
        self._sample, self._names = sample, names
        sample.table([name for pair in pairs for name in pair[:2]])
        self.pairs = [pair for pair in pairs if pair.likelihood != Likelihood.FAINT or self._are_kin(pair)]

    def by_values(self) -> list[Pair]:
        """The only two columns that can hold ids, if they hold the same ones."""
        usable = self._others()
        if len(usable) != 2 or len(self._names) > _MOST_OTHERS:
            return []
        pair = Pair(usable[0].name, usable[1].name, "", Likelihood.FAINT)
        return [pair] if self._are_kin(pair) and not names_two_kinds(*pair[:2]) else []

    def flaw_of(self, pair: Pair) -> Flaw | None:
        source, target = self._ends(pair)
        if not source.cells:
            return None
        rivals = [other for other in self.pairs if other != pair]
        for end in (source, target):
            if end.gaps == 1 or (end.gaps and any(self._stands_in(other, pair) for other in rivals)):
                return Flaw(f"{end.name!r} " + ("is empty" if end.gaps == 1 else "has gaps"))
        if source.is_dates and target.is_dates:
            return Flaw(f"{_both(pair)} hold times", fatal=len(self._others(pair)) > 1)
        if self._are_periods(source, target) and (rivals or sum(c.is_text for c in self._others(pair)) > 1):
            return Flaw(f"{_both(pair)} hold times", fatal=True)
        if pair.likelihood > Likelihood.PLAIN and source.is_measurements and target.is_measurements:
            return Flaw(f"{_both(pair)} hold measurements")
        if any(self._describes(pair, other) for other in rivals) or self._are_kinds(pair):
            return Flaw(f"{_both(pair)} have only {len(self._nodes(pair)):,} different values", fatal=True)
        for end, partner in ((source, target), (target, source)):
            if stand_in := self._better_than(end, partner, pair):
                return Flaw(
                    f"{end.name!r} is nearly constant, and {stand_in!r} has the same ids as {partner.name!r}",
                    fatal=True,
                )
        return None

    def replaces(self, pair: Pair, likeliest: Pair) -> bool:
        """Where just one end is empty, the other still shows which nodes were meant."""
        filled = [
            both for both in zip(self._ends(pair), self._ends(likeliest), strict=True) if both[1].gaps < 1
        ]
        return len(filled) != 1 or filled[0][0].determines(filled[0][1])

    def rival_of(self, pair: Pair) -> Pair | None:
        """One that is as likely by its names and as fit by its values, and gives another network."""
        source = self._ends(pair)[0]
        if not source.cells or key_of(pair.source) in ("source", "src"):
            return None
        for other in self.pairs:
            if other == pair or not self._is_as_likely(other, pair) or self.flaw_of(other):
                continue
            forth, back = self._determines(pair, other), self._determines(other, pair)
            if pair.likelihood == Likelihood.PLAIN:
                is_same = back or (forth and not source.is_numbers)
            else:
                # In a few rows, scores or ports tell the nodes apart as well as their names do.
                is_same = forth and not (pair.likelihood == Likelihood.OTHER and source.is_numbers)
            if not is_same:
                return other
        return None

    def id_of_two_kinds(self, pair: Pair) -> str | None:
        for kinds in self.pairs:
            if kinds != pair and kinds.stem.endswith(_KIND_WORDS):
                seen: dict[str, str] = {}
                for end, kind in zip(self._ends(pair), self._ends(kinds), strict=True):
                    for node, its in end.beside(kind):
                        if seen.setdefault(node, its) != its:
                            return f"the id {node} is both {seen[node]!r} and {its!r} in {_both(kinds)}"
        return None

    @staticmethod
    def _is_as_likely(other: Pair, pair: Pair) -> bool:
        """Beside `source_id` and `target_id`, `start` and `end` may be anything."""
        is_plain = pair.likelihood == Likelihood.PLAIN
        return other.likelihood == (Likelihood.OWN_IDS if is_plain else pair.likelihood)

    def _ends(self, pair: Pair) -> list[Column]:
        return self._sample.columns(pair[:2])

    def _nodes(self, pair: Pair) -> set[str]:
        return set().union(*(end.distinct for end in self._ends(pair)))

    def _others(self, pair: Pair | None = None) -> list[Column]:
        """The further columns that can hold ids."""
        names = [name for name in self._names if pair is None or name not in pair[:2]][:_MOST_OTHERS]
        return [
            column
            for column in self._sample.columns(names)
            if column.gaps < 1 and not (column.is_dates or column.is_measurements)
        ]

    def _are_kin(self, pair: Pair) -> bool:
        source, target = self._ends(pair)
        is_text = source.is_text and target.is_text and not source.is_dates
        return is_text and source.overlap(target) >= 0.2 and source.avoided_loops(target) > 0

    def _determines(self, pair: Pair, other: Pair) -> bool:
        return all(own.determines(its) for own, its in zip(self._ends(pair), self._ends(other), strict=True))

    def _stands_in(self, other: Pair, pair: Pair) -> bool:
        """Whether `other` has the same nodes by other names, and no gaps."""
        has_ids = other.likelihood <= Likelihood.IDS
        is_full = all(not end.gaps and (has_ids or end.is_text) for end in self._ends(other))
        return is_full and self._determines(other, pair) and self._determines(pair, other)

    def _describes(self, pair: Pair, other: Pair) -> bool:
        """Whether `pair` is an attribute of the nodes in `other`, such as their type or their country."""
        own, finer, ends = self._nodes(pair), self._nodes(other), self._ends(other)
        has_ids = other.likelihood <= Likelihood.IDS or is_id_name(other.stem)
        if len(own) >= len(finer) or any(end.is_dates or end.is_measurements for end in ends):
            return False
        if not (has_ids or all(end.is_text for end in ends)) or not self._determines(other, pair):
            return False
        is_few = len(own) <= HANDFUL and all(end.is_words for end in self._ends(pair))
        if pair.likelihood <= Likelihood.OWN_IDS:
            return is_few and has_ids and 2 * len(own) <= len(finer)
        # Values that never recur determine anything.
        return is_few or len(finer) < sum(len(end.filled) for end in ends)

    def _are_kinds(self, pair: Pair) -> bool:
        """Whether a few words stand where other columns have many values."""
        ends, nodes = self._ends(pair), self._nodes(pair)
        if len(nodes) > HANDFUL or not all(end.is_words for end in ends):
            return False
        is_constant = len(ends[0].filled) > 2 and all(len(end.distinct) == 1 for end in ends)
        if pair.likelihood == Likelihood.PLAIN or not (is_constant or pair.stem.endswith(_KIND_WORDS)):
            return False
        most = max(len(end.distinct) for end in ends)
        richer = [key_of(column.name) for column in self._others(pair) if len(column.distinct) > most]
        # Such as a `target_id` whose partner is missing.
        sides = tuple(key_of(name).replace(pair.stem, "") for name in pair[:2])
        return len(richer) > 1 or any(is_constant or name.startswith(sides) for name in richer)

    def _better_than(self, end: Column, partner: Column, pair: Pair) -> str | None:
        """A column `source` often says where a row is from. The centre of a star has no such rival."""
        if len(end.distinct) > HANDFUL or end.distinct & partner.distinct or not partner.is_text:
            return None
        if len(partner.distinct) < max(3, 1.5 * len(end.distinct)):
            return None
        for column in self._others(pair):
            if not column.gaps and self._are_kin(pair._replace(source=column.name, target=partner.name)):
                return column.name
        return None

    @staticmethod
    def _are_periods(first: Column, second: Column) -> bool:
        """Years or seconds, from one to a later one."""
        return (
            bool(first.integers and second.integers)
            and looks_like_times(first.filled + second.filled)
            and all((len(start), start) <= (len(stop), stop) for start, stop in first.beside(second))
        )
