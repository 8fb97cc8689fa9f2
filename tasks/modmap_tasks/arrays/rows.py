"""Recipes for the rows of a node array. They are small, travel with tasks, and give any range of rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from modmap_tasks.arrays.pieces import Piece
from modmap_tasks.arrays.values import Values, joined, replaced, taken, with_gaps
from modmap_tasks.execution.team import Team


class Rows(ABC):
    # Whether it computes nothing, so that all rows are best read at once.
    is_plain: ClassVar[bool] = False

    @abstractmethod
    def evaluate(self, read: "Reader", start: int, stop: int) -> Values: ...


class Reader:
    """Evaluates recipes for one task. It loads each file once, and computes a range of a recipe once."""

    def __init__(self) -> None:
        self._loaded: dict[Piece, Values] = {}
        self._computed: dict[tuple[Rows, int, int], Values] = {}

    @classmethod
    def for_team(cls, team: Team) -> Callable[[], "Reader"]:
        """Gives a reader for each block. A worker's blocks share their files, and a lone process's do not."""
        return cls if team.is_local else cls().next_block

    def rows(self, recipe: Rows, start: int, stop: int) -> Values:
        if (key := (recipe, start, stop)) not in self._computed:
            self._computed[key] = recipe.evaluate(self, start, stop)
        return self._computed[key]

    def arguments(self, arguments: Any, start: int, stop: int) -> Any:
        """The `arguments`, with these rows in the place of each recipe."""
        return replaced(arguments, Rows, lambda recipe: self.rows(recipe, start, stop))

    def piece(self, piece: Piece) -> Values:
        if piece not in self._loaded:
            self._loaded[piece] = piece.load()
        return self._loaded[piece]

    def next_block(self) -> "Reader":
        """A reader that shares the files of this one, and none of its results."""
        reader = Reader()
        reader._loaded = self._loaded
        return reader


@dataclass(frozen=True, eq=False)
class Stored(Rows):
    """At least one piece, in the order of their rows."""

    pieces: Sequence[Piece]
    is_plain = True

    def evaluate(self, read: Reader, start: int, stop: int) -> Values:
        needed = [piece for piece in self.pieces if piece.start < stop and start < piece.stop]
        if not needed:
            return read.piece(self.pieces[0])[:0]
        return joined(
            [read.piece(piece)[max(start - piece.start, 0) : stop - piece.start] for piece in needed]
        )


class Numbers(Rows):
    """Each row's own number."""

    def evaluate(self, read: Reader, start: int, stop: int) -> np.ndarray:
        return np.arange(start, stop, dtype=np.int32)


@dataclass(frozen=True, eq=False)
class Mapped(Rows):
    """Each row of the result depends on the same row of the recipes among the arguments, and no other."""

    function: Callable[..., Values]
    arguments: tuple[Any, ...]

    def evaluate(self, read: Reader, start: int, stop: int) -> Values:
        return self.function(*read.arguments(self.arguments, start, stop))


@dataclass(frozen=True, eq=False)
class LookedUp(Rows):
    """The rows of a table that an index names. Only the range between the lowest and highest is read."""

    table: Rows
    index: Rows
    missing: Any

    def evaluate(self, read: Reader, start: int, stop: int) -> Values:
        index = read.rows(self.index, start, stop)
        present = None if index.min(initial=0) >= 0 else index >= 0
        wanted = index if present is None else index[present]
        low, high = (int(wanted.min()), int(wanted.max()) + 1) if len(wanted) else (0, 0)
        found = taken(read.rows(self.table, low, high), wanted - low if low else wanted)
        return found if present is None else with_gaps(found, present, self.missing)


@dataclass(frozen=True, eq=False)
class Whole(Rows):
    """All rows of a small array, whichever range is asked for."""

    recipe: Rows
    length: int
    is_plain = True

    def evaluate(self, read: Reader, start: int, stop: int) -> Values:
        return read.rows(self.recipe, 0, self.length)


@dataclass(frozen=True, eq=False)
class Spliced(Rows):
    """One recipe before the row `cut`, and another from there on."""

    head: Rows
    cut: int
    tail: Rows

    def evaluate(self, read: Reader, start: int, stop: int) -> Values:
        head = [read.rows(self.head, start, min(stop, self.cut))] if start < self.cut else []
        tail = [read.rows(self.tail, max(start, self.cut), stop)] if stop > self.cut or not head else []
        return joined(head + tail)
