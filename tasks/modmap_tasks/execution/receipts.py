"""Small results travel with the news that their task has finished, so that nobody has to fetch them.

A worker sends a task's metadata along with that news, and the scheduler keeps it as long as the task.
"""

import io
import pickle
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from modmap_tasks.execution.ownership import tasks_of

_ENTRY = "modmap-result"
_MOST_BYTES = 1 << 16


class _SmallStream(io.BytesIO):
    def write(self, content: Any) -> int:
        if self.tell() + memoryview(content).nbytes > _MOST_BYTES:
            raise OverflowError
        return super().write(content)


def with_receipt(result: Any) -> Any:
    """On a worker, as the last call of a task. Returns the `result`."""
    from distributed import get_worker

    # Dask fetches a result that is large, or that needs its own ways to be pickled.
    with suppress(Exception):
        worker, stream = get_worker(), _SmallStream()
        pickle.dump(result, stream, 5)
        worker.state.tasks[worker.get_current_task()].metadata[_ENTRY] = stream.getvalue()
    return result


def collect(keys: Sequence[Any], dask_scheduler: Any) -> bytes:
    """For `opened`. Dask would look at each entry of a dict."""
    tasks = [task for task in tasks_of(keys, dask_scheduler) if _ENTRY in (task.metadata or ())]
    return pickle.dumps({task.key: task.metadata[_ENTRY] for task in tasks})


def opened(collected: bytes) -> dict[Any, Any]:
    """The results that came with a receipt, by their keys."""
    return {key: pickle.loads(receipt) for key, receipt in pickle.loads(collected).items()}
