"""HTTP backends on loopback, each of which takes its own time to answer."""

import contextlib
import random
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Backend(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, latency_s: float) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.latency_s = latency_s
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()


class Handler(BaseHTTPRequestHandler):
    server: Backend

    def do_GET(self) -> None:
        time.sleep(max(0.0, random.gauss(self.server.latency_s, 0.005)))
        with contextlib.suppress(ConnectionError):  # The client may have timed out.
            self.send_response(204)
            self.end_headers()

    def log_message(self, *_: object) -> None:
        pass
