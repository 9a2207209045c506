"""Graphs that come as rows of cells. `choice` asks each of the `readings` whether it fits."""
