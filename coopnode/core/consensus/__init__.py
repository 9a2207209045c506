"""The built-in consensus rules, by the names that `--consensus` takes."""

from coopnode.core.consensus.alone import Alone
from coopnode.core.consensus.base import Consensus
from coopnode.core.consensus.flood import Flood
from coopnode.core.consensus.last_heard import LastHeard
from coopnode.core.consensus.swap import Swap
from coopnode.core.consensus.trust import Trust

RULES: dict[str, type[Consensus]] = {
    "swap": Swap,
    "last-heard": LastHeard,
    "flood": Flood,
    "trust": Trust,
    "alone": Alone,
}
