"""Takes orders from any thread, checks them, and passes them to the swarm's own."""

import asyncio
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial

from launcher.errors import InputError
from launcher.experiment.orders import Order, read_break_order, read_order
from launcher.experiment.plan import Experiment
from launcher.swarm.registry import Member, Registry
from launcher.watcher import NotNowError
from launcher.wording import suggest

_OPEN_ORDERS = 1024
_LOCK_STEP = (
    "links and agents change only in real time. In lock-step the seed settles every fault, so "
    "that the run repeats. Run it with a tick, such as --tick 50ms."
)


class OrderQueue:
    """The `Controls` of a swarm, made inside its loop. Orders wait here until round 1 begins.

    `change` and `kill` are called in the loop with a sound order, and with the future to answer.
    """

    def __init__(
        self,
        experiment: Experiment,
        registry: Registry,
        change: Callable[[Order, Future[int]], None],
        kill: Callable[[Member, Future[int]], None],
        stop: threading.Event,
    ) -> None:
        self._experiment, self._members, self._stop = experiment, registry.members, stop
        self._change, self._kill = change, kill
        self._loop = asyncio.get_running_loop()
        self._lock = threading.Lock()
        self._unanswered: set[Future[int]] = set()
        self._early: list[Callable[[], None]] | None = []
        self._closed = False

    def change_links(self, order: Mapping[str, object]) -> Future[int]:
        return self._take(lambda: self._in_real_time(read_order(order, self._experiment.graph)))

    def break_agent(self, order: Mapping[str, object]) -> Future[int]:
        graph, bandit = self._experiment.graph, self._experiment.settings.bandit
        return self._take(lambda: self._in_real_time(read_break_order(order, graph, bandit)))

    def kill(self, node: object) -> Future[int]:
        return self._take(lambda: partial(self._kill, self._member(node)))

    def stop(self) -> None:
        self._stop.set()

    def open(self) -> None:
        """The rounds have begun."""
        early, self._early = self._early or [], None
        for act in early:
            act()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for answer in list(self._unanswered):
            answer.set_exception(NotNowError("the run ended before the order took effect."))

    def _in_real_time(self, order: Order) -> Callable[[Future[int]], None]:
        if self._experiment.tick_s is None:
            raise NotNowError(_LOCK_STEP)
        return partial(self._change, order)

    def _member(self, node: object) -> Member:
        if type(node) not in (str, int):
            raise InputError('node: say which to kill, as in {"node": "oracle"}.')
        name = str(node)
        found = [member for member in self._members if member.name == name]
        if len(found) > 1:
            raise InputError(
                f"{name!r} is both an oracle and a node of this graph. Rename the node."
            )
        if not found:
            fix = suggest(name[:200], (member.name for member in self._members))
            raise InputError(f"the swarm has no node {name!r:.200}. {fix}")
        return found[0]

    def _take(self, check: Callable[[], Callable[[Future[int]], None]]) -> Future[int]:
        answer: Future[int] = Future()
        answer.set_running_or_notify_cancel()  # A caller that goes away takes no order back.
        try:
            action = check()
            with self._lock:
                if self._closed:
                    raise NotNowError("the run is over.")
                if len(self._unanswered) >= _OPEN_ORDERS:
                    raise NotNowError("too many orders are waiting. Let them be answered first.")
                self._unanswered.add(answer)
                answer.add_done_callback(self._unanswered.discard)
                self._loop.call_soon_threadsafe(self._act, action, answer)
        except (InputError, NotNowError) as error:
            answer.set_exception(error)
        return answer

    def _act(self, action: Callable[[Future[int]], None], answer: Future[int]) -> None:
        if self._early is not None:
            self._early.append(partial(self._act, action, answer))
        elif not answer.done():
            try:
                action(answer)
            except (InputError, NotNowError) as error:
                answer.set_exception(error)
