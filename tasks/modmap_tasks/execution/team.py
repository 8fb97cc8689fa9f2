"""Teams: one task on each worker, all running at once and passing data directly to one another.

The scheduler then starts one task a worker for a whole round of iterations. The messages travel over the
workers' own connections, so they use the cluster's TLS settings and need no further port.
"""

import asyncio
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

from modmap_tasks.execution.location import Location

_WATCH_SECONDS = 0.5


class PeerLostError(Exception):
    """Another member of the team is gone. The driver starts the team's work again."""


class Team:
    """A team of one, in the driver's process. A member works with the threads of its `pool`."""

    rank, size, is_local = 0, 1, True

    def __init__(self, pool: Executor | None) -> None:
        self._pool = pool

    def map(self, function: Callable[..., Any], *items: Iterable[Any]) -> list[Any]:
        return list((self._pool.map if self._pool else map)(function, *items))

    def exchange(self, messages: Sequence[Any]) -> list[Any]:
        """Send each member its message, and return what each sent here. All members must call it alike."""
        return list(messages)


class Member(NamedTuple):
    """One task's place in a team on a cluster. `token` names this attempt at the team's work."""

    token: str
    rank: int
    addresses: tuple[str, ...]
    threads: int
    # Where it leaves its result. A task's own result would be lost with its worker, and cannot be redone
    # alone.
    result: Location
    # Seconds for another worker to take a message. That needs only its event loop, which is never busy.
    patience: float


class _Message:
    """Dask pickles this whole, with its arrays as frames of their own. A plain list it would take apart."""

    def __init__(self, content: Any) -> None:
        self.content = content


class _Mailbox:
    """The messages that have reached this process, until their members take them."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._messages: dict[tuple[str, int, int], dict[int, Any]] = {}
        self._closed: deque[str] = deque(maxlen=1000)

    def deliver(self, token: str, rank: int, turn: int, sender: int, message: Any) -> bool:
        with self._changed:
            if token not in self._closed:
                self._messages.setdefault((token, rank, turn), {})[sender] = message
                self._changed.notify_all()
        return True

    def take(self, key: tuple[str, int, int], count: int) -> dict[int, Any] | None:
        """None if the messages are not all here within a moment."""
        with self._changed:
            if self._changed.wait_for(lambda: len(self._messages.get(key, ())) == count, _WATCH_SECONDS):
                return self._messages.pop(key, {})
            return None

    def is_closed(self, token: str) -> bool:
        with self._changed:
            return token in self._closed

    def close(self, token: str) -> None:
        with self._changed:
            self._closed.append(token)
            self._messages = {key: held for key, held in self._messages.items() if key[0] != token}


_MAILBOX = _Mailbox()


def open_mailbox(dask_worker: Any) -> str:
    """Returns the id of the process, since one that replaces it at this address has no mailbox."""
    dask_worker.handlers["modmap_deliver"] = _MAILBOX.deliver
    return str(dask_worker.id)


def abandon(token: str) -> None:
    """Drop a team's messages, and end the members that wait for more."""
    _MAILBOX.close(token)


class ClusterTeam(Team):
    is_local = False

    def __init__(self, member: Member, pool: Executor | None, worker: Any) -> None:
        super().__init__(pool)
        self.rank, self.size = member.rank, len(member.addresses)
        self._member, self._worker, self._turn = member, worker, 0
        self._task = worker.state.tasks[worker.get_current_task()]

    def exchange(self, messages: Sequence[Any]) -> list[Any]:
        self._turn += 1
        # Each member starts with the one after it, so that not all write to the same one first.
        others = [(self.rank + step) % self.size for step in range(1, self.size)]
        sending = asyncio.run_coroutine_threadsafe(
            self._send(others, messages), self._worker.loop.asyncio_loop
        )
        try:
            while not wait([sending], _WATCH_SECONDS).done:
                self._end_if_given_up()
        finally:
            sending.cancel()
        sending.result()
        # The others may compute for any time. The driver watches them, and gives up a team that is stuck.
        while (received := _MAILBOX.take((self._member.token, self.rank, self._turn), len(others))) is None:
            self._end_if_given_up()
        return [messages[rank] if rank == self.rank else received[rank].content for rank in range(self.size)]

    async def _send(self, ranks: Sequence[int], messages: Sequence[Any]) -> None:
        await asyncio.gather(*(self._deliver(rank, messages[rank]) for rank in ranks))

    async def _deliver(self, rank: int, message: Any) -> None:
        from distributed.protocol import to_serialize

        member, peer = self._member, self._member.addresses[rank]
        envelope = {"token": member.token, "rank": rank, "turn": self._turn, "sender": self.rank}
        sealed, within = to_serialize(_Message(message)), ""
        try:
            async with asyncio.timeout(member.patience):
                # A worker without a mailbox only logs the message, and replies with nothing.
                if await self._worker.rpc(peer).modmap_deliver(message=sealed, **envelope):
                    return
        except OSError as error:
            within = f" within {member.patience:.0f} s" * isinstance(error, TimeoutError)
        sender = member.addresses[self.rank]
        raise PeerLostError(f"the worker {peer} took no data from the worker {sender}{within}")

    def _end_if_given_up(self) -> None:
        # Dask cancels the tasks of a driver that was killed.
        is_cancelled = self._task.state == "cancelled" or self._worker.status.name in ("closing", "closed")
        if is_cancelled or _MAILBOX.is_closed(self._member.token):
            abandon(self._member.token)
            raise PeerLostError(f"the worker {self._member.addresses[self.rank]} left the step")


def serve(member: Member, function: Callable[..., dict[str, Any]], *args: Any) -> None:
    """The task of one member."""
    from distributed import get_worker, secede

    # A member that waits must not keep the worker from other tasks: its own team may need them first.
    secede()
    with ThreadPoolExecutor(member.threads, "modmap") as pool:
        arrays = function(ClusterTeam(member, pool if member.threads > 1 else None, get_worker()), *args)
    with member.result.create() as stream:
        stream.write(pickle.dumps(arrays))


def result_of(member: Member) -> Any:
    return pickle.loads(member.result.read())
