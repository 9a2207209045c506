import numpy as np
import pytest

from launcher.errors import InputError
from launcher.readers.rewards.reward_table import RewardTable, read_rewards, write_rewards

AB = {"a": [0.5, 1.5], "b": [2.0, 3.0]}
NUMBERED = {"1": [0.5, 1.5], "2": [2.0, 3.0]}

QUIRKS = {
    "wide": ("a,b\n0.5,2\n1.5,3\n", AB),
    "long": ("arm,reward\na,0.5\nb,2\na,1.5\nb,3\n", AB),
    "long by kinds": ("ms,host\n0.5,a\n2,b\n1.5,a\n3,b\n", AB),
    "long without header": ("a,0.5\nb,2\na,1.5\nb,3\n", AB),
    "long log": ("item_id,position,click\n10,3,0\n9,1,1\n10,1,1\n", {"9": [1], "10": [0, 1]}),
    "long with users": ("userid,version,kept\n7,a,TRUE\n3,b,false\n", {"a": [1], "b": [0]}),
    "semicolons": ("Results, May;\n\n a ; b \n0,5;2\n;\n1,5;3\n", AB),
    "tabs": ("a\tb\n0,5\t2\n1,5\t3\n", AB),
    "spaces": ("Our measured rewards\na b\n0.5  2\n1.5  3\n", AB),
    "quoted commas": ('a,b\n"0,5",2\n"1,5",3\n', AB),
    "thousands": ('a,b\n"1,200.5","1,200"\n', {"a": [1200.5], "b": [1200]}),
    "empty cells": ("a,b\n0.5,\n#N/A,2\n1.5\nNA,3\n", AB),
    "truth": ("a,b\nTRUE,FALSE\ntrue,1\n", {"a": [1, 1], "b": [0, 1]}),
    "pandas index": (",a,b\n0,0.5,2\n1,1.5,3\n", AB),
    "r index": ('"a" "b"\n"1" 0.5 2\n"2" 1.5 3\n', AB),
    "rounds": ("Round,a,b\n1,0.5,2\n2,1.5,3\n", AB),
    "seeds": ("seed,a,b\n123,0.5,2\n42,1.5,3\n", AB),
    "dates": ("when,a,b,Notes\n2024-01-01,0.5,2,ok\n2024-01-02,1.5,3,ok\n", AB),
    "totals": ("day,a,b\nMon,0.5,2\nTue,1.5,3\nTotal,2,5\n", AB),
    "numpy header": ("# a b\n0.5 2\n1.5 3\n", AB),
    "no header": ("0.5,2\n1.5,3\n", NUMBERED),
    "quoted numbers": ('"1","2"\n0.5,2\n1.5,3\n', NUMBERED),
    "pandas header": ("0,1\n0.5,2.5\n", {"0": [0.5], "1": [2.5]}),
    "bits without header": ("0,1\n1,1\n", {"1": [0, 1], "2": [1, 1]}),
    "joined": ("a,b\n0.5,2\na,b\n1.5,3\n", AB),
    "short rows": ("a,b\n4,5\n1\n2\n3\n", {"a": [4, 1, 2, 3], "b": [5]}),
    "one arm": ("a\n0.5\n1.5\n", {"a": [0.5, 1.5]}),
}


def contents(table):
    assert all(samples.dtype == np.float64 for samples in table.samples)
    return [(name, x.tolist()) for name, x in zip(table.names, table.samples, strict=True)]


@pytest.mark.parametrize("quirk", QUIRKS)
def test_quirk(write, quirk):
    text, expected = QUIRKS[quirk]
    assert contents(read_rewards(write(text))) == list(expected.items())


@pytest.mark.parametrize(
    "counter",
    [
        "1714557600 1714557660 1714557720",
        "1714557720000 1714557600000 1714557660000",
        "20240429 20240430 20240501",
        "2001 2002 2003",
        "45413.50 45413.54 45413.59",
        "10:00 10:05 10:07",
        "1 2 3 4",
        "0 0.5 1 1.5 2",
        "9 8 7 6 5",
        "0.1 0.9 2.3 2.4 4 4.2 7.7 8",
        "3 7 0 9 1 4 8 2 6 5",
    ],
)
def test_a_clock_or_a_row_number_is_no_arm_whatever_its_name(write, counter):
    rows = [f"{cell},{i * 7 % 3}.5,{i * 5 % 4}.25\n" for i, cell in enumerate(counter.split())]
    table = read_rewards(write("green,red,blue\n" + "".join(rows)))
    assert table.notes == (
        "The arms are 2 columns: 'red', 'blue'.",
        "Skipped columns that hold no rewards: 'green'.",
    )


@pytest.mark.parametrize(
    "text",
    [
        "red,blue,green\n1,5,2\n2,3,7\n3,4,1\n",
        "a,b,c\n1,5,2\n2,3,7\n3,4,1\n4,9,1\n5,2,2\n",
        "eu,us,asia\n1200000000,900000000,700000000\n1100000000,950000000,800000000\n",
        "red,blue,green\n" + "".join(f"{i * i}.5,{i**3}.5,{2**i}.5\n" for i in range(9)),
    ],
    ids=["short", "names of one kind", "all large", "all sorted"],
)
def test_rewards_that_look_like_counters_stay(write, text):
    assert len(read_rewards(write(text)).names) == 3


def test_a_count_that_starts_again_is_no_arm_in_either_layout(write):
    path = write("k,red,blue\n" + "".join(f"{i % 3},{i % 2}.5,2.5\n" for i in range(6)))
    with pytest.raises(InputError, match="the column 'k' leaves open"):
        read_rewards(path)
    assert read_rewards(path, layout="wide").names == ("red", "blue")
    assert read_rewards(path, "k", "red").names == ("0", "1", "2")


