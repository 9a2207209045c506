"""Two ends of a `swap` link, with a network that holds, drops, repeats and reorders at will."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from coopnode.core.consensus.base import Place
from coopnode.core.consensus.swap import Swap
from coopnode.core.setting import Setting
from coopnode.wire.values import pack, unpack

TRIALS = 2
ENDS = st.integers(0, 1)
MASKS = st.lists(st.booleans(), min_size=TRIALS, max_size=TRIALS).map(np.array)


def new_end(k):
    return Swap(Setting(2, 1, TRIALS, 1), Place(k, (1 - k,), (0.25,), 0.75, (True,)))


class Link(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.ends, self.sent, self.pulls = [new_end(0), new_end(1)], [[], []], 0
        #: Each end's offered count, by trial and swap number.
        self.offered = [{}, {}]

    def play(self, k, pull, talks, heard):
        end, count = self.ends[k], TRIALS * pull
        end.learn(1, np.zeros(count, np.uint16), np.ones(count))
        self.pulls += pull
        if talks:
            self.sent[k].append(message := end.send(1, 0))
            for trial, number in enumerate(np.broadcast_to(message["number"], TRIALS)):
                content = message["content"][0, 0, trial]
                assert self.offered[k].setdefault((trial, number), content) == content
        for age, trials in heard if self.sent[1 - k] else ():
            end.receive(1, 0, self.sent[1 - k][-1 - age % len(self.sent[1 - k])], trials)
        end.settle(1)

    @rule(
        k=ENDS,
        pull=ENDS,
        talks=st.booleans(),
        heard=st.lists(st.tuples(st.integers(0, 5), MASKS), max_size=3),
    )
    def a_round(self, k, pull, talks, heard):
        self.play(k, pull, talks, heard)

    @precondition(lambda self: self.pulls)
    @rule(k=ENDS)
    def restore_from_a_checkpoint(self, k):
        state, self.ends[k] = pack(self.ends[k].save()), new_end(k)
        self.ends[k].restore(unpack(state))

    @invariant()
    def counts_are_kept_but_for_a_swap_that_one_end_has_finished(self):
        for trial in range(TRIALS):
            done = [np.broadcast_to(s["number"] - 1 + s["idle"], TRIALS)[trial] for s in self.slots]
            counts = [end.x[0, 0, trial] for end in self.ends]
            assert abs(done[0] - done[1]) <= 1
            assert min(counts) >= 0
            if done[0] != done[1]:
                k, key = int(done[1] > done[0]), (trial, max(done))
                counts[k] += self.offered[k][key] - self.offered[1 - k][key]
            assert abs(sum(counts) - self.pulls) < 1e-9

    @property
    def slots(self):
        return [end.save()["slots"][0] for end in self.ends]

    def teardown(self):
        """Whatever happened, a link that heals brings the two to agree."""
        for turn in range(50):
            self.play(turn % 2, 0, True, [(0, True)])
        for end in self.ends:
            np.testing.assert_allclose(end.x[0], self.pulls / 2, atol=0.01)


TestLink = Link.TestCase
TestLink.settings = settings(
    max_examples=40, stateful_step_count=30, derandomize=True, deadline=None, database=None
)
