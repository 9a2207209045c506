"""Simulated time, values for each direction, and traces, against counts made by hand."""

import random
import shutil
from pathlib import Path

import numpy as np
import pytest

import coopswarm
from launcher.experiment.plan import load_experiment
from tests.harness import assert_same_bits

QUIET = {"report": False, "trials": 1}


def links_of(topology, key, **settings):
    links = coopswarm.simulate(topology, **QUIET | settings).summary["links"]
    return {link["from"] + link["to"]: link[key] for link in links}


def file(text, name="links.csv"):
    Path(name).write_text(text)
    return name


@pytest.mark.parametrize(("latency", "rounds"), [("9ms", 0), ("30ms", 3), ("39.9ms", 3)])
def test_in_simulated_time_latency_is_a_delay_of_whole_ticks(latency, rounds):
    settings = {"rounds": 60, "trials": 9, "report": False}
    timed = coopswarm.simulate("paper", tick="10ms", latency=latency, **settings)
    counted = coopswarm.simulate("paper", delay=rounds, **settings)
    np.testing.assert_array_equal(timed.final_regret, counted.final_regret)
    assert {link["delay_max"] for link in timed.summary["links"]} == {rounds}


def test_jitter_is_drawn_from_the_seed():
    settings = {"tick": "10ms", "latency": "25ms", "jitter": "10ms", "rounds": 100, "trials": 200}
    delays = links_of("path:2", "delay_mean", **settings)
    # Evenly from 15 to 35 ms: a quarter are 1 tick late, a half 2 and a quarter 3.
    assert delays == pytest.approx({"01": 2, "10": 2}, abs=0.03)
    assert delays == links_of("path:2", "delay_mean", **settings)
    assert delays != links_of("path:2", "delay_mean", **settings, seed=1)


def test_tick_none_lifts_the_tick_of_a_file():
    assert set(links_of("regions", "delay_max", tick="none", rounds=20).values()) == {0}
    assert links_of("regions", "delay_max", rounds=20)["virginiaoregon"] == 1


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (",a,b,c\na,0.1,50,0\nb,90,0.2,130\nc,0,20,0.1\n", "weight"),
        ("from,to,ms\na,b,40\nb,a,90\nb,c,130\nc,b,20\na,b,60\n", "ms"),
    ],
)
def test_each_direction_has_its_own_value(text, name):
    settings = {"latency": f"edge:{name}", "tick": "10ms", "rounds": 30}
    assert links_of(file(text), "delay_max", **settings) == {"ab": 5, "ba": 9, "bc": 13, "cb": 2}
    halved = links_of(file(text), "delay_max", round_trip=True, **settings)
    assert halved == {"ab": 2, "ba": 4, "bc": 6, "cb": 1}


def test_delay_and_loss_come_from_columns_and_one_value_serves_both_ways():
    table = file("from,to,hops,drop\na,b,3,0\nb,a,1,1\nb,c,2,0\n")
    settings = {"delay": "edge:hops", "loss": "edge:drop", "rounds": 10}
    assert links_of(table, "delay_max", **settings) == {"ab": 3, "ba": None, "bc": 2, "cb": 2}
    assert links_of(table, "lost", **settings) == {"ab": 0, "ba": 10, "bc": 0, "cb": 0}


def test_contacts_deliver_both_ways_in_the_rounds_that_have_a_row():
    contacts = file("1259 3 2\n1000 1 2\n1059 1 2\n1060 2 1\n1300 2 3\n", "met.txt")
    run = coopswarm.simulate(contacts, round_length="1m", **QUIET)
    assert run.settings.run.rounds == 6
    lost = {link["from"] + link["to"]: link["lost"] for link in run.summary["links"]}
    assert lost == {"12": 4, "21": 4, "23": 4, "32": 4}
    assert set(links_of(contacts, "lost", rounds=6).values()) == {0}


TRACE = """\
time,from,to,ms,drop
2024-03-01T10:02:10,a,b,30,0
2024-03-01T10:00:00,b,c,70,0
2024-03-01T10:02:50,a,b,50,0.5
2024-03-01T10:04:00,a,b,10,1
2024-03-01T10:05:30,c,b,20,0
"""


def test_a_measurement_holds_until_the_next_and_the_first_from_the_start():
    settings = {"round_length": "1m", "latency": "edge:ms", "loss": "edge:drop"}
    experiment = load_experiment(file(TRACE), settings)
    index, faults = experiment.graph.index, experiment.network.faults

    def course(ends):
        now = [faults[index[ends[0]], index[ends[1]]].at(t) for t in range(1, 7)]
        return [(round(f.latency_s * 1000), f.missed) for f in now]

    assert course("ab") == [(40, 0.25)] * 4 + [(10, 1)] * 2
    assert course("ba") == [(40, 1)] * 4 + [(10, 1)] * 2
    assert (course("bc"), course("cb")) == ([(70, 0)] * 6, [(20, 0)] * 6)


