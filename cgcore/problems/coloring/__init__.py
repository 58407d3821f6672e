"""Vertex coloring: cover a graph's vertices by the fewest stable sets."""

from cgcore.problems.coloring._instance import ColorClass, ColorClasses, Coloring

__all__ = ["ColorClass", "ColorClasses", "Coloring"]
