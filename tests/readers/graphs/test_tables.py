"""Which columns are the ends, and which rows are edges. Edges are written `a-b b-c`."""

import random
import re
from itertools import product

import networkx as nx
import pytest

from launcher.errors import InputError
from launcher.readers.graphs.graph_file import Columns, read_graph

RING = "11-12 12-13 13-14 11-14"
TREES = "oak-elm elm-ash"
CONTACTS = "100 11 12\n120 11 12\n140 12 13\n160 13 14\n180 11 14\n200 12 13\n"
ASKS = [(u, v, int(v == u + 1)) for u, v in product(range(1, 5), repeat=2) if u != v]

READ = {
    "t i j": (CONTACTS, RING),
    "time first": ("time,person_a,person_b\n" + CONTACTS.replace(" ", ","), RING),
    "time of another name": ("zeit,wer,wen\n" + CONTACTS.replace(" ", ","), RING),
    "names in a comment": ("# t i j\n20 1 2\n40 2 3\n60 1 3\n", "1-2 2-3 1-3"),
    "roles": (
        "time,person_a,person_b,role_a,role_b\n100,11,12,cook,clerk\n120,12,13,clerk,cook\n"
        "140,13,14,cook,guard\n160,11,14,cook,guard\n",
        RING,
    ),
    "classes and sexes": (
        "1353303380 11 12 A B M F\n1353303400 12 13 B B F M\n1353303420 13 14 B A M F\n"
        "1353303440 11 14 A A M F\n",
        RING,
    ),
    "a square under dates": (
        "2024-05-01T10:00 0 1\n2024-05-01T10:01 0 3\n2024-05-01T10:02 0 2\n",
        "0-1 0-3 0-2",
    ),
    "link id": ("link_id,site_a,site_b\n101,11,12\n102,12,13\n103,13,14\n104,14,11\n", RING),
    "row numbers": (
        "0 0 1 .2\n1 0 4 .5\n2 1 2 .1\n3 2 3 .1\n4 3 4 .1\n5 1 4 .3\n6 2 4 .1\n",
        "0-1 0-4 1-2 2-3 3-4 1-4 2-4",
    ),
    "ends apart": (
        "src_site,src_plan,dst_site,dst_plan,avg_rtt\noak,basic,elm,basic,12.5\n"
        "elm,basic,ash,basic,30.1\n",
        TREES,
    ),
    "a verb between": ("oak knows elm\nelm likes ash\nash knows oak\n", TREES + " ash-oak"),
    "a measure first": ("rtt,id1,id2\n81.5,2,0\n11.3,3,1\n62.7,0,1\n", "2-0 3-1 0-1"),
    "start and end are times": ("a,b,start,end\noak,elm,0,100\nelm,ash,50,400\n", TREES),
    "from and to are times": ("a,b,from,to\noak,elm,0,100\nelm,ash,50,400\n", TREES),
    "x and y are ends": ("x,y,weight\n11,12,1\n12,13,2\n13,14,1\n14,11,2\n", RING),
    "positions beside ends": ("p,q,lat,lon\noak,elm,1.5,2.5\nelm,ash,3.5,4.5\n", TREES),
    "a total": ("from,to,km\noak,elm,3\nelm,ash,4\nTotal,,7\n", TREES),
    "stops": ("stop,next_stop\n11,12\n12,13\n13,14\n14,11\n", RING),
    "close and far": ("t,from,to,how\n0,oak,elm,close\n5,elm,ash,far\n9,oak,elm,close\n", TREES),
    "ids like dates": ("source,target\n1.1.10,1.2.10\n", "1.1.10-1.2.10"),
    "words alone": ("mote,neighbour,type\noak,elm,radio\nelm,ash,fibre\n", TREES),
    "one end as floats": ("n,a,b\n7,11,12.0\n7,12,13.0\n9,13,14.0\n8,14,11.0\n", RING),
    "two sides": ("1 oak 5\n1 elm 3\n2 oak 4\n2 ash 4\n", "1-oak 1-elm 2-oak 2-ash"),
    "weights like nodes": ("1 2 3\n1 3 2\n2 3 1\n3 4 2\n4 5 1\n", "1-2 1-3 2-3 3-4 4-5"),
    "commas in some names": (
        "Oakby,+N1 Fernly,+N2 7\nOakby,+N1 Wick3 4\nWick3 Wick4 1\n",
        "Oakby,+N1-Fernly,+N2 Oakby,+N1-Wick3 Wick3-Wick4",
    ),
    "commas in a star": ("hub,+X a,+Y 3\nhub,+X b,+Z 4\n", "hub,+X-a,+Y hub,+X-b,+Z"),
    "0 and 1": (
        "asker,asked,helps\n" + "".join(f"{u},{v},{x}\n" for u, v, x in ASKS),
        "1-2 2-3 3-4",
    ),
    "true and false": ("source,target,joined\noak,elm,TRUE\nelm,ash,TRUE\noak,ash,FALSE\n", TREES),
    "y and n": ("from;to;tie\noak;elm;Y\nelm;ash;Y\noak;ash;N\n", TREES),
    "in german": ("from;to;da\noak;elm;WAHR\nelm;ash;WAHR\noak;ash;FALSCH\n", TREES),
    "no delivery": ("src,dst,pdr\noak,elm,0.9\nelm,ash,0.8\noak,ash,0.0\n", TREES),
    "missing weight": ("source,target,weight\noak,elm,12\nelm,ash,30\noak,ash,NA\n", TREES),
    "no loss": ("from,to,loss\noak,elm,0\nelm,ash,1\noak,ash,0\n", TREES + " oak-ash"),
    "matrix after row numbers": (
        ",From,oak,elm,ash\n0,oak,0,1.5,0\n1,elm,1.5,0,4\n2,ash,0,4,0\n",
        TREES,
    ),
    "lower triangle": (",oak,elm,ash\noak,0\nelm,12,0\nash,0,41,0\n", TREES),
    "crossed diagonal": (",oak,elm,ash\noak,x,5,\nelm,5,x,9\nash,,9,x\n", TREES),
    "matrix with totals": (
        ",oak,elm,ash,Sum\noak,0,1,0,1\nelm,1,0,1,2\nash,0,1,0,1\nTotal,1,2,1,4\n",
        TREES,
    ),
}


