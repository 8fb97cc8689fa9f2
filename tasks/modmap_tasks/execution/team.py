"""Teams: one task on each worker, all running at once and passing data directly to one another.

The scheduler then starts one task a worker for a whole round of iterations. The messages travel over
connections that the workers make to one another, so they use the cluster's TLS settings and no further port.
"""

import asyncio
import socket
import time
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import closing
from typing import Any, NamedTuple

from modmap_tasks.execution import wires
from modmap_tasks.execution.mailbox import MAILBOX, WATCH_SECONDS

# After this share of its patience, a waiting member makes sure that it can still reach the others.
_QUIET_SHARE = 1 / 8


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
    """One task's place in a team on a cluster.

    Teams in a row have one `token`, and so use the same wires, until one fails or their workers change.
    """

    token: str
    rank: int
    addresses: tuple[str, ...]
    threads: int
    # Seconds for another worker to answer. That needs only its event loop, which is never busy.
    patience: float


class Parcel:
    """Dask pickles this whole, with its arrays as frames of their own. A plain list it would take apart."""

    def __init__(self, content: Any) -> None:
        self.content = content


def open_mailbox(dask_worker: Any) -> str:
    """Returns the id of the process, since one that replaces it at this address has no mailbox."""
    dask_worker.handlers.update(
        modmap_deliver=MAILBOX.deliver, modmap_wire=wires.accept, modmap_abandon=abandon
    )
    return str(dask_worker.id)


def abandon(prefix: str) -> None:
    """Drop the messages and wires of the teams whose tokens start so, and end the members that wait."""
    MAILBOX.close(prefix)


class ClusterTeam(Team):
    is_local = False

    def __init__(self, member: Member, pool: Executor | None, worker: Any) -> None:
        super().__init__(pool)
        self.rank, self.size = member.rank, len(member.addresses)
        self._member, self._worker, self._turn = member, worker, 0
        self._task = worker.state.tasks[worker.get_current_task()]
        # Each member starts with the one after it, so that not all write to the same one first.
        self._others = [(self.rank + step) % self.size for step in range(1, self.size)]
        self._is_wired = all(map(wires.can_wire, member.addresses))
        self._wires: dict[int, socket.socket] = {}
        self._quiet_since = 0.0

    def exchange(self, messages: Sequence[Any]) -> list[Any]:
        self._turn += 1
        self._quiet_since = time.monotonic()
        received = self._by_wire(messages) if self._is_wired else self._by_mail(messages)
        return [messages[rank] if rank == self.rank else received[rank] for rank in range(self.size)]

    def close(self) -> None:
        """Leave the wires to the next team. Closed after an error, they would make it look like a loss."""
        for rank, wire in self._wires.items():
            MAILBOX.deliver(self._member.token, self.rank, wires.WIRING_TURN, rank, wire)

    def _by_wire(self, messages: Sequence[Any]) -> dict[int, Any]:
        try:
            if self._turn == 1:
                self._connect()
            return wires.trade(self._wires, messages, self._look_up)
        except wires.BrokenWireError as error:
            raise self._unreached(error.rank) from None

    def _connect(self) -> None:
        """Take the wires of the last team. The first team dials those of higher rank."""
        token, addresses = self._member.token, self._member.addresses
        known = MAILBOX.senders((token, self.rank, wires.WIRING_TURN))
        self._wires = self._with_each(
            [rank for rank in self._others if rank > self.rank and rank not in known],
            lambda rank: wires.dial(self._worker, addresses[rank], token, rank, self.rank),
        )
        deadline = time.monotonic() + self._member.patience

        def when_quiet(ranks: set[int]) -> None:
            self._end_if_given_up()
            if time.monotonic() > deadline:
                raise self._unreached(min(ranks), is_late=True)

        wires.await_greetings(self._wires, when_quiet)
        self._wires |= self._collect(wires.WIRING_TURN, len(self._others) - len(self._wires))
        self._wires = {rank: self._wires[rank] for rank in self._others}

    def _by_mail(self, messages: Sequence[Any]) -> dict[int, Any]:
        from distributed.protocol import to_serialize

        async def send(rank: int) -> None:
            envelope = {"token": self._member.token, "rank": rank, "turn": self._turn, "sender": self.rank}
            peer = self._worker.rpc(self._member.addresses[rank])
            # A worker without a mailbox only logs the message, and replies with nothing.
            if not await peer.modmap_deliver(message=to_serialize(Parcel(messages[rank])), **envelope):
                raise ConnectionRefusedError

        self._with_each(self._others, send)
        return {rank: parcel.content for rank, parcel in self._collect(self._turn, len(self._others)).items()}

    def _collect(self, turn: int, count: int) -> Mapping[int, Any]:
        # The others may compute for any time. The driver watches them, and gives up a team that is stuck.
        while (held := MAILBOX.take((self._member.token, self.rank, turn), count)) is None:
            self._end_if_given_up()
        return held

    def _look_up(self, awaited: set[int]) -> None:
        """A wire that the network has cut is as silent as one to a member that still computes."""
        self._end_if_given_up()
        if time.monotonic() - self._quiet_since > _QUIET_SHARE * self._member.patience:
            self._with_each(list(awaited), lambda rank: self._worker.rpc(self._member.addresses[rank]).echo())
            self._quiet_since = time.monotonic()

    def _with_each(self, ranks: Sequence[int], call: Callable[[int], Awaitable[Any]]) -> dict[int, Any]:
        """Make the `call` for each rank, all at once on the worker's loop."""

        async def with_one(rank: int) -> Any:
            try:
                async with asyncio.timeout(self._member.patience):
                    return await call(rank)
            except OSError as error:
                raise self._unreached(rank, is_late=isinstance(error, TimeoutError)) from None

        async def with_all() -> list[Any]:
            return await asyncio.gather(*map(with_one, ranks))

        if not ranks:
            return {}
        calls = asyncio.run_coroutine_threadsafe(with_all(), self._worker.loop.asyncio_loop)
        try:
            while not wait([calls], WATCH_SECONDS).done:
                self._end_if_given_up()
        finally:
            calls.cancel()
        return dict(zip(ranks, calls.result(), strict=True))

    def _unreached(self, rank: int, *, is_late: bool = False) -> PeerLostError:
        addresses, within = self._member.addresses, f" within {self._member.patience:.0f} s" * is_late
        return PeerLostError(
            f"the worker {addresses[rank]} took no data from the worker {addresses[self.rank]}{within}"
        )

    def _end_if_given_up(self) -> None:
        # Dask cancels the tasks of a driver that was killed.
        is_cancelled = self._task.state == "cancelled" or self._worker.status.name in ("closing", "closed")
        if is_cancelled or MAILBOX.is_closed(self._member.token):
            abandon(self._member.token)
            raise PeerLostError(f"the worker {self._member.addresses[self.rank]} left the step")


def serve(member: Member, function: Callable[..., Any], *args: Any) -> Parcel:
    """The task of one member."""
    from distributed import get_worker, secede

    # A member that waits must not keep the worker from other tasks: its own team may need them first.
    secede()
    with (
        ThreadPoolExecutor(member.threads, "modmap") as pool,
        closing(ClusterTeam(member, pool if member.threads > 1 else None, get_worker())) as team,
    ):
        return Parcel(function(team, *args))
