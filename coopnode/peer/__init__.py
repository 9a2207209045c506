"""An agent in the user's own program. docs/peer.md is its manual.

api, options                       the calls, and their checks
service, network, names, state     threads, sockets, look-ups and the file
replica                            the logic, which is given the time and the frames:
  choosing, memory, sums             the policy, and `Swap` with its three rows
  links, frames, rest, contacts      the neighbours
"""

from coopnode.peer.api import Peer
from coopnode.peer.contacts import Contact
from coopnode.peer.replica import Estimate

__all__ = ["Contact", "Estimate", "Peer"]
