"""A peer that takes Python literals on its input: its arguments, then lists of reports."""

import ast
import sys

from coopnode import Peer

with Peer(**ast.literal_eval(input())) as peer:
    print(peer.address, flush=True)
    for line in sys.stdin:
        for arm, reward in ast.literal_eval(line):
            peer.report(arm, reward)
        print(sum(estimate.pulls for estimate in peer.estimates().values()), flush=True)
