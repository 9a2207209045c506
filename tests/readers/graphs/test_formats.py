"""Each format's quirks. A graph is written `nodes | edges`, in the order of the file."""

import networkx as nx
import pytest

from launcher.readers.graphs.graph_file import read_graph

MTX = "%%MatrixMarket matrix "
XML_NODES = '<node id="a"/><node id="b"/><node id="c"/>'
PATH = "a b c | a-b b-c"
GRID = "(0, 0) (1, 0) (0, 1) | (0, 0)-(1, 0) (0, 0)-(0, 1)"
PATH_0 = "0 1 2 | 0-1 1-2"
PATH_1 = "1 2 3 | 1-2 2-3"

QUIRKS = {
    "edgelist": {
        "snap": ("# Directed graph\n# FromNodeId\tToNodeId\n0\t1\n1\t0\n1\t2\n", PATH_0),
        "snap signs": ("# FromNodeId ToNodeId Sign\n0 1 0\n1 2 -1\n", PATH_0),
        "konect": ("% sym unweighted\n% 2 3 3\n1 2 \n2 3 \n", PATH_1),
        "konect gaps": ("% asym positive\n1 2\t1\t99\n2 3\t1\n", PATH_1),
        "konect square": ("% sym weighted\n1 2 1\n2 3 1\n3 3 1\n", PATH_1),
        "bipartite": ("% bip unweighted\n1 1\n1 2\n2 1\n", "L1 R1 R2 L2 | L1-R1 L1-R2 R1-L2"),
        "count line": ("4\n1 0\n0 1\n1 2", "0 1 2 3 | 0-1 1-2"),
        "count from 1": ("3\n1 2\n2 3\n", PATH_1),
        "size line": ("3 3 2\n2 1\n3 2\n", PATH_1),
        "weight 0": ("1 2 0.5\n2 3 0\n", "1 2 3 | 1-2"),
        "commas": ("1,2,7,1300000000\n2,3,1,1300000001\n", PATH_1),
        "numpy": ("0.0e+00 1.0e+00\n1.0e+00 2.0e+00\n", PATH_0),
        "networkx": ("a b {'weight': 1, 'x': 'y z'}\nb c {}\n", PATH),
        "names": ("a b\nb c  # the last\n", PATH),
        "quoted": ('"a x" b\nb c\n', "a x b c | a x-b b-c"),
        "hashtags": ("#a,#b\n#b,c\n", "#a #b c | #a-#b #b-c"),
        "title": ("My own little network\n1 2\n2 3\n", PATH_1),
        "decimal comma": ("1 2 0,5\n2 3 1,5\n", PATH_1),
        "aligned tabs": ("1\t\t2\n2\t3\n", PATH_1),
        "tuples": ("(0, 0) (1, 0) {}\n(0, 0) (0, 1) {}\n", GRID),
        "tuples and commas": ("(0, 0),(1, 0)\n(0, 0),(0, 1)\n", GRID),
        "dashes": ("a -- b\nb -- c\n", PATH),
        "arrows": ("1 -> 2\n2 -> 3\n3 -> 2\n", PATH_1),
        "both ways": ("1 2\n2 1\n", "1 2 | 1-2"),
        "comma in names": ("a,x b,y 7\nb,y c 9\n", "a,x b,y c | a,x-b,y b,y-c"),
        "one edge with a weight": ("a,b,{'weight': 1}\n", "a b | a-b"),
        "one edge": ("a b\n", "a b | a-b"),
    },
    "csv": {
        "gephi": ("Id,Type,TARGET,Source\n0,Directed,b,a\n1,Directed,c,b\n", PATH),
        "semicolons": ("Links, 2024;;\n\nfrom ; to ; Weight\na;b;0,5\n;;\nb;c;1\nc;a;0,0\n", PATH),
        "hint": ("sep=|\nsource|target\na|b\nb|c\n", PATH),
        "pandas": (",left,right,n\n0,a,b,1\n1,b,c,1\n", PATH),
        "r": ('"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n', PATH),
        "numbered": ("person1,person2\na,b\nb,c\n", PATH),
        "over numbers": ("left right\n1 2\n2 3\n", PATH_1),
        "joined": ("source,target\na,b\nsource,target\nb,c\n", PATH),
        "small": ("p,q,n\n0,1,1\n1,2,1\n", PATH_0),
        "zero latency": ("source,target,ms\na,b,0\nb,c,2\n", PATH),
        "square": ("source,target,weight\n1,2,1\n2,3,1\n", PATH_1),
        "quoted": ('source,target\n"a, x",b\nb,c\n', "a, x b c | a, x-b b-c"),
    },
    "matrix": {
        "bare": ("0 1 0\n1 0 1\n0 1 0\n", PATH_0),
        "one-way": ("0,1,0\n0,1,1\n0,0,0\n", PATH_0),
        "both names": (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", PATH),
        "other order": ("x,c,a,b\na,0,0,1\nb,1,1,0\nc,0,0,1\n", PATH),
        "names above": ("a,b,c\n0,1,0\n1,0,1\n0,1,0\n", PATH),
        "names beside": ("a 0 1 0\nb 1 0 1\nc 0 1 0\n", PATH),
        "no corner": ("a b c\na 0 1 0\nb 1 0 1\nc 0 1 0\n", PATH),
        "pandas": (",0,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0\n", PATH_0),
        "numbers above": ("5,6,7,9\n0,1,0,0\n1,0,0,0\n0,0,0,0\n0,0,0,0\n", "5 6 7 9 | 5-6"),
        "numbers beside": ("5,0,1,0,0\n6,1,0,0,0\n7,0,0,0,0\n9,0,0,0,0\n", "5 6 7 9 | 5-6"),
        "counted beside": ("0,0,1,0,0\n1,1,0,1,0\n2,0,1,0,0\n3,0,0,0,0\n", "0 1 2 3 | 0-1 1-2"),
        "names like ends": (
            "node1,node2,node3\n0.5,4,0\n5,1,7\n0,0,1\n",
            "node1 node2 node3 | node1-node2 node2-node3",
        ),
        "r numbers": (",V1,V2\n1,0,1\n2,1,0\n", "V1 V2 | V1-V2"),
        "r spelling": (",a.x,b\na x,0,1\nb,1,0\n", "a x b | a x-b"),
        "gephi": (";a;b;c\na;;0,5;\nb;0,5;;1\nc;NA;1;\n", PATH),
        "empty diagonal": (",1.5,0\n1.5,,2\n0,2,\n", PATH_0),
        "truth": ("FALSE,TRUE\nTRUE,FALSE\n", "0 1 | 0-1"),
    },
    "mtx": {
        "pattern": (
            MTX + "coordinate pattern symmetric\n%\n4 4 2\n2 1\n3 2\n",
            "1 2 3 4 | 1-2 2-3",
        ),
        "one percent": (
            MTX[1:] + "coordinate real general\n3 3 3\n1 2 1\n2 3 1D0\n1 3 0\n",
            PATH_1,
        ),
        "complex": (MTX + "coordinate complex hermitian\n3 3 2\n2 1 0 1\n3 2 1 0\n", PATH_1),
        "array": (MTX + "array real general\n3 3\n0\n1\n0\n0\n0\n1\n0\n0\n0\n", PATH_1),
        "triangle": (MTX + "array real symmetric\n3 3\n0\n1\n0\n0\n1\n0\n", PATH_1),
        "skew": (MTX + "array real skew-symmetric\n3 3\n1\n0\n1\n", PATH_1),
        "oblong": (MTX + "coordinate pattern general\n1 2 1\n1 1\n", "R1 C1 C2 | R1-C1"),
    },
    "gml": {
        "newman": ('Creator "x"\ngraph\n[\nnode\n[\nid 1\n]\n]', "1 | "),
        "labels": (
            'graph [ edge [ source 1 target 2 ] node [ id 1 label "&#228; [x]" ] # note\n'
            'node [ id 2 label "AT&T \\"b\\"" graphics [ id 1 ] ] ]',
            'ä [x] AT&T "b" | ä [x]-AT&T "b"',
        ),
        "zoo": (
            'graph [ node [ id 0 label "None" ] node [ id 1 label "None" ]\n'
            'edge [ source 0 target 1 id "e0" ] edge [ source 0 target 1 id "e1" ] ]',
            "0 1 | 0-1",
        ),
        "label like an id": ('graph [ node [ id 0 label "1" ] node [ id 1 ] ]', "0 1 | "),
    },
    "graphml": {
        "edges first": (
            '\n<?xml version="1.0"?><graphml><graph><edge source="b" target="c"/>'
            f'<edge source="a" target="b"/>{XML_NODES}</graph></graphml>',
            PATH,
        ),
        "yed": (
            '<graphml><graph><node id="n0"><data key="d"><y:ShapeNode><y:NodeLabel>a'
            '</y:NodeLabel></y:ShapeNode></data><graph><node id="b"/></graph></node>'
            '<edge source="n0" target="b"/></graph></graphml>',
            "a b | a-b",
        ),
    },
    "gexf": {
        "any version": (
            f'<gexf xmlns="http://gexf.net/9"><graph><nodes>{XML_NODES}</nodes><edges>'
            '<edge source="a" target="b"/><edge source="b" target="c"/></edges></graph></gexf>',
            PATH,
        ),
    },
    "pajek": {
        "counted": ("% x\n*vertices 3\n*Arcs\n1 2 1 c Blue\n*Edges\n2 3\n", PATH_1),
        "lists": (
            '*Vertices 3\n1 "a" 0.1 0.2\n2 b\n3 "c"\n*Arcslist\n2 1 3\n*Edgeslist\n1 2',
            PATH,
        ),
        "matrix": ("*Network x\n*Vertices 3\n*Matrix\n0 1 0\n1 0 1\n0 1 0\n", PATH_1),
        "two modes": ("*Vertices 3 1\n*Matrix\n1 1\n", "1 2 3 | 1-2 1-3"),
        "relations": ('*Vertices 3\n*Arcs :1 "x"\n1 2\n*Arcs\n2: 2 3\n', PATH_1),
        "project": ("*Vertices 3\n*Edges\n1 2\n2 3\n*Partition p\n*Vertices 3\n1\n1\n2", PATH_1),
        "partition first": (
            "*Partition p\n*Vertices 3\n1\n1\n2\n*Network n\n*Vertices 3\n*Arcs\n1 2\n2 3",
            PATH_1,
        ),
        "open quote": ('*Vertices 2\n1 "a x\n2 "b"\n*Edges\n1 2\n', "a x b | a x-b"),
        "from 0": ("*Vertices 3\n0 a\n1 b\n2 c\n*Edges\n0 1\n1 2\n", PATH),
    },
    "dot": {
        "chain": ("/* x */ strict Graph G { rankdir=LR; a -- b -- c [len=2] // y\n}", PATH),
        "ports": ('digraph { a:p:n -> "b":q; b:s -> c }', PATH),
        "subgraphs": ("digraph { {a c} -> subgraph s { b } }", "a c b | a-b c-b"),
        "reopened": ("graph { subgraph s { a } b -- subgraph s { c } }", PATH),
        "commas": ("graph { a, c -- b }", "a c b | a-b c-b"),
        "html": ('graph { a [label=<<b>x -- "y</b>>]; a -- b -- c }', PATH),
        "records": ('graph { node [shape=record]; a [label="<p>x|y"]; a -- b -- c }', PATH),
        "labels": ('graph { 1 [label="a"]; 1 -- "" + "b"; node [label=c]; b -- 3 }', PATH),
        "keywords": ('graph { "node" -- -1.5 }', "node -1.5 | node--1.5"),
    },
    "json": {
        "ids": ('{"nodes": [{"id": 1}, {"id": 2}, {"id": 3}], "edges": [[1, 2], [2, 3]]}', PATH_1),
        "positions": (
            '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}',
            "a b | a-b",
        ),
        "positions beside ids": ('{"nodes": ["a", "b", "c"], "links": [[0, 1], [1, 2]]}', PATH),
        "names": ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [["a", "b"]]}', "a b | a-b"),
        "d3 objects": (
            '{"nodes": ["a", "b"], "links": [{"source": {"id": "a"}, "target": {"id": "b"}}]}',
            "a b | a-b",
        ),
        "json graph": (
            '{"graph": {"nodes": {"a": {}, "b": {}}, "edges": [{"from": "a", "to": "b"}]}}',
            "a b | a-b",
        ),
        "links alone": ('[{"source": "a", "target": "b"}, {"source": "b", "target": "c"}]', PATH),
        "alike": ('{"nodes": [1, "1"], "links": [[1, "1"]]}', "1 1#2 | 1-1#2"),
    },
}


