"""The real page and server, with a stand-in for the swarm behind them."""

from concurrent.futures import Future
from dataclasses import replace

from launcher.experiment.plan import load_experiment
from launcher.live import LivePage
from launcher.watcher import AgentView, LinkView, Snapshot, Watcher
from tests.live.client import Client


class Notes(Watcher):
    def __init__(self):
        self.heard = []

    def note(self, text):
        self.heard.append(text)


class FakeSwarm:
    """It keeps the orders that it gets, and answers each with `answer`: a round, or an error."""

    def __init__(self, topology, folder, first=0, **settings):
        self.experiment = load_experiment(topology, {"means": [1, 3, 2], **settings})
        self.notes, self.orders, self.answer = Notes(), [], 7
        self.page = LivePage(self.experiment, self.notes)
        self.page.open(folder)
        self.page.attach(self)
        self.client = Client(folder)
        self.show(first)

    def snapshot(self, t):
        """Round t of a swarm that loses 1/2 a round, and in which all prefer the second arm."""
        graph, arms = self.experiment.graph, self.experiment.bandit.names
        means = tuple(self.experiment.true_means.as_given(1)[0, 0].tolist())
        names = graph.names
        agents = (AgentView(name, t, True, t / 2, arms[1], means, means, means) for name in names)
        links = (
            LinkView(names[k], names[j], False, 0.0, 0, "0s", t, 0) for k, j in graph.directions
        )
        return Snapshot(t, t / 2, 1 / (t + 1), means, tuple(agents), tuple(links), {"oracle": True})

    def show(self, t, **changes):
        self.page.observe(replace(self.snapshot(t), **changes))

    def change_links(self, order):
        return self._take("links", order)

    def break_agent(self, order):
        return self._take("break", order)

    def kill(self, node):
        return self._take("kill", node)

    def stop(self):
        self._take("stop", None)

    def _take(self, *order):
        self.orders.append(order)
        future = Future()
        (future.set_result if isinstance(self.answer, int) else future.set_exception)(self.answer)
        return future
