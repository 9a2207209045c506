"""One small experiment that needs all that can travel: code, a trace, oracles and restarts."""

from pathlib import Path

#: More than any fixed allowance that --max-restarts=1 could give.
CRASHES = 6
OWN = f"""
import os
import numpy as np
from coopnode import Consensus, Policy

class Averages(Consensus):
    def __init__(self, setting, place):
        super().__init__(setting, place)
        self.x = np.zeros((setting.trials, 2, setting.arms))

    def learn(self, t, arms, rewards):
        self.x[np.arange(len(arms)), 0, arms] += 1
        self.x[np.arange(len(arms)), 1, arms] += rewards
        self.mixed = self.x.copy()

    def send(self, t, link):
        return {{"x": self.x}}

    def receive(self, t, link, message, arrived):
        self.mixed[arrived] += self.place.weights[link] * (message["x"] - self.x)[arrived]

    def estimates(self, t):
        self.x = self.mixed
        return self.x[:, 0], self.x[:, 1]

class Stumbles(Policy):
    def index(self, now):
        mark = f"{{os.environ.get('STUMBLES', '/tmp')}}/stumbled-{{now.t}}"
        due = self.setting.prior is not None and now.t in range(15, 15 + 5 * {CRASHES}, 5)
        if due and not os.path.exists(mark):
            open(mark, "w").close()
            raise RuntimeError("once")
        return now.s_hat / now.n_hat + 30 / np.sqrt(now.n_hat)
"""
EXPERIMENT = """
graph.file = "who met.tij"
policy.name = "code/own.py:Stumbles"
policy.agents.b = { prior_mean = 1, prior_variance = 1 }
network = { consensus = "code/own.py:Averages", round_length = "20s" }
run = { trials = 3, oracles = 2, max_restarts = 1, checkpoint_every = 10, report = false }
"""


def write_everything(folder):
    """Returns the topology's name. Its trace lasts 200 rounds."""
    pairs = ["a b", "b c", "a b", "a c"]
    Path(folder, "who met.tij").write_text(
        "".join(f"{20 * t} {pairs[t % 4]}\n" for t in range(200))
    )
    Path(folder, "code").mkdir()
    Path(folder, "code", "own.py").write_text(OWN)
    Path(folder, "everything.toml").write_text(EXPERIMENT)
    return "everything.toml"


def without_stumbles(folder):
    """The environment in which the policy takes all its stumbles for done."""
    Path(folder).mkdir()
    for t in range(200):
        Path(folder, f"stumbled-{t}").touch()
    return {"STUMBLES": str(Path(folder).absolute())}
