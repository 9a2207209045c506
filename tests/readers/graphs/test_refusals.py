"""Graph files that could mean two things, are broken, or are past a limit."""

import pytest

from launcher.errors import InputError
from launcher.readers.graphs.graph_file import read_graph

MTX = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize(
    ("text", "edges_by_format"),
    [
        ("0 1 2\n2 0 3\n1 2 0\n", {"edgelist": 2, "matrix": 3}),
        ("0,1,2\n0,1,0\n1,0,1\n0,1,0\n", {"edgelist": 1, "matrix": 2}),
        ("hero,comic\nx,y\nz,y\n", {"csv": 2, "edgelist": 3}),
        ("1 2 3 4\n2 3\n3 4\n", {"edgelist": 3, "adjlist": 5}),
        ("1 2 4\n2 3 1\n3 2 4\n4 1 3\n", {"edgelist": 3, "adjlist": 4}),
        ("3 2\n1 2\n1 3\n", {"edgelist": 3}),
        ("id,p,q,r\n1,11,12,.3\n2,12,13,.4\n3,13,11,.7\n", {"edgelist": 3, "matrix": 3}),
        ("p,q,r,s\n9,.5,1,2\n7,.1,2,3\n8,.2,3,1\n6,.3,3,4\n", {"edgelist": 4, "matrix": 6}),
        ("0,1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n", {"matrix": 5}),
        (
            '{"multigraph": false, "nodes": [{"id": 2}, {"id": 0}, {"id": 1}],'
            '"links": [{"source": 0, "target": 1}, {"source": 2, "target": 0}]}',
            {"json": 2, "json-index": 2},
        ),
    ],
)
def test_two_meanings_name_the_flag_that_settles_them(write, text, edges_by_format):
    path = write(text)
    with pytest.raises(InputError) as caught:
        read_graph(path)
    for format, edges in edges_by_format.items():
        assert f"--format {format}" in str(caught.value)
        assert read_graph(path, format).graph.number_of_edges() == edges


BROKEN = {
    "empty": (" \n", "is empty"),
    "lone end": ("1 2\n2 3\n3\n", "line 3: '3' is not an edge"),
    "empty end": ("source,target\na,\nb,c\n", "line 2: an end of this edge is empty"),
    "wrong count": ("2\n0 1\n1 5\n", "line 1: this line counts 2 nodes"),
    "stray word": ("1 2\n2 3\n3 4\n4 NaN\n", "line 4: 'NaN' stands among"),
    "unquoted comma": ("source,target\na,b\nc, Jr,d\n", "line 3: this row has 3 cells"),
    "open quote": ('source,target\n"a,b\nb,c\n', "line 2: a quoted cell"),
    "multiline": ("0 1\n1 {}\n1 1\n2 {}\n2 0\n", "line 2: '{}' holds attributes"),
    "node table": ("Id,Label\n1,a\n2,b\n", "table of nodes"),
    "positions": ("mote x_m y_m\n1 10.5 3\n2 12.5 5\n3 8.5 6\n4 4.5 1\n", "these are positions"),
    "bare positions": ("1 21.5 23\n2 24.5 20\n3 19.5 1\n4 22.5 2\n5 3 4\n", "these are positions"),
    "moving": ("time,id,x,y\n0,1,5,3\n0,2,3,4\n9,1,4,5\n9,2,3,5\n9,3,5,4\n", "these are positions"),
    "bare moving": (
        "".join(f"{t} {n} {n}.5 {t}.25\n" for t in (0, 10, 20) for n in (1, 2)),
        "these are positions",
    ),
    "one end": ("time,from,rtt\n0,a,4.5\n0,b,2.5\n9,a,3.5\n", "'from', and none for the other"),
    "states for an end": ("t,to,was\n0,a,up\n5,b,up\n9,a,down\n", "'to', and none for the other"),
    "gap for an end": ("source,target\n1,2\n2,#REF!\n", "line 3: '#REF!' stands among"),
    "no ends": ("host,latency\na,4\nb,7\n", "column 'latency' holds measurements"),
    "ping": ("PING a (10.0.0.1) 56(84) bytes of data.\n", "the output of a program"),
    "json matrix": ('{"rtt": {"a": {"b": 4}, "b": {"a": 5}}}', "Save it as a CSV matrix"),
    "short matrix": ("0 1 0 0\n1 0 1 0\n0 1 0 1\n", "3 rows of 4 cells are not a square"),
    "matrix cell": (",a,b\na,0,x\nb,1,0\n", "line 2: 'x' is not a finite number"),
    "two modes": (",x,y\na,0,1\nb,1,0\n", "row 'a' where it has column 'x'"),
    "names last": ("a,b,c,x\n0,2,0,a\n2,0,1,b\n0,1,0,c\n", "line 2: 'a' in the matrix"),
    "short mtx": (MTX + "3 3 2\n1 2\n", "line 2: the size line promises 2"),
    "mtx entry": (MTX + "3 3 1\n1 4\n", "line 3: '1 4' is not an entry"),
    "short gml": ("graph [\nnode [ id 1 ]\n", "line 2: the GML ends early"),
    "gml end": ("graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 2: no node has"),
    "gml ids": ('graph [ node [ id 1 label "a" ]\nnode [ id 1 label "b" ] ]', "line 2: two nodes"),
    "xml": ("\n<graphml>\n<graph></graphml>", "line 3: is not well-formed"),
    "entity": ('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "XML entities"),
    "hyperedge": ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
    "two graphs": ("graph { a }\ngraph { b }", "line 2: a second graph"),
    "dot": ("graph {\na -- }", "line 2: DOT needs a name"),
    "pajek": ("*Vertices 2\n*Edges\n1 3\n", "line 3: '3' is not one of the 2"),
    "json": ('{"nodes": [\n1,]}', "line 2: is not valid JSON"),
    "json end": ('{"nodes": ["a"], "links": [["a", "b"]]}', "link 1 ends at 'b'"),
    "other json": ('{"a": 1}', "is not node-link JSON"),
    "web page": ("<!DOCTYPE html>\n<html></html>", "is XML or HTML"),
    "many in mtx": (MTX + "999999999 999999999 0\n", "over 100,000 nodes"),
    "many in pajek": ("*Vertices 999999999\n", "over 100,000 nodes"),
    "many counted": ("999999999\n0 1\n", "over 100,000 nodes"),
    "deep gml": ("graph [" + " a [" * 5_000, "deeper than 100"),
    "deep dot": ("graph " + "{" * 5_000, "deeper than 100"),
    "deep xml": ("<graphml>" + "<a>" * 5_000, "deeper than 100"),
    "deep json": ("[" * 5_000 + "]" * 5_000, "deeper than 100"),
    "fairly deep json": ("[" * 101 + "]" * 101, "deeper than 100"),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_broken_file(write, fault):
    text, message = BROKEN[fault]
    path = write(text)
    with pytest.raises(InputError) as caught:
        read_graph(path)
    assert str(caught.value).startswith(str(path))
    assert message in str(caught.value)


def test_unknown_format(write):
    with pytest.raises(InputError, match="Use one of edgelist, csv"):
        read_graph(write("1 2"), "xls")
