"""A swarm of real processes: admitting nodes, leading them through a run, starting them."""
