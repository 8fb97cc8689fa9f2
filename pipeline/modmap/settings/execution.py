"""The settings that say where a job runs."""

from contextlib import suppress
from dataclasses import dataclass

from modmap.settings.declare import Section, setting
from modmap_tasks.errors import InputError


@dataclass(frozen=True, kw_only=True)
class ExecutionSettings(Section):
    TITLE = "where it runs"

    threads: int | None = setting(
        None, int, "threads of this process, or of each of --workers (default: all cores)", least=1
    )
    workers: int | None = setting(None, int, "start a local dask.distributed cluster of N processes", least=1)
    memory_limit: str | None = setting(
        None,
        str,
        "memory of this process, which then keeps the links on disk, or of each of --workers; such as 5GB",
        metavar="SIZE",
    )
    dashboard: int | None = setting(
        None,
        int,
        "serve Dask's dashboard for --workers at this port of 127.0.0.1; 0 takes a free one",
        least=0,
        most=65535,
        metavar="PORT",
    )
    scheduler: str | None = setting(None, str, "address of an existing Dask scheduler", metavar="ADDRESS")
    cluster_timeout: int = setting(15, int, "seconds to wait for the scheduler, and for a worker", least=1)
    chunks: int | None = setting(None, int, "chunks in the descent (default: one for each thread)", least=1)

    def refuse_conflicts(self) -> None:
        if self.workers and self.scheduler:
            raise InputError("--workers starts a cluster and --scheduler joins one: give only one of them")
        if self.dashboard is not None and not self.workers:
            raise InputError("--dashboard needs --workers; any other cluster serves its own")
        if self.memory_limit and self.scheduler:
            raise InputError(
                "--memory-limit applies to this process or to --workers; a --scheduler's have their own"
            )
        # For workers, Dask reads 0 as no limit.
        if self.memory_limit and (self.memory_bytes is None or not (self.memory_bytes or self.workers)):
            raise InputError(f"--memory-limit: {self.memory_limit!r} is not a size such as 5GB")

    @property
    def memory_bytes(self) -> int | None:
        from dask.utils import parse_bytes

        with suppress(ValueError):
            return max(int(parse_bytes(self.memory_limit)), 0) if self.memory_limit else None
        return None
