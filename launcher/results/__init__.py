"""A run's folder: writing it while the swarm plays, and opening it afterwards."""
