"""The names that `--format` takes. The command line imports this, so it imports nothing."""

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
