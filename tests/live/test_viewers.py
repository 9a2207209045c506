"""The stream of states, to viewers who keep up and to those who do not."""

import contextlib
import socket
import tracemalloc
from types import SimpleNamespace

import pytest

from launcher.live import server, stream
from tests.harness import until
from tests.live.client import states_in


def test_the_stream_is_the_state_as_it_changes_and_ends_with_the_run(swarm, tmp_path):
    with swarm.client.open("GET", "/api/events") as response:
        assert response.headers["Content-Type"] == "text/event-stream"
        states = states_in(response)
        assert next(states)["status"] == "starting"
        swarm.show(40)
        state = next(state for state in states if state["round"] == 40)
        assert state == swarm.client.get("state")
        assert state["status"] == "running"
        swarm.show(500)
        swarm.page.finish(SimpleNamespace(status="complete", summary={"error": None}))
        assert swarm.client.ask("POST", "/api/stop") == (409, {"error": "the run is over"})
        swarm.page.__exit__()
        *_, last = states
    assert (last["status"], last["round"], last["folder"]) == ("complete", 500, str(tmp_path))


def test_viewers_are_told_if_the_launcher_ends_early(swarm):
    with swarm.client.open("GET", "/api/events") as response:
        swarm.page.__exit__()
        *_, last = states_in(response)
    assert last["status"] == "failed"


def test_a_stream_ends_after_the_seconds_that_were_asked_for(swarm):
    with swarm.client.open("GET", "/api/events?seconds=1e-9") as response:
        swarm.show(1)
        assert len(list(states_in(response))) == 1
    for bad in ("0", "nan", "soon"):
        assert swarm.client.ask("GET", f"/api/events?seconds={bad}")[0] == 400


def has_room(client):
    with client.open("GET", "/api/events") as response:
        return response.status == 200


def test_viewers_are_limited_and_one_who_leaves_makes_room(swarm):
    with contextlib.ExitStack() as viewers:
        for _ in range(stream.MOST_VIEWERS - 1):
            assert viewers.enter_context(swarm.client.open("GET", "/api/events")).status == 200
        with swarm.client.open("GET", "/api/events"):
            assert swarm.client.ask("GET", "/api/events")[0] == 503
            assert swarm.client.post("kill", node="1") == 7
        until(lambda: has_room(swarm.client))


def connect(swarm, timeout):
    return socket.create_connection(("127.0.0.1", int(swarm.client.url.split(":")[2])), timeout)


def test_a_connection_that_asks_nothing_is_closed(make_swarm, monkeypatch):
    monkeypatch.setattr(server, "IDLE_S", 0.05)
    with connect(make_swarm(), timeout=30) as silent:
        assert silent.recv(1) == b""


def test_one_who_keeps_asking_and_never_reads_is_no_longer_heard(swarm):
    requests = b"GET / HTTP/1.1\r\nHost: localhost\r\nPadding: %s\r\n\r\n" % (b"x" * 4000) * 100

    def send_80_mb():
        for _ in range(200):
            greedy.sendall(requests)

    with connect(swarm, timeout=1) as greedy, pytest.raises(TimeoutError):
        send_80_mb()
    assert swarm.client.get("state")["round"] == 0


def test_connections_are_limited(swarm, monkeypatch):
    monkeypatch.setattr(server, "MOST_CONNECTIONS", 2)
    with (
        swarm.client.open("GET", "/api/events"),
        swarm.client.open("GET", "/api/events"),
        connect(swarm, timeout=server.IDLE_S / 2) as third,
    ):
        assert third.recv(1) == b""


def test_a_viewer_who_stops_reading_costs_no_memory_and_holds_up_nobody(make_swarm, monkeypatch):
    monkeypatch.setattr(stream, "_SHORTEST_PAUSE_S", 0)
    monkeypatch.setattr(stream, "_BUSY_SHARE", 1e9)
    swarm = make_swarm("ring:100")
    with (
        swarm.client.open("GET", "/api/events") as stalled,
        swarm.client.open("GET", "/api/events") as keen,
    ):
        states = states_in(keen)

        def advance(rounds):
            for t in rounds:
                swarm.show(t)
                next(state for state in states if state["round"] == t)

        advance(range(1, 40))
        tracemalloc.start()
        advance(range(40, 100))
        kept = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        assert kept < 600_000  # A queue of these 60 states would hold 2 MB.
        seen = 0
        for state in states_in(stalled):
            seen += 1
            if state["round"] == 99:
                break
        assert seen < 50


def test_a_viewer_who_stops_reading_is_dropped(make_swarm, monkeypatch):
    monkeypatch.setattr(stream, "MOST_VIEWERS", 1)
    monkeypatch.setattr(stream, "WRITE_TIMEOUT_S", 0.05)
    swarm, rounds = make_swarm("ring:300"), iter(range(1, 10**6))
    with swarm.client.open("GET", "/api/events"):
        assert not has_room(swarm.client)
        until(lambda: swarm.show(next(rounds)) or has_room(swarm.client))