def picture(graph):
    return f"{' '.join(graph)} | {' '.join(f'{u}-{v}' for u, v in graph.edges)}"


@pytest.mark.parametrize(
    ("format", "quirk"), [(format, quirk) for format in QUIRKS for quirk in QUIRKS[format]]
)
def test_quirk(write, format, quirk):
    text, expected = QUIRKS[format][quirk]
    for given in (None, format):
        result = read_graph(write(text), given)
        assert (result.format, picture(result.graph)) == (format, expected)


@pytest.mark.parametrize(
    "save",
    [
        nx.write_gml,
        nx.write_graphml,
        nx.write_gexf,
        nx.write_pajek,
        nx.write_edgelist,
        nx.write_weighted_edgelist,
    ],
)
def test_what_networkx_writes(tmp_path, save):
    graph = nx.les_miserables_graph()
    save(graph, tmp_path / "input")
    read = read_graph(tmp_path / "input").graph
    assert set(read) == set(graph)
    assert read.number_of_edges() == 254
    assert all(read[u][v]["weight"] == weight for u, v, weight in graph.edges(data="weight"))


def test_notes_say_what_was_merged(write):
    result = read_graph(write("% asym weighted\n1 2 5\n2 1 6\n1 2 7\n2 2 1\n2 3 0\n3 4 -1\n"))
    assert result.graph["1"]["2"] == {"weight": 5}
    assert result.notes == (
        "No edge comes from 1 row whose 'weight' is 0. "
        "For every row as an edge, give --weight-column none.",
        "Dropped the direction of 4 edges.",
        "Merged the two directions of 1 edge.",
        "Merged 1 parallel edge.",
        "Dropped 1 self-loop.",
        "Kept 1 edge of negative weight.",
    )


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ('graph [ node [ id 0 label "x" ] node [ id 1 label "x" ] ]', "Labels are not unique"),
        ("# Nodes: 9 Edges: 9\n1 2\n", "The comments count 9 nodes and 9 edges"),
        ("source,target\nOslo,Bern\nBERN,Rome\n", "'Bern' and 'BERN' are kept as two nodes."),
        ("0 1 0\n0 0 1\n0 1 0\n", "Dropped the direction of 1 one-way edge."),
        ('<graphml><graph><edge source="a" target="b"/></graph></graphml>', "Added 2 nodes"),
    ],
)
def test_note(write, text, note):
    (found,) = read_graph(write(text)).notes
    assert found.startswith(note)


