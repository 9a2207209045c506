"""A user's script: it finds a run's routes in live.json, and speaks plain HTTP to them."""

import contextlib
import http.client
import json
import time
from collections import Counter
from pathlib import Path

from launcher.experiment.plan import load_experiment
from tests.harness import summary_of, until


class Client:
    def __init__(self, folder):
        path = Path(folder, "live.json")
        until(path.exists)
        access = json.loads(path.read_text())
        self.url, self.token = access["url"], access["token"]
        self.link = f"{self.url}/#token={self.token}"

    @contextlib.contextmanager
    def open(self, method, path, body=None, **headers):
        """A header that is None is left out. A body that is not bytes is sent as JSON."""
        headers = {"Authorization": f"Bearer {self.token}", **headers}
        if body is not None and not isinstance(body, bytes):
            body = json.dumps(body).encode()
        connection = http.client.HTTPConnection(self.url.removeprefix("http://"), timeout=60)
        with contextlib.closing(connection):
            connection.request(method, path, body, {k: v for k, v in headers.items() if v})
            with connection.getresponse() as response:
                yield response

    def ask(self, method, path, body=None, **headers):
        with self.open(method, path, body, **headers) as response:
            return response.status, json.load(response)

    def get(self, route):
        status, answer = self.ask("GET", f"/api/{route}")
        assert status == 200, answer
        return answer

    def post(self, route, **body):
        status, answer = self.ask("POST", f"/api/{route}", body)
        assert status == 200, answer
        return answer["round"]

    def state_when(self, condition):
        def look():
            time.sleep(0.03)
            state = self.get("state")
            return condition(state) and state

        return until(look)

    def state_after(self, t):
        return self.state_when(lambda state: state["round"] > t)


def states_in(response):
    return (json.loads(line[5:]) for line in response if line.startswith(b"data:"))


def assert_only_the_cut_lost(folder, ends):
    """One edge was cut and then healed, so just the messages that came in between are lost."""
    summary, graph = summary_of(folder), load_experiment(Path(folder, "experiment.toml")).graph
    assert [change["set"]["cut"] for change in summary["changes"]] == [True, False]
    schedule = map(json.loads, Path(folder, "schedule.jsonl").read_text().splitlines())
    came = Counter(
        (graph.names[graph.neighbours[entry["agent"]][link]], graph.names[entry["agent"]])
        for entry in schedule
        if entry.get("changes") == 1
        for link, _ in entry.get("used", ())
    )
    severed = {link: count for link, count in came.items() if set(link) == ends}
    assert len(severed) == 2
    assert {link: lost for link, lost in lost_by_link(summary).items() if lost} == severed


def lost_by_link(state):
    return {(link["from"], link["to"]): link["lost"] for link in state["links"]}
