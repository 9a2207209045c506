"""A process that plays a study's jobs, one after another.

It reads an order a line, as JSON, and answers with `{"share"}` and `{"note"}` lines and then one of
`{"status", "error"}`. When its input ends, as it does if the study is killed, it ends at once.
"""

import contextlib
import json
import os
import queue
import sys
import threading
from dataclasses import asdict
from typing import Any, BinaryIO


def _listen(orders: BinaryIO, waiting: "queue.SimpleQueue[bytes]") -> None:
    for line in orders:
        waiting.put(line)
    os._exit(0)


def main() -> None:
    # A user's policy may print or read, and must not get between the study and its worker.
    orders, answers = os.fdopen(os.dup(0), "rb"), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, waiting), daemon=True).start()

    # The study gives each core a worker, so a simulation must not spread over the others.
    os.environ["COOPSWARM_CORES"] = "1"
    # The imports take a second, and the study may die in it.
    from coopnode.net.process import tune_process
    from launcher.studies.jobs.job import play
    from launcher.studies.jobs.watcher import Relay

    def answer(news: dict[str, Any]) -> None:
        with contextlib.suppress(BrokenPipeError):
            os.write(answers, json.dumps(news).encode() + b"\n")

    tune_process()
    watcher = Relay(lambda text: answer({"note": text}), lambda share: answer({"share": share}))
    while True:
        answer(asdict(play(json.loads(waiting.get()), watcher)))


if __name__ == "__main__":
    try:
        main()
    except BaseException as error:
        sys.excepthook(type(error), error, error.__traceback__)
        # An orderly exit would wait for the thread that reads.
        os._exit(1)
