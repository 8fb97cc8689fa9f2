"""Checkpoints: Parquet files, each set made valid by a JSON marker that is written after it."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.execution.runner import Runner, over
from modmap.output.lease import Lease
from modmap.output.schema import read_record, write_record
from modmap_tasks.arrays.pieces import NumbersFile
from modmap_tasks.arrays.rows import Stored
from modmap_tasks.engine import snapshot
from modmap_tasks.engine.snapshot import Shard
from modmap_tasks.execution.columns import to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.store import ParquetStore, load_array

# Node arrays for what grows with the network, and NumPy arrays for what the driver holds.
Arrays = dict[str, Any]
Upgrade = Callable[[Arrays], Arrays]
# Releases 0.1.0 and 0.2.0 have no such entry in their markers, and number the nodes in other ways.
_ORDER = {"order": "module tree"}


class Checkpoints:
    """The checkpoints of one job. Files carry their run's token, so a stray task harms none."""

    def __init__(self, folder: Location, lease: Lease, say: Callable[[str], None]) -> None:
        self.folder = folder
        self.store = ParquetStore(folder)
        self.lease = lease
        self.say = say

    def stage(self, name: str, runner: Runner, compute: Callable[[], Arrays], upgrade: Upgrade) -> Arrays:
        """The stored arrays of a finished stage; or else compute and store them.

        Those of an earlier release are NumPy arrays in the order of the ids, and get an `upgrade`.
        """
        marker = self.folder / f"{name}.json"
        if record := read_record(marker):
            try:
                arrays = {key: self._load(runner, entry) for key, entry in record["arrays"].items()}
            except (OSError, ValueError):
                self.say(f"{name}: its checkpoint is torn, so the stage runs again")
            else:
                self.say(f"{name}: resumed from its checkpoint")
                return upgrade(arrays) if is_from_release(record) else arrays
        arrays, entries = compute(), {}
        for key, values in arrays.items():
            arrays[key], entries[key] = self._save(f"{name}-{key}-{self.lease.token}", values)
        self.lease.verify()
        write_record(marker, _ORDER | {"arrays": entries})
        return arrays

    def _save(self, stem: str, values: np.ndarray | NodeArray) -> tuple[Any, dict[str, Any]]:
        if isinstance(values, np.ndarray):
            self.store.save(stem, to_table({"value": values.ravel()}))
            return values, {"table": stem, "shape": values.shape}
        # A cluster would keep the rows in files anyway, and so reads these.
        values = values.stored() if values.runner.is_local else values
        stored = values.stored(self.store, stem)
        pieces = cast(list[NumbersFile], cast(Stored, stored.recipe).pieces)
        entry = {
            "pieces": [[piece.name, piece.start, piece.stop] for piece in pieces],
            "row_shape": pieces[0].row_shape,
            "bounds": values.bounds.tolist(),
        }
        return values if values.runner.is_local else stored, entry

    def _load(self, runner: Runner, entry: dict[str, Any]) -> Any:
        if "table" in entry:
            return load_array(self.store, entry["table"], tuple(entry["shape"]))
        shape = tuple(entry["row_shape"])
        pieces = [
            NumbersFile(start, stop, self.store, name, shape, False) for name, start, stop in entry["pieces"]
        ]
        array = NodeArray(runner, np.array(entry["bounds"]), Stored(pieces))
        # The workers read every piece now, so that a torn one is found in time.
        array.each_block(len)
        return array


def is_from_release(record: dict[str, Any]) -> bool:
    return "order" not in record


class Trail:
    """The checkpoints of one descent, numbered by round. The last two are kept."""

    def __init__(self, checkpoints: Checkpoints, name: str) -> None:
        self.store = checkpoints.store
        self._checkpoints = checkpoints
        self._name = name

    def stem(self, number: int) -> str:
        """How the names of that checkpoint's files start."""
        return f"{self._stem(number)}/{self._checkpoints.lease.token}"

    def mark(self, number: int, shards: Sequence[Shard]) -> None:
        self._checkpoints.lease.verify()
        write_record(self._marker(number), _ORDER | {"sheets": list(shards)})
        if number > 2:
            self._marker(number - 2).remove()
            (self._checkpoints.folder / self._stem(number - 2)).remove()

    def latest(self, runner: Runner, *, from_release: bool = False) -> tuple[int, list[Shard]]:
        """The number and the shards of the last whole checkpoint; 0 and none if there is none.

        Those of an earlier release count only if they are asked for, and then they alone do.
        """
        markers = [
            name
            for name in self._checkpoints.folder.names()
            if name.startswith(f"{self._name}-") and name.endswith(".json")
        ]
        for number in sorted(
            (int(name[len(self._name) + 1 : -len(".json")]) for name in markers), reverse=True
        ):
            record = read_record(self._marker(number))
            if record and is_from_release(record) != from_release:
                continue
            shards = [(name, start, stop) for name, start, stop in record["sheets"]] if record else []
            if shards and all(over(runner, snapshot.is_whole, shards, self.store)):
                if not from_release:
                    self._checkpoints.say(f"{self._name}: resumed from checkpoint {number}")
                return number, shards
            self._checkpoints.say(f"{self._name}: checkpoint {number} is torn; going back to the one before")
        return 0, []

    def _stem(self, number: int) -> str:
        return f"{self._name}-{number:04d}"

    def _marker(self, number: int) -> Location:
        return self._checkpoints.folder / f"{self._stem(number)}.json"
