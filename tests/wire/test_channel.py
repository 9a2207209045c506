"""Two ends of a control channel, over connections that lose, repeat and reorder frames."""

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from coopnode.wire.channel import Channel
from coopnode.wire.control import Ready
from coopnode.wire.frame import split

SIDES = st.sampled_from([0, 1])
PLACES = st.integers(0, 7)


class TwoEnds(RuleBasedStateMachine):
    """`io[side]` holds what that side has sent, and `heard[side]` what came of it."""

    def __init__(self):
        super().__init__()
        self.io, self.heard, self.posted = ([], []), ([], []), [0, 0]
        self.ends = [Channel(b"s", wire.append) for wire in self.io]

    def arrive(self, side, frame):
        header, offset = split(frame)
        if message := self.ends[1 - side].receive(header, frame[offset:]):
            self.heard[side].append(message.epoch)

    @rule(side=SIDES)
    def post(self, side):
        self.ends[side].post(Ready(self.posted[side]))
        self.posted[side] += 1

    @rule(side=SIDES)
    def beat(self, side):
        self.ends[side].beat()

    @precondition(lambda self: any(self.io))
    @rule(side=SIDES, place=PLACES, fate=st.sampled_from(["arrives", "is lost", "comes twice"]))
    def carry(self, side, place, fate):
        """A later frame can overtake, on a new connection, those that the old one still holds."""
        side = side if self.io[side] else 1 - side
        wire = self.io[side]
        frame = wire[place % len(wire)] if fate == "comes twice" else wire.pop(place % len(wire))
        if fate != "is lost":
            self.arrive(side, frame)

    @rule(side=SIDES)
    def drop_the_connection(self, side):
        self.io[side].clear()

    @rule()
    def three_beats_on_a_sound_connection_make_up_for_everything(self):
        for side in (0, 1) * 3:
            self.ends[side].beat()
            while any(self.io):
                sender = 0 if self.io[0] else 1
                self.arrive(sender, self.io[sender].pop(0))
        assert [len(heard) for heard in self.heard] == self.posted
        assert [end.kept_bytes for end in self.ends] == [0, 0]

    @invariant()
    def messages_come_once_and_in_order(self):
        for heard, posted in zip(self.heard, self.posted, strict=True):
            assert heard == list(range(posted))[: len(heard)]

    @invariant()
    def what_is_unheard_is_kept(self):
        for end, heard, posted in zip(self.ends, self.heard, self.posted, strict=True):
            assert end.kept_bytes or len(heard) == posted

    def teardown(self):
        self.three_beats_on_a_sound_connection_make_up_for_everything()


TestTwoEnds = TwoEnds.TestCase
TestTwoEnds.settings = settings(
    derandomize=True, database=None, deadline=None, max_examples=60, stateful_step_count=40
)
