"""The launcher's socket: who may join, which seat each node has, and when it was last heard."""

import hmac
import time
from collections.abc import Callable
from dataclasses import dataclass

import zmq

from coopnode import __version__
from coopnode.errors import BadFrameError
from coopnode.transport.addresses import is_loopback, launcher_address
from coopnode.transport.security import Keys, Transport
from coopnode.transport.sockets import Reader
from coopnode.wire.channel import Channel
from coopnode.wire.control import ORACLE, Hello, Message, Welcome, oracle_name
from coopnode.wire.frame import PROTOCOL, Kind, build, split
from coopnode.wire.values import decode
from launcher.errors import InputError
from launcher.wording import suggest

_HELLO_BYTES, _HELLO_ITEMS, _MESSAGE_ITEMS = 2**16, 8, 2**16
_REMEMBERED_SESSIONS = 4096


@dataclass(eq=False)
class Seat:
    """One agent's place, or with `index` None an oracle's. Processes come and go."""

    index: int | None
    name: str
    #: How kills count it: an agent by its index, and the oracles as None, −1, −2, …
    key: int | None
    channel: Channel | None = None
    route: bytes = b""
    heard_at: float = 0.0
    #: Where its process listens. A seat is not up before this is known.
    address: str | None = None

    def __str__(self) -> str:
        if self.index is not None:
            return f"agent {self.name}"
        return "the oracle" if self.name == ORACLE else self.name

    @property
    def title(self) -> str:
        """As it begins a sentence."""
        return str(self)[0].upper() + str(self)[1:]

    def post(self, message: Message) -> None:
        if self.channel is not None:
            self.channel.post(message)


@dataclass(frozen=True)
class Door:
    """Where the launcher listens, and what admits a node: CURVE keys, a ticket, or both."""

    host: str
    port: int
    keys: Keys | None
    ticket: bytes = b""