def edges(result):
    return set(map(frozenset, result.graph.edges))


def spelt(text):
    return {frozenset(edge.split("-")) for edge in text.split()}


def offers(message):
    return [
        Columns(*pair) for pair in re.findall(r"--from-column (\w+) --to-column (\w+)", message)
    ]


@pytest.mark.parametrize("case", READ)
def test_the_data_tell_the_edges(write, case):
    text, expected = READ[case]
    assert edges(read_graph(write(text))) == spelt(expected)


def test_a_note_names_the_ends(write):
    assert read_graph(write(CONTACTS)).notes == (
        "The ends are the columns 2 and 3. --from-column and --to-column choose others.",
    )


def test_two_sound_readings_are_refused_with_flags_that_give_each(write):
    path = write(
        "seller,buyer,site_a,site_b,n\noak,elm,p,q,1\nelm,ash,q,r,1\nash,oak,s,q,1\n"
        "oak,yew,r,p,2\nyew,elm,p,s,2\n"
    )
    with pytest.raises(InputError, match="more than one pair of columns") as caught:
        read_graph(path)
    graphs = [sorted(read_graph(path, columns=c).graph) for c in offers(str(caught.value))]
    assert sorted(graphs) == [["ash", "elm", "oak", "yew"], ["p", "q", "r", "s"]]