def test_an_agent_is_told_only_of_its_own_links():
    experiment = load_experiment(file(TRACE), {"round_length": "1m", "latency": "edge:ms"})
    [link] = experiment.agent_spec(experiment.graph.index["c"]).neighbours
    assert link.inbound.timeline.latency_s.tolist() == [0.07]


@pytest.mark.parametrize(
    ("old", "new", "settings", "said"),
    [
        ("2024-03-01T10:04:00", "teatime", {"time_column": "time"}, "line 5.*teatime"),
        (",50,", ",-50,", {}, "line 4.*-50"),
        (",0.5", ",1.5", {"loss": "edge:drop"}, r"line 4.*1\.5"),
        ("", "", {"rounds": 7}, "6 rounds of 1m. Ask for no more"),
        ("", "", {"round_length": "1us"}, "330,000,001 rounds of 1us. Choose a longer one"),
        ("", "", {"latency": None}, "Say what they measure"),
    ],
)
def test_a_bad_trace_is_refused_with_the_place_and_the_fix(old, new, settings, said):
    settings = {"round_length": "1m", "latency": "edge:ms"} | settings
    with pytest.raises(coopswarm.InputError, match=said):
        coopswarm.simulate(file(TRACE.replace(old, new)), **settings)
    assert not Path("runs").exists()


@pytest.mark.parametrize("kind", ["latency", "delay", "loss"])
def test_a_named_column_with_no_value_is_refused(kind):
    trace = file("time,from,to,x\n0,a,b,\n60,b,c,\n120,c,a,\n")
    with pytest.raises(coopswarm.InputError, match="no row of the link trace has a value for 'x'"):
        coopswarm.simulate(trace, round_length="10s", **{kind: "edge:x"})


def test_memory_follows_the_rows_and_not_the_rounds():
    experiment = load_experiment(file(TRACE), {"round_length": "1ms", "latency": "edge:ms"})
    assert experiment.settings.run.rounds == 330_001
    assert sum(len(f.timeline.rounds) for f in experiment.network.faults.values()) == 8


def random_trace():
    rng, pairs = random.Random(1), ["a,b", "b,a", "b,c", "c,b", "c,a", "a,c"]
    rows = [
        f"{rng.uniform(0, 600):.1f},{rng.choice(pairs)},{rng.randrange(4)},{rng.random():.2f}"
        for _ in range(200)
    ]
    return file("\n".join(["time,from,to,late,drop", *rows]))


FOLLOWED = {"round_length": "10s", "delay": "edge:late", "loss": "edge:drop", "trials": 6}


def test_a_trace_late_rewards_changing_arms_and_a_kill_give_the_same_bits_in_both_drivers():
    settings = FOLLOWED | {"reward_delay": 3, "change_every": 25, "discount": 0.97}
    settings |= {"cut": "a@20..24", "checkpoint_every": 8, "report": False}
    real = coopswarm.run(random_trace(), kill="b@30", **settings)
    assert real.summary["restarts"] == 1
    assert_same_bits(real.folder, coopswarm.simulate("links.csv", **settings).folder)
    Path("links.csv").unlink()
    shutil.move(real.folder, "moved")
    assert coopswarm.replay("moved") == coopswarm.Replay(60, None)


def test_a_trace_of_latencies_replays_in_both_clocks_without_its_file():
    settings = FOLLOWED | {"delay": None, "latency": "edge:late", "tick": "2ms", "report": False}
    runs = [driver(random_trace(), **settings) for driver in (coopswarm.run, coopswarm.simulate)]
    Path("links.csv").unlink()
    assert [coopswarm.replay(run.folder) for run in runs] == [coopswarm.Replay(60, None)] * 2


def test_a_pair_that_the_trace_never_measures_takes_the_median_with_a_note():
    trace = file(TRACE + "2024-03-01T10:01:00,c,d,,0\n")
    run = coopswarm.simulate(trace, round_length="1m", latency="edge:ms", tick="1s", **QUIET)
    assert run.summary["links"][-1]["latency_s"] == pytest.approx(0.04)
    assert any("no value for 2 directions" in note for note in run.summary["notes"])


def test_a_folders_damaged_trace_is_refused_in_words():
    run = coopswarm.simulate(random_trace(), report=False, **FOLLOWED)
    kept = run.folder / "links.npz"
    kept.write_bytes(kept.read_bytes()[:500])
    with pytest.raises(coopswarm.InputError, match=r"links\.npz is damaged"):
        coopswarm.replay(run.folder)
