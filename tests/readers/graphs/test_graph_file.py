"""What a graph's file gives beside its simple graph: self-loops and directions."""

import pytest

from launcher.readers.graphs.graph_file import read_graph


@pytest.mark.parametrize(
    "text",
    [
        "from,to,weight\na,a,1/2\na,b,0.5\nb,c,1\nc,c,0.2\nc,c,0.3\nb,b,",
        ",c,a,b\na,0,0.5,0.5\nb,1,0,0\nc,0.25,0,0",
        "graph { a -- a [weight=0.5]; a -- b -- c [weight=1]; b -- b; c -- c [weight=0.25] }",
        '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Matrix\n0.5 0.5 0\n0 0 1\n0 0 0.25',
    ],
)
def test_self_loops_keep_their_weights(write, text):
    result = read_graph(write(text))
    assert result.self_loops("weight") == {"a": 0.5, "c": 0.25}
    assert set(result.values("weight", "weight")) >= {("a", "b"), ("b", "c")}
    assert all(u != v for u, v in result.values("weight", "weight"))


def test_a_graph_without_self_loops(write):
    assert read_graph(write("a b 1\nb c 2")).self_loops("weight") == {}


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("digraph { a -> b [dir=both]; b -> c; c -> a }", "ab ba bc ca"),
        ("digraph { edge [dir=none]; a -> b; b -> c [dir=forward] }", "ab ba bc"),
        ("digraph { a -> b -> c [dir=back] }", "ba cb"),
        ("graph { a -- b [dir=forward]; b -- c; c -- a [dir=back] }", "ab ac bc cb"),
    ],
)
def test_dot_says_where_its_arrows_point(write, text, arcs):
    assert sorted(map("".join, read_graph(write(text)).directions(True))) == arcs.split()
