"""Which worker a task's index means. A worker that keeps its index keeps its data."""

from collections import Counter
from collections.abc import Collection, Sequence


def reseated(seats: Sequence[str], present: Collection[str]) -> list[str]:
    """Each of the `present` once. Newcomers fill the gaps first, and then those from the end do.

    >>> reseated("abcd", "acde"), reseated("abcd", "bcd"), reseated("cb", "abc")
    (['a', 'e', 'c', 'd'], ['d', 'b', 'c'], ['c', 'b', 'a'])
    """
    count = len(present)
    staying = {index: worker for index, worker in enumerate(seats[:count]) if worker in present}
    moving = iter(sorted(set(present) - set(staying.values()), key=lambda worker: (worker in seats, worker)))
    return [staying.get(index) or next(moving) for index in range(count)]


def with_stand_ins(seats: Sequence[str], present: Collection[str]) -> list[str]:
    """As many as there are `seats`. Each gap goes to the one of the `present` that has the fewest.

    >>> with_stand_ins("abcd", "ad"), with_stand_ins("abc", "ace")
    (['a', 'a', 'd', 'd'], ['a', 'e', 'c'])
    """
    taken, filled = Counter(seats), list(seats)
    for index, worker in enumerate(seats):
        if worker not in present:
            filled[index] = min(sorted(present), key=taken.__getitem__)
            taken[filled[index]] += 1
    return filled
