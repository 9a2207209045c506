"""Readers of the files that users bring: graphs, link traces, reward tables and TOML.

A table goes one way: bytes to `text`, to a table of `cells` in `tables`, to the kind of each
column. Then each reading in `graphs`, `traces` or `rewards` says how well it fits, and `fit`
takes the best or refuses.
"""
