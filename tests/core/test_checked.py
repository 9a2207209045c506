"""What stands between an agent and a user's rule, and the note on counts that cannot be."""

import numpy as np
import pytest

import coopswarm
from coopnode import Consensus, Place, Setting
from coopnode.core.consensus.checked import Checked


class Scaled(Consensus):
    """Holds `factor` times its own pulls, and sends one array that it changes in place."""

    def __init__(self, setting, place, factor=1.0, values=(0, 0, 0)):
        super().__init__(setting, place)
        self.factor, self.values = factor, values
        self.x = np.zeros((setting.trials, 2, setting.arms))
        self.buffer = np.zeros(setting.trials)

    def learn(self, t, arms, rewards):
        self.x += self.pull(arms, rewards) * self.factor

    def send(self, t, link):
        self.buffer[-1] = self.values[link]
        return {"buffer": self.buffer}

    def receive(self, t, link, message, arrived):
        pass

    def estimates(self, t):
        return self.x[:, 0], self.x[:, 1]


def test_a_message_is_copied_once_unless_it_was_changed_between_links():
    setting, place = Setting(4, 2, 5, 1.0), Place(0, (1, 2, 3), (0.25,) * 3, 0.25)
    checked = Checked(Scaled(setting, place, values=(7, 7, 8)), setting, place, 1000)
    first, second, third = (checked.send(1, link) for link in range(3))
    assert first is second
    assert [message["buffer"][-1] for message in (first, second, third)] == [7, 7, 8]


@pytest.mark.parametrize(
    ("factor", "warning", "words"),
    [(1, None, None), (0.2, None, None), (3, "too high", "3 times"), (-1, "negative", "negative")],
)
def test_counts_that_cannot_be_get_a_note(factor, warning, words):
    told = []

    class Told(coopswarm.Watcher):
        note = staticmethod(told.append)

    options = {"consensus": Scaled, "consensus_options": {"factor": factor}, "watcher": Told()}
    run = coopswarm.simulate("path:3", rounds=20, trials=2, policy="coop-ucb2", **options)
    assert run.summary["count_warning"] == warning
    assert run.summary["notes"] == told
    assert [words in note for note in told] == [True] * bool(warning)
    assert (run.folder / "report.html").exists()


class Overshoots(Scaled):
    def estimates(self, t):
        x = self.x * (1e6 if 10 < t < 15 else 1)
        return x[:, 0], x[:, 1]


def test_counts_that_were_too_high_only_for_a_while_get_the_note_too():
    summary = coopswarm.simulate("path:3", rounds=20, consensus=Overshoots, report=False).summary
    assert (summary["count_share"], summary["count_warning"]) == (1, "too high")
