"""Studies of many runs: a sweep over settings, and the paper's figures."""
