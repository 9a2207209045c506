"""A Prometheus collector for a peer."""

import contextlib

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

COUNTERS = {"choices", "reports", "failures", "refused_frames", "bytes_sent"}
PORT_OFFSET = 100


class PeerCollector:
    def __init__(self, peer):
        self.peer = peer

    def collect(self):
        for name, value in self.peer.stats().items():
            family = CounterMetricFamily if name in COUNTERS else GaugeMetricFamily
            yield family(f"peer_{name}", f"{name} of Peer.stats()", value=value)
        for field in ("mean", "pulls"):
            gauge = GaugeMetricFamily(f"peer_arm_{field}", f"An arm's {field}", labels=["arm"])
            for arm, estimate in self.peer.estimates().items():
                gauge.add_metric([str(arm)], getattr(estimate, field))
            yield gauge


@contextlib.contextmanager
def serve_metrics(peer):
    """On a port of the worker's own, since a scrape of the shared one would reach any worker."""
    registry = CollectorRegistry()
    registry.register(PeerCollector(peer))
    port = int(peer.address.rpartition(":")[2]) + PORT_OFFSET
    server, _ = start_http_server(port, "127.0.0.1", registry)
    with server:
        try:
            yield
        finally:
            server.shutdown()
