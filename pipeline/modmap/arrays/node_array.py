"""A handle to an array whose rows stay with the workers, on threads and on a cluster alike.

Operations on single rows, such as `map`, `lookup` and arithmetic, only extend a recipe. The next step that
needs the rows computes them, one block at a time. No result depends on the number of workers.
"""

import itertools
import operator
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from modmap.arrays.blocks import deal, even_bounds, hands
from modmap.execution.runner import Kept, Runner
from modmap.execution.tasks import Task
from modmap_tasks.arrays import noise, reducing, steps
from modmap_tasks.arrays.pieces import MemoryPiece, Piece, put
from modmap_tasks.arrays.reducing import SUM
from modmap_tasks.arrays.rows import LookedUp, Mapped, Numbers, Reader, Rows, Spliced, Stored, Whole
from modmap_tasks.arrays.steps import Deal, Left
from modmap_tasks.arrays.values import Values, joined, replaced, taken, where
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.store import Store

# Smaller values travel with their tasks. Larger ones go through the store, past the scheduler.
_INLINE_BYTES = 1 << 14
_turns = itertools.count()


@dataclass(frozen=True, eq=False)
class NodeArray(NDArrayOperatorsMixin):
    """A row for each node, or for each module, in blocks that start at `bounds`.

    The rows are those of a NumPy array, an Arrow array or an Arrow table. Functions that are given to it run
    on the workers, so they belong in `modmap_tasks`, and must not change their arguments.
    """

    runner: Runner
    bounds: np.ndarray
    recipe: Rows

    @classmethod
    def of(cls, runner: Runner, values: Values, bounds: np.ndarray | None = None) -> "NodeArray":
        """Hand the workers values that this process has."""
        bounds = even_bounds(len(values)) if bounds is None else bounds
        if values.nbytes <= _INLINE_BYTES:
            return cls(runner, bounds, Stored([MemoryPiece(0, len(values), values)]))
        return cls(runner, bounds, adopted(put(runner.store, 0, values, bounds.tolist())))

    @classmethod
    def counting(cls, runner: Runner, bounds: np.ndarray) -> "NodeArray":
        """0, 1, 2, ... as int32."""
        return cls(runner, bounds, Numbers())

    def __len__(self) -> int:
        return int(self.bounds[-1])

    def __bool__(self) -> bool:
        raise TypeError("a node array is neither true nor false")

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        raise TypeError("a node array stays with the workers, unless `whole` is asked for")

    # Operations on single rows

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        return replace(self, recipe=Mapped(ufunc, recipes(inputs)))

    def __getitem__(self, key: tuple[Any, ...]) -> "NodeArray":
        """Columns, as in `[:, 0]` or `[:, None]`."""
        if not isinstance(key, tuple) or key[0] != slice(None):
            raise TypeError("rows of a node array are chosen by `sample`, `lookup` or `take`")
        return self.map(operator.getitem, key)

    def map(self, function: Callable[..., Values], *arguments: Any) -> "NodeArray":
        """`function(rows, *arguments)`, with the same rows of the node arrays among the arguments."""
        return replace(self, recipe=Mapped(function, recipes((self, *arguments))))

    def astype(self, kind: type) -> "NodeArray":
        return self.map(np.asarray, kind)

    def where(self, chosen: Any, other: Any) -> "NodeArray":
        """The rows of `chosen` where this array is true, and else those of `other`."""
        return self.map(where, chosen, other)

    def numbers(self) -> "NodeArray":
        return self.counting(self.runner, self.bounds)

    def full(self, value: Any, kind: type) -> "NodeArray":
        return self.numbers().map(np.full_like, value, kind)

    def noise(self, rng: np.random.Generator, width: int) -> "NodeArray":
        """So many float32 draws from the standard normal distribution for each row."""
        return self.numbers().map(noise.normal, int(rng.integers(2**63)), width)

    def lookup(self, table: "NodeArray | Values", missing: Any = 0) -> "NodeArray":
        """The row of a table that each of these labels names, or `missing` for a negative label.

        A worker reads the range of the table that its labels span. Use `take` for a table of nodes.
        """
        table = table if isinstance(table, NodeArray) else self.of(self.runner, table)
        return replace(self, recipe=LookedUp(table.recipe, self.recipe, missing))

    def cut_at(self, bounds: np.ndarray) -> "NodeArray":
        """The same rows, or the first of them, in other blocks."""
        return replace(self, bounds=bounds)

    def continued_by(self, tail: "NodeArray") -> "NodeArray":
        """The longer array `tail`, with these rows in the place of its first."""
        return replace(tail, recipe=Spliced(self.recipe, len(self), tail.recipe))

    def entire(self) -> Rows:
        """As an argument: all rows, for every block. This is for tables of modules, and not of nodes."""
        return Whole(self.recipe, len(self))

    # Steps that bring something here

    def each_block(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """The results of `function(rows, *arguments)` for each block. They should be small."""
        found = self._in_hands(lambda cuts: (steps.on_blocks, function, cuts, recipes((self, *arguments))))
        return [result for some in found for result in some]

    def whole(self) -> Values:
        """Bring all rows here."""
        return Reader().rows(self.recipe, 0, len(self))

    def sample(self, rows: np.ndarray) -> Values:
        """Bring these rows here."""
        wanted, places = np.unique(rows, return_inverse=True)
        found = self.numbers().each_block(steps.sample, self, self.of(self.runner, wanted).entire())
        return taken(joined(found), places)

    def sum(self) -> Any:
        """Of each column."""
        return np.sum(self.each_block(np.sum, 0), axis=0)

    def max(self) -> Any:
        return np.max(self.each_block(np.max, 0), axis=0)

    def any(self) -> bool:
        return any(self.each_block(np.any))

    def totals(self, values: "NodeArray | None", count: int, how: int = SUM) -> np.ndarray:
        """As `reduce`, for labels that are few enough to be brought here."""
        return reducing.merged(self.each_block(reducing.partial_of, values, how), count, how)

    # Steps that leave a new array

    def stored(self, store: Store | None = None, stem: str = "rows") -> "NodeArray":
        """The same rows, computed once. In a `store` other than the runner's, their files stay."""
        if store is None and self.recipe.is_plain:
            return self
        found = self._in_hands(
            lambda cuts: (steps.store_blocks, store or self.runner.store, stem, cuts, self.recipe)
        )
        pieces = [piece for some in found for piece in some]
        return replace(self, recipe=Stored(pieces) if store else adopted(pieces))

    def reduce(self, values: "NodeArray | None", count: int, how: int = SUM) -> "NodeArray":
        """For each of the labels below `count`, the float64 SUM, MIN or MAX of its rows of `values`.

        Without values, its number of rows. Negative labels are left out.
        """
        return self._towards(even_bounds(count), steps.reduce, recipes(values), how)

    def inverse(self, bounds: np.ndarray) -> "NodeArray":
        """For each place within `bounds`, the row that names it; -1 if none does. No two may name one."""
        return self._towards(bounds, steps.invert)

    def take(self, index: "NodeArray", missing: Any = 0) -> "NodeArray":
        """The rows that the `index` names, or `missing` for a negative one. Workers ask one another."""
        own, source = index.dealt_with(self)
        member = own, index.recipe, source, self.recipe, missing
        rows: NodeArray = index.gathered(self.runner.together(steps.take, [member] * (len(own.workers) - 1)))
        return rows

    def compacted(self) -> tuple["NodeArray", "NodeArray"]:
        """Each integer's int32 place among the distinct ones; and those, sorted."""
        places, distinct = self.together(steps.compact, self)
        return places, distinct

    def ranks(self) -> "NodeArray":
        """Each row's int32 place in a stable sort by these integer labels."""
        places: NodeArray = self.together(steps.ranks, self)
        return places

    def together(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        dealt: Deal | None = None,
        kept: Sequence[Kept] = (),
    ) -> Any:
        """Run `function(team, *arguments)` on the workers at once, each with its own rows of the node arrays.

        The first member's result is returned, with a node array in the place of each `Own`. If each member
        has a `kept` value, which fits the blocks that it was `dealt`, that comes before the arguments.
        """
        return self.gathered(self.each_member(function, *arguments, dealt=dealt, kept=kept))

    def each_member(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        dealt: Deal | None = None,
        kept: Sequence[Kept] = (),
    ) -> list[Any]:
        """As `together`, with every member's result as it is."""
        dealt = dealt or self.dealt()
        common = function, dealt, recipes(arguments)
        members = [(*common, *kept[rank : rank + 1]) for rank in range(len(dealt.workers) - 1)]
        return self.runner.together(steps.as_member, members)

    def dealt(self) -> Deal:
        """The blocks, dealt to the workers that there are now."""
        firsts = deal(len(self.bounds) - 1, self.runner.worker_threads())
        return Deal(self.runner.store, self.bounds, self.bounds[firsts])

    def gathered(self, results: Sequence[Any]) -> Any:
        """The first of a team's results, with a node array of what all its members have `Left`."""
        return _gathered(self.runner, self.bounds, results)

    def dealt_with(self, other: "NodeArray") -> tuple[Deal, Deal]:
        """Both arrays, dealt to as many workers as the longer can use. Some may get none of the shorter."""
        threads = self.runner.worker_threads()
        members = max(len(deal(len(array.bounds) - 1, threads)) for array in (self, other)) - 1
        own, theirs = (
            Deal(self.runner.store, bounds, bounds[np.arange(members + 1) * (len(bounds) - 1) // members])
            for bounds in (self.bounds, other.bounds)
        )
        return own, theirs

    def _towards(self, bounds: np.ndarray, step: Callable[..., Left], *arguments: Any) -> "NodeArray":
        target = self.cut_at(bounds)
        own, theirs = self.dealt_with(target)
        members = [(own, self.recipe, *arguments, theirs)] * (len(own.workers) - 1)
        made: NodeArray = target.gathered(self.runner.together(step, members))
        return made

    def _in_hands(self, call: Callable[[tuple[int, ...]], tuple[Any, ...]]) -> list[Any]:
        """Compute a task for each hand, which `call` describes from the offsets of the hand's blocks."""
        offsets = self.bounds.tolist()
        return self.runner.compute(
            [
                Task(*call(tuple(offsets[blocks.start : blocks.stop + 1])), worker=worker)
                for worker, blocks in hands(self.runner, len(offsets) - 1)
            ]
        )


def on_one_worker(runner: Runner, function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)` with all rows of their node arrays. Each `Own` in its result becomes one.

    This is for work on a table of modules, which every worker of a descent holds anyway.
    """
    entire = replaced(arguments, NodeArray, NodeArray.entire)
    task = Task(steps.alone, function, runner.store, entire, worker=next(_turns))
    return _gathered(runner, np.empty(0), runner.compute([task]))


def recipes(arguments: Any) -> Any:
    """The `arguments` as they travel to the workers."""
    return replaced(arguments, NodeArray, lambda array: array.recipe)


def _gathered(runner: Runner, bounds: np.ndarray, results: Sequence[Any]) -> Any:
    lefts: list[list[Left]] = [[] for _ in results]
    for result, found in zip(results, lefts, strict=True):
        replaced(result, Left, found.append)
    arrays = []
    for parts in zip(*lefts, strict=True):
        pieces = [piece for part in parts for piece in part.pieces]
        own_bounds = bounds if parts[0].is_aligned else even_bounds(pieces[-1].stop)
        arrays.append(NodeArray(runner, own_bounds, adopted(pieces)))
    return replaced(results[0], Left, lambda _: arrays.pop(0))


def adopted(pieces: list[Piece]) -> Stored:
    """A recipe whose files go when it does. In an object store, that would cost a request for each."""
    recipe = Stored(pieces)
    if files := [
        piece.file for piece in pieces if not isinstance(piece, MemoryPiece) and piece.file.is_local
    ]:
        weakref.finalize(recipe, _delete_quietly, files).atexit = False
    return recipe


def _delete_quietly(files: list[Location]) -> None:
    # Whatever is left goes with the run's whole scratch folder.
    with suppress(OSError):
        for file in files:
            file.remove_file()
