"""Contacts that last and columns of deliveries, from a file to the links."""

import random

import numpy as np
import pytest

import launcher
from launcher.errors import InputError
from launcher.experiment.graph.loading import load_graph
from launcher.experiment.links.network import load_network
from launcher.experiment.load_settings import read_config

QUICK = {"trials": 2, "report": False}


@pytest.fixture
def write(tmp_path):
    def save(text):
        (tmp_path / "links.csv").write_text(text, encoding="utf-8")
        return str(tmp_path / "links.csv")

    return save


def missed(path, **settings):
    """By direction, the share that is missed in each round."""
    config = read_config(path, settings)
    graph = load_graph(config)
    network = load_network(config, graph)[1]
    rounds = np.arange(1, network.trace.rounds + 1)
    lines = {graph.names[k] + graph.names[j]: f.timeline for (k, j), f in network.faults.items()}
    return {
        k: x.missed[x.rounds.searchsorted(rounds, "right") - 1].tolist() for k, x in lines.items()
    }


def test_a_link_is_up_both_ways_from_the_round_of_a_start_to_that_of_its_end(write):
    rng = random.Random(1)
    rows = [("ab", 0, 0), ("bc", 5, 400)]
    rows += [
        (rng.choice(["ab", "ba"]), t := rng.randrange(300), t + rng.randrange(40))
        for _ in range(12)
    ]
    path = write("from,to,start,end\n" + "".join(f"{a},{b},{s},{e}\n" for (a, b), s, e in rows))
    assert missed(path, round_length="10s") == {
        way: [
            not any(set(pair) == set(way) and s // 10 <= t <= e // 10 for pair, s, e in rows)
            for t in range(41)
        ]
        for way in ("ab", "ba", "bc", "cb")
    }


def test_a_loss_holds_while_its_contact_lasts(write):
    path = write("from,to,start,end,q\na,b,0,10,0.75\na,b,30,30,0.5\n")
    shares = [0.25, 0.25, 1, 0.5]
    assert missed(path, round_length="10s", delivery="edge:q") == {"ab": shares, "ba": shares}


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (
            "0 CONN a b up\n20 CONN b c up\n55 CONN a b down\n190 CONN b c down",
            {"round_length": "10s"},
        ),
        (
            "t,from,to,q\n0,a,b,0.5\n0,b,a,0.9\n190,a,b,1",
            {"round_length": "10s", "delivery": "edge:q"},
        ),
        ("from,to,q\na,b,0.5\nb,a,0.9", {"rounds": 20, "delivery": "edge:q"}),
    ],
    ids=["events", "deliveries in time", "deliveries"],
)
def test_the_folder_repeats_the_run_without_the_file(write, tmp_path, text, settings):
    run = launcher.simulate(write(text), out=tmp_path / "run", **settings, **QUICK)
    write("")
    again = launcher.simulate(tmp_path / "run/experiment.toml", out=tmp_path / "again")
    np.testing.assert_array_equal(again.final_regret, run.final_regret)


@pytest.mark.parametrize(
    ("text", "settings", "rows"),
    [
        ("i,j,start,end\n2,9,40,225", {"round_length": "1m"}, ("at 0 s, 2 and 9 meet for 185 s",)),
        ("a,b,0.9\nb,a,0", {"delivery": "edge:weight"}, ("a to b: 10% lost",)),
        (
            "time,from,to,rtt\n5,a,b,72\n8,b,a,",
            {"round_length": "1s", "latency": "edge:rtt", "round_trip": True},
            ("at 0 s, a to b: 36 ms one way", "at 3 s, b to a: no latency"),
        ),
    ],
)
def test_inspect_says_how_the_first_rows_were_understood(write, text, settings, rows):
    assert launcher.inspect(write(text), **settings).first_rows == rows


@pytest.mark.parametrize("settings", [{"delivery": "0.9"}, {"delivery": "edge:q", "loss": 0.1}])
def test_a_delivery_is_a_column_and_the_only_loss(write, settings):
    with pytest.raises(InputError, match="delivery"):
        launcher.inspect(write("from,to,q\na,b,0.5"), **settings)
