"""Lot sizing files in the layout of Trigeiro, Thomas and McClain."""

from cgcore.problems.lot_sizing._reader import read_lot_sizing

__all__ = ["read_lot_sizing"]
