"""Agents that one process steps in turn: all of a swarm, or one core's share of it."""

from collections.abc import Iterator, Sequence

from coopnode.core.agent import Agent, AgentSpec
from coopnode.core.arrays import Message
from coopnode.core.journal import Journal, Log
from coopnode.core.rewards import Oracle, OracleSpec
from coopnode.plugins import make_agent, make_oracle
from coopnode.wire.states import restore, saved


def begin_round(agent: Agent, oracle: Oracle) -> list[Message | None]:
    return agent.learn(oracle.pull(agent.spec.index, agent.t, agent.choose()))


class Group:
    """`agents` and `journals` go by the agents' numbers."""

    def __init__(
        self, oracle: OracleSpec, specs: Sequence[AgentSpec], states: Sequence[bytes | None]
    ) -> None:
        self.oracle = make_oracle(oracle)
        self.agents = {spec.index: make_agent(spec) for spec in specs}
        for agent, state in zip(self.agents.values(), states, strict=True):
            if state is not None:
                restore(agent, state)
        self.journals = {k: Journal(agent) for k, agent in self.agents.items()}
        #: The receiver's number for each link, by (sender, receiver).
        self._link = {
            (other.index, spec.index): link
            for spec in specs
            for link, other in enumerate(spec.neighbours)
        }
        self._first = self.agents[specs[0].index]

    @property
    def t(self) -> int:
        return self._first.t

    def begin_round(self, numbers: Sequence[int]) -> list[tuple[int, int, Message]]:
        """These agents pull and send. What leaves the group is returned, with its two ends."""
        t, leaving = self.t, []
        choices = (self.agents[k].choose() for k in numbers)
        for k, rewards in zip(numbers, self.oracle.pull_all(numbers, t, choices), strict=True):
            agent = self.agents[k]
            messages = agent.learn(rewards)
            for other, message in zip(agent.spec.neighbours, messages, strict=True):
                if (receiver := self.agents.get(other.index)) is not None:
                    receiver.hear(self._link[k, other.index], t, message)
                elif message is not None:
                    leaving.append((k, other.index, message))
        return leaving

    def hear(self, sender: int, receiver: int, message: Message | None) -> None:
        self.agents[receiver].hear(self._link[sender, receiver], self.t, message)

    def end_round(self, all_logs: bool) -> Iterator[tuple[int, Log]]:
        """The logs that are due, or with `all_logs` those of all rounds so far."""
        for k, agent in self.agents.items():
            agent.finish()
            if (journal := self.journals[k]).note() or all_logs:
                yield k, journal.take(saved(agent) if journal.at_checkpoint else None)

    def rest(self) -> Iterator[tuple[int, Log]]:
        return ((k, journal.take()) for k, journal in self.journals.items() if journal.rounds_held)
