"""Graph files. `graph_file` tells the format, and its reader fills a `GraphBuilder`."""
