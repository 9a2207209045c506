"""Graphs that come as rows of cells. `shapes` tells a matrix from a list of edges."""
