from launcher.readers.graphs.graph_file import Columns, GraphFile, read_graph, simplify

__all__ = ["Columns", "GraphFile", "read_graph", "simplify"]
