import re

import numpy as np
import pytest

from coopnode.core.links.faults import Delay, Faults, Loss, Timeline
from launcher.errors import InputError
from launcher.experiment.orders import read_order
from launcher.experiment.plan import load_experiment


@pytest.fixture(scope="module")
def graph():
    return load_experiment("path:3").graph


@pytest.mark.parametrize(
    ("pick", "directions"),
    [
        ({}, [(0, 1), (1, 0), (1, 2), (2, 1)]),
        ({"node": 0}, [(0, 1), (1, 0)]),
        ({"between": ["2", 1]}, [(1, 2), (2, 1)]),
        ({"from": "2", "to": "1"}, [(2, 1)]),
    ],
)
def test_picks(graph, pick, directions):
    assert sorted(read_order(pick | {"cut": True}, graph).directions(graph)) == directions


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ([], "an order is a table"),
        ({}, "changes nothing"),
        ({"lose": 0.1}, "Did you mean 'loss'?"),
        ({"node": None, "cut": True}, "node: it is null"),
        ({"node": "9", "cut": True}, "no node '9'"),
        ({"node": ["0"], "cut": True}, "node: it must be text"),
        ({"from": "0", "cut": True}, "Pick links by"),
        ({"node": "0", "between": ["0", "1"], "cut": True}, "Pick links by"),
        ({"between": "01", "cut": True}, "two names"),
        ({"between": ["0", "2"], "cut": True}, "no edge joins '0' and '2'"),
        ({"cut": "yes"}, "cut: it must be true or false"),
        ({"loss": 30}, "write 0.3"),
        ({"loss": float("nan")}, "loss: it must be a finite number"),
        ({"loss": True}, "not a number"),
        ({"delay": -1}, "negative"),
        ({"delay": "5ms"}, "Use latency"),
        ({"delay": "edge:ms"}, "is not a delay"),
        ({"delay": {}}, "is not a delay"),
        ({"latency": 20}, "Write 20ms"),
        ({"latency": "geo"}, "is not a duration"),
    ],
)
def test_refusals(graph, body, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read_order(body, graph)


def test_healing_ends_the_cuts_in_force_and_no_later_one(graph):
    own = Faults(cuts=((5, 20), (30, 40)))
    cut = read_order({"cut": True}, graph).applied(own, own, 8)
    healed = read_order({"cut": False}, graph).applied(cut, own, 10)
    assert [cut.is_cut(t) for t in (10, 25, 35)] == [True, True, True]
    assert [healed.is_cut(t) for t in (10, 25, 35)] == [False, False, True]


def test_values_by_hand_win_over_a_trace_until_it_is_restored(graph):
    trace = Timeline(np.array([1]), np.array([1.0]), np.array([0.5]), np.array([7]))
    own = Faults(loss=Loss(to_bad=0.1), timeline=trace)
    order = read_order({"loss": 0.25, "delay": [1, 2], "cut": True}, graph)
    changed = order.applied(own, own, 3)
    now = changed.at(3)
    assert (now.loss, now.missed, now.delay, now.latency_s) == (Loss(0.25), 0, Delay(1, 2), 0.5)
    assert read_order({"restore": True, "cut": False}, graph).applied(changed, own, 4) == own
