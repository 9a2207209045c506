"""Zips, NumPy's files and workbooks, and the formats that are only named."""

import datetime
import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest

from launcher.errors import InputError
from launcher.readers.graphs.graph_file import Columns, read_graph
from launcher.readers.rewards.reward_table import read_rewards

EDGES = np.array([[0, 1], [1, 2], [2, 3]])
MATRIX = np.eye(4, k=1) + np.eye(4, k=-1)
ROWS = [["source", "target"], *EDGES.tolist()]
TEXT = "0 1\n1 2\n2 3\n"


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


PATHS = {
    "matrix": saved(np.save, MATRIX),
    "truth values": saved(np.save, MATRIX > 0),
    "edges": saved(np.save, EDGES),
    "edges in two rows": saved(np.save, EDGES.T),
    "one array": saved(np.savez_compressed, adjacency=MATRIX),
    "an array for each end": saved(np.savez, src=EDGES[:, 0], dst=EDGES[:, 1]),
    "sparse": saved(
        np.savez,
        format=b"csr",
        shape=[4, 4],
        data=[1, 1, 1],
        indices=[1, 2, 3],
        indptr=[0, 1, 2, 3, 3],
    ),
    "zip": zipped({"edges.txt": TEXT}),
    "zip from macOS": zipped({"d/": "", "d/edges.txt": TEXT, "__MACOSX/d/._edges.txt": "x"}),
    "the name inside": zipped({"path.adjlist": "1 0 2\n3 2\n"}),
    "gzip in a zip": zipped({"edges.gz": gzip.compress(TEXT.encode())}),
    "workbook": workbook(links=ROWS),
    "workbook with remarks": workbook(about=[["Measured in May"]], links=[["Links"], [], *ROWS]),
}


@pytest.mark.parametrize("case", PATHS)
def test_a_path_of_four_nodes(write, case):
    graph = read_graph(write(PATHS[case])).graph
    assert sorted(map(sorted, graph.edges)) == EDGES.astype(str).tolist()


@pytest.mark.parametrize(
    ("data", "names"),
    [
        (saved(np.save, [[0.5, 2], [1.5, 3], [np.nan, 2.5]]), ("1", "2")),
        (saved(np.savez, red=[0.5, 1.5], blue=[2, 3, 2.5]), ("red", "blue")),
        (zipped({"r.csv": "red,blue\n0.5,2\n1.5,3\n"}), ("red", "blue")),
        (
            workbook(s=[["day", "red", "blue"], [datetime.date(2024, 5, 1), 1, 2.5]]),
            ("red", "blue"),
        ),
    ],
    ids=["npy", "npz", "zip", "xlsx"],
)
def test_rewards(write, data, names):
    table = read_rewards(write(data))
    assert (table.names, [x.mean() for x in table.samples]) == (names, [1, 2.5])


def test_a_workbook_keeps_its_times(write):
    rows = [[datetime.datetime(2024, 5, 1, 10, minute), "a", "b"] for minute in (5, 0)]
    trace = read_graph(write(workbook(s=[["when", "from", "to"], *rows]))).trace
    assert trace.times_s.tolist() == [300, 0]


