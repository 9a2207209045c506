"""Policies, consensus, links and rewards. Nothing here knows sockets, clocks or files."""
