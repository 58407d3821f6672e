"""DIMACS graphs: the text form `.col` and the binary form `.col.b`."""

from cgcore.problems.coloring._reader import Lines, read_coloring

__all__ = ["Lines", "read_coloring"]
