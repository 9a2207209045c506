"""Messages between a node and the launcher, once each and in order, over any dropped connection.

    MESSAGE  session, number, received, name                     the encoded message
    BEAT     session, sent, received, gap, round, waiting for    nothing

A session is 16 random bytes that name one process. It begins with a HELLO, which has the protocol's
version, and may get a REFUSAL, whose body is the reason in UTF-8.

Each end keeps what the other has not acknowledged. TCP keeps order, so a number that skips ahead
shows a loss. The next beat then reports a gap, and all that was kept is sent again.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

from coopnode.errors import BadFrameError
from coopnode.wire.control import Message, read_message, write_message
from coopnode.wire.frame import Buffer, Kind, build, expect

#: An agent pauses while more than this is unacknowledged.
WINDOW_BYTES = 64 * 2**20
#: In a beat's `waiting for`, beside the indices of agents.
NOBODY, THE_ORACLE = -2, -1
_ACKNOWLEDGE_BYTES = 2**20


class Channel:
    """One end. `transmit` sends a frame, and may lose it."""

    def __init__(
        self, session: bytes, transmit: Callable[[bytes], object], max_items: int = -1
    ) -> None:
        self.session, self._transmit, self._max_items = session, transmit, max_items
        self._kept: deque[bytes] = deque()
        self._sent = self._received = self._unanswered_bytes = 0
        self._gap = False
        self.kept_bytes = 0
        self.resent = 0
        #: Our (round, whom we wait for), which beats carry, and the other end's.
        self.status = self.their_status = (0, NOBODY)

    def post(self, message: Message) -> None:
        self._sent += 1
        name, body = write_message(message)
        frame = build((Kind.MESSAGE, self.session, self._sent, self._received, name), body)
        self._kept.append(frame)
        self.kept_bytes += len(frame)
        self._transmit(frame)

    def beat(self) -> None:
        header = (Kind.BEAT, self.session, self._sent, self._received, self._gap, *self.status)
        self._gap, self._unanswered_bytes = False, 0
        self._transmit(build(header))

    def receive(self, header: tuple[Any, ...], body: Buffer) -> Message | None:
        """Take a frame of this session. The next message in order is returned."""
        if header[0] == Kind.BEAT:
            expect(header, bytes, int, int, bool, int, int)
            _, _, sent, received, gap, *status = header
            self._acknowledge(received)
            self._gap |= sent > self._received
            self.their_status = (status[0], status[1])
            if gap:
                self.resent += len(self._kept)
                for frame in self._kept:
                    self._transmit(frame)
            return None
        if header[0] != Kind.MESSAGE:
            raise BadFrameError("malformed")
        expect(header, bytes, int, int, str)
        _, _, number, received, name = header
        self._acknowledge(received)
        if number != self._received + 1:
            self._gap |= number > self._received
            return None
        message = read_message(name, body, self._max_items)
        self._received, self._gap = number, False
        self._unanswered_bytes += len(body)
        if self._unanswered_bytes > _ACKNOWLEDGE_BYTES:
            self.beat()
        return message

    def _acknowledge(self, received: int) -> None:
        while self._kept and self._sent - len(self._kept) < received:
            self.kept_bytes -= len(self._kept.popleft())