def test_flags_take_names_in_any_case_or_numbers(write):
    path = write("Left Side,x,Right Side,up\noak,p,elm,1\nelm,q,ash,1\nyew,r,ash,0\n")
    for columns in (Columns("left_side", "Right Side", "UP"), Columns("1", "3", "4")):
        assert edges(read_graph(path, columns=columns)) == spelt(TREES)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("a,b\n1,2\n", Columns("c"), "no column 'c'. Give --from-column one of 'a', 'b'"),
        ("1 2\n2 3\n", Columns(time="3"), "a number from 1 to 2"),
        ("a,b\n1,2\n", Columns("a", "1"), "--from-column and --to-column name one column"),
        ("graph { a -- b }", Columns("a"), "no columns to choose. Drop --from-column"),
        (",a,b\na,0,1\nb,1,0\n", Columns(weight="a"), "is a matrix"),
    ],
)
def test_a_flag_that_fits_no_column(write, text, columns, message):
    with pytest.raises(InputError, match=message):
        read_graph(write(text), columns=columns)


def test_a_small_square_that_could_be_contacts_is_noted(write):
    path = write("2 1 4\n4 2 3\n1 1 2\n")
    assert read_graph(path).notes[0].startswith("The rows were read as a matrix.")
    assert edges(read_graph(path, columns=Columns("2", "3"))) == spelt("1-4 2-3 1-2")


def test_a_named_end_outranks_the_data(write):
    path = write("a,b,start,end\noak,elm,0,100\nelm,ash,50,400\n")
    assert edges(read_graph(path, columns=Columns("start"))) == spelt("0-100 50-400")


def test_a_column_of_bits_among_some_pairs_is_noted_with_the_other_reading(write):
    path = write("from,to,leased\noak,elm,1\nelm,ash,1\nash,yew,0\n")
    result = read_graph(path)
    assert edges(result) == spelt(TREES + " ash-yew")
    assert result.notes[-1].endswith("give --weight-column leased.")
    assert edges(read_graph(path, columns=Columns(weight="leased"))) == spelt(TREES)


def test_two_columns_of_bits_for_every_pair_need_the_flag(write):
    path = write("from,to,likes,helps\noak,elm,1,0\nelm,ash,1,0\noak,ash,0,1\n")
    with pytest.raises(InputError, match="--weight-column likes or --weight-column helps"):
        read_graph(path)
    assert edges(read_graph(path, columns=Columns(weight="helps"))) == spelt("oak-ash")
    assert len(edges(read_graph(path, columns=Columns(weight="none")))) == 3


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize(
    "schema",
    [
        "u v",
        "u v count",
        "u v rtt",
        "u v count stamp",
        "u v t",
        "t u v",
        "t u v count",
        "step u v",
        "stamp u v rtt",
        "t u v role_u role_v",
        "row u v rtt",
    ],
)
def test_random_tables_give_their_graph_or_offer_it(write, schema, header):
    rng, refused = random.Random(schema), 0
    for seed in range(12):
        size = rng.choice([8, 20, 50])
        graph = nx.connected_watts_strogatz_graph(size, 4, 0.5, seed=seed)
        names = rng.choice(
            [
                range(size),
                range(1, size + 1),
                rng.sample(range(999), size),
                [f"n{i}" for i in graph],
            ]
        )
        rows = list(graph.edges) * (3 if {"t", "step", "stamp"} & set(schema.split()) else 1)
        if seed % 2 or len(rows) > 2 * size:
            rng.shuffle(rows)
        # The names of the columns give nothing away.
        lines = [",".join(["eins", "zwei", "drei", "vier", "fünf"][: len(schema.split())])] * header
        for row, (u, v) in enumerate(rows):
            cells = {"u": names[u], "v": names[v], "count": rng.randint(1, 5), "row": row}
            cells |= {"t": 100 + row // 2 * 20, "step": row // 3, "stamp": 1714557600 + row}
            cells |= {
                "rtt": round(rng.uniform(1, 90), 2),
                "role_u": "ABC"[u % 3],
                "role_v": "ABC"[v % 3],
            }
            lines.append(",".join(str(cells[kind]) for kind in schema.split()))
        path = write("\n".join(lines))
        try:
            found = [edges(read_graph(path, "csv" if header else None))]
        except InputError as error:
            refused += 1
            found = [
                edges(read_graph(path, "csv" if header else None, c)) for c in offers(str(error))
            ]
        assert {frozenset((str(names[u]), str(names[v]))) for u, v in rows} in found
    assert refused <= 2
