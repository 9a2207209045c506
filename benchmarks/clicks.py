"""Four peers on rare clicks, beside one learner of river's that sees all calls. Seeded."""

import importlib.util
import random
import statistics

from benchmarks.measuring import report
from tests.peer.scenes import clicks_lost

RATES, CALLS = (0.01, 0.015), 20_000


def rivers_loss(seed: int) -> float:
    from river import bandit, proba

    policy = bandit.ThompsonSampling(reward_obj=proba.Beta(), seed=seed)
    rng, lost = random.Random(f"clicks {seed}"), 0.0
    for _ in range(CALLS):
        arm = policy.pull([0, 1])
        policy.update(arm, rng.random() < RATES[arm])
        lost += max(RATES) - RATES[arm]
    return lost


def clicks(_repeats: int, seeds: int = 60) -> None:
    if importlib.util.find_spec("river") is None:
        report("river", "skipped. Install it with: pip install '.[bench]'", "")
        return
    ours, last_shares = zip(*(clicks_lost(s, RATES, CALLS) for s in range(seeds)), strict=True)
    theirs = [rivers_loss(seed) for seed in range(seeds)]
    sides = " against ".join(
        f"{statistics.mean(side):.1f} ± {statistics.stdev(side) / seeds**0.5:.1f}"
        for side in (ours, theirs)
    )
    figure = f"{sum(ours) / sum(theirs):.2f}× ({sides})"
    report("clicks that four peers lose, to river's Beta Thompson sampling", figure, "1.2× or less")
    what = "the better arm's share of the last quarter, in the worst seed"
    report(what, f"{min(last_shares):.0%}", "none stuck")
