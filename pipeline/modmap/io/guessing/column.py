"""What the sampled values of a column show, alone and beside those of another."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import pyarrow as pa

from modmap.io.formats.header import is_number
from modmap.io.guessing.column_names import looks_like_times
from modmap_tasks.io.formats.nested import is_bracketed, is_list
from modmap_tasks.io.nodes.id_checks import NULL_MARK, NULL_WORDS

# So few different values are kinds, and no ids.
HANDFUL = 5
# Networks have a few loops. Each outweighs so many that were avoided.
_LOOP_WEIGHT = 5
_FRACTION = re.compile(r"-?\d*\.\d*[1-9]\d*([eE]-?\d+)?")
_WHOLE = re.compile(r"-?(0|[1-9]\d{0,17})(\.0+)?")


class Column:
    """`cells` are texts, with None for a gap. Two columns of one sample have the same rows."""

    def __init__(self, name: str, cells: Sequence[str | None], kind: pa.DataType | None = None) -> None:
        self.name, self.kind = name, kind or pa.string()
        self.cells = [None if cell in (None, "", NULL_MARK) else cell for cell in cells]

    @classmethod
    def of(cls, name: str, values: pa.ChunkedArray) -> "Column":
        kind = values.type.value_type if pa.types.is_dictionary(values.type) else values.type
        if pa.types.is_nested(kind):
            return cls(name, [str(row) for row in range(len(values))], kind)
        try:
            cells = values.cast(kind).cast(pa.large_string()).to_pylist()
        except (pa.ArrowException, UnicodeError):
            cells = [None if value is None else str(value) for value in values.to_pylist()]
        gap = "nan" if pa.types.is_floating(kind) else None
        return cls(name, [None if cell in (None, gap) else cell.strip() for cell in cells], kind)

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell is not None]

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(self.filled)

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.counts)

    @cached_property
    def gaps(self) -> float:
        """The share of rows without a value, or with a word for that."""
        missing = len(self.cells) - len(self.filled) + sum(self.counts[word] for word in NULL_WORDS)
        return missing / max(len(self.cells), 1)

    @cached_property
    def integers(self) -> list[int]:
        """The values, if all but the gaps are whole numbers."""
        values = [cell for cell in self.filled if cell not in NULL_WORDS]
        return [int(cell.partition(".")[0]) for cell in values] if all(map(_WHOLE.fullmatch, values)) else []

    @cached_property
    def is_text(self) -> bool:
        return bool(self.filled) and not any(map(is_number, self.distinct))

    @cached_property
    def is_numbers(self) -> bool:
        return bool(self.filled) and all(map(is_number, self.distinct))

    @property
    def is_words(self) -> bool:
        """Names of kinds have no digits, and codes do."""
        return bool(self.filled) and not any(re.search(r"\d", value) for value in self.distinct)

    @property
    def is_wordy(self) -> bool:
        """Whether a value has a word without a digit, as names do."""
        return any(not re.search(r"\d", word) for value in self.distinct for word in value.split())

    @property
    def is_typed_list(self) -> bool:
        return is_list(self.kind)

    @property
    def holds_lists(self) -> bool:
        return self.is_typed_list or (bool(self.filled) and all(map(is_bracketed, self.filled)))

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.filled) > 1

    @property
    def is_nearly_constant(self) -> bool:
        return len(self.filled) > 1 and max(self.counts.values()) >= 0.9 * len(self.filled)

    @cached_property
    def is_counter(self) -> bool:
        """Whether it counts the rows, up or down. A sample in several pieces has a few jumps."""
        steps = Counter(later - earlier for earlier, later in pairwise(self.integers))
        return self.is_unique and max(steps[1], steps[-1]) >= max(0.8 * steps.total(), 1)

    @property
    def is_ascending(self) -> bool:
        return len(self.integers) > 1 and all(earlier <= later for earlier, later in pairwise(self.integers))

    @cached_property
    def is_dates(self) -> bool:
        """Whether it holds times by their type or their spelling, and not mere numbers."""
        return pa.types.is_temporal(self.kind) or (
            looks_like_times(self.filled) and not any(map(is_number, self.distinct))
        )

    @property
    def is_clock(self) -> bool:
        """A plain number counts only if it runs as a clock does, since ids can have ten digits too."""
        if self.is_dates or not looks_like_times(self.filled):
            return self.is_dates
        numbers = sorted(set(self.integers))
        return not numbers or (len(numbers) > 2 and numbers[0] > 1e8 and numbers[-1] < 1.05 * numbers[0])

    @property
    def is_measurements(self) -> bool:
        fractions = sum(count for value, count in self.counts.items() if _FRACTION.fullmatch(value))
        return fractions > len(self.filled) / 2

    def beside(self, other: "Column") -> list[tuple[str, str]]:
        """The rows where both have a value."""
        rows = zip(self.cells, other.cells, strict=True)
        return [(own, its) for own, its in rows if own is not None and its is not None]

    def determines(self, other: "Column") -> bool:
        """Whether rows that agree here also agree there."""
        pairs = set(self.beside(other))
        return 0 < len(pairs) == len({own for own, _ in pairs})

    def overlap(self, other: "Column") -> float:
        """The share of all their values that both have."""
        return len(self.distinct & other.distinct) / max(len(self.distinct | other.distinct), 1)

    def avoided_loops(self, other: "Column") -> float:
        """In how many rows unrelated columns with these values would agree, if these two hardly ever do.

        The ends of links draw on the same ids and avoid each other. An end and a weight do not.
        """
        by_chance = sum(count * other.counts[v] for v, count in self.counts.items()) / max(len(self.cells), 1)
        return max(by_chance - _LOOP_WEIGHT * self.loops(other), 0)

    def loops(self, other: "Column") -> int:
        return sum(own == its for own, its in self.beside(other))
