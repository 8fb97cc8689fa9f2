"""Calls in a process of their own, for libraries that hold the GIL.

In this process they would silence the heartbeats of the lock and of a cluster's client, and delay any signal.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any, TypeVar

Returned = TypeVar("Returned")


def call_apart(function: Callable[..., Returned], *args: Any) -> Returned:
    """`function` must be importable. Unlike multiprocessing, this never runs the user's script again."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    done = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=pickle.dumps((function, args)),
        capture_output=True,
        env=environment,
    )
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise OSError(
            f"the search for modules ended with status {done.returncode}: {last or 'out of memory?'}"
        )
    returned: Returned = pickle.loads(done.stdout)
    return returned


if __name__ == "__main__":
    # What a library prints must not get into the answer.
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)
        called, arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(called(*arguments), answer)
