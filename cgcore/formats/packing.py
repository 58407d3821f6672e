"""Cutting stock and bin packing files: BPPLIB, OR-Library and ESICUP layouts, and order lists in CSV."""

from cgcore.problems.packing._reader import read_bin_packing, read_cutting_stock

__all__ = ["read_bin_packing", "read_cutting_stock"]
