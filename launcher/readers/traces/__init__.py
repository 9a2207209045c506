"""What a file measures on its links, and when. `choice` reads a link trace in time."""
