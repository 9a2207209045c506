"""The stream of states, to viewers who keep up and to those who do not."""

import contextlib
import socket
import tracemalloc
from types import SimpleNamespace

import pytest

from launcher.live import server, stream
from tests.harness import until
from tests.live.client import states_in


def test_the_stream_is_the_state_as_it_changes_and_ends_with_the_run(stage, tmp_path):
    with stage.client.open("GET", "/api/events") as response:
        assert response.headers["Content-Type"] == "text/event-stream"
        states = states_in(response)
        assert next(states)["status"] == "starting"
        stage.show(40)
        state = next(state for state in states if state["round"] == 40)
        assert state == stage.client.get("state")
        assert state["status"] == "running"
        stage.show(500)
        stage.page.finish(SimpleNamespace(status="complete", summary={"error": None}))
        assert stage.client.ask("POST", "/api/stop") == (409, {"error": "the run is over"})
        stage.page.__exit__()
        *_, last = states
    assert (last["status"], last["round"], last["folder"]) == ("complete", 500, str(tmp_path))


def test_viewers_are_told_if_the_launcher_ends_early(stage):
    with stage.client.open("GET", "/api/events") as response:
        stage.page.__exit__()
        *_, last = states_in(response)
    assert last["status"] == "failed"


def has_room(client):
    with client.open("GET", "/api/events") as response:
        return response.status == 200


def test_viewers_are_limited_and_one_who_leaves_makes_room(stage):
    with contextlib.ExitStack() as viewers:
        for _ in range(stream.MOST_VIEWERS - 1):
            assert viewers.enter_context(stage.client.open("GET", "/api/events")).status == 200
        with stage.client.open("GET", "/api/events"):
            assert stage.client.ask("GET", "/api/events")[0] == 503
            assert stage.client.post("kill", node="1") == 7
        until(lambda: has_room(stage.client))


def connect(stage, timeout):
    return socket.create_connection(("127.0.0.1", int(stage.client.url.split(":")[2])), timeout)


def test_a_connection_that_asks_nothing_is_closed(staged, monkeypatch):
    monkeypatch.setattr(server, "IDLE_S", 0.05)
    with connect(staged(), timeout=30) as silent:
        assert silent.recv(1) == b""


def test_one_who_keeps_asking_and_never_reads_is_no_longer_heard(stage):
    requests = b"GET / HTTP/1.1\r\nHost: localhost\r\nPadding: %s\r\n\r\n" % (b"x" * 4000) * 100

    def send_80_mb():
        for _ in range(200):
            greedy.sendall(requests)

    with connect(stage, timeout=1) as greedy, pytest.raises(TimeoutError):
        send_80_mb()
    assert stage.client.get("state")["round"] == 0


def test_connections_are_limited(stage, monkeypatch):
    monkeypatch.setattr(server, "MOST_CONNECTIONS", 2)
    with (
        stage.client.open("GET", "/api/events"),
        stage.client.open("GET", "/api/events"),
        connect(stage, timeout=server.IDLE_S / 2) as third,
    ):
        assert third.recv(1) == b""


def test_a_viewer_who_stops_reading_costs_no_memory_and_holds_up_nobody(staged, monkeypatch):
    monkeypatch.setattr(stream, "_SHORTEST_PAUSE_S", 0)
    monkeypatch.setattr(stream, "_BUSY_SHARE", 1e9)
    stage = staged("ring:100")
    with (
        stage.client.open("GET", "/api/events") as stalled,
        stage.client.open("GET", "/api/events") as keen,
    ):
        states = states_in(keen)

        def play(rounds):
            for t in rounds:
                stage.show(t)
                next(state for state in states if state["round"] == t)

        play(range(1, 40))
        tracemalloc.start()
        play(range(40, 100))
        kept = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        assert kept < 600_000  # A queue of these 60 states would hold 2 MB.
        seen = 0
        for state in states_in(stalled):
            seen += 1
            if state["round"] == 99:
                break
        assert seen < 50


def test_a_viewer_who_stops_reading_is_dropped(staged, monkeypatch):
    monkeypatch.setattr(stream, "MOST_VIEWERS", 1)
    monkeypatch.setattr(stream, "PATIENCE_S", 0.05)
    stage, rounds = staged("ring:300"), iter(range(1, 10**6))
    with stage.client.open("GET", "/api/events"):
        assert not has_room(stage.client)
        until(lambda: stage.show(next(rounds)) or has_room(stage.client))
