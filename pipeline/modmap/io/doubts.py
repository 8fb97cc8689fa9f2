"""Whether a table without a header really has the ends of its links in its first two columns."""

import re
from collections.abc import Sequence
from itertools import combinations

from modmap.io.columns import is_positional, looks_like_times
from modmap.io.header import is_number
from modmap.io.opened import OpenedTable
from modmap_tasks.errors import InputError

_LOOKED_AT = 5


def ends_by_content(opened: OpenedTable) -> tuple[str, str] | None:
    """Other ends than the first two, where the rows prove them; an error where they only cast doubt."""
    names = opened.names
    if not is_positional(names) or len(names) < 2 or not opened.sample:
        return None
    columns = [values_of(opened, name) for name in names[:_LOOKED_AT]]
    sets, is_text = list(map(set, columns)), [not any(map(is_number, column)) for column in columns]

    def doubt(cause: str, first: int, second: int) -> InputError:
        return InputError(
            f"{opened.place}: its first two columns may not be the ends of links, since {cause}; name "
            f"the ends, "
            f"as in --source {names[first]} --target {names[second]}"
        )

    if len(names) > 2 and not sets[0] & sets[1]:
        if (
            is_text[1]
            and sets[0] & sets[2]
            and is_text[0] == is_text[2]
            and len(sets[1]) <= max(len(columns[1]) / 2, 1)
        ):
            # The middle one is the kind of link, as in `tea goes_with milk`.
            return names[0], names[2]
        for first, second in combinations(range(len(columns)), 2):
            shared = sets[first] & sets[second]
            if (
                is_text[first]
                and is_text[second]
                and len(shared) > max(len(sets[first] | sets[second]) / 10, 1)
            ):
                raise doubt(
                    f"they share no name, and columns {names[first]} and {names[second]} do", first, second
                )
        if _are_times(columns[0]) and not looks_like_times(columns[1]):
            raise doubt("the first holds times", 1, 2)
    for name, column, distinct in zip(names[:2], columns, sets, strict=False):
        fractions = sum(bool(re.fullmatch(r"-?\d*\.\d*[1-9]\d*([eE]-?\d+)?", value)) for value in column)
        if (
            fractions > max(len(column) / 2, 3)
            and not sets[0] & sets[1]
            and len({len(value) for value in distinct}) > 1
        ):
            raise doubt(f"column {name} holds fractions, as a table of measurements does", 0, 1)
    return None


def has_whole_fractions(opened: OpenedTable, ends: Sequence[str]) -> bool:
    """Whether one end is written as 2.0 and the other as 2, as pandas does with a column that once had
    a gap.
    """
    columns = [values_of(opened, end) for end in ends if end in opened.names]
    as_floats = [
        bool(column) and all(re.fullmatch(r"-?\d+\.0+", value) for value in column) for column in columns
    ]
    return sorted(as_floats) == [False, True] and any(
        re.fullmatch(r"-?\d+", value) for value in columns[as_floats.index(False)]
    )


def values_of(opened: OpenedTable, column: str) -> list[str]:
    index = opened.names.index(column)
    return [str(row[index]) for row in opened.sample if len(row) > index and row[index] not in (None, "")]


def _are_times(values: Sequence[str]) -> bool:
    """A plain number counts only if it runs as a clock does, since ids can have ten digits too."""
    if not looks_like_times(values):
        return False
    if not all(map(str.isdecimal, values)):
        return True
    numbers = sorted(set(map(int, values)))
    return len(numbers) > 2 and numbers[0] > 1e8 and numbers[-1] < 1.05 * numbers[0]
