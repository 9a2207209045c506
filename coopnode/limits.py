"""Bounds that the wire sets on an experiment."""

#: An arm's number travels in two bytes.
MAX_ARMS = 2**16 - 1
