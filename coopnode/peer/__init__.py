"""An agent in the user's own program. docs/how-to/peer.md is its manual.

`api.py` has the calls. `replica.py` is all their logic, given the time and the frames: it joins
`reward_table.py`, `choosing/` and `sharing/`. `runtime/` drives it in real time.
"""

from coopnode.peer.api import Peer
from coopnode.peer.replica import Estimate
from coopnode.peer.sharing.links import Contact
from coopnode.peer.timed_call import Call

__all__ = ["Call", "Contact", "Estimate", "Peer"]
