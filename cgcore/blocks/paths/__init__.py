"""Blocks whose columns are paths in a graph."""
