"""DISROPT's Consensus on a ring, over Open MPI. Prints agent-rounds a second.

mpirun -n 16 python -m benchmarks.disropt_rounds ROUNDS NUMBERS
"""

import sys
import time

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import Consensus
from mpi4py import MPI

rounds, numbers = map(int, sys.argv[1:])
world = MPI.COMM_WORLD
k, agents = world.Get_rank(), world.Get_size()
neighbours = [(k - 1) % agents, (k + 1) % agents]
weights = [1 / 3 if j in (k, *neighbours) else 0.0 for j in range(agents)]
agent = Agent(in_neighbors=neighbours, out_neighbors=neighbours, in_weights=weights)
consensus = Consensus(agent, initial_condition=np.full((numbers, 1), float(k)))
world.Barrier()
began = time.monotonic()
consensus.run(iterations=rounds)
seconds = world.reduce(time.monotonic() - began, op=MPI.MAX)
if abs(consensus.get_result().mean() - (agents - 1) / 2) > 0.01:
    raise SystemExit("DISROPT did not reach the mean, so it did not do the same work")
if k == 0:
    print(agents * rounds / seconds)
