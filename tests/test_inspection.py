import launcher
from launcher.terminal.inspection import print_inspection


def test_one_way_edges_and_own_means_are_shown(tmp_path, capsys):
    path = tmp_path / "ring.txt"
    path.write_text("a -> b\nb -> c\nc -> a\na -> c\n", encoding="utf-8")
    found = launcher.inspect(
        path, directed=True, consensus="flood", means=[1, 2], agent_means={"b": [7, 3]}
    )
    assert found.one_way_edges == 2
    assert [list(means.values()) for means in found.agent_means.values()] == [
        [1, 2],
        [7, 3],
        [1, 2],
    ]
    print_inspection(found)
    said = capsys.readouterr().out
    assert "3 edges (directed: 2 one-way)" in said
    assert ["b", "7", "3"] in [line.split() for line in said.splitlines()]
    assert "need fixed means" not in said
