import contextlib
import http.client
import importlib.util
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.harness import ROOT, until
from tests.peer.bench import free_ports

EXAMPLE = ROOT / "examples" / "balancer"


def get(port):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as link:
        try:
            link.request("GET", "/")
            answer = link.getresponse()
            return answer.status, answer.read().decode()
        except OSError as error:
            return 0, repr(error)


@pytest.mark.linux
@pytest.mark.gunicorn
def test_gunicorn_reloads_under_load_with_no_failed_call(background):
    for module in ("gunicorn", "prometheus_client"):
        if not importlib.util.find_spec(module):
            pytest.skip("the service extra is not installed")
    first = free_ports(110)
    front, quick, slow = first + 10, first + 11, first + 12
    background(sys.executable, EXAMPLE / "backends.py", f"{quick}:10", f"{slow}:300").says("up")
    env = {
        "BACKENDS": f"http://127.0.0.1:{quick},http://127.0.0.1:{slow}",
        "PEER_BIND": f"127.0.0.1:{first}-{first + 7}",
        "PYTHONPATH": f"{ROOT}:{EXAMPLE}",
    }
    flags = ["-c", EXAMPLE / "gunicorn.conf.py", "--workers=2", f"--bind=127.0.0.1:{front}"]
    master = background(sys.executable, "-m", "gunicorn", *flags, env=os.environ | env)
    over, answers = threading.Event(), []

    def load():
        while not over.is_set():
            answers.append(get(front))

    def wait_for(workers):
        """Until two run, and each holds the rows of all that ever ran."""

        def scrape():
            assert master.process.poll() is None, master.output
            texts = [text for ok, text in map(get, range(first + 100, first + 108)) if ok]
            return (
                len(texts) == 2 and all(f"peer_origins {workers}.0" in t for t in texts) and texts
            )

        until(scrape)
        more = len(answers) + 50
        until(lambda: len(answers) > more)
        return until(scrape)

    try:
        until(lambda: get(front)[0] or master.process.poll() is not None)
        with ThreadPoolExecutor(4) as pool:
            try:
                loads = [pool.submit(load) for _ in range(4)]
                wait_for(2)
                master.process.send_signal(signal.SIGHUP)
                metrics = wait_for(4)
            finally:
                over.set()
        assert [job.result() for job in loads] == [None] * 4
    finally:
        master.process.terminate()
        master.ends()
    assert [answer for answer in answers if answer[0] != 200] == []
    assert answers[-50:].count((200, f"{quick}\n")) > 40
    assert all("peer_failures_total 0.0" in text for text in metrics)
    assert len(list(Path().glob("peer-*.json"))) >= 2
