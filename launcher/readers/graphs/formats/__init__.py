"""A reader for each format that is no table. The command line imports this, so it stays light."""

#: The names that `--format` takes.
FORMATS = (
    "edgelist",
    "csv",
    "adjlist",
    "matrix",
    "mtx",
    "graphml",
    "gml",
    "gexf",
    "pajek",
    "dot",
    "json",
    "json-index",
)
