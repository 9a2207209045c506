"""What the agent's process and the oracle's share: joining, beats, deadlines and leaving."""

import asyncio
import logging
import os
import time
from abc import ABC, abstractmethod
from typing import Any

import zmq

from coopnode.errors import BadFrameError, JoinError
from coopnode.net.joining import JoinOptions, watch_handshakes
from coopnode.plugins import describe
from coopnode.system.signals import KILLED, end_now
from coopnode.transport.addresses import (
    ANYWHERE,
    IPC,
    address_towards,
    endpoint,
    is_loopback,
    launcher_address,
)
from coopnode.transport.security import Transport
from coopnode.transport.silence import Silences
from coopnode.transport.sockets import Reader, redial
from coopnode.wire.channel import Channel
from coopnode.wire.control import (
    Failed,
    Farewell,
    Hello,
    Kill,
    KillNotice,
    Listening,
    Message,
    Stop,
    Welcome,
)
from coopnode.wire.frame import PROTOCOL, Kind, build, split
from coopnode.wire.values import encode

logger = logging.getLogger("coopnode")

_HELLO_S = 1.0
_LEAVE_S = 5.0


class Node(ABC):
    """Made inside a running loop. `run` returns the exit status, or raises `JoinError`."""

    welcome: Welcome

    def __init__(self, options: JoinOptions) -> None:
        self._options = options
        self._launcher = launcher_address(options.host, options.port)
        self.loop = asyncio.get_running_loop()
        self.transport = Transport(options.keys)
        self._control = Reader(
            self.transport.client(zmq.DEALER, queue=4096), self._on_frame, self.transport.drops
        )
        self.channel = Channel(os.urandom(16), self._control.send)
        #: False once the node has stopped running, and only waits to be acknowledged.
        self.active = True
        self._joined = False
        self._heard_at = time.monotonic()
        self._status = 0
        self._ended: asyncio.Future[int] = self.loop.create_future()

    @abstractmethod
    def listen(self, address: str) -> int:
        """Bind the node's own socket, and return its port."""

    @abstractmethod
    def handle(self, message: Message) -> None:
        """Act on a message from the launcher."""

    def on_beat(self) -> None:  # noqa: B027
        """Do what is periodic, before each beat."""

    def hand_over(self, with_outcome: bool) -> None:  # noqa: B027
        """Post all rounds so far, before the node leaves."""

    def on_acknowledged(self) -> None:  # noqa: B027
        """The launcher has been heard, so the channel may have room again."""

    async def run(self) -> int:
        self.loop.set_exception_handler(self._on_error)
        socket = self._control.socket
        monitor = socket.get_monitor_socket() if self._options.keys else None
        logger.info("joining the launcher at %s", self._launcher)
        socket.connect(endpoint(self._launcher))
        self._say_hello(time.monotonic() + self._options.wait_s)
        if monitor is not None:
            watch = asyncio.create_task(watch_handshakes(socket, monitor, self._launcher))
            either: list[asyncio.Future[Any]] = [watch, self._ended]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if watch.done():
                watch.result()
        return await self._ended

    def whole_address(self, address: str) -> str:
        """A node beside the launcher is reached where the launcher is."""
        return self._options.host + address if address.startswith(":") else address

    def die(self, t: int | None) -> None:
        """A kill that was asked for: tell the launcher so, and then take a real SIGKILL."""
        logger.info(
            "killed %s", "by hand" if t is None else f"at round {t}, as the experiment asks"
        )
        self._leave(KillNotice(t), KILLED)

    def _say_hello(self, deadline: float) -> None:
        if self._joined:
            return
        if time.monotonic() > deadline:
            raise JoinError(
                f"no launcher answered at {self._launcher} within {self._options.wait_s:g} s. "
                "Check that `coopswarm serve` runs there, or raise --wait."
            )
        wish = self._options
        hello = Hello(self.channel.session, wish.ticket, wish.is_oracle, wish.name)
        self._control.send(build((Kind.HELLO, PROTOCOL), encode(hello)))
        self.loop.call_later(_HELLO_S, self._say_hello, deadline)

    def _on_frame(self, frame: bytes) -> None:
        header, offset = split(frame)
        if header[0] == Kind.REFUSAL:
            raise JoinError(f"the launcher refused: {frame[offset:].decode(errors='replace')}")
        if header[1:2] != (self.channel.session,):
            raise BadFrameError("wrong token")
        self._heard_at = time.monotonic()
        try:
            message = self.channel.receive(header, memoryview(frame)[offset:])
        except BadFrameError as error:
            # It would be sent again for ever, and nothing after it would be heard.
            raise RuntimeError(f"the launcher's message cannot be read: {error}") from None
        if not self.active:
            if not self.channel.kept_bytes:
                self._end(self._status)
        elif isinstance(message, Welcome):
            self._on_welcome(message)
        elif isinstance(message, Stop):
            logger.info("stopping: %s", message.reason)
            self._leave(Farewell(dict(self.transport.drops), self.channel.resent), 0)
        elif isinstance(message, Kill):
            self.die(None)
        elif message is not None:
            self.handle(message)
        elif self._joined:
            self.on_acknowledged()
        else:
            self.channel.beat()  # The welcome was lost, and this reports the gap.

    def _on_welcome(self, welcome: Welcome) -> None:
        self.welcome, self._joined = welcome, True
        self._silences = Silences[str](welcome.beat_s, welcome.timeout_s)
        if self._options.host.startswith(IPC):
            self.listen(address := f"{self._options.host}/{os.getpid()}")
            logger.info("joined as %r, listening on %s", welcome.name, address)
        else:
            address = self._listen_on_tcp()
        self.channel.post(Listening(address))
        self.loop.call_later(welcome.beat_s, self._beat)

    def _listen_on_tcp(self) -> str:
        """Returns the address for others to connect to."""
        welcome, wish = self.welcome, self._options
        host, port = wish.bind or (address_towards(wish.host), 0)
        public = address_towards(wish.host) if host == ANYWHERE else host
        if welcome.wide and is_loopback(public) and (wish.bind is None or host == ANYWHERE):
            # Beside the launcher, whose public address only the other hosts know.
            host, public = ANYWHERE, ""
        try:
            port = self.listen(f"{host}:{port}")
        except zmq.ZMQError as error:
            message = f"cannot listen on {host}:{port}: {error.strerror}. Check --bind."
            raise JoinError(message) from None
        logger.info("joined as %r, listening on %s:%d", welcome.name, public or host, port)
        if wish.advertise:
            public, port = wish.advertise[0], wish.advertise[1] or port
            logger.info("peers are told to connect to %s:%d", public, port)
        return f"{public}:{port}"

    def _beat(self) -> None:
        self.loop.call_later(self.welcome.beat_s, self._beat)
        self._control.drain()  # This process may have been the one that was stopped.
        if self._launcher_is_gone():
            logger.error("the launcher at %s has gone silent; leaving", self._launcher)
            self._end(1)
            return
        unheard = time.monotonic() - self._heard_at > 2 * self.welcome.beat_s
        # Nothing stands between a local node and its launcher, which can only be stopped.
        if self._silences.overdue([self._launcher] * (unheard and not self._options.parent)):
            logger.info("no word from the launcher; connecting anew")
            redial(self._control.socket, self._launcher)
        if self.active:
            self.on_beat()
        self.channel.beat()

    def _launcher_is_gone(self) -> bool:
        if self._options.parent is not None:
            return os.getppid() != self._options.parent
        return time.monotonic() - self._heard_at > self.welcome.timeout_s + 2 * self.welcome.beat_s

    def _on_error(self, _loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        error = context.get("exception") or RuntimeError(context["message"])
        if isinstance(error, JoinError):
            if not self._ended.done():
                self._ended.set_exception(error)
            return
        text = describe(error)
        logger.error("%s", text)
        if self.active and self._joined:
            self._leave(Failed(text.encode(errors="replace").decode()), 1)
        else:
            self._end(1)

    def _leave(self, last_word: Message, status: int) -> None:
        """Stay until the last word is acknowledged, or for a few seconds."""
        self.active, self._status = False, status
        self.loop.call_later(max(_LEAVE_S, 4 * self.welcome.beat_s), self._end, status)
        self.hand_over(with_outcome=status == 0)
        self.channel.post(last_word)

    def _end(self, status: int) -> None:
        if status < 0:
            end_now(status)
        if not self._ended.done():
            self._ended.set_result(status)