def test_notes_say_what_was_skipped(write):
    assert read_rewards(write("Trial run\nt,a,b\n1,0.5,\n2,1.5,3\n")).notes == (
        "Skipped 1 line of title: 'Trial run'.",
        "The arms are 2 columns: 'a', 'b'.",
        "Skipped columns that hold no rewards: 't'.",
        "Skipped 1 empty cell.",
    )


def test_flags_settle_the_layout(write):
    path = write("Dose,Pain Score\n1,0.5\n2,2\n1,1.5\n2,3\n")
    with pytest.raises(InputError, match=r"--layout wide .* --arm-column and --reward-column"):
        read_rewards(path)
    assert read_rewards(path, layout="wide").names == ("Dose", "Pain Score")
    assert contents(read_rewards(path, layout="long")) == list(NUMBERED.items())
    assert contents(read_rewards(path, "dose", "pain_score")) == list(NUMBERED.items())


BROKEN = {
    "word": ("a,b\n1,2\nx,3\n", {}, "line 3: 'x' in the column 'a' is not a finite number"),
    "infinity": ("a,b\n1,2\n1e999,3\n", {}, "line 3: '1e999'"),
    "spreadsheet error": ("a,b\n1,2\n#DIV/0!,3\n", {}, "line 3: '#DIV/0!'"),
    "units": ("a,b\n5%,2\n6%,3\n", {}, "line 2: '5%'"),
    "thousand or not": ('a,b\n"1,234",2\n', {}, "could be 1234 or 1.234"),
    "point among commas": ("a;b\n1.234;0,5\n", {}, "could be 1.234 or 1234"),
    "unquoted commas": ("a,b\n0,5,2\n", {}, "line 2: this row has 3 cells"),
    "one column of commas": ("a\n0,5\n1,5\n", {}, "line 2: "),
    "prices or rewards": ("10,20\n0,1\n1,0\n1,1\n", {}, "the arms' names or their first rewards"),
    "numbered arms": ("k,r\n1,5\n2,3\n1,4\n2,4\n", {}, "the column 'k' leaves open"),
    "empty arm": ("a,b\n1,\n", {}, "no rewards for 'b'"),
    "same name": ("a,a\n1,2\n", {}, "two columns are 'a'"),
    "json": ('{"a": [0.5, 1.5]}', {}, "is JSON"),
    "fping": ("a : [0], 64 bytes, 2.00 ms (2.00 avg, 0% loss)\n", {}, "the output of a program"),
    "many columns": (
        "arm,b,c,d,e,f,g,h,i,j,k,gain\nx" + ",1" * 11 + "\n",
        {"reward_column": "gian"},
        "'j', 'k', 'gain', or a number from 1 to 12",
    ),
    "no rows": ("a,b\n", {}, "a header and no rewards"),
    "no arm": ("arm,reward\na,1\n,2\n", {}, "line 3: the column 'arm' is empty"),
    "which reward": ("arm,x,y\na,1,2\n", {"layout": "long"}, "--reward-column one of 'x', 'y'"),
    "no column": ("a,b\n1,2\n", {"arm_column": "c"}, "--arm-column one of 'a', 'b'"),
    "flags clash": ("a,b\n1,2\n", {"arm_column": "a", "layout": "wide"}, "drop --layout wide"),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_broken_table(write, fault):
    text, flags, message = BROKEN[fault]
    with pytest.raises(InputError) as caught:
        read_rewards(write(text), **flags)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "names",
    [("0", "1", "2"), ("=1+1", "'=1", "time"), (" a ", 'b,"\r\n;', ""), ("# x",), ("",)],
)
def test_round_trip_is_exact(tmp_path, names):
    values = [-0.0, 0.1 + 0.2, 5e-324, 1.7976931348623157e308]
    samples = tuple(np.array(values[i:]) for i in range(len(names)))
    write_rewards(RewardTable(names, samples, ()), tmp_path / "rewards.csv")
    table = read_rewards(tmp_path / "rewards.csv", layout="wide")
    assert table.names == names
    assert [x.tobytes() for x in table.samples] == [x.tobytes() for x in samples]


LOG = "t,from,to,latency\n1,oslo,db2,40\n2,rome,db1,7\n3,oslo,db1,\n4,oslo,db2,44\n5,rome,db2,9\n"


@pytest.mark.parametrize("flags", [(None, None, None, "from"), ("3", "4", None, "2")])
def test_a_log_gives_each_agent_its_own_rewards(write, flags):
    table = read_rewards(write(LOG), *flags)
    assert contents(table) == [("db2", [40, 44, 9]), ("db1", [7])]
    own = {agent: [x.tolist() for x in arms] for agent, arms in table.by_agent().items()}
    assert own == {"oslo": [[40, 44], []], "rome": [[9], [7]]}


def test_a_reward_needs_its_agent(write):
    with pytest.raises(InputError, match="line 3: the column 'from' is empty"):
        read_rewards(write(LOG.replace("2,rome", "2,")), agent_column="from")


def test_round_trip_with_agents_is_exact(tmp_path):
    samples = np.array([0.1 + 0.2, 5e-324]), np.array([-0.0])
    table = RewardTable(("10", "=2"), samples, (), (("-a", ' b,"\n'), ("-a",)))
    write_rewards(table, tmp_path / "rewards.csv")
    found = read_rewards(tmp_path / "rewards.csv", "arm", "reward", agent_column="agent")
    assert (found.names, found.agents) == (table.names, table.agents)
    assert [x.tobytes() for x in found.samples] == [x.tobytes() for x in samples]
