"""An agent in the user's own program. docs/how-to/peer.md is its manual.

api, call, arms, options         the calls, and their checks
service, network, names, state   threads, sockets, look-ups and the file
replica                          the logic, which is given the time and the frames:
  table, beliefs                   each origin's rewards, and what they are worth to this peer
  choosing, timing                 `choose` and `timed`
  sharing, links, frames           the neighbours
"""

from coopnode.peer.api import Peer
from coopnode.peer.call import Call
from coopnode.peer.links import Contact
from coopnode.peer.replica import Estimate

__all__ = ["Call", "Contact", "Estimate", "Peer"]
