"""The launcher's socket: who may join, which member each process is, and when it was last heard."""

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
class Member:
    """One agent's place, or with `index` None an oracle's. Processes come and go."""

    index: int | None
    name: str
    #: How kills count it: an agent by its index, and the oracles as None, −1, −2, …
    key: int | None
    channel: Channel | None = None
    route: bytes = b""
    heard_at: float = 0.0
    #: Where its process listens. A member is not up before this is known.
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
class Endpoint:
    """Where the launcher listens, and what admits a node: CURVE keys, a ticket, or both."""

    host: str
    port: int
    keys: Keys | None
    ticket: bytes = b""


class Registry:
    """`on_message` hears the members. `on_replaced` is told before a newcomer replaces one."""

    def __init__(
        self,
        names: list[str],
        endpoint: Endpoint,
        welcome: Callable[[str, bool], Welcome],
        message_bytes: int,
        on_message: Callable[[Member, Message], None],
        on_replaced: Callable[[Member], None],
        oracles: int = 1,
    ) -> None:
        self.agents = [Member(index, name, index) for index, name in enumerate(names)]
        self.oracles = [Member(None, oracle_name(i), -i or None) for i in range(oracles)]
        self.members = [*self.oracles, *self.agents]
        self._by_name = {(member.index is None, member.name): member for member in self.members}
        self._endpoint, self._welcome = endpoint, welcome
        self._on_message, self._on_replaced = on_message, on_replaced
        self._by_session: dict[bytes, Member] = {}
        #: When each node that is no member first asked. None marks one that was replaced.
        self._unregistered: dict[bytes, float | None] = {}
        #: How long a registered node may be silent before a newcomer can replace it.
        self.patience_s = max(3.0, 4 * welcome("", False).beat_s)
        self.transport = Transport(endpoint.keys)
        address = launcher_address(endpoint.host, endpoint.port)
        try:
            socket, self.port = self.transport.bind(zmq.ROUTER, address, message_bytes, queue=256)
        except zmq.ZMQError as error:
            self.transport.close()
            problem = f"cannot listen on {address}: {error.strerror}"
            raise InputError(f"{problem}. Choose another address with --bind.") from None
        self.reader = Reader(socket, self._on_frame, self.transport.drops)

    def oracle_of(self, k: int) -> Member:
        """Agents are dealt to the oracles like cards."""
        return self.oracles[k % len(self.oracles)]

    def is_up(self, member: Member) -> bool:
        return member.address is not None and time.monotonic() - member.heard_at < self.patience_s

    def vacate(self, member: Member) -> None:
        """The member's process is gone, or counts as gone. Nothing more is heard from it."""
        if member.channel is not None:
            del self._by_session[member.channel.session]
            self._remember(member.channel.session, None)
        member.channel, member.address, member.heard_at = None, None, time.monotonic()

    def close(self) -> None:
        self.reader.close(linger_ms=200)
        self.transport.close()

    def _remember(self, session: bytes, asked_at: float | None) -> None:
        self._unregistered[session] = asked_at
        if len(self._unregistered) > _REMEMBERED_SESSIONS:
            del self._unregistered[next(iter(self._unregistered))]

    def _on_frame(self, route: bytes, frame: bytes) -> None:
        header, offset = split(frame)
        body = memoryview(frame)[offset:]
        if header[0] == Kind.HELLO:
            self._on_hello(route, header, body)
            return
        session = header[1] if len(header) > 1 and type(header[1]) is bytes else b""
        member = self._by_session.get(session)
        if member is None or member.channel is None:
            if self._unregistered.get(session, 0) is None:
                self._refuse(route, "this node counts as lost, and its name is given up.")
                return
            raise BadFrameError("wrong token")
        # A node that reconnects has a new route.
        member.route, member.heard_at = route, time.monotonic()
        if (message := member.channel.receive(header, body)) is not None:
            self._on_message(member, message)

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
        if len(hello.session) != 16 or not hmac.compare_digest(hello.ticket, self._endpoint.ticket):
            raise BadFrameError("wrong token")
        now = time.monotonic()
        asked_at = self._unregistered.get(hello.session, now)
        if hello.session in self._by_session or asked_at is None:
            return
        wanted = self.oracles if hello.is_oracle else self.agents
        if hello.name is not None:
            if (named := self._by_name.get((hello.is_oracle, hello.name))) is None:
                lacks = "the run has no oracle" if hello.is_oracle else "the graph has no node"
                fix = suggest(hello.name[:200], (member.name for member in wanted))
                self._refuse(route, f"{lacks} {hello.name!r:.200}. {fix}")
                return
            wanted = [named]
        member = next((member for member in wanted if member.channel is None), None)
        if member is None:
            member = min(wanted, key=lambda member: member.heard_at)
            # A holder that has died is told from a live one by listening for a while.
            if now - member.heard_at < self.patience_s:
                self._remember(hello.session, asked_at)
                if member.heard_at > asked_at + 0.5:
                    self._refuse(route, _taken(hello))
                return
            self._on_replaced(member)
        self._member(member, hello.session, route)

    def _member(self, member: Member, session: bytes, route: bytes) -> None:
        self._unregistered.pop(session, None)
        self._by_session[session] = member
        member.route, member.heard_at = route, time.monotonic()
        member.channel = Channel(
            session, lambda frame: self.reader.send(frame, member.route), _MESSAGE_ITEMS
        )
        member.post(self._welcome(member.name, not is_loopback(self._endpoint.host)))

    def _refuse(self, route: bytes, reason: str) -> None:
        self.reader.send(build((Kind.REFUSAL,), reason.encode(errors="replace")), route)


def _taken(hello: Hello) -> str:
    if hello.is_oracle and hello.name is None:
        return "each oracle's place is taken by a live node. `serve --oracles` sets their number."
    if hello.name is None:
        return "every name is taken by a live node. Start no more agents than the graph has nodes."
    return f"the name {hello.name!r} is taken by a live node. Choose another, or leave out --name."
