"""What the rounds have in common under both clocks: pulling, sending, asking again and logging.

A round loop is given frames, orders and beats, and answers through its `AgentIO` and its channel.
It has no socket or clock of its own, so a test can act as the network.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

from coopnode.core.journal import Journal, Log
from coopnode.core.streams import Stream, derive_key
from coopnode.errors import BadFrameError
from coopnode.plugins import make_agent
from coopnode.transport.silence import Silences
from coopnode.wire.channel import NOBODY, THE_ORACLE, WINDOW_BYTES, Channel
from coopnode.wire.control import AgentSetup, AgentStatus, Finished, LogReport, Message, Welcome
from coopnode.wire.data import DataCodec, NeighbourFrame
from coopnode.wire.frame import Buffer
from coopnode.wire.states import restore, saved


class AgentIO(Protocol):
    """An agent's ways out. A link of None leads to the oracle. Any frame may be lost."""

    def ask(self, pull: bytes) -> None: ...

    def send(self, link: int, frame: bytes) -> None: ...

    def move(self, link: int | None, address: str | None) -> None:
        """The other end is now at this address, or down."""

    def redial(self, link: int | None) -> None:
        """Replace the connection, which seems to have been dropped in silence."""

    def now(self) -> float: ...

    def call_at(self, when: float, action: Callable[[], None]) -> None:
        """Act at this time or later, unless the epoch has ended."""

    def die(self, t: int) -> None: ...

    def count_drop(self, reason: str) -> None: ...


