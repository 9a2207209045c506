"""Who may ask what of the server."""

import io
import socket
import stat

import pytest

from launcher.errors import InputError
from launcher.experiment.plan import load_experiment
from launcher.live import LivePage, server
from launcher.live.guards import MOST_BODY_BYTES
from launcher.watcher import NotNowError, Watcher

ROUTES = [("GET", f"/api/{name}") for name in ("state", "events", "setup", "history")]
ROUTES += [("POST", f"/api/{name}") for name in ("links", "kill", "break", "stop")]


@pytest.mark.linux
def test_the_link_is_on_loopback_and_its_file_is_private(swarm, tmp_path):
    client = swarm.client
    assert client.url.startswith("http://127.0.0.1:")
    assert client.url.count("/") == 2
    assert [note for note in swarm.notes.heard if note.endswith(client.link)]
    assert [path.name for path in tmp_path.iterdir()] == ["live.json"]
    assert stat.S_IMODE((tmp_path / "live.json").stat().st_mode) == 0o600


def test_a_slurm_jobs_output_does_not_hold_the_token(make_swarm, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    monkeypatch.setattr("sys.stderr", io.StringIO())
    swarm = make_swarm()
    [note] = swarm.notes.heard
    assert swarm.client.token not in note
    assert note.endswith("live.json")


def test_each_page_has_its_own_token(make_swarm):
    first, second = make_swarm().client, make_swarm().client
    assert first.ask("GET", "/api/state", Authorization=f"Bearer {second.token}")[0] == 401


def test_every_route_needs_the_token(swarm):
    token = swarm.client.token
    for given in (None, "Bearer", f"Bearer {token[:-1]}", f"Basic {token}", token, "Bearer é"):
        for method, path in ROUTES:
            status, answer = swarm.client.ask(method, f"{path}?token={token}", Authorization=given)
            assert (status, list(answer)) == (401, ["error"])
    assert swarm.orders == []


def test_every_route_refuses_another_origin(swarm):
    client, port = swarm.client, swarm.client.url.rpartition(":")[2]
    strangers = [{"Origin": o} for o in ("http://other.test", "null", f"{client.url}0")]
    strangers += [{"Origin": f"http://other.test:{port}", "Host": f"proxy.test:{port}"}]
    for name in ("X-Forwarded-Host", "X-Coopswarm-Host"):
        for origin in (
            "http://other.test",
            "http://proxy.test:81",
            "http://a.proxy.test",
            "http://",
        ):
            strangers += [{"Origin": origin, name: "proxy.test"}]
    for headers in strangers:
        for method, path in ROUTES:
            assert client.ask(method, path, **headers)[0] == 403
    assert swarm.orders == []
    assert client.ask("POST", "/api/stop", Origin=client.url)[0] == 200
    tunnel = {"Origin": "http://localhost:9000", "Host": "localhost:9000"}
    assert client.ask("POST", "/api/stop", **tunnel)[0] == 200


@pytest.mark.parametrize(
    "passed_on",
    [
        {"Host": "Hub.test"},
        {"X-Forwarded-Host": "hub.test:443"},
        {"X-Forwarded-Host": "hub.test, inner.test:8000"},
        {"Forwarded": 'proto=https;host="hub.test"'},
        {"X-Coopswarm-Host": "hub.test"},
    ],
)
def test_the_host_that_the_browser_asked_for_is_let_through_with_the_token(swarm, passed_on):
    headers = {"Origin": "https://hub.test", **passed_on}
    assert swarm.client.ask("POST", "/api/stop", Authorization=None, **headers)[0] == 401
    assert swarm.orders == []
    assert swarm.client.ask("POST", "/api/stop", **headers)[0] == 200


def test_no_preflight_request_is_granted(swarm):
    asked = {"Origin": "http://other.test", "Access-Control-Request-Method": "POST"}
    with swarm.client.open("OPTIONS", "/api/stop", Authorization=None, **asked) as response:
        assert response.status == 403
        assert not [name for name in response.headers if name.startswith("Access-Control")]


def test_the_files_are_public_and_under_a_strict_policy(swarm):
    with swarm.client.open("GET", "/", Authorization=None) as response:
        assert response.status == 200
        policy = response.headers["Content-Security-Policy"]
        assert swarm.client.token.encode() not in response.read()
    assert "default-src 'none'" in policy
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy
    for path in ("/server.py", "/../server.py", "/..%2Fserver.py", "/api/nothing"):
        assert swarm.client.ask("GET", path) == (404, {"error": "there is no such route"})
    assert swarm.client.ask("GET", "/api/stop")[0] == 405


def test_a_bad_body_is_refused_in_words(swarm):
    for body, words in [
        (b"{cut: true}", "not JSON"),
        (b"\xff\xfe\xfd", "not JSON"),
        (b"[" * 10_000, "not JSON"),
        (b"[]", "JSON object"),
        (b"null", "JSON object"),
    ]:
        for route in ("links", "kill", "break", "stop"):
            status, answer = swarm.client.ask("POST", f"/api/{route}", body)
            assert status == 400
            assert words in answer["error"]
    for route, body in [("kill", {}), ("kill", {"node": "1", "at": 5}), ("stop", {"at": 5})]:
        assert swarm.client.ask("POST", f"/api/{route}", body)[0] == 400
    assert swarm.client.ask("POST", "/api/links", b" " * 2 * MOST_BODY_BYTES)[0] == 413
    assert swarm.orders == []


def test_a_body_that_never_comes_is_not_waited_for(swarm, monkeypatch):
    monkeypatch.setattr(server, "IDLE_S", 0.05)
    assert swarm.client.ask("POST", "/api/links", b"{", **{"Content-Length": "9"})[0] == 408


def test_orders_reach_the_swarm_and_its_answers_come_back(swarm):
    assert swarm.client.post("links", between=["1", "2"], cut=True) == 7
    assert swarm.client.post("kill", node="3") == 7
    assert swarm.orders == [("links", {"between": ["1", "2"], "cut": True}), ("kill", "3")]
    for swarm.answer, status in [(InputError("no such node"), 400), (NotNowError("later"), 409)]:
        answer = swarm.client.ask("POST", "/api/kill", {"node": "9"})
        assert answer == (status, {"error": str(swarm.answer)})


@pytest.mark.linux
def test_a_bad_or_taken_address_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for address, words in [
            (f"127.0.0.1:{taken.getsockname()[1]}", "already in use"),
            ("7780", "Write HOST:PORT"),
            ("127.0.0.1:70000", "Write HOST:PORT"),
        ]:
            with pytest.raises(InputError, match=f"--live-address: .*{words}"):
                LivePage(load_experiment("paper", {"live_address": address}), Watcher())