@pytest.mark.parametrize(
    "text",
    [
        'graph [ node [ id "a" Latitude 1 LONGITUDE -2.5 ] node [ id "b" ]\n'
        'edge [ source "a" target "b" ms 1.5 kind "fibre" graphics [ width 2 ] ] ]',
        '<graphml><key id="y" attr.name="Latitude"/><key id="x" attr.name="Longitude"/>'
        '<key id="m" for="edge" attr.name="ms" attr.type="double"><default>1.5</default></key>'
        '<graph><node id="a"><data key="y">1</data><data key="x">-2.5</data></node><node id="b"/>'
        '<edge source="a" target="b"><data key="kind">fibre</data></edge></graph></graphml>',
        '<gexf><graph><attributes class="node"><attribute id="0" title="lat" type="float"/>'
        '</attributes><node id="a"><attvalues><attvalue for="0" value="1"/>'
        '<attvalue for="lng" value="-2.5"/></attvalues></node><node id="b"/>'
        '<edge source="a" target="b" ms="1.5" kind="fibre"/></graph></gexf>',
        "graph { a [lat=1, lon=-2.5]; edge [ms=1.5]; {edge [ms=9]} a -- b [kind=fibre] }",
        '{"nodes": [{"id": "a", "Latitude": 1, "longitude": "-2.5"}, {"id": "b"}], "links":'
        '[{"source": "a", "target": "b", "ms": 1.5, "kind": "fibre", "path": [1]}]}',
    ],
    ids=["gml", "graphml", "gexf", "dot", "json"],
)
def test_attributes(write, text):
    graph = read_graph(write(text)).graph
    assert dict(graph.nodes(data=True)) == {"a": {"latitude": 1.0, "longitude": -2.5}, "b": {}}
    assert graph["a"]["b"] == {"ms": 1.5, "kind": "fibre"}