class RoundLoop(ABC):
    """Runs one epoch. A subclass decides when a round begins and when it ends."""

    def __init__(self, setup: AgentSetup, welcome: Welcome, channel: Channel, io: AgentIO) -> None:
        self.channel, self.io, self.welcome = channel, io, welcome
        self.epoch, self._kill_at = setup.epoch, setup.kill_at
        self.spec = spec = setup.spec
        self.agent = make_agent(spec)
        if setup.state is not None:
            restore(self.agent, setup.state)
        self.journal = Journal(self.agent)
        setting = spec.setting
        self.codec = DataCodec(
            welcome.token, setting.arms, setting.trials, spec.rounds, spec.message_bytes
        )
        self._link_to = {neighbour.index: link for link, neighbour in enumerate(spec.neighbours)}
        self._jitter = [
            Stream(derive_key(n.key, "jitter")) if n.inbound.jitter_s else None
            for n in spec.neighbours
        ]
        self.link_epochs = [peer.epoch for peer in setup.addresses]
        #: The pull that the oracle has yet to answer.
        self.pull: bytes | None = None
        #: Whether this round's frames are out, so that only its end remains.
        self.offered = False
        #: While someone watches, the launcher gets a status of each round that this divides.
        self.status_every = 0
        self._paused = self._finished = False
        self._beats = self._round_at_beat = 0
        self._silences = Silences[int | None](welcome.beat_s, welcome.timeout_s)
        #: For each link whose other end has said that it lacks our frames: the beat when it did.
        self._resend_requests: dict[int, int] = {}

    @abstractmethod
    def on_order(self, order: Message) -> None:
        """Act on the launcher's `Start`, or on what it says later in the epoch."""

    @abstractmethod
    def on_offered(self, frames: list[bytes]) -> None:
        """This round's frames have been sent, one on each link."""

    @abstractmethod
    def on_frame(self, link: int, frame: NeighbourFrame) -> None:
        """A valid frame has come on this link."""

    @abstractmethod
    def on_silence(self, stuck: bool) -> list[int]:
        """At a beat: the links whose frames are overdue. `stuck` if no round has ended since."""

    def must_pause(self) -> bool:
        """Whether too much is being kept for a launcher that does not answer."""
        return self.channel.kept_bytes > WINDOW_BYTES

    def begin_round(self) -> None:
        t = self.agent.t
        if t > self.spec.rounds:
            self.hand_over(with_outcome=True)
        elif self._kill_at is not None and t >= self._kill_at:
            self.io.die(self._kill_at)
        elif self.must_pause():
            self._paused = True
        else:
            self.pull = self.codec.pull(self.epoch, self.spec.index, t, self.agent.choose())
            self.io.ask(self.pull)

    def on_reward(self, data: bytes) -> None:
        t, rewards = self.codec.read_reward(data)
        if t != self.agent.t or self.pull is None:
            return
        self.pull = None
        frames: list[bytes] = []
        messages, epochs, send = self.agent.learn(rewards), self.link_epochs, self.io.send
        for link, message in enumerate(messages):
            # Links of one weight mostly get the very same message, which is encoded once.
            if not link or message is not messages[link - 1] or epochs[link] != epochs[link - 1]:
                frame = self.codec.round(epochs[link], self.spec.index, t, message)
            frames.append(frame)
            send(link, frame)
        self.offered = True
        self.on_offered(frames)

    def on_neighbour(self, data: Buffer) -> None:
        frame = self.codec.read_neighbour(data)
        link = self._link_to.get(frame.sender)
        if link is None:
            raise BadFrameError("not a neighbour")
        if frame.epoch != self.link_epochs[link]:
            raise BadFrameError("other epoch")
        self.on_frame(link, frame)
        if frame.again:
            self._resend_requests[link] = self._beats

    def after_latency(self, link: int, frame: NeighbourFrame, deliver: Callable[..., None]) -> None:
        """Deliver the frame once the link's latency has passed. Frames wait side by side."""
        faults, jitter = self.agent.links[link].faults.at(frame.round), self._jitter[link]
        wait_s = faults.latency_s
        if jitter is not None:
            wait_s += jitter.at(frame.round).uniform(-faults.jitter_s, faults.jitter_s)
        if wait_s > 0 and (when := self.arrival(frame.round, wait_s)) > self.io.now():
            self.io.call_at(when, lambda: deliver(link, frame))
        else:
            deliver(link, frame)

    def arrival(self, sent: int, latency_s: float) -> float:
        """When a frame of round `sent` that has just come is to be delivered."""
        return self.io.now() + latency_s

    def end_round(self) -> bool:
        """True if a log is due."""
        t = self.agent.t
        self.agent.finish()
        self.offered = False
        # The powers of two give a picture before the launcher knows the pace.
        if (every := self.status_every) and (
            not t % every or t == self.spec.rounds or (t < every and t.bit_count() == 1)
        ):
            traffic = tuple((link.tally.delivered, link.tally.lost) for link in self.agent.links)
            self.channel.post(
                AgentStatus(
                    self.epoch, t, self.agent.consensus.x[..., :1], traffic, self.journal.trust()
                )
            )
        return self.journal.note()

    def take_log(self) -> Log:
        due = self.journal.at_checkpoint
        return self.journal.take(saved(self.agent, self.welcome.state_bytes) if due else None)

    def on_beat(self) -> None:
        """Ask again for what is missing, and replace the connections on which that is in vain."""
        self.hand_over(with_outcome=False)
        self._beats, t = self._beats + 1, self.agent.t
        stuck, self._round_at_beat = self._round_at_beat == t, t
        # A neighbour's beats drift against ours, so its request counts for two.
        silent: set[int | None] = {
            k for k, at in self._resend_requests.items() if at + 2 >= self._beats
        }
        waiting_for = NOBODY
        for link in self.on_silence(stuck):
            self.io.send(link, self.codec.again(self.link_epochs[link], self.spec.index, t))
            silent.add(link)
            waiting_for = self.spec.neighbours[link].index
        if stuck and self.pull is not None:
            silent.add(None)
        for flow in self._silences.overdue(silent):
            self.io.redial(flow)
        if stuck and self.pull is not None:
            self.channel.resent += 1
            self.io.ask(self.pull)
            waiting_for = THE_ORACLE
        self.channel.status = (t, waiting_for if stuck else NOBODY)

    def on_acknowledged(self) -> None:
        if self._paused:
            self._paused = False
            self.begin_round()

    def hand_over(self, with_outcome: bool) -> None:
        if self.journal.rounds_held:
            self.channel.post(LogReport(self.epoch, self.journal.take()))
        if with_outcome and not self._finished:
            self._finished = True
            if self.offered:
                self.agent.consensus.settle(self.agent.t)
            self.channel.post(Finished(self.epoch, self.journal.outcome()))
