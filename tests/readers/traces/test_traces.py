"""Times, and the values that a file gives each direction."""

import gzip

import numpy as np
import pytest

from launcher.errors import InputError
from launcher.readers.graphs.graph_file import Columns, read_graph

K7 = """{"location": "shed", "node_count": 4, "channels": [11, 12]}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
2024-05-01T10:00:00.0,0,1,11,-60.5,1.0,100
2024-05-01T10:00:10.0,1,0,12,-62.0,0.75,100
2024-05-01T10:00:20.0,1,2,11,-81.5,0.5,100
2024-05-01T10:00:40.0,0,3,11,,0.0,100
"""


def pings(times, name="time"):
    return f"{name};from;to;rtt\n" + "".join(f"{time};a;b;1\n" for time in times)


def test_k7(write):
    result = read_graph(write(gzip.compress(K7.encode())))
    trace = result.trace
    assert (list(result.graph), list(result.graph.edges)) == (
        list("0123"),
        [("0", "1"), ("1", "2")],
    )
    assert (trace.senders.tolist(), trace.receivers.tolist()) == ([0, 1, 1, 0], [1, 0, 2, 3])
    assert trace.times_s.tolist() == [0, 10, 20, 40]
    assert (trace.attributes, trace.delivery) == (
        ["channel", "mean_rssi", "pdr", "tx_count"],
        "pdr",
    )
    assert trace.values("pdr", "loss").tolist() == [0, 0.25, 0.5, 1]


def test_a_k7_message_counts_the_line_of_json(write):
    with pytest.raises(InputError, match=r"line 4: '1\.75' in 'pdr' is a delivery above 1"):
        read_graph(write(K7.replace("0.75", "1.75"))).trace.values("pdr", "loss")


def test_contacts_with_roles(write):
    trace = read_graph(
        write(
            "140 11 12 A B\n100 12 13 B A\n160 11 13 A A\n"
            "120 13 14 A B\n180 11 14 A B\n120 11 12 A B"
        )
    ).trace
    assert not trace.attributes
    assert trace.times_s.tolist() == [40, 0, 60, 20, 80, 20]


def test_times_last_need_their_flag_unless_they_are_unix_times(write):
    assert read_graph(write("1 2 1714557600\n2 3 1714557660\n")).trace.times_s.tolist() == [0, 60]
    path = write("1 2 0\n2 3 60\n")
    assert read_graph(path).trace is None
    result = read_graph(path, columns=Columns(time="3"))
    assert (result.graph.number_of_edges(), result.trace.times_s.tolist()) == (2, [0, 60])


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("time", ["190", "100"]),
        ("time", ["90,5", "0,5"]),
        ("time", ["2min", "30s"]),
        ("ts", ["1714557690.1", "1714557600.1"]),
        ("timestamp", ["1714557690000", "1714557600000"]),
        ("time_ms", ["90000", "0"]),
        ("Time (min)", ["2.5", "1"]),
        ("time", ["10:01:30", "10:00"]),
        ("wann", ["2024-05-01 00:00:30", "2024-04-30T23:59:00"]),
        ("time", ["2024-05-01T12:01:30+02:00", "2024-05-01T10:00:00Z"]),
        ("time", ["01.05.2024 00:00:30", "30.04.2024 23:59"]),
        ("time", ["5/1/2024 12:00:30 AM", "4/30/2024 11:59 PM"]),
        ("time", ["5/1/2024, 12:00:30\u202fAM", "4/30/2024, 11:59\u00a0p.m."]),
        ("time", ["14/05/24 00:00:30", "13/05/24 23:59"]),
        ("date;time", ["2024-05-01 00:00:00;00:00:30", "2024-04-30 00:00:00;23:59:00"]),
        ("time;x;Date", ["00:00:30;p;2024-05-01", "23:59:00;q;2024-04-30"]),
        ("time", ["Wed May 1 00:00:30 2024", "Tue Apr 30 23:59:00 2024"]),
        ("time", ["20240501000030", "20240430235900"]),
        ("date;time", ["2024-05-01;00:00:30", "2024-04-30;23:59:00"]),
    ],
)
def test_ninety_seconds_apart(write, name, times):
    assert read_graph(write(pings(times, name))).trace.times_s.tolist() == [90, 0]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["0", "soon"], "line 3: 'soon' in 'time' is not a time"),
        (["0", ""], "line 3: '' in 'time' is not a time"),
        (["0", "inf"], "line 3: 'inf' in 'time' is not a time"),
        (
            ["2024-05-01", "2024-05-02", "2024-05-32"],
            "line 4: '2024-05-32' in 'time' is not a date",
        ),
        (["01/02/2024", "01/03/2024"], "line 2: '01/02/2024' in 'time' could have its day or its"),
        (["2024-05-01 10:00Z", "2024-05-01 11:00"], "line 3: .* Give every time a time zone"),
        (["23:59", "00:01"], "line 3: '00:01' in 'time' may be on the next day"),
        (["45413.5", "45413.75"], "line 2: .* a spreadsheet's count of days"),
        (["24-05-01", "24-05-02"], "line 2: .* its day or its year first"),
        (["24/05/01", "24/05/02"], "line 2: .* its day or its year first"),
        (["24-May-01", "24-May-02"], "line 2: .* its day or its year first"),
        ([f"2024-10-27 02:{m}" for m in (30, 50, 10, 30)], "line 4: .* a night when clocks do"),
        ([f"3 Nov 2024 1:{m} AM" for m in (30, 50, 10, 30)], "line 4: .* a night when clocks do"),
        (["980", "1.000"], "line 3: '1.000' in 'time' could count thousands"),
        (["0", "5e15"], "line 3: .* too large for seconds"),
    ],
)
def test_a_bad_time_is_refused_only_when_times_are_needed(write, times, message):
    result = read_graph(write(pings(times)))
    assert result.graph.number_of_edges() == 1
    with pytest.raises(InputError, match=message):
        _ = result.trace.times_s


