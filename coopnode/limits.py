"""Bounds that the wire sets on an experiment."""

#: An arm's number travels in two bytes.
MAX_ARMS = 2**16 - 1
#: In one message of a consensus rule: the arrays, and the characters of each one's name.
MAX_ARRAYS, MAX_NAME_LENGTH = 256, 100
