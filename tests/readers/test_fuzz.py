"""A damaged file gives a sound result or an InputError. A restyled one gives the same result."""

import contextlib
import gzip
import random
import re

import networkx as nx
import numpy as np
import pytest

from launcher.errors import InputError
from launcher.readers.graphs.graph_file import FORMATS, Columns, read_graph
from launcher.readers.rewards.reward_table import read_rewards
from launcher.readers.text.toml import read_toml
from launcher.readers.traces.choice import read_timing

ROUNDS = 1_500
GRAPHS = [
    "% bip weighted\n% 2 2 2\n1 1 2\n2 1 0\n",
    "3\n0 1 {'w': 1}\n1 2 {}\n",
    'Title\nSource;Target;Weight\n"a";b;0,5\nb;c;1\n',
    ",a,b\na,0,1\nb,1,0\n",
    "time,from,to,loss\n2024-05-01 10:00:00,a,b,5%\n13/05/2024 10:01,b,c,0.5\n",
    "100 11 12 x\n120 11 12 y\n140 12 13 x\n160 13 14 x\n180 11 14 y\n",
    '{"a": 1}\ndatetime,src,dst,pdr\n2024-05-01T10:00:00.0,0,1,1.0\n2024-05-01T10:00:05.0,1,2,0\n',
    "a,b,start,end,n\n1,2,100,390,1\n2,3,200,590,1\n3,1,400,790,2\n1,2,800,990,2\n",
    "date,time,from,to,duration\n24-05-13,10:00,a,b,0:01:30\n24-05-14,02:00,b,c,5s\n",
    "0 CONN a b up\n5 CONN b c up\n9 CONN a b down\n",
    "id,x,y\n1,0.5,2\n2,3,4.5\n3,1,1\n4,2,7\n",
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
    columns = Columns(*rng.choices([None] * 60 + ["1", "2", "3", "none"], k=5))
    result = read_graph(path, rng.choice(FORMATS) if rng.random() < 0.2 else None, columns)
    graph = result.graph
    assert all(isinstance(name, str) and name for name in graph)
    assert nx.number_of_selfloops(graph) == 0
    with contextlib.suppress(InputError):
        if result.trace:
            assert result.trace.times_s.min() == 0
            assert np.isfinite(result.trace.times_s).all()
            ends_s = read_timing(result.trace).ends_s
            assert ends_s is None or not (np.isinf(ends_s) | (ends_s < result.trace.times_s)).any()
    for name in result.attributes:
        with contextlib.suppress(InputError):
            values = result.values(name, rng.choice(["latency", "delay", "loss"]))
            assert all(graph.has_edge(*ends) and value >= 0 for ends, value in values.items())


def read_any_table(rng, path):
    table = read_rewards(path, layout=rng.choice([None, "wide", "long"]))
    assert len(set(table.names)) == len(table.samples) > 0
    assert all(x.size and np.isfinite(x).all() for x in table.samples)


@pytest.mark.parametrize(
    ("seeds", "read", "least"),
    [
        (GRAPHS, read_any_graph, 0.15),
        (TABLES, read_any_table, 0.15),
        (TOMLS, lambda _, path: read_toml(path), 0.04),
    ],
    ids=["graphs", "rewards", "toml"],
)
def test_only_input_errors_escape_and_much_is_still_read(write, seeds, read, least):
    rng, messages = random.Random(1), []
    for _ in range(ROUNDS):
        path = write(damaged(rng, seeds))
        try:
            read(rng, path)
        except InputError as error:
            messages.append(str(error))
    assert all(text.startswith(str(path)) and "\n" not in text for text in messages)
    assert least < 1 - len(messages) / ROUNDS < 0.9


def restyled(rng, rows):
    """The table as some program or person might save it."""
    separator, end = rng.choice(",;\t|"), rng.choice(["\n", "\r\n", "\r"])
    cell, tail = rng.choice(["{}", '"{}"', " {} "]), rng.choice(["", separator])
    mark = rng.choice(".,") if separator == ";" else "."
    lines = [
        separator.join(cell.format(str(x).replace(".", mark)) for x in row) + tail for row in rows
    ]
    lines.insert(rng.randrange(len(lines)), "")
    lines[:0] = rng.choice([[], ["Measured in May"], ["# by our probes"]])
    data = end.join(lines).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(data) if rng.random() < 0.2 else data


@pytest.mark.parametrize("shape", ["edges", "trace", "matrix"])
def test_a_restyled_graph_keeps_its_values(write, shape):
    rng, names = random.Random(2), ["Zürich", "New York", "oak", "n 7", "São Paulo"]
    for _ in range(100):
        pairs = rng.sample([(u, v) for u in names for v in names if u != v], 12)
        values = {pair: rng.randint(4, 900) / 4 for pair in pairs}
        rows = {
            "edges": [["from", "to", "weight"], *([*pair, values[pair]] for pair in pairs)],
            "trace": [["t", "a", "b", "weight"], *([7, *pair, values[pair]] for pair in pairs)],
            "matrix": [
                ["", *names],
                *([u, *(values.get((u, v), 0) for v in names)] for u in names),
            ],
        }[shape]
        assert read_graph(write(restyled(rng, rows))).values("weight", "latency") == values


@pytest.mark.parametrize("shape", ["wide", "long"])
def test_a_restyled_table_keeps_its_rewards(write, shape):
    rng = random.Random(3)
    for _ in range(100):
        arms = {
            name: [rng.randint(-99, 99) / 4 for _ in range(12)] for name in ("grün", "dark red")
        }
        rows = {
            "wide": [list(arms), *zip(*arms.values(), strict=True)],
            "long": [["arm", "reward"], *([name, x] for name in arms for x in arms[name])],
        }[shape]
        table = read_rewards(write(restyled(rng, rows)))
        assert dict(zip(table.names, map(list, table.samples), strict=True)) == arms
