"""All that runs in a node. These names are what users' own classes and programs need."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from coopnode.core.consensus.base import Consensus, Place
    from coopnode.core.policies.base import Knowledge, Policy
    from coopnode.core.policies.posterior import BayesianPolicy
    from coopnode.core.rewards import RewardSource
    from coopnode.core.setting import Setting
    from coopnode.peer import Peer

__version__ = "0.3.0"
__all__ = [
    "BayesianPolicy",
    "Consensus",
    "Knowledge",
    "Peer",
    "Place",
    "Policy",
    "RewardSource",
    "Setting",
    "__version__",
]

# Imported on demand: a node limits BLAS to one thread before numpy loads.
_HOMES = {
    "core.consensus.base": ("Consensus", "Place"),
    "core.policies.base": ("Knowledge", "Policy"),
    "core.policies.posterior": ("BayesianPolicy",),
    "core.rewards": ("RewardSource",),
    "core.setting": ("Setting",),
    "peer": ("Peer",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"coopnode.{home}"), name)
    raise AttributeError(f"module 'coopnode' has no attribute {name!r}")
