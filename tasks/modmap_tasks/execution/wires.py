"""Wires: Dask's connections between workers, taken over so that a member's own thread reads and writes them.

Dask makes the connection, so it has the cluster's TLS settings and needs no further port. A message then
costs a few system calls, and a tenth of the CPU time that it would on its way through two event loops.
"""

import copyreg
import io
import pickle
import selectors
import socket
import ssl
import struct
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from modmap_tasks.execution.mailbox import MAILBOX, WATCH_SECONDS

# The wires of a team wait in the mailbox as the messages of an exchange that has this number.
WIRING_TURN = 0
# The accepting side's first message. Until it is here the other is silent, so Dask reads none of its bytes.
_GREETING = b"modmap\r\n"
# The bytes of a message's pickle, and the number of buffers that follow it.
_HEAD = struct.Struct("<QQ")
# A smaller array is cheaper to copy into the pickle than to send by itself.
_LEAST_BUFFER_BYTES = 1 << 16
_NOT_READY = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
# Unlike epoll, these take no system call to change what they wait for.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)

# It yields whenever its socket is not ready.
Transfer = Generator[None, None, Any]


class BrokenWireError(Exception):
    def __init__(self, rank: int) -> None:
        self.rank = rank


def can_wire(address: str) -> bool:
    """Dask's other protocols, such as inproc, ws and ucx, have no plain socket."""
    return address.startswith(("tcp://", "tls://"))


async def dial(worker: Any, address: str, token: str, rank: int, sender: int) -> socket.socket:
    """A wire to the member `rank`. It may be used after `await_greetings`."""
    from distributed.comm import connect

    comm = await connect(address, **worker.connection_args)
    await comm.write({"op": "modmap_wire", "token": token, "rank": rank, "sender": sender})
    return _taken_over(comm)


def accept(comm: Any, token: str, rank: int, sender: int) -> Any:
    """The worker's handler for `dial`."""
    from distributed import Status

    wire = _taken_over(comm)
    # If the other side has left, its member's next read tells.
    with suppress(OSError):
        wire.send(_GREETING)
    MAILBOX.deliver(token, rank, WIRING_TURN, sender, wire)
    return Status.dont_reply


def _taken_over(comm: Any) -> socket.socket:
    wire: socket.socket = comm.stream.socket
    # Dask and Tornado forget the connection, and leave its socket open.
    comm.stream.close_fd = lambda: None
    comm.abort()
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        # Dask's limit would also break the wire to a member that computes for long before it reads.
        wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 0)
    return wire


def await_greetings(wires: Mapping[int, socket.socket], when_quiet: Callable[[set[int]], None]) -> None:
    def greeted(wire: socket.socket) -> Transfer:
        # A worker without the handler only logs the request, and replies with a message of Dask's.
        if (yield from _filled(wire, bytearray(len(_GREETING)))) != _GREETING:
            raise ConnectionRefusedError

    _carry_out(
        wires, {(rank, selectors.EVENT_READ): greeted(wire) for rank, wire in wires.items()}, when_quiet
    )


def trade(
    wires: Mapping[int, socket.socket], messages: Sequence[Any], when_quiet: Callable[[set[int]], None]
) -> dict[int, Any]:
    """Send a message down each wire, and return the one that comes up it.

    Whenever nothing has moved for a moment, `when_quiet` gets the ranks that are awaited. It may raise.
    """
    # Often all get the same message.
    distinct = {id(messages[rank]): messages[rank] for rank in wires}
    packed = {key: _packed(message) for key, message in distinct.items()}
    transfers = {
        (rank, selectors.EVENT_WRITE): _sending(wire, packed[id(messages[rank])])
        for rank, wire in wires.items()
    }
    transfers |= {(rank, selectors.EVENT_READ): _receiving(wire) for rank, wire in wires.items()}
    results = _carry_out(wires, transfers, when_quiet)
    return {rank: results[rank, selectors.EVENT_READ] for rank in wires}


def _carry_out(
    wires: Mapping[int, socket.socket],
    transfers: dict[tuple[int, int], Transfer],
    when_quiet: Callable[[set[int]], None],
) -> dict[tuple[int, int], Any]:
    """Advance all transfers at once: two members that each wrote before they read would wait for ever."""
    results, awaited, ready = {}, dict.fromkeys(wires, 0), list(transfers)
    with _Selector() as selector:
        while True:
            for rank, event in ready:
                events = awaited[rank] | event
                try:
                    next(transfers[rank, event])
                except StopIteration as end:
                    results[rank, event] = end.value
                    events ^= event
                except OSError:
                    raise BrokenWireError(rank) from None
                if events != awaited[rank]:
                    if awaited[rank]:
                        selector.unregister(wires[rank])
                    if events:
                        selector.register(wires[rank], events, rank)
                    awaited[rank] = events
            if len(results) == len(transfers):
                return results
            while not (found := selector.select(WATCH_SECONDS)):
                when_quiet({rank for rank, events in awaited.items() if events})
            ready = [
                (key.data, event)
                for key, events in found
                for event in (selectors.EVENT_WRITE, selectors.EVENT_READ)
                if events & event
            ]


def _reduced(array: np.ndarray) -> Any:
    """NumPy's own way takes three times as long for a small array, most of it for the dtype."""
    if array.dtype.kind in "biuf" and array.flags.c_contiguous:
        return np.ndarray, (array.shape, array.dtype.str, pickle.PickleBuffer(array.data))
    return array.__reduce_ex__(5)


class _Pickler(pickle.Pickler):
    dispatch_table = copyreg.dispatch_table | {np.ndarray: _reduced}


def _packed(message: Any) -> list[memoryview]:
    large: list[memoryview] = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if memoryview(buffer).nbytes < _LEAST_BUFFER_BYTES:
            return True
        large.append(buffer.raw())
        return False

    stream = io.BytesIO()
    _Pickler(stream, 5, buffer_callback=stays_inside).dump(message)
    pickled = stream.getbuffer()
    sizes = struct.pack(f"<{len(large)}Q", *map(len, large))
    return [memoryview(b"".join([_HEAD.pack(len(pickled), len(large)), pickled, sizes])), *large]


def _sending(wire: socket.socket, pieces: Sequence[memoryview]) -> Transfer:
    for rest in pieces:
        while rest:
            try:
                rest = rest[wire.send(rest) :]
            except _NOT_READY:
                yield


def _receiving(wire: socket.socket) -> Transfer:
    length, count = _HEAD.unpack((yield from _filled(wire, bytearray(_HEAD.size))))
    pickled = yield from _filled(wire, bytearray(length + 8 * count))
    buffers = []
    for size in struct.unpack_from(f"<{count}Q", pickled, length):
        buffers.append((yield from _filled(wire, np.empty(size, np.uint8))))
    return pickle.loads(pickled, buffers=buffers)


def _filled(wire: socket.socket, buffer: Any) -> Transfer:
    rest = memoryview(buffer)
    while rest:
        try:
            count = wire.recv_into(rest)
        except _NOT_READY:
            yield
            continue
        if not count:
            raise ConnectionResetError
        rest = rest[count:]
    return buffer