def test_a_step_back_on_another_night_is_only_disorder(write):
    times = [f"2024-10-24 02:{minute}" for minute in (30, 50, 10, 30)]
    assert read_graph(write(pings(times))).trace.times_s.tolist() == [1200, 2400, 0, 1200]


@pytest.mark.parametrize("name", ["date", "day"])
def test_days_as_numbers_beside_clock_times_are_not_passed_over(write, name):
    trace = read_graph(write(pings(["45425;10:00", "45426;09:30"], f"{name};time"))).trace
    with pytest.raises(InputError, match=r"line 2: '45425 10:00' .* is not a time"):
        _ = trace.times_s


def test_the_advice_for_days_gives_days(write):
    trace = read_graph(write(pings(["45413.5", "45413.75"], "time_days"))).trace
    assert trace.times_s.tolist() == [0, 6 * 3600]


def test_two_columns_of_times_need_the_flag(write):
    path = write("sent,from,to,seen\n2024-05-01,a,b,2024-05-02\n2024-05-02,b,c,2024-05-04\n")
    with pytest.raises(InputError, match=r"could be 'sent', 'seen'. Give --time-column"):
        _ = read_graph(path).trace.times_s
    assert read_graph(path, columns=Columns(time="seen")).trace.times_s.tolist() == [0, 172_800]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (",a,b,c\na,0.1,10,\nb,12,0.1,30\nc,,,0.1\n", "weight"),
        ("To,b,c,a\na,10ms,-,-\nb,-,30ms,12ms\nc,-,-,-\n", "weight"),
        ("from,to,RTT\na,b,9\nb,a,12\nb,c,30\na,b,11\nc,b,\n", "rtt"),
        ("from,to,rtt_us\na,b,10000\nb,a,12000\nb,c,30000\n", "rtt_us"),
        ("from;to;rtt\na;b;0,01 s\nb;a;12 ms\nb;c;30\n", "rtt"),
        ("a b 10\nb a 12\nb c 30\nc c 1\n", "weight"),
        ("digraph { a -> b [ms=10]; b -> a [ms=12]; b -> c [ms=30] }", "ms"),
    ],
)
def test_each_direction_has_its_own_mean(write, text, name):
    values = read_graph(write(text)).values(name, "latency")
    assert values == pytest.approx({("a", "b"): 10, ("b", "a"): 12, ("b", "c"): 30})


def test_an_undirected_edge_gives_both_directions(write):
    values = read_graph(write("graph { a -- b [hops=2] }")).values("hops", "delay")
    assert values == {("a", "b"): 2, ("b", "a"): 2}


@pytest.mark.parametrize(
    ("name", "cell"), [("loss", "0.25"), ("loss", "25%"), ("loss_pct", "25"), ("PDR (%)", "75")]
)
def test_a_quarter_is_lost(write, name, cell):
    result = read_graph(write(f"from,to,{name}\na,b,{cell}\n"))
    assert result.values(name, "loss") == {("a", "b"): 0.25}


def test_a_matrix_of_losses_keeps_its_perfect_links_on_request(write):
    path = write(",a,b,c\na,0,0,0.5\nb,0,0,\nc,0,,0\n")
    assert "For a matrix of losses, give --weight-column none." in read_graph(path).notes[0]
    values = read_graph(path, columns=Columns(weight="none")).values("weight", "loss")
    assert values == {("a", "b"): 0, ("b", "a"): 0, ("a", "c"): 0.5, ("c", "a"): 0}


@pytest.mark.parametrize(
    ("cell", "name", "kind", "message"),
    [
        ("-1", "x", "latency", "line 3: '-1' in 'x' is negative. Write milliseconds"),
        (
            "timeout",
            "x",
            "latency",
            "line 3: 'timeout' in 'x' is not a latency. .* Leave the cell empty",
        ),
        ("1.5", "x", "delay", "line 3: '1.5' in 'x' is not a delay. Write a whole number"),
        ("30", "x", "loss", "line 3: '30' in 'x' is a loss above 1. .* end its name in _pct"),
        ("1", "y", "loss", "no edge has the attribute 'y'. Name one of 'x'"),
    ],
)
def test_a_bad_value(write, cell, name, kind, message):
    with pytest.raises(InputError, match=message):
        read_graph(write(f"from,to,x\na,b,1\nb,c,{cell}\n")).values(name, kind)


def test_a_long_trace_keeps_every_row(write):
    rng = np.random.default_rng(0)
    times, senders = rng.permutation(50_000), rng.integers(0, 30, 50_000)
    receivers = (senders + rng.integers(1, 4, 50_000)) % 30
    result = read_graph(write("".join(map("{} {} {}\n".format, times, senders, receivers))))
    names = np.array(list(result.graph), int)
    assert result.graph.number_of_edges() == 90
    assert np.array_equal(result.trace.times_s, times)
    assert np.array_equal(
        names[[result.trace.senders, result.trace.receivers]], [senders, receivers]
    )
