"""All that waits: a peer's threads, sockets, name look-ups and file."""
