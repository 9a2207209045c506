"""Whether a trace's rows are moments, intervals or events. A contact is `nodes start end`."""

import math
import re

import pytest

from launcher.errors import InputError
from launcher.readers.graphs.graph_file import Columns, read_graph
from launcher.readers.traces.choice import read_timing

CONTACTS = [("ab", 0, 90), ("bc", 60, 240), ("ab", 300, 360)]
LASTING = {
    "end": "from,to,start,end\na,b,100,190\nb,c,160,340\na,b,400,460",
    "times first": "onset,terminus,tail,head\n0,90,a,b\n60,240,b,c\n300,360,a,b",
    "seen": "i,j,first_seen,last_seen\na,b,0,90\nb,c,60,240\na,b,300,360",
    "duration": "time,from,to,duration\n0,a,b,90\n60,b,c,180\n300,a,b,60",
    "minutes": "time,from,to,Duration (min)\n0,a,b,1.5\n60,b,c,3\n300,a,b,1",
    "stopwatch": "time,from,to,duration\n0,a,b,0:01:30\n60,b,c,0 days 00:03:00\n300,a,b,1min",
    "milliseconds": "from,to,start_ms,end_ms\na,b,0,9e4\nb,c,6e4,24e4\na,b,3e5,36e4",
    "one day": "date,start,end,from,to\n2024-05-01,10:00,10:01:30,a,b\n"
    "2024-05-01,10:01,10:04,b,c\n2024-05-01,10:05,10:06,a,b",
    "joined unit": "time,from,to,durationms\n0,a,b,9e4\n60,b,c,18e4\n300,a,b,6e4",
    "short unit": "time,from,to,duration_m\n0,a,b,1.5\n60,b,c,3\n300,a,b,1",
    "ISO": "time,from,to,duration\n0,a,b,PT90S\n60,b,c,PT3M\n300,a,b,P0DT0H1M0S",
    "two days": "from,to,start_date,start_time,end_date,end_time\n"
    "a,b,2024-05-01,23:58,2024-05-01,23:59:30\nb,c,2024-05-01,23:59,2024-05-02,00:02\n"
    "a,b,2024-05-02,00:03,2024-05-02,00:04",
    "the ONE": "0.5 CONN a b up\n60.5 CONN b c up\n90.5 CONN b a down\n240.5 CONN b c down\n"
    "300.5 CONN a b up\n360.5 CONN a b down",
    "never down": "t,from,to,event\n0,a,b,Connect\n60,b,c,Connect\n90,a,b,Disconnect\n"
    "240,b,c,Disconnect\n300,a,b,Connect\n360,a,c,Disconnect",
    "bits": "t,from,to,up\n0,a,b,1\n90,a,b,0\n60,b,c,1\n240,b,c,0\n300,a,b,1\n360,a,b,0",
}


def contacts(path, **columns):
    result = read_graph(path, columns=Columns(**columns))
    trace, names = result.trace, list(result.graph)
    ends_s = read_timing(trace).ends_s
    rows = zip(trace.senders, trace.receivers, trace.times_s, ends_s, strict=True)
    found = [(names[u] + names[v], start, end) for u, v, start, end in rows if not math.isnan(end)]
    assert result.graph.number_of_edges() == len({pair for pair, *_ in found})
    return found


@pytest.mark.parametrize("case", LASTING)
def test_contacts_that_last(write, case):
    assert contacts(write(LASTING[case])) == CONTACTS


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("a b 100 190 1 0\nb c 160 340 1 0\na b 400 460 2 210", "3"),
        ("1000 a b 90\n1060 b c 180\n1300 a b 60", "1"),
        ("t,from,to,bis\n0,a,b,90\n60,b,c,240\n300,a,b,360", "t"),
        ("t,from,to,total_duration\n0,a,b,90\n60,b,c,180\n300,a,b,60", "t"),
        ("t,from,to,length_min\n0,a,b,1.5\n60,b,c,3\n300,a,b,1", "t"),
    ],
)
def test_a_column_that_could_end_contacts_is_refused_with_both_flags(write, text, time):
    path = write(text)
    with pytest.raises(InputError, match="--end-column none for the second") as caught:
        contacts(path, time=time)
    offer = re.search(r"--end-column (\w+)", str(caught.value))[1]
    assert contacts(path, time=time, end=offer) == CONTACTS
    timing = read_timing(read_graph(path, columns=Columns(time=time, end="none")).trace)
    assert timing.ends_s is None
    assert timing.notes[0].startswith("The links do not follow the column")


def test_a_duration_that_is_a_latency_ends_nothing(write):
    trace = read_graph(write(LASTING["duration"])).trace
    assert read_timing(trace, ["duration"]) == (None, (), ())


def test_states_that_are_polled_each_way_are_measurements(write):
    rows = [
        f"{t},{u},{v},{'down' if (t, u) == (20, 'a') else 'up'}"
        for t in (0, 10, 20)
        for u, v in ("ab", "ba")
    ]
    trace = read_graph(write("\n".join(["time,from,to,status", *rows]))).trace
    assert read_timing(trace).ends_s is None
    assert trace.values(trace.delivery, "loss").tolist() == [0, 0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,start,end\na,b,5,9\nb,c,7,6", "line 3: '6' in 'end' is before the row's start"),
        ("from,to,start,end\na,b,5,9\nb,c,7,", "line 3: '' in 'end' is not a time"),
        ("t,from,to,duration\n5,a,b,9\n7,b,c,-1", "line 3: '-1' in 'duration' is not a duration"),
        ("time_ms,from,to,duration\n5,a,b,9", "Head it duration_s or duration_ms"),
        ("from,to,start_s,end_ms\na,b,5,9000", "has another unit"),
        ("t,from,to,state\n0,a,b,up\n5,a,b,down\n9,a,b,flap", "line 4: 'flap' .* neither up nor"),
        ("t,from,to,was\n0,a,b,an\n5,a,b,aus\n9,a,b,an", "'was' could say when a link is up"),
        ("t,from,to,type\n0,a,b,1\n5,a,b,-1\n9,a,b,1", "'type' could say when a link is up"),
        ("t,from,to,down\n0,a,b,0\n5,a,b,1\n9,a,b,0", "Write up and down there"),
        ("from,to,start,contact_time\na,b,0,90\nb,c,60,30", "--end-column contact_time"),
    ],
)
def test_refusal(write, text, message):
    with pytest.raises(InputError, match=message):
        read_timing(read_graph(write(text)).trace)
