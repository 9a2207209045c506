"""The built-in consensus rules, by the names that `--consensus` takes."""

from coopnode.core.consensus.base import Consensus
from coopnode.core.consensus.flood import Flood
from coopnode.core.consensus.last_heard import LastHeard
from coopnode.core.consensus.swap import Swap

RULES: dict[str, type[Consensus]] = {"swap": Swap, "last-heard": LastHeard, "flood": Flood}
