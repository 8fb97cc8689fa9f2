"""Progress on standard error: a bar on a terminal, plain log lines anywhere else."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Progress:
    """Reports stages, and keeps the seconds that each took."""

    def __init__(self, *, quiet: bool) -> None:
        self.seconds: dict[str, float] = {}
        self._quiet = quiet
        self._start = time.perf_counter()

    def say(self, message: str) -> None:
        if not self._quiet:
            print(f"[{time.perf_counter() - self._start:6.1f}s] {message}", file=sys.stderr, flush=True)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[name] = round(self.seconds.get(name, 0) + time.perf_counter() - start, 3)

    @contextmanager
    def counting(self, name: str, total: int) -> Iterator[Callable[[int], None]]:
        """Yield a function to call with the number of iterations done so far."""
        if self._quiet or not sys.stderr.isatty():
            yield lambda count: self.say(f"{name}: iteration {count} of {total}")
            return
        from tqdm import tqdm

        with tqdm(desc=name, total=total, file=sys.stderr) as bar:
            yield lambda count: bar.update(count - bar.n)

    @contextmanager
    def noting_compilation(self) -> Iterator[None]:
        """Explain the pause, once, if a kernel turns out to be missing from Numba's cache."""
        from numba.core import event

        say = self.say

        class Listener(event.Listener):
            told = False

            def on_start(self, _: event.Event) -> None:
                if not self.told:
                    self.told = True
                    say("compiling the kernels for this CPU; later runs load them from the cache")

            def on_end(self, _: event.Event) -> None:
                pass

        with event.install_listener("numba:compile", Listener()):
            yield
