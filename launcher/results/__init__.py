"""A run's folder: writing it while the swarm runs, and opening it afterwards."""
