"""The oracle of a user's reward source, which may be slow, asynchronous, or not repeatable."""

import asyncio
import contextlib
import inspect
import threading
import time
import weakref
from collections.abc import Awaitable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.random import Generator

from coopnode.core.arrays import Arms, Floats
from coopnode.core.rewards import Oracle, OracleSpec, RewardSource
from coopnode.core.streams import Stream, derive_key
from coopnode.errors import PluginError

_MOST_THREADS = 512
#: How many pulls are looked at for answers that do not follow from their arguments.
_WATCHED_PULLS = 2000
#: A source that takes longer is doing real work, and is never asked just to check it.
_CHEAP_S = 0.01


@contextlib.contextmanager
def outside_the_loop() -> Iterator[None]:
    """Blocking code may call `asyncio.run`, which would refuse under a node's own loop."""
    running = asyncio._get_running_loop()
    asyncio._set_running_loop(None)
    try:
        yield
    finally:
        asyncio._set_running_loop(running)


class OwnOracle(Oracle):
    def __init__(self, spec: OracleSpec, source: RewardSource) -> None:
        super().__init__(spec, source)
        self._takes = inspect.signature(source.sample).parameters.keys() & {"t", "agent"}
        self._loop: asyncio.AbstractEventLoop | None = None
        self._lock = threading.Lock()
        undecorated = inspect.unwrap(source.sample, stop=inspect.iscoroutinefunction)
        if inspect.iscoroutinefunction(undecorated) or source.thread_safe:
            self.pool = ThreadPoolExecutor(min(spec.agents, _MOST_THREADS), "pull")
        self._to_watch, self._tried = _WATCHED_PULLS, False
        #: The first trial's reward by what it may depend on, where the source drew no number.
        self._undrawn: dict[tuple[int, ...], float] = {}

    def sample(self, source: RewardSource, agent: int, t: int, arms: Arms) -> Floats:
        rng = self._rng(agent, t)
        if self._to_watch <= 0:
            return self._checked(source, agent, t, arms, rng)
        self._to_watch -= 1
        before, began = _position(rng), time.monotonic()
        rewards = self._checked(source, agent, t, arms, rng)
        if _position(rng) == before:
            key = (arms.item(0), *self._keywords(agent, t).values())
            repeats = self._undrawn.setdefault(key, rewards.item(0)) == rewards.item(0)
        elif agent == 0 and not self._tried and time.monotonic() - began < _CHEAP_S:
            self._tried, repeats = True, self._repeats(t, arms)
        else:
            repeats = True
        if not repeats and self._to_watch > 0:
            self._to_watch = 0
            self.notes.append(
                f"The answers of {type(source).__name__}.sample do not follow from its arguments, "
                "so this run will not repeat, and `replay` will find a difference. "
                "For runs that repeat, draw from `rng` alone."
            )
        return rewards

    def _keywords(self, agent: int, t: int) -> dict[str, int]:
        return {name: value for name, value in (("t", t), ("agent", agent)) if name in self._takes}

    def _rng(self, agent: int, t: int) -> Generator:
        if self.pool is None:
            return self.streams[agent].at(t)
        # After a crash, the agent's last pull may still be drawing in another thread.
        return Stream(derive_key(self.spec.key, agent)).at(t)

    def _repeats(self, t: int, arms: Arms) -> bool:
        """Ask a spare copy of the source twice, so that the one in use sees each pull once."""
        with contextlib.suppress(Exception), outside_the_loop():
            spare = type(self.source)(**self.spec.options)
            stream = Stream(derive_key(self.spec.key, "spare"))
            first, second = (self._checked(spare, 0, t, arms, stream.at(t)) for _ in range(2))
            return np.array_equal(first, second)
        return True

    def _checked(
        self, source: RewardSource, agent: int, t: int, arms: Arms, rng: Generator
    ) -> Floats:
        with outside_the_loop():
            answer = source.sample(arms.copy(), rng, **self._keywords(agent, t))
        if inspect.isawaitable(answer):
            answer = self._awaited(answer)
        rewards = np.array(answer, np.float64)
        if rewards.shape != arms.shape or not np.isfinite(rewards).all():
            raise PluginError(
                f"{type(source).__name__}.sample returned {rewards!r:.200} in round {t}. "
                f"Return one finite reward for each of the {len(arms)} trials."
            )
        return rewards

    def _awaited(self, answer: Awaitable[Any]) -> Any:
        """All pulls share one loop. It has its own thread, since the caller's may run another."""
        with self._lock:
            if self._loop is None:
                self._loop = loop = asyncio.new_event_loop()
                threading.Thread(target=_serve, args=[loop], name="source", daemon=True).start()
                weakref.finalize(self, loop.call_soon_threadsafe, loop.stop)
        return asyncio.run_coroutine_threadsafe(_guarded(answer), self._loop).result()


def _serve(loop: asyncio.AbstractEventLoop) -> None:
    with asyncio.Runner(loop_factory=lambda: loop) as runner:
        runner.get_loop().run_forever()


async def _guarded(answer: Awaitable[Any]) -> Any:
    try:
        return await answer
    except (SystemExit, KeyboardInterrupt, asyncio.CancelledError) as error:
        # These would end the loop or pass for no error, and leave every pull waiting.
        raise PluginError(f"the reward source's sample ended with {error!r}.") from None


def _position(rng: Generator) -> tuple[int, int]:
    state: Any = rng.bit_generator.state
    return int(state["state"]["counter"][0]), state["buffer_pos"]