def formatted(rows, format):
    """With that number format in the last column."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
        book.active.cell(book.active.max_row, len(row)).number_format = format
    return saved(book.save)


@pytest.mark.parametrize(
    ("name", "value", "format", "kind", "expected"),
    [
        ("Loss (%)", 0.25, "0%", "loss", 0.25),
        ("loss", 0.25, "0.0%;[Red]-0.0%", "loss", 0.25),
        ("Loss (%)", 25, "0.00", "loss", 0.25),
        ("loss", 25, '0"%"', "loss", 0.25),
        ("rtt", 0.25, '0.0" s"', "latency", 250),
    ],
)
def test_a_number_format_gives_the_unit(write, name, value, format, kind, expected):
    result = read_graph(write(formatted([["from", "to", name], ["a", "b", value]], format)))
    assert result.values(name, kind) == {("a", "b"): expected}


def test_rewards_shown_as_percentages_are_shares(write):
    table = read_rewards(write(formatted([["arm", "reward"], ["a", 0.25]], "0%")))
    assert table.samples[0].tolist() == [0.25]


def test_a_day_beside_a_clock_time_in_a_workbook(write):
    rows = [[datetime.date(2024, 5, day), datetime.time(12 - day), "a", "b"] for day in (1, 2)]
    path = write(workbook(s=[["date", "time", "from", "to"], *rows]))
    for columns in (Columns(), Columns(time="date"), Columns(time="time")):
        assert read_graph(path, columns=columns).trace.times_s.tolist() == [0, 23 * 3600]


def with_formula_value(value):
    """As a program writes it that asks for formulas to be computed on opening."""
    data = workbook(s=[["from", "to", "ms"], ["a", "b", "=6*2"]])
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    stored = b"</f><v>%d</v>" % value
    return zipped({k: re.sub(rb"</f><v ?/>|</f><v></v>", stored, v) for k, v in parts.items()})


def test_a_formula_with_its_value_is_read(write):
    assert read_graph(write(with_formula_value(12))).values("ms", "latency") == {("a", "b"): 12}


@pytest.mark.parametrize("unit", ["ns", "us", "ms", "s"])
def test_a_timedelta_keeps_its_unit(write, unit):
    rtt = np.array([2, "NaT"], "m8[s]").astype(f"m8[{unit}]")
    result = read_graph(write(saved(np.savez, src=["a", "b"], dst=["b", "c"], rtt=rtt)))
    assert result.values("rtt", "latency") == {("a", "b"): 2000}


REFUSED = {
    "formula stored as 0": (with_formula_value(0), "as in C2: they were never computed"),
    "objects": (saved(np.save, np.array([{}])), "pickle could run code"),
    "three axes": (saved(np.save, np.zeros((2, 2, 2))), "of shape (2, 2, 2)"),
    "two arrays": (saved(np.savez, a=MATRIX, b=MATRIX), "holds the NumPy arrays 'a', 'b'"),
    "cut array": (PATHS["matrix"][:-9], "damaged NumPy file"),
    "false shape": (
        PATHS["matrix"].replace(b"(4, 4), }       ", b"(999999,999999)}"),
        "damaged NumPy",
    ),
    "two files": (zipped({"a.csv": TEXT, "b.csv": TEXT}), "is a zip of 'a.csv', 'b.csv'"),
    "cut zip": (PATHS["zip"][:-9], "damaged zip"),
    "two sheets": (workbook(a=ROWS, b=ROWS), "has the sheets 'a', 'b'"),
    "formula": (workbook(a=[*ROWS, [3, "=A2+4"]]), "formulas without their values"),
    "matlab": (b"MATLAB 5.0 MAT-file\0\1", "is a MATLAB file"),
    "parquet": (b"PAR1\x15\x04", "is a Parquet file"),
    "pickle": (b"\x80\x04N.", "is a Python pickle"),
    "metis": ("6 8\n2 3 4\n1 3 5\n1 2 6\n1 5\n2 4 6\n3 5\n", "is a METIS file"),
    "metis ring": ("4 4\n2 4\n1 3\n2 4\n1 3\n", "is a METIS file"),
    "metis with weights": ("% x\n3 2 1\n2 5\n1 5 3 2\n2 2\n", "is a METIS file"),
    "inet": ("3 2\n0\t51\t22\n1\t43\t87\n2\t96\t14\n0\t1\t65\n1\t2\t90\n", "is an Inet file"),
    "brite": ("Topology: ( 3 Nodes, 2 Edges )\nModel (1 - RTWaxman): 3\n", "is a BRITE file"),
    "tgf": ("1 oak\n2 elm\n#\n1 2\n", "is a Trivial Graph Format file"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_names_what_the_file_is(write, case):
    data, message = REFUSED[case]
    with pytest.raises(InputError) as caught:
        read_graph(write(data))
    assert message in str(caught.value)


@pytest.mark.parametrize("read", [read_graph, read_rewards])
@pytest.mark.parametrize(
    "data",
    [
        zipped({"edges.txt": TEXT * 9_000}),
        zipped({"edges.gz": gzip.compress(TEXT.encode() * 9_000)}),
        saved(np.savez_compressed, np.zeros((200, 200))),
        workbook(links=ROWS * 500),
    ],
    ids=["zip", "gzip in a zip", "npz", "xlsx"],
)
def test_the_size_limit_holds_for_what_is_unpacked(write, monkeypatch, data, read):
    monkeypatch.setattr("launcher.readers.text.archives.MAX_BYTES", 50_000)
    assert len(data) < 50_000
    with pytest.raises(InputError, match=r"over the limit of .* unpacked"):
        read(write(data))


def test_the_limit_on_cells_holds_for_a_workbook(write, monkeypatch):
    monkeypatch.setattr("launcher.readers.tables.table.MAX_CELLS", 5)
    with pytest.raises(InputError, match="over 5 cells"):
        read_graph(write(PATHS["workbook"]))
