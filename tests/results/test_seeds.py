"""A seed gives what it gave in the release that wrote its figures. Never make them anew."""

import json
from pathlib import Path

import pytest

import coopswarm

FILES = sorted(Path(__file__).parent.glob("seeds-*.jsonl"))
CASES = [line for file in FILES for line in file.read_text().splitlines()]


@pytest.mark.parametrize("number", range(len(CASES)))
def test_a_seed_gives_what_it_gave(number):
    topology, settings, sums, counts = json.loads(CASES[number])
    run = coopswarm.simulate(topology, rounds=70, report=False, trace=True, **settings)
    # Another processor may round the last digits in its own way. One changed pull is far more.
    ours = [run.final_regret.sum(), (run.trace["s_hat"] ** 2).sum()]
    assert ours == pytest.approx(sums, rel=1e-13)
    links = run.summary["links"]
    totals = [sum(link[key] for link in links) for key in ("bytes", "lost", "duplicated", "swaps")]
    # These are means over trials, which Python's `sum` rounds in another way since 3.12.
    longest = max(link["delay_max"] or 0 for link in links)
    assert [*totals, longest] == pytest.approx(counts, rel=1e-13)
