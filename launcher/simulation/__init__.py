"""The drivers that play all agents in one process: `simulate` and `replay`."""
