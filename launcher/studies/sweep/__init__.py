"""`sweep`: a run for each point of a grid of settings, compared with a baseline."""
