"""Progress on standard error: a bar on a terminal or in a notebook, and lines of text or JSON elsewhere."""

import datetime
import json
import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from modmap_tasks.execution.secrets import redact

# That of the latest job, so that the command line words the job's error in the same way.
LOG_FORMAT = ContextVar("log_format", default="text")
_WATCHING: ContextVar["Progress | None"] = ContextVar("watching", default=None)
# The innermost stage that this thread has entered.
STAGE = ContextVar("stage", default="")


def tell(message: str, event: str) -> None:
    """Add a line to the progress of the job that this thread runs. Unlike a warning, it is not recorded."""
    if (progress := _WATCHING.get()) is not None:
        progress.say(message, event)


def json_line(level: str, event: str, message: str, **details: Any) -> str:
    now = datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds")
    return json.dumps({"time": now, "level": level, "event": event, "message": redact(message)} | details)


def _in_notebook() -> bool:
    """A program can import ipykernel without running in one."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return getattr(shell, "kernel", None) is not None


class Progress:
    """Reports stages, and keeps the seconds that each took."""

    def __init__(self, *, quiet: bool, log_format: str | None = None) -> None:
        self.seconds: dict[str, float] = {}
        # They go into run.json, also when nothing is printed.
        self.warnings: list[str] = []
        self._quiet, self._as_json = quiet, log_format == "json"
        self._start = time.perf_counter()
        self._notebook_bar: Any = None
        LOG_FORMAT.set(log_format or "text")

    def say(self, message: str, event: str = "progress", level: str = "info", **details: Any) -> None:
        elapsed = time.perf_counter() - self._start
        if self._quiet or (self._notebook_bar is not None and level == "info"):
            return
        if self._as_json:
            line = json_line(level, event, message, elapsed=round(elapsed, 3), **details)
        else:
            line = f"[{elapsed:6.1f}s] {'warning: ' * (level == 'warning')}{message}"
        if self._notebook_bar is None:
            print(line, file=sys.stderr, flush=True)
        else:
            self._notebook_bar.write(line, file=sys.stderr)

    def warn(self, message: str, event: str = "warning") -> None:
        self.warnings.append(redact(message))
        self.say(message, event, "warning")

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        if self._notebook_bar is not None:
            self._notebook_bar.set_description(name)
        outer = STAGE.set(name)
        try:
            yield
        finally:
            STAGE.reset(outer)
        taken = round(time.perf_counter() - start, 3)
        self.seconds[name] = round(self.seconds.get(name, 0) + taken, 3)
        if self._as_json:
            self.say(f"{name} took {taken:.1f} s", "stage", stage=name, seconds=taken)

    @contextmanager
    def counting(self, name: str, total: int) -> Iterator[Callable[[int], None]]:
        """Yield a function to call with the number of iterations done so far."""
        if (shared := self._notebook_bar) is not None:
            shared.reset(total)
            yield lambda count: shared.update(count - shared.n)
        elif self._quiet or self._as_json or not sys.stderr.isatty():
            yield lambda count: self.say(f"{name}: iteration {count} of {total}", done=count, total=total)
        else:
            from tqdm import tqdm

            with tqdm(desc=name, total=total, file=sys.stderr) as bar:
                yield lambda count: bar.update(count - bar.n)

    @contextmanager
    def watching(self) -> Iterator[None]:
        """For the length of a job: report compilation, and what its parts log to `modmap`."""
        handler, logger = _Relay(self), logging.getLogger("modmap")
        logger.addHandler(handler)
        outer = _WATCHING.set(self)
        if _in_notebook() and not (self._quiet or self._as_json):
            from tqdm import tqdm

            self._notebook_bar = tqdm(total=1, file=sys.stderr, bar_format="{l_bar}{bar:30}| {elapsed}")
        try:
            with self._noting_compilation():
                yield
            if self._notebook_bar is not None:
                self._notebook_bar.n = self._notebook_bar.total
                self._notebook_bar.set_description("done")
        finally:
            _WATCHING.reset(outer)
            logger.removeHandler(handler)
            if self._notebook_bar is not None:
                self._notebook_bar.close()

    @contextmanager
    def _noting_compilation(self) -> Iterator[None]:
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


class _Relay(logging.Handler):
    def __init__(self, progress: Progress) -> None:
        super().__init__(logging.WARNING)
        self._progress = progress

    def emit(self, record: logging.LogRecord) -> None:
        self._progress.warn(record.getMessage(), getattr(record, "event", "warning"))


@contextmanager
def showing_warnings(*, quiet: bool) -> Iterator[None]:
    """For a command: print the warnings that arise outside a job's own progress."""
    logger = logging.getLogger("modmap")
    handler = _Printer(logging.CRITICAL if quiet else logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


class _Printer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if any(isinstance(handler, _Relay) for handler in logging.getLogger("modmap").handlers):
            return
        line = f"modmap: warning: {redact(record.getMessage())}"
        if LOG_FORMAT.get() == "json":
            line = json_line("warning", getattr(record, "event", "warning"), record.getMessage())
        print(line, file=sys.stderr)
