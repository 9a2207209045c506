"""All that runs in a node. The names below are what a user's policy or reward source needs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from coopnode.core.policies.base import Knowledge, Policy, Setting
    from coopnode.core.rewards import RewardSource

__version__ = "0.1.0"
__all__ = ["Knowledge", "Policy", "RewardSource", "Setting", "__version__"]


def __getattr__(name: str) -> Any:
    # Imported on demand: a node limits BLAS to one thread before numpy loads.
    if name not in __all__:
        raise AttributeError(f"module 'coopnode' has no attribute {name!r}")
    home = "rewards" if name == "RewardSource" else "policies.base"
    return getattr(import_module(f"coopnode.core.{home}"), name)
