"""One context's bandit, with no rounds: for bursts, late reports and an unknown σ.

Weighing the rows costs far more than a choice should. So the result serves until what is known
has changed enough to matter.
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
from coopnode.peer.choosing.beliefs import TRACE, Beliefs, Sums
from coopnode.peer.options import Options

#: An arm is new until it has three pulls, which may have faded a little.
NEW = 2.5
#: As in `trust`, one choice in so many goes by the peer's own rewards alone.
CHECK_EVERY = 100
# The rows are weighed anew when an arm's count has grown by this share, or its mean has moved by
# about a standard error: when its new rewards are together σ·√(count + 16) off that mean.
_GROWTH, _SLACK = 1 / 8, 16
# And after so many choices, or this share of a half-life.
_MOST_CHOICES, _FADING_STEP = 1024, 1 / 16
# A user's policy is asked once each arm has this many pulls.
_TRIED = 0.5
# An arm's k open choices are given up for lost after k times this many choices of other arms.
_PATIENCE = 32


class Draws:
    """The random numbers of all contexts. A busy view's are made in bulk, which is quicker."""

    def __init__(self, key: bytes) -> None:
        self.lots = random.Random(key)
        self._normal = np.random.default_rng(list(derive_key(key, "normal"))).standard_normal
        self._view: View | None = None
        self._rows: list[list[float]] = []
        self._size = 0

    def around(self, view: "View") -> list[float]:
        """A draw of each arm's mean."""
        if view is not self._view or not self._rows:
            self._size = min(4 * self._size, 1 + 640 // len(view.mean)) if view is self._view else 4
            noise = self._normal((self._size, len(view.mean)))
            self._view, self._rows = view, (view.centre + view.error * noise).tolist()
        return self._rows.pop()


class View:
    """Sums in the form that choices need. `mean` is negated under `minimize`."""

    def __init__(self, sums: Sums, options: Options) -> None:
        self.sums, count = sums, sums.count
        self.variance = np.full(len(count), options.sigma**2) if options.sigma else sums.variances()
        self.count: list[float] = count.tolist()
        self.centre = -sums.mean if options.minimize else sums.mean.copy()
        self.error: Floats = np.sqrt(self.variance / np.maximum(count, _TRIED))
        self.new = [arm for arm, pulls in enumerate(self.count) if pulls < NEW]
        #: Whether any two rewards differ, or σ is given and there is a reward.
        self.informed = min(self.error.tolist()) > 0 and max(self.count) > TRACE
        if self.informed and min(self.count) <= TRACE:
            # An arm that was chosen and never answers must not draw all the choices.
            unheard = count <= TRACE
            self.centre[unheard] = self.centre[~unheard].min() - math.sqrt(self.variance.min())
            self.error[unheard] /= 2
        self.mean: list[float] = self.centre.tolist()
        #: The scores of a built-in policy that draws nothing.
        self.index: list[float] | None = None


class Bandit:
    """Arms are numbered here. `believe` weighs the context's rows at a given time."""

    def __init__(
        self, options: Options, arms: int, believe: Callable[[float], Beliefs], draws: Draws
    ) -> None:
        self._options, self._believe, self._draws = options, believe, draws
        self._sign = -1.0 if options.minimize else 1.0
        self._built_in = options.policy in POLICIES.values()
        self._thompson = options.policy is CoopThompson
        agents, sigma = (1, 1.0) if self._built_in else (options.agents, options.sigma or 1.0)
        self._policy = options.policy(Setting(agents, arms, 1, sigma))
        self._stream: Stream | None = None
        self._step_s = (options.half_life_s or math.inf) * _FADING_STEP
        self._t = self._last_t = 0
        self._all = range(arms)
        #: Each arm's choices since its last report, and the number of its latest.
        self._open, self._chosen_at = [0] * arms, [0] * arms
        #: Until then, all that follows holds.
        self._until = -math.inf
        self._beliefs: Beliefs
        self._view: View
        self._room, self._drift, self._tolerance = [0.0] * arms, [0.0] * arms, [0.0] * arms

    def view(self, now: float) -> View:
        """What the next choice goes by."""
        self._t += 1
        if now > self._until or self._t > self._last_t:
            self._weigh(now)
        if self._t % CHECK_EVERY or not self._beliefs.others:
            return self._view
        return View(self._beliefs.own, self._options)

    def choose(self, now: float, among: Sequence[int] | None) -> int:
        view = self.view(now)
        if not view.informed:
            scores = [0.0] * len(view.mean)
        elif self._thompson:
            scores = self._draws.around(view)
        else:
            scores = self._scores(view)
        enough = NEW if self._built_in else _TRIED
        for arm in view.new:
            if (pulls := view.count[arm] + self._awaited(arm)) < enough:
                # Above any other score, and the fewest pulls first.
                scores[arm] = 1e300 * (4 - round(pulls)) if self._built_in else math.inf
        arm = self._best(scores, among)
        self._open[arm] += 1
        self._chosen_at[arm] = self._t
        # Draws spread a burst by themselves. Any other index must count the open choices as pulls.
        if not self._thompson and self._open[arm] > self._room[arm]:
            self._view.index = None
        return arm

    def report(self, arm: int, reward: float) -> None:
        self._open[arm] = 0
        if self._built_in:
            self.note(arm, 1.0, reward)
        else:
            self._until = -math.inf
            self._policy.observe(np.array([arm], np.uint16), np.array([self._sign * reward]))

    def note(self, arm: int, count: float, total: float) -> None:
        """So many more rewards are known, with this sum."""
        if self._until > -math.inf:
            self._room[arm] -= abs(count)
            self._drift[arm] += self._sign * total - count * self._view.mean[arm]
            if self._room[arm] < 0 or abs(self._drift[arm]) > self._tolerance[arm]:
                self._until = -math.inf

    def expire(self) -> None:
        self._until = -math.inf

    def _weigh(self, now: float) -> None:
        self._beliefs = self._believe(now)
        self._view = view = View(self._beliefs.believed, self._options)
        count = view.sums.count
        self._room, self._drift = (count * _GROWTH).tolist(), [0.0] * len(count)
        self._tolerance = np.sqrt(view.variance * (count + _SLACK)).tolist()
        self._until, self._last_t = now + self._step_s, self._t + _MOST_CHOICES

    def _awaited(self, arm: int) -> int:
        """The open choices whose reports may still come. A lost one must not bury its arm."""
        choices = self._open[arm]
        return choices if self._t - self._chosen_at[arm] <= _PATIENCE * choices else 0

    def _best(self, scores: list[float], among: Sequence[int] | None) -> int:
        allowed = scores if among is None else [scores[arm] for arm in among]
        best, arms = max(allowed), among or self._all
        if allowed.count(best) == 1:
            return arms[allowed.index(best)]
        tied = [arm for arm in arms if scores[arm] == best]
        fewest = min(self._open[arm] for arm in tied)
        return self._draws.lots.choice([arm for arm in tied if self._open[arm] == fewest])

    def _scores(self, view: View) -> list[float]:
        if view.index is not None:
            return view.index.copy()
        pulls = np.maximum(view.sums.count + [self._awaited(arm) for arm in self._all], _TRIED)
        mean, policy = view.centre, self._policy
        tau = sum(pulls.tolist()) / policy.setting.agents + 1
        if self._built_in:
            # These take one σ when they are made. So rewards are in units of the least, and the
            # counts of noisier arms are scaled to give the same standard errors.
            unit = view.variance.min()
            pulls = np.maximum(pulls * (unit / view.variance), 1e-30)
            view.index = self._index(pulls, (mean - mean.max()) / math.sqrt(unit), tau)
            return view.index.copy()
        # A user's policy may have state, so it is asked for each choice.
        if (sigma := self._options.sigma or view.sums.sigma()) and sigma != policy.setting.sigma:
            policy.setting = replace(policy.setting, sigma=sigma)
            if isinstance(policy, BayesianPolicy):
                policy.posterior = CoopThompson(policy.setting).posterior
        return self._index(pulls, mean, tau)

    def _index(self, pulls: Floats, mean: Floats, tau: float) -> list[float]:
        n_hat = pulls[None] / self._policy.setting.agents
        self._stream = self._stream or Stream(self._draws.lots.randbytes(16))
        now = Knowledge(self._t, n_hat, n_hat * mean, self._stream, tau=tau)
        index = np.array(self._policy.index(now), np.float64)
        if not self._built_in and (index.shape != n_hat.shape or np.isnan(index).any()):
            raise PluginError(
                f"{type(self._policy).__name__}.index returned {index!r}. "
                f"Return one number for each arm, in the shape {n_hat.shape}."
            )
        scores: list[float] = index[0].tolist()
        return scores
