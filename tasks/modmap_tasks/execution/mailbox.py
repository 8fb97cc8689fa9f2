"""What reaches a worker for the members of teams, until they take it."""

import socket
import threading
from collections import deque
from typing import Any

# Whoever waits for a peer looks up this often, to see whether its team was given up.
WATCH_SECONDS = 0.5

# A team's token, the rank of the member that takes it, and the number of the exchange.
Slot = tuple[str, int, int]


class Mailbox:
    """Holds messages, and the sockets between members while no member uses them."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._held: dict[Slot, dict[int, Any]] = {}
        self._closed: deque[str] = deque(maxlen=1000)

    def deliver(self, token: str, rank: int, turn: int, sender: int, message: Any) -> bool:
        with self._changed:
            if self.is_closed(token):
                _discard(message)
            else:
                self._held.setdefault((token, rank, turn), {})[sender] = message
                self._changed.notify_all()
        return True

    def take(self, slot: Slot, count: int) -> dict[int, Any] | None:
        """What `count` senders have delivered, by their ranks. None if it is not all here within a moment."""
        with self._changed:
            if self._changed.wait_for(lambda: len(self._held.get(slot, ())) == count, WATCH_SECONDS):
                return self._held.pop(slot, {})
            return None

    def senders(self, slot: Slot) -> set[int]:
        with self._changed:
            return set(self._held.get(slot, ()))

    def is_closed(self, token: str) -> bool:
        with self._changed:
            return token.startswith(tuple(self._closed))

    def close(self, prefix: str) -> None:
        """Drop what is held, and what still comes, for all tokens that start with the `prefix`."""
        with self._changed:
            self._closed.append(prefix)
            for slot in [slot for slot in self._held if slot[0].startswith(prefix)]:
                for message in self._held.pop(slot).values():
                    _discard(message)


def _discard(message: Any) -> None:
    if isinstance(message, socket.socket):
        message.close()


MAILBOX = Mailbox()
