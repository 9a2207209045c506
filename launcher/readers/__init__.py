"""Readers of the files that users bring: graphs, reward tables and TOML."""