def test_columns_become_attributes(write):
    graph = read_graph(write("Source;Target;Weight;ms;kind\na;b;2;1,5;fibre\n")).graph
    assert graph["a"]["b"] == {"weight": 2, "ms": 1.5, "kind": "fibre"}


def test_content_outranks_the_name(write):
    assert read_graph(write("graph { a -- b }", "graph.gml")).format == "dot"


def test_name_settles_an_adjacency_list(write):
    assert picture(read_graph(write("b a c\nd\n", "x.adjlist")).graph) == "b a c d | b-a b-c"


@pytest.mark.parametrize(
    ("text", "if_directed", "if_not"),
    [
        ("a b\nb c\n", "ab bc", "ab bc ba cb"),
        ("a -> b\nb -> c\n", "ab bc", "ab bc"),
        ("digraph { a -> b }", "ab", "ab"),
        ("graph { a -- b }", "ab ba", "ab ba"),
        (",a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\n", "ab bc ca", "ab bc ca"),
        (",a,b\na,0,1\nb,0,0\n", "ab ba", "ab ba"),
        ("time,from,to\n0,a,b\n", "ab ba", "ab ba"),
        ("time,from,to,pdr\n0,a,b,0.5\n0,b,a,0\n", "ab", "ab ba"),
    ],
)
def test_directions(write, text, if_directed, if_not):
    result = read_graph(write(text))
    found = [" ".join(map("".join, result.directions(rows))) for rows in (True, False)]
    assert found == [if_directed, if_not]


def test_weights_may_be_fractions_or_negative(write):
    result = read_graph(write("from,to,p\na,b,1/4\nb,c,-0.5\n"))
    assert result.values("p", "weight") == {("a", "b"): 0.25, ("b", "c"): -0.5}
