"""The faults of each link, from settings, edge values and link traces."""