class Roster:
    """`on_message` hears the seated nodes. `on_replaced` is told before a newcomer takes a seat."""

    def __init__(
        self,
        names: list[str],
        door: Door,
        welcome: Callable[[str, bool], Welcome],
        message_bytes: int,
        on_message: Callable[[Seat, Message], None],
        on_replaced: Callable[[Seat], None],
        oracles: int = 1,
    ) -> None:
        self.agents = [Seat(index, name, index) for index, name in enumerate(names)]
        self.oracles = [Seat(None, oracle_name(i), -i or None) for i in range(oracles)]
        self.seats = [*self.oracles, *self.agents]
        self._by_name = {(seat.index is None, seat.name): seat for seat in self.seats}
        self._door, self._welcome = door, welcome
        self._on_message, self._on_replaced = on_message, on_replaced
        self._by_session: dict[bytes, Seat] = {}
        #: When each node without a seat first asked. None marks one that has lost its seat.
        self._unseated: dict[bytes, float | None] = {}
        #: How long a seated node may be silent before a newcomer can take its seat.
        self.patience_s = max(3.0, 4 * welcome("", False).beat_s)
        self.transport = Transport(door.keys)
        address = launcher_address(door.host, door.port)
        try:
            socket, self.port = self.transport.bind(zmq.ROUTER, address, message_bytes, queue=256)
        except zmq.ZMQError as error:
            self.transport.close()
            problem = f"cannot listen on {address}: {error.strerror}"
            raise InputError(f"{problem}. Choose another address with --bind.") from None
        self.reader = Reader(socket, self._on_frame, self.transport.drops)

    def oracle_of(self, k: int) -> Seat:
        """Agents are dealt to the oracles like cards."""
        return self.oracles[k % len(self.oracles)]

    def is_up(self, seat: Seat) -> bool:
        return seat.address is not None and time.monotonic() - seat.heard_at < self.patience_s

    def vacate(self, seat: Seat) -> None:
        """The seat's process is gone, or counts as gone. Nothing more is heard from it."""
        if seat.channel is not None:
            del self._by_session[seat.channel.session]
            self._remember(seat.channel.session, None)
        seat.channel, seat.address, seat.heard_at = None, None, time.monotonic()

    def close(self) -> None:
        self.reader.close(linger_ms=200)
        self.transport.close()

    def _remember(self, session: bytes, asked_at: float | None) -> None:
        self._unseated[session] = asked_at
        if len(self._unseated) > _REMEMBERED_SESSIONS:
            del self._unseated[next(iter(self._unseated))]

    def _on_frame(self, route: bytes, frame: bytes) -> None:
        header, offset = split(frame)
        body = memoryview(frame)[offset:]
        if header[0] == Kind.HELLO:
            self._on_hello(route, header, body)
            return
        session = header[1] if len(header) > 1 and type(header[1]) is bytes else b""
        seat = self._by_session.get(session)
        if seat is None or seat.channel is None:
            if self._unseated.get(session, 0) is None:
                self._refuse(route, "this node counts as lost, and its name is given up.")
                return
            raise BadFrameError("wrong token")
        # A node that reconnects has a new route.
        seat.route, seat.heard_at = route, time.monotonic()
        if (message := seat.channel.receive(header, body)) is not None:
            self._on_message(seat, message)

    def _on_hello(self, route: bytes, header: tuple[object, ...], body: memoryview) -> None:
        if header[1:2] != (PROTOCOL,):
            theirs = header[1] if len(header) > 1 else None
            self._refuse(
                route,
                f"this node speaks protocol version {theirs!r}, and the launcher version "
                f"{PROTOCOL}. Install coopswarm {__version__} on every host.",
            )
            return
        if len(body) > _HELLO_BYTES:
            raise BadFrameError("oversized")
        hello = decode(Hello, body, _HELLO_ITEMS)
        if len(hello.session) != 16 or not hmac.compare_digest(hello.ticket, self._door.ticket):
            raise BadFrameError("wrong token")
        now = time.monotonic()
        asked_at = self._unseated.get(hello.session, now)
        if hello.session in self._by_session or asked_at is None:
            return
        wanted = self.oracles if hello.is_oracle else self.agents
        if hello.name is not None:
            if (named := self._by_name.get((hello.is_oracle, hello.name))) is None:
                lacks = "the run has no oracle" if hello.is_oracle else "the graph has no node"
                mend = suggest(hello.name[:200], (seat.name for seat in wanted))
                self._refuse(route, f"{lacks} {hello.name!r:.200}. {mend}")
                return
            wanted = [named]
        seat = next((seat for seat in wanted if seat.channel is None), None)
        if seat is None:
            seat = min(wanted, key=lambda seat: seat.heard_at)
            # A holder that has died is told from a live one by listening for a while.
            if now - seat.heard_at < self.patience_s:
                self._remember(hello.session, asked_at)
                if seat.heard_at > asked_at + 0.5:
                    self._refuse(route, _taken(hello))
                return
            self._on_replaced(seat)
        self._seat(seat, hello.session, route)

    def _seat(self, seat: Seat, session: bytes, route: bytes) -> None:
        self._unseated.pop(session, None)
        self._by_session[session] = seat
        seat.route, seat.heard_at = route, time.monotonic()
        seat.channel = Channel(
            session, lambda frame: self.reader.send(frame, seat.route), _MESSAGE_ITEMS
        )
        seat.post(self._welcome(seat.name, not is_loopback(self._door.host)))

    def _refuse(self, route: bytes, reason: str) -> None:
        self.reader.send(build((Kind.REFUSAL,), reason.encode(errors="replace")), route)


def _taken(hello: Hello) -> str:
    if hello.is_oracle and hello.name is None:
        return "each oracle's place is taken by a live node. `serve --oracles` sets their number."
    if hello.name is None:
        return "every name is taken by a live node. Start no more agents than the graph has nodes."
    return f"the name {hello.name!r} is taken by a live node. Choose another, or leave out --name."
