from pathlib import Path

import networkx as nx
import pytest

from launcher import sweep
from launcher.errors import InputError
from launcher.studies.jobs.batch import may_join
from launcher.studies.sweep.grid import (
    choose_baseline,
    make_axes,
    parse_baseline,
    parse_vary,
)
from launcher.studies.sweep.points import plan_jobs


def plan(topology, *vary, mode="simulate", **settings):
    return plan_jobs(topology, make_axes(parse_vary(vary), settings), settings, mode)


@pytest.mark.parametrize(
    ("text", "parsed"),
    [
        ("talk-every=1, 5", {"talk_every": ["1", "5"]}),
        ("means=1,2;3,4,5", {"means": ["1,2", "3,4,5"]}),
        ("means=1,2;", {"means": ["1,2"]}),
        ("cut=none,4@5..9", {"cut": [None, "4@5..9"]}),
        ("topology==1+1", {"topology": ["=1+1"]}),
        ("policy-options.x=0.5,2,true,hot", {"policy_options.x": [0.5, 2, True, "hot"]}),
    ],
)
def test_vary_is_read(text, parsed):
    assert parse_vary([text]) == parsed


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ([], "nothing is varied"),
        (["delay"], "as in delay=0,5,20"),
        (["delay=1,,2"], "as in delay=0,5,20"),
        (["delay=1", "delay=2"], "given twice"),
        (["delay=1,1"], "1 is listed twice"),
        (["dealy=1"], "Did you mean 'delay'"),
        (["out=a,b"], "cannot be varied"),
        (["loss=0,0.1"], "both set and varied"),
        (["delay=0,-1", "seed=3,4"], "at delay=-1, seed=3: --delay: -1 is negative"),
        (["tick=none,fast"], "at tick=fast: --tick"),
        (["live=true,false"], "no live page"),
        (["topology=ring:4,rign:5"], "at topology=rign:5: "),
        (["sigma=none,1"], "paper sets sigma"),
        ([f"{n}={','.join(map(str, range(1, 102)))}" for n in ("seed", "arms")], "10,201 points"),
    ],
)
def test_a_bad_grid_is_refused_before_any_folder_is_made(vary, message):
    with pytest.raises(InputError, match=message):
        sweep("paper", parse_vary(vary), simulate=True, loss=0.2, out="out")
    assert not list(Path().iterdir())


def test_a_graph_replaces_only_the_graph_of_an_experiment():
    Path("own.toml").write_text("[graph]\ngenerator = 'path:2'\n")
    Path("edges.txt").write_text("a b\nb c\n")
    jobs = plan("paper", "topology=ring:8,edges.txt,paper,own.toml")
    found = [(len(j.experiment.graph.names), j.experiment.settings.run.trials) for j in jobs]
    assert found == [(8, 5000), (3, 5000), (4, 5000), (2, 100)]


def test_none_lifts_a_cut_of_the_file():
    Path("own.toml").write_text("[graph]\ngenerator = 'path:3'\n[network]\ncut = ['0@5..9']\n")
    jobs = plan("own.toml", "cut=none,1@2..3")
    assert [job.experiment.settings.network.cut for job in jobs] == [[], ["1@2..3"]]


def test_python_values_get_labels():
    vary = {"topology": [nx.path_graph(2), nx.petersen_graph()], "means": [[1, 2.5]]}
    labels = [job.label for job in plan_jobs(None, make_axes(vary, {}), {}, "simulate")]
    assert labels == ["topology=graph 1, means=1,2.5", "topology=Petersen Graph, means=1,2.5"]


@pytest.mark.parametrize(
    ("vary", "pairs"),
    [
        ("topology=ring:3,star:5", True),
        ("policy=ucb,coop-ucb", True),
        ("agent_spread=none,5", True),
        ("groups=1,2", True),
        ("broken=none;0,1", True),
        ("seed=1,2", False),
        ("trials=5,6", False),
        ("sigma=5,6", False),
        ("rewards=a.csv,b.csv", False),
        ("rewards=a.csv,copy.csv", True),
    ],
)
def test_which_trials_pair(vary, pairs):
    for name, last in (("a", "2,5"), ("copy", "2,5"), ("b", "3,4")):
        Path(f"{name}.csv").write_text(f"x,y\n1,3\n{last}\n")
    first, second = plan("ring:3", vary)
    assert (first.draws_fingerprint == second.draws_fingerprint) == pairs


def test_simulations_run_abreast_as_far_as_cores_and_memory_allow():
    a, b = plan("ring:3", "seed=1,2")
    swarm, _ = plan("ring:3", "seed=1,2", mode="run")
    both = a.memory_bytes + b.memory_bytes
    assert may_join(a, [b], 2, both)
    assert not may_join(a, [b], 2, both - 1)
    assert not may_join(a, [b], 1, both)
    assert not may_join(a, [swarm], 2, 2**60)
    assert may_join(a, [], 2, 0)


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("talk-every=5", {"talk_every": "5"}),
        ("loss=0.0", {"loss": "0"}),
        ("cut=none", {"cut": "none"}),
        ("talk_every=7", "no such value. Choose from: 1, 5"),
        ("los=0", "not varied. Did you mean 'loss'"),
        ("swap", "as in consensus=swap"),
    ],
)
def test_a_baseline_is_one_of_the_values(text, found):
    axes = make_axes(parse_vary(["talk_every=1,5", "loss=0.1,0", "cut=1@2..3,none"]), {})
    if isinstance(found, dict):
        assert choose_baseline(parse_baseline([text]), axes) == found
    else:
        with pytest.raises(InputError, match=found):
            choose_baseline(parse_baseline([text]), axes)
