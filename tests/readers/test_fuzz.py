"""Whatever is done to a file, reading it gives a result or an InputError."""

import contextlib
import random
import re

import networkx as nx
import numpy as np
import pytest

from launcher.errors import InputError
from launcher.readers.graphs.reading import FORMATS, read_graph
from launcher.readers.rewards.reading import read_rewards
from launcher.readers.text.toml import read_toml

ROUNDS = 1_500
GRAPHS = [
    "% bip weighted\n% 2 2 2\n1 1 2\n2 1 0\n",
    "3\n0 1 {'w': 1}\n1 2 {}\n",
    'Title\nSource;Target;Weight\n"a";b;0,5\nb;c;1\n',
    ",a,b\na,0,1\nb,1,0\n",
    "0 1 0\n1 0 1\n0 1 0\n",
    "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 0.5\n",
    "%%MatrixMarket matrix array complex symmetric\n2 2\n0 0\n1 1\n0 0\n",
    'graph [ node [ id 1 label "a" lat 1 ] node [ id 2 ] edge [ source 1 target 2 w 1 ] ]',
    '<?xml version="1.0" encoding="ascii"?><graphml><key id="k" attr.name="label"/><graph>'
    '<node id="a"><data key="k">x</data></node><edge source="a" target="b"/></graph></graphml>',
    '<gexf><graph><node id="a"/><edge source="a" target="b" weight="1"/></graph></gexf>',
    '*Vertices 3 1\n1 "a"\n*Arcs\n1 2 1\n*Edgeslist\n1 2 3\n*Matrix\n1 0\n',
    'digraph g { node [label=<a>]; a:p -> {b "c"} [w=1]; subgraph s { d } }',
    '{"nodes": [{"id": 1, "name": "a"}, {"id": 2}], "links": [{"source": 1, "target": 2}]}',
    '{"graph": {"nodes": [1, 2], "adjacency": [[{"id": 2}], []]}}',
]
TABLES = [
    "a,b\n0.5,1\n,TRUE\n",
    'Title\narm;reward\n"x";0,5\ny;1\n',
    "# a b\n1 2\n3 4\n",
    ",0,1\n0,0.5,1\n1,2,3\n",
    '"a","b"\n0.5,1.0\n',
]
TOMLS = ['a = "x"\n[b]\nc = [1, {d = 2.5}]\ne = 2024-01-01\n']
PIECES = [
    *"\"'[]{}<>,;:#%*\\\n\t -.01a²é\x0c\x1c\u00a0\u2028",
    *["", "null", "[]", "{}", '""', "1e999", "nan", "-1", "9" * 30, "9" * 5_000, '"\\ud800"'],
]


def damaged(rng, seeds):
    words = re.findall(r'"\w*"|\w+|\W', rng.choice(seeds))
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(words) + 1)
        piece = rng.choice(rng.choice([PIECES, words or PIECES]))
        words[start : start + rng.choice([0, 1, 1, 1, 3, 99])] = [piece]
    return "".join(words).encode(rng.choice(["utf-8", "utf-8", "cp1252"]), "replace")


def read_any_graph(rng, path):
    graph = read_graph(path, rng.choice(FORMATS) if rng.random() < 0.2 else None).graph
    assert all(isinstance(name, str) and name for name in graph)
    assert nx.number_of_selfloops(graph) == 0


def read_any_table(rng, path):
    table = read_rewards(path, layout=rng.choice([None, "wide", "long"]))
    assert len(set(table.names)) == len(table.samples) > 0
    assert all(x.size and np.isfinite(x).all() for x in table.samples)


@pytest.mark.parametrize(
    ("seeds", "read"),
    [(GRAPHS, read_any_graph), (TABLES, read_any_table), (TOMLS, lambda _, path: read_toml(path))],
    ids=["graphs", "rewards", "toml"],
)
def test_only_input_errors_escape(write, seeds, read):
    rng = random.Random(1)
    for _ in range(ROUNDS):
        with contextlib.suppress(InputError):
            read(rng, write(damaged(rng, seeds)))
