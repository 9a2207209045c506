"""Times and positions are not the ends of edges, also where no header says what they are."""

import re

import pytest

from launcher.errors import InputError
from launcher.readers.graphs.graph_file import Columns, read_graph

GRID = [(step, node, (step * 37 + node * 11) % 97 + 0.5) for step in range(12) for node in range(5)]


def edges(path, **columns):
    return set(map(frozenset, read_graph(path, columns=Columns(**columns)).graph.edges))


@pytest.mark.parametrize(
    "row",
    [
        "{tens} {node} {x}",
        "{tens} n{node} {x}",
        "{node} {tens} {x}",
        "{step} {node} {x}",
        "{step} n{node} {x}",
        "{uneven} {node} {x} {x}5",
        "{node} {unix} {x} {x}5",
        "{node};2024-05-01 10:{step:02}:00;POINT({x} {uneven})",
    ],
)
def test_a_log_of_single_nodes_is_refused(write, row):
    rows = (
        row.format(step=t, tens=t * 10, uneven=t * 23 + n * 3, unix=1714557600 + t, node=n, x=x)
        for t, n, x in GRID
    )
    with pytest.raises(InputError, match=r"(holds?|are) (times|positions)"):
        read_graph(write("\n".join(rows)))


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("433 1296 0 7\n608 934 3 6\n127 215 6 0\n774 1500 6 0\n478 478 7 4\n303 303 8 5", 2),
        ("62 33 7 619\n203 1 15 489\n226 12 36 0\n282 14 5 451\n341 11 12 158\n427 14 17 466", 1),
    ],
)
def test_a_few_contacts_are_refused_with_the_flags_for_their_nodes(write, text, first):
    path = write(text)
    with pytest.raises(InputError, match="column 1 could hold times") as caught:
        read_graph(path)
    sender, receiver = re.findall(r"-column (\d)", str(caught.value))[:2]
    expected = {frozenset(row.split()[first : first + 2]) for row in text.splitlines()}
    assert edges(path, sender=sender, receiver=receiver) == expected


def test_contacts_with_devices_that_record_nothing(write):
    pairs = [(1 + k // 20, 4 + k * 7 % 90) for k in range(60)]
    rows = (f"{u} {v} {k * k * 31} {k * k * 31 + k % 3 * 40} 1 0" for k, (u, v) in enumerate(pairs))
    assert edges(write("\n".join(rows))) == {frozenset(map(str, pair)) for pair in pairs}


def test_start_and_end_are_no_nodes_beside_two_sides(write):
    rows = [f"u{k},ap{k % 2},{k * 700},{k * 700 + 90}" for k in range(6)]
    assert edges(write("\n".join(["user,ap,start,end", *rows]))) == {
        frozenset((f"u{k}", f"ap{k % 2}")) for k in range(6)
    }


def test_a_numbered_matrix_that_is_not_symmetric(write):
    with pytest.raises(InputError, match="--format matrix"):
        read_graph(write("0,0,5,1\n1,8,0,7\n2,1,9,0"))
    larger = read_graph(write("0,0,2,0,0\n1,6,0,8,0\n2,0,0,0,9\n3,0,0,5,0"))
    assert sorted(map("".join, larger.directions(True))) == ["01", "10", "12", "23", "32"]


def test_the_messages_of_the_one_simulator_are_refused(write):
    with pytest.raises(InputError, match=r"line 2: .* Keep only the rows with CONN"):
        read_graph(write("1.0 CONN 1 2 up\n2.0 S M1 1 2\n9.0 CONN 1 2 down"))
