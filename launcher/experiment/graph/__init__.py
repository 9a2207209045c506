"""The graph of agents, and the mixing weights on it."""
