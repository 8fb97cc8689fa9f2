"""Checkpoints: Parquet files, each set made valid by a JSON marker that is written after it."""

from collections.abc import Callable, Sequence

import numpy as np

from modmap.execution.runner import Runner, over
from modmap.output.lease import Lease
from modmap.output.schema import read_record, write_record
from modmap_tasks.engine import snapshot
from modmap_tasks.engine.snapshot import Shard
from modmap_tasks.execution.columns import to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.store import ParquetStore, load_array

Arrays = dict[str, np.ndarray]


class Checkpoints:
    """The checkpoints of one job. Files carry their run's token, so a stray task harms none."""

    def __init__(self, folder: Location, lease: Lease, say: Callable[[str], None]) -> None:
        self.folder = folder
        self.store = ParquetStore(folder)
        self.lease = lease
        self.say = say

    def stage(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        """The stored arrays of a finished stage; or else compute and store them."""
        marker = self.folder / f"{name}.json"
        if record := read_record(marker):
            try:
                arrays = {
                    key: load_array(self.store, entry["table"], tuple(entry["shape"]))
                    for key, entry in record["arrays"].items()
                }
            except (OSError, ValueError):
                self.say(f"{name}: its checkpoint is torn, so the stage runs again")
            else:
                self.say(f"{name}: resumed from its checkpoint")
                return arrays
        arrays = compute()
        tables = {key: f"{name}-{key}-{self.lease.token}" for key in arrays}
        for key, values in arrays.items():
            self.store.save(tables[key], to_table({key: values.ravel()}))
        self.lease.verify()
        write_record(
            marker, {"arrays": {key: {"table": tables[key], "shape": arrays[key].shape} for key in arrays}}
        )
        return arrays


class Trail:
    """The checkpoints of one descent, numbered by round. The last two are kept."""

    def __init__(self, checkpoints: Checkpoints, name: str) -> None:
        self.store = checkpoints.store
        self._checkpoints = checkpoints
        self._name = name

    def names(self, number: int, count: int) -> list[str]:
        return [f"{self._stem(number)}/{self._checkpoints.lease.token}-{index}" for index in range(count)]

    def mark(self, number: int, shards: Sequence[Shard]) -> None:
        self._checkpoints.lease.verify()
        write_record(self._marker(number), {"sheets": list(shards)})
        if number > 2:
            self._marker(number - 2).remove()
            (self._checkpoints.folder / self._stem(number - 2)).remove()

    def latest(self, runner: Runner) -> tuple[int, list[Shard]]:
        """The number and the shards of the last whole checkpoint; 0 and none if there is none."""
        markers = [
            name
            for name in self._checkpoints.folder.names()
            if name.startswith(f"{self._name}-") and name.endswith(".json")
        ]
        for number in sorted(
            (int(name[len(self._name) + 1 : -len(".json")]) for name in markers), reverse=True
        ):
            record = read_record(self._marker(number))
            shards = [(name, start, stop) for name, start, stop in record["sheets"]] if record else []
            if shards and all(over(runner, snapshot.is_whole, shards, self.store)):
                self._checkpoints.say(f"{self._name}: resumed from checkpoint {number}")
                return number, shards
            self._checkpoints.say(f"{self._name}: checkpoint {number} is torn; going back to the one before")
        return 0, []

    def _stem(self, number: int) -> str:
        return f"{self._name}-{number:04d}"

    def _marker(self, number: int) -> Location:
        return self._checkpoints.folder / f"{self._stem(number)}.json"
