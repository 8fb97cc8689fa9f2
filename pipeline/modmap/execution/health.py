"""Telling a worker that is stuck from one that is only slow, by one census after another."""

from dataclasses import dataclass

from modmap.execution.footprint import in_words
from modmap_tasks.execution.census import Seen

# A silent process that is not known to be stopped may be in a call that holds the GIL, and gets longer.
_DOUBT = 4


@dataclass
class Health:
    """One process of a worker. All times are seconds for which the driver has watched."""

    seen: Seen
    patience: float
    # Since its last heartbeat.
    quiet: float = 0
    # For which it has had our tasks, and has neither run one nor received an input.
    stalled: float = 0
    # What its machine says of the process while it is silent, and the time since it last used the CPU.
    is_stopped: bool = False
    cpu_seconds: float | None = None
    lifeless: float = 0

    def update(self, seen: Seen, elapsed: float, heartbeat_seconds: float) -> None:
        last, self.seen = self.seen, seen
        if seen.heard == last.heard:
            self.quiet += elapsed
            self.lifeless += elapsed
        else:
            self.quiet, self.lifeless, self.is_stopped, self.cpu_seconds = 0, 0, False, None
        if seen.working or not seen.unstarted or seen.mark != last.mark:
            self.stalled = 0
        else:
            # Only a heartbeat tells that a task has not started.
            self.stalled += min(seen.heard - last.heard, elapsed + heartbeat_seconds)

    def note_vital_signs(self, is_stopped: bool, cpu_seconds: float) -> None:
        # Threads that wait for the GIL use a little too.
        if self.cpu_seconds is None or cpu_seconds > self.cpu_seconds + 0.1 * self.patience:
            self.lifeless = self.lifeless if self.cpu_seconds is None else 0
            self.cpu_seconds = cpu_seconds
        self.is_stopped = is_stopped

    @property
    def is_silent(self) -> bool:
        return self.quiet >= self.patience

    @property
    def has_tasks(self) -> bool:
        return bool(self.seen.working or self.seen.members or self.seen.unstarted)

    @property
    def is_needed(self) -> bool:
        return self.has_tasks or self.seen.holds_results

    @property
    def is_fit(self) -> bool:
        """Whether it can take over from another."""
        seen = self.seen
        return not (self.is_silent or seen.paused or seen.is_occupied) and bool(
            seen.has_free_thread or seen.working
        )

    @property
    def is_working(self) -> bool:
        """Whether it runs one of our tasks. It may have fallen silent before it could say so."""
        if not self.is_silent:
            return bool(self.seen.working)
        return self.has_tasks and not self.is_stuck and self.lifeless < self.quiet

    @property
    def is_stuck(self) -> bool:
        seen = self.seen
        if self.is_silent:
            is_busy_for_others = seen.has_other_tasks and not (seen.working or seen.members)
            return self.is_stopped or is_busy_for_others or self.lifeless >= _DOUBT * self.patience
        if seen.is_occupied and seen.could_start and not (seen.has_free_thread or seen.working):
            return True
        return self.stalled >= self.patience and (seen.paused or seen.could_start)

    @property
    def is_hopeless(self) -> bool:
        """No task of anybody's will end and so set it free."""
        if self.is_silent:
            return self.is_stopped
        seen = self.seen
        # A worker that has only just paused may yet recover. A team's member only waits for the others.
        may_recover = seen.working or seen.has_other_tasks or (seen.unstarted and not self.is_stuck)
        return seen.paused and seen.has_free_thread and not may_recover

    def __str__(self) -> str:
        """What follows the worker's name in a message."""
        seen = self.seen
        if self.is_silent:
            return f"has not answered for {self.quiet:.0f} s" + " (its process is stopped)" * self.is_stopped
        if seen.paused:
            return "is paused" + f" near its memory limit of {in_words(seen.memory_limit)}" * bool(
                seen.memory_limit
            )
        if (seen.could_start or seen.is_occupied) and not seen.working:
            return "has all its threads held by other tasks"
        if seen.working or seen.members:
            return "is at work"
        return "does not receive its input" if seen.unstarted else "does not reply"
