"""From what is known to an arm, with no rounds: for bursts, late reports and an unknown σ.

One call of a policy costs far more than a choice should. So it scores many choices at once, as
if they were trials, and the scores serve until what is known has changed enough to matter.
"""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from coopnode.core.arrays import Floats
from coopnode.core.policies import POLICIES
from coopnode.core.policies.base import Knowledge
from coopnode.core.policies.bayes import CoopThompson
from coopnode.core.policies.posterior import BayesianPolicy
from coopnode.core.setting import Setting
from coopnode.core.streams import Stream, derive_key
from coopnode.errors import PluginError
from coopnode.peer.options import Options
from coopnode.peer.sums import TRACE, Sums

# Each batch is for twice the choices that the last one served, within these bounds.
_FEWEST_CHOICES, _MOST_CHOICES, _MOST_SCORES = 8, 256, 4096
# Scores end when an arm's count has grown by this share, or its mean has moved by about a standard
# error: when its new rewards are together σ·√(count + 16) off that mean.
_GROWTH, _SLACK = 1 / 8, 16
# An arm with fewer pulls than this, new or all but forgotten, is tried before any other.
_UNTRIED = 0.5
# An arm's k open choices are given up for lost after k times this many choices of other arms.
_PATIENCE = 32
# Values that differ by less than this share of their size differ by rounding.
_ROUNDING = 1e-14


def pooled_sigma(known: Sums) -> float:
    """The deviation within arms, or 0 while all rewards are equal."""
    heard = known.count > TRACE
    count, mean = known.count[heard], known.mean[heard]
    if not len(count):
        return 0.0
    freedom = sum(n - 1 for n in count.tolist() if n > 1)
    scatter, noise = sum(known.scatter.tolist()), _ROUNDING * max(map(abs, mean.tolist()))
    if freedom >= 1 and (within := math.sqrt(scatter / freedom)) > noise:
        return within
    # No arm has shown two rewards yet. The gaps between arms stand in, less with each repeat.
    spread = math.sqrt(scatter / count.sum() + (mean - mean[0]).var())
    return spread / math.sqrt(freedom + 1) if spread > noise else 0.0


class Picker:
    """`known` gives the swarm's rewards, with a count of 1 for each pull."""

    def __init__(self, options: Options, known: Callable[[], Sums], key: bytes) -> None:
        arms = len(options.arms)
        self._options, self._known = options, known
        self._sign = -1.0 if options.minimize else 1.0
        # A user's policy may have state, so it is asked for each choice.
        self._built_in = options.policy in POLICIES.values()
        self._most = max(1, min(_MOST_CHOICES, _MOST_SCORES // arms)) if self._built_in else 1
        sigma = 1.0 if self._built_in else options.sigma or 1.0
        self._policy = options.policy(Setting(options.agents, arms, 1, sigma))
        # Draws spread a burst by themselves. Any other index must count the open choices as pulls.
        self._draws = options.policy is CoopThompson
        self._stream, self._lots = Stream(derive_key(key, "policy")), random.Random(key)
        self._t = self._scored_at = 0
        self._all = range(arms)
        #: Each arm's choices since its last report, and the number of its latest.
        self._open, self._chosen_at = [0.0] * arms, [0] * arms
        #: A row for each choice to come. With none left, all that follows is out of date too.
        self._scores: list[list[float]] = []
        self._mean, self._room = [0.0] * arms, [0.0] * arms
        self._drift, self._tolerance = [0.0] * arms, [0.0] * arms

    def choose(self, among: Sequence[int] | None) -> int:
        self._t += 1
        if not self._scores:
            self._score()
        row = self._scores.pop()
        scores = row if among is None else [row[arm] for arm in among]
        best, arms = max(scores), among or self._all
        if scores.count(best) == 1:
            arm = arms[scores.index(best)]
        else:
            tied = [arm for arm in arms if row[arm] == best]
            fewest = min(self._open[arm] for arm in tied)
            arm = self._lots.choice([arm for arm in tied if self._open[arm] == fewest])
        self._open[arm] += 1
        self._chosen_at[arm] = self._t
        if self._open[arm] > self._room[arm]:
            self.expire()
        return arm

    def report(self, arm: int, reward: float) -> None:
        self._open[arm] = 0.0
        self._room[arm] -= 1
        self._drift[arm] += reward - self._mean[arm]
        if self._room[arm] < 0 or abs(self._drift[arm]) > self._tolerance[arm]:
            self.expire()
        if not self._built_in:
            self._policy.observe(np.array([arm], np.uint16), np.array([self._sign * reward]))

    def fade(self, factor: float) -> None:
        self._open = [choices * factor for choices in self._open]
        self.expire()

    def expire(self) -> None:
        self._scores = []

    def _score(self) -> None:
        choices = min(max(2 * (self._t - self._scored_at), _FEWEST_CHOICES), self._most)
        self._scored_at = self._t
        known, waiting = self._known(), self._awaited()
        count, mean = known.count, known.mean
        sigma = self._options.sigma or pooled_sigma(known)
        self._mean, self._drift = mean.tolist(), [0.0] * len(count)
        self._tolerance = (sigma * np.sqrt(count + _SLACK)).tolist()
        pulls = count + waiting
        self._room = (pulls * _GROWTH + waiting).tolist()
        fewest, anything = min(count.tolist()), max(count.tolist()) > TRACE
        if sigma and anything:
            mean = self._sign * mean
            if fewest <= TRACE:
                # An arm that was chosen and never answers must not draw all the choices.
                heard = count > TRACE
                mean[~heard] = mean[heard].min() - sigma
            counted = np.where(count < _UNTRIED, pulls, count) if self._draws else pulls
            trials = choices if self._draws else 1
            index = self._index(np.maximum(counted, _UNTRIED), mean, sigma, trials)
        elif anything:
            index = self._stream.at(self._t).random((choices, len(count)))
        else:
            index = np.zeros((1, len(count)))  # All tie, so the arms take turns.
        if fewest < _UNTRIED:
            index[:, pulls < _UNTRIED] = np.inf
        self._scores = index.tolist() * (choices // len(index))

    def _awaited(self) -> Floats:
        """The open choices whose reports may still come. A lost one must not bury its arm."""
        latest = zip(self._open, self._chosen_at, strict=True)
        return np.array([k if self._t - at <= _PATIENCE * max(k, 1) else 0.0 for k, at in latest])

    def _index(self, pulls: Floats, mean: Floats, sigma: float, trials: int) -> Floats:
        """The policy's scores, [trials, arms]."""
        policy, setting = self._policy, self._policy.setting
        if self._built_in:
            # These fix σ when they are made, so they see rewards in units of it.
            mean = (mean - max(mean.tolist())) / sigma
        elif sigma != setting.sigma:
            policy.setting = replace(setting, sigma=sigma)
            if isinstance(policy, BayesianPolicy):
                policy.posterior = CoopThompson(policy.setting).posterior
        n_hat = (pulls / setting.agents)[None].repeat(trials, axis=0)
        tau = sum(pulls.tolist()) / setting.agents + 1
        now = Knowledge(self._t, n_hat, n_hat * mean, self._stream, tau=tau)
        index = np.array(policy.index(now), np.float64)
        if not self._built_in and (index.shape != n_hat.shape or np.isnan(index).any()):
            raise PluginError(
                f"{type(policy).__name__}.index returned {index!r}. "
                f"Return one number for each arm, in the shape {n_hat.shape}."
            )
        return index
