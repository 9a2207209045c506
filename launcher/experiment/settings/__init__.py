"""The table of settings, the types of their values, and where each value came from."""
