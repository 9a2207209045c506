"""The link model: what one direction of an edge does to messages, counted in rounds."""

from coopnode.core.links.faults import Delay, Faults, Loss, Timeline
from coopnode.core.links.link import Link
from coopnode.core.links.queues import Tally

__all__ = ["Delay", "Faults", "Link", "Loss", "Tally", "Timeline"]
