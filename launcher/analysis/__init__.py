"""What the paper proves about a graph: its constants, and the bounds on regret."""
