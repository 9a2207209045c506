"""The drivers that run all agents in one process: `simulate` and `replay`."""
